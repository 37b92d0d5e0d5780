"""Study files: as people save them, with faults, and from --new."""

from pathlib import Path

import pytest
import yaml

from ppsens import runner
from ppsens.config import overrides, packaged
from ppsens.errors import InputError

STUDY = """\
model:
  initial: {NO: 1, on: 2}
  parameters:
    r: 1e-3
  equations:
    NO: −r × NO²
    on: r*NO
  labels: {r: café}
uncertain:
  r: [1e-3, 2e-3]
"""


def job(study=None, *texts):
    return runner.prepare(study, overrides.parse(texts))


@pytest.mark.parametrize(
    "data",
    [
        STUDY.encode(),
        STUDY.encode("utf-8-sig"),
        STUDY.encode("utf-16"),
        STUDY.encode("utf-16-be"),
        STUDY.replace("\n", "\r\n").encode(),
        STUDY.replace("  ", "\t").replace(": ", ":\t").encode(),
        STUDY.replace("  ", "\xa0\xa0").encode(),
        STUDY.replace("−", "-").encode("cp1252"),
    ],
)
def test_study_files_as_people_save_them(data):
    Path("s.yaml").write_bytes(data)
    problem = job("s.yaml").problem
    assert problem.model.states == ("NO", "on")
    assert problem.model.parameters == {"r": 0.001}
    assert problem.model.labels == {"r": "café"}
    assert problem.space.distributions[0].support == (0.001, 0.002)


BOMB = "a0: &a0 [x, x]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}]\n" for i in range(25)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STUDY.replace("r: 1e-3", "r: 0,001"), "line 4.*decimal point"),
        (STUDY.replace("NO: 1,", "NO: 1,5,"), "line 2.*decimal point"),
        (STUDY.replace("[1e-3, 2e-3]", "[0,1, 0,2]"), "line 10.*decimal points"),
        (STUDY + "  r: [1, 2]\n", "line 11.*twice.*line 10"),
        (STUDY.replace("r*NO", "2NO"), r"line 7.*Add \*"),
        (STUDY.replace("  labels", "  lables"), "line 8.*Did you mean 'labels'"),
        (STUDY + "sede: 1\n", "line 11.*Did you mean 'seed'"),
        (STUDY.replace("    on", "\ton"), "line 7.*tabs and spaces"),
        (STUDY.replace("on: 2}", "on: 2"), "line 3.*starts on line 2"),
        ("seed: !!python/object/apply:os.getpid []", "plain data"),
        ("seed: ${oc.env:HOME}", r"must be a number; got '\$\{oc.env:HOME\}'"),
        ("model: {parameters: {mu: 1}}", "base: NAME"),
        ("seed: &a [*a]", "contain themselves"),
        (BOMB, "aliases"),
        ("seed: " + "[" * 5000, "deeper than"),
        ("#" * 2**21, "larger than the limit"),
        ("- a\n- b", "holds keys such as"),
        ("\0\1\2\3binary", "not a text file"),
    ],
    ids=lambda value: value[-24:],
)
def test_bad_study_files_give_the_line_and_the_cause(text, message):
    Path("s.yaml").write_text(text, "utf-8")
    with pytest.raises(InputError, match=message):
        job("s.yaml")


def test_paths_are_taken_from_the_files_folder():
    Path("project").mkdir()
    Path("project/ranges.txt").write_text("b 0.4 0.6\n")
    Path("project/s.yaml").write_text("uncertain: ranges.txt\nout: here\n")
    found = job("project/s.yaml")
    assert found.problem.space.names == ("b",)
    assert found.out == Path("project/here").absolute()


@pytest.mark.parametrize("name", packaged.options("model"))
def test_a_starter_file_is_the_built_in_model(command, name):
    assert command("--new", name, "s.yaml")[0] == 0
    assert (
        yaml.safe_load(Path("s.yaml").read_text("utf-8"))["model"]
        == packaged.compose(model=name)["model"]
    )
    code, out, _ = command("--check", "s.yaml")
    assert code == 0
    assert "/dt = " in out
    assert "runs" in out
    assert command("--new", name, "s.yaml")[0] == 2
    assert [path.name for path in Path().iterdir()] == ["s.yaml"]
