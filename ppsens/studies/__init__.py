"""One module for each study.kind.

A study module has `Settings`, whose `read(section, problem)` checks the `study` section and whose
`runs` is the number of runs planned, and `run(problem, settings, context) -> Findings`. Its
defaults, and the list of its keys, are conf/study/<kind>.yaml.
"""

import importlib
from typing import Any


def study_module(kind: str) -> Any:
    return importlib.import_module(f"{__name__}.{kind}")
