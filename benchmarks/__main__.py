"""python -m benchmarks [NAME ...]: run some or all, on a Linux machine that is otherwise idle.

`fates`, `coverage` and `rare` take options when run alone; see `python -m benchmarks fates --help`.
"""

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
    "fates",
    "fate_cost",
    "coverage",
    "scrambles",
    "rare",
)


def main(arguments: list[str]) -> None:
    logging.disable(logging.WARNING)
    match arguments:
        case [("fates" | "coverage" | "rare") as name, option, *rest] if option.startswith("-"):
            importlib.import_module(f"benchmarks.{name}").main([option, *rest])
            return
    if unknown := set(arguments) - set(NAMES):
        sys.exit(f"unknown benchmark {unknown}; choose from {', '.join(NAMES)}")
    print(f"{timing.processor()}, Python {platform.python_version()}\n")
    for name in arguments or NAMES:
        module = importlib.import_module(f"benchmarks.{name}")
        print(f"## {name}\n\n{str(module.__doc__).splitlines()[0]}\n", flush=True)
        module.main()


main(sys.argv[1:])
