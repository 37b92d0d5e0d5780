"""SALib's parameter files, and tables of ranges."""

from pathlib import Path

import pytest

from ppsens.errors import InputError
from ppsens.inputs.parameter_files import read_parameter_file

UNIFORM = {
    "a": {"dist": "uniform", "low": 0, "high": 1.5},
    "b": {"dist": "uniform", "low": 2, "high": 3},
}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a 0 1.5\nb 2 3", UNIFORM),
        ("# ranges\r\na      0   1.5  # a note\r\nb   2e0     3.\r\n", UNIFORM),
        ("a;0;1,5\nb;2;3", UNIFORM),
        ("a,0,1.5,NA,unif\nb,2,3,NA,unif", UNIFORM),
        ("Parameter,Max,Min,unit\na,1.5,0,kg\nb,3,2,m", UNIFORM),
        ("a,0,1,norm", {"a": {"dist": "normal", "mean": 0, "sd": 1}}),
        (
            "a,0,0.4,G,lognorm",
            {"a": {"dist": "lognormal", "median": 1, "sigma": 0.4, "group": "G"}},
        ),
        (
            "name,dist,low,mode,high\na,triangular,1,2,3",
            {"a": {"dist": "triangular", "low": 1, "mode": 2, "high": 3}},
        ),
    ],
)
def test_parameter_files(text, expected):
    Path("p").write_text(text)
    assert read_parameter_file(Path("p")) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a 0 1\nb 3 2", r"line 2 \(b\).*Swap"),
        ("a 7 0 1", "three numbers"),
        ("a 1 3 G triang", "named arguments"),
        ("a 0 1\na 0 2", "twice"),
    ],
)
def test_parameter_file_mistakes(text, message):
    Path("p").write_text(text)
    with pytest.raises(InputError, match=message):
        read_parameter_file(Path("p"))


def test_public_parameter_files(public_data):
    folder = public_data / "parameter-files"
    groups = read_parameter_file(folder / "salib_Ishigami_groups.txt")
    assert [entry["group"] for entry in groups.values()] == ["Group_1", "Group_2", "Group_2"]
    for name, message in (
        ("alep_params_sensi.txt", r"line 6 \(growth_rate\)"),
        ("NOT_SALIB_esom_gsa_parameters.csv", "needs the columns name, low and high"),
        ("NOT_SALIB_olmt_parm_list_example", "line 1.*three numbers"),
    ):
        with pytest.raises(InputError, match=message):
            read_parameter_file(folder / name)
