"""python -m benchmarks [NAME ...]: run some or all, on a Linux machine that is otherwise idle."""

import importlib
import logging
import platform
import sys

from benchmarks import timing

NAMES = (
    "solvers",
    "stiff",
    "compiling",
    "command",
    "scale",
    "analysis",
    "risk",
    "calibration",
    "accuracy",
)

if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"unknown benchmark {unknown}; choose from {', '.join(NAMES)}")
logging.disable(logging.WARNING)
print(f"{timing.processor()}, Python {platform.python_version()}\n")
for name in sys.argv[1:] or NAMES:
    module = importlib.import_module(f"benchmarks.{name}")
    print(f"## {name}\n\n{str(module.__doc__).splitlines()[0]}\n", flush=True)
    module.main()
