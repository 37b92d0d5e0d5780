"""Print, for pip, what pyproject.toml requires; with --oldest, exactly its lower bounds.

It uses the standard library alone, since it runs before anything is installed.
"""

import re
import sys
import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).parents[2] / "pyproject.toml"
_BOUNDED = re.compile(r"(?P<name>[\w.-]+)>=(?P<lowest>[\d.]+)(,<[\d.]+)?")


def declared():
    """What a user may install and what builds the package, without caps for one platform."""
    settings = tomllib.loads(PYPROJECT.read_text("utf-8"))
    project = settings["project"]
    requirements = [
        *project["dependencies"],
        *project["optional-dependencies"]["dask"],
        *settings["build-system"]["requires"],
    ]
    return [requirement for requirement in requirements if ";" not in requirement]


def at_lower_bound(requirement):
    bounded = _BOUNDED.fullmatch(requirement)
    if not bounded:
        raise ValueError(f"write '{requirement}' as NAME>=LOW or NAME>=LOW,<HIGH")
    return f"{bounded['name']}=={bounded['lowest']}"


if __name__ == "__main__":
    for requirement in declared():
        print(at_lower_bound(requirement) if "--oldest" in sys.argv else requirement)
