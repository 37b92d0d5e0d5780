import shutil
import tarfile
from pathlib import Path

import pytest

RELEASE = Path(__file__).parent / "v0.1.0"


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    """A scratch copy of the release's `studies/`, with its `results/` unpacked beside them."""
    folder = tmp_path_factory.mktemp("release")
    shutil.copytree(RELEASE / "studies", folder / "studies")
    with tarfile.open(RELEASE / "results.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder
