"""The bounds in pyproject.toml, as `make oldest` reads them."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

HERE = Path(__file__).parent
PROJECT = tomllib.loads((HERE.parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
TEXTS = [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["dask"]]
EVERY = [Requirement(text) for text in TEXTS]
DECLARED = [requirement for requirement in EVERY if not requirement.marker]


def test_each_requirement_is_pinned_to_its_lower_bound():
    command = [sys.executable, HERE / "requirements.py", "--oldest"]
    pins = subprocess.check_output(command, text=True).split()
    for requirement in DECLARED:
        [lowest] = [bound.version for bound in requirement.specifier if bound.operator == ">="]
        assert f"{requirement.name}=={lowest}" in pins


@pytest.mark.parametrize("name", ["numba", "llvmlite"])
def test_a_library_whose_internals_are_used_has_an_upper_bound(name):
    [requirement] = [requirement for requirement in DECLARED if requirement.name == name]
    assert "<" in {bound.operator for bound in requirement.specifier}


@pytest.mark.parametrize(
    ("name", "last", "later"), [("numba", "0.62.1", "0.63"), ("llvmlite", "0.45.1", "0.46")]
)
def test_an_intel_mac_gets_the_last_version_with_a_wheel(name, last, later):
    mac = {"sys_platform": "darwin", "platform_machine": "x86_64"}
    bounds = [
        requirement.specifier
        for requirement in EVERY
        if requirement.name == name and (not requirement.marker or requirement.marker.evaluate(mac))
    ]
    assert all(last in bound for bound in bounds)
    assert not all(later in bound for bound in bounds)
