import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import ppsens
from ppsens import cli

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=5000,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
ROOT = Path(__file__).parent.parent
# Compiled code is kept between test runs, but not in the user's own cache.
os.environ.setdefault("PPSENS_CACHE", str(ROOT / ".pytest_cache" / "compiled"))


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command(capsys):
    """Run the command in this process: (exit code, standard output, standard error)."""

    def call(*arguments):
        code = cli.main([str(argument) for argument in arguments])
        return code, *capsys.readouterr()

    return call


@pytest.fixture(scope="session")
def default_study():
    return ppsens.run()


@pytest.fixture
def public_data():
    folder = Path(os.environ.get("PPSENS_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data files are not at hand; see docs/architecture.md")
    return folder
