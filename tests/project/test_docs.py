"""The README, the docs, the notebooks and the example are run, so they cannot go stale."""

import os
import re
import runpy
import shlex
import shutil
import sys
import warnings
from pathlib import Path

import nbclient
import nbformat
import pandas as pd
import pytest

import ppsens
from ppsens.config import packaged
from ppsens.report.terminal import render

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
LYNX_HARE = "hudson-bay-lynx-hare.csv"


def blocks(page):
    return re.findall(r"^```(yaml|sh|python)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name
)
def test_every_command_that_a_page_shows(page, command, request):
    for language, text in blocks(page):
        if language == "yaml":
            Path(text.splitlines()[0].removeprefix("# ")).write_text(text, "utf-8")
            if LYNX_HARE in text:
                stand_in_or_public_counts(request)
        elif language == "python":
            with warnings.catch_warnings(action="ignore"):  # ArviZ announces its next version
                exec(text, {})
        else:
            run_shell_block(text, command)


def run_shell_block(text, command):
    """Calls of ppsens must succeed, and targets of make must exist."""
    for line in text.splitlines():
        program, *arguments = shlex.split(re.sub("  #.*", "", line))
        if program == "ppsens":
            code, _, err = command(*arguments)
            assert code == 0, (arguments, err)
        elif program == "make":
            assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text()


def stand_in_or_public_counts(request):
    try:
        shutil.copy(request.getfixturevalue("public_data") / "series" / LYNX_HARE, ".")
    except pytest.skip.Exception:
        Path(LYNX_HARE).write_text("Year,Lynx,Hare\n1900,4,30\n1901,6,45\n1902,10,65\n1903,30,70\n")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_configuration_reference_is_current_and_complete():
    text = (ROOT / "docs" / "configuration.md").read_text("utf-8")
    generated = runpy.run_path(str(ROOT / "docs" / "reference.py"))["generated_files"]()
    stale = [path for path, content in generated.items() if path.read_text("utf-8") != content]
    assert not stale, "run 'make docs'"
    for kind in packaged.options("study"):
        own = text.split(f"## study={kind}\n")[1].split("## ")[0]
        listed = re.findall(r"^\| `study\.(\w+)`", own, re.M)
        assert ["kind", *listed] == list(packaged.compose(study=kind)["study"])


def test_every_experiment_and_model_is_documented():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    names = [*packaged.options("model"), *packaged.options("experiment")]
    assert [name for name in names if name not in text] == []


def test_the_example_is_what_the_default_study_gives(default_study):
    example = ppsens.load(ROOT / "results" / "example")
    for name, table in example.tables.items():
        pd.testing.assert_frame_equal(table, default_study.tables[name], rtol=1e-6, atol=1e-9)
    shown = re.search(r"```text\n(.*?)```", PAGES[0].read_text("utf-8"), re.S)[1]
    printed = " ".join(render(default_study).split())
    for line in shown.splitlines():
        assert " ".join(line.strip(".").split()) in printed


@pytest.mark.parametrize(
    "path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem
)
@pytest.mark.filterwarnings("ignore")
def test_notebooks_run_on_the_public_api_and_show_their_outputs(path, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    book = nbformat.read(path, 4)
    code = [cell for cell in book.cells if cell.cell_type == "code"]
    assert all(cell.execution_count for cell in code)
    assert "<img" in str(code)
    used = re.findall(r"ppsens\.(\w+)", "".join(cell.source for cell in code))
    assert set(used) <= set(ppsens.__all__)
    nbclient.NotebookClient(book, timeout=300).execute()
