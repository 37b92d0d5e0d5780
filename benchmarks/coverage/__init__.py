"""How often each kind of 95% interval holds the exact value, over many seeds.

python -m benchmarks coverage [--seeds 200] [--workers N] [--only NAME ...]
"""

import argparse
import logging
import os
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks.coverage.kinds import TRIALS, Check
from benchmarks.timing import table


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser("python -m benchmarks coverage")
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--workers", type=int, default=len(os.sched_getaffinity(0)))
    parser.add_argument("--only", nargs="+", choices=TRIALS, default=list(TRIALS))
    options = parser.parse_args(arguments)

    print("A cell has the coverage, and in how many studies intervals were given.\n")
    with (
        ProcessPoolExecutor(options.workers, initializer=logging.disable) as pool,
        table("interval", "output", "sizes", "small", "middle", "large") as row,
    ):
        for name in options.only:
            sizes = TRIALS[name].sizes
            seen: dict[tuple[str, str], dict[int, list[np.ndarray]]] = defaultdict(
                lambda: defaultdict(list)
            )
            for size in sizes:
                for checks in pool.map(partial(_checks, name, size), range(1, options.seeds + 1)):
                    for check in checks:
                        seen[check.kind, check.output][size].append(check.covers)
            for key, by_size in sorted(seen.items()):
                row(*key, ", ".join(map(str, sizes)), *map(_cell, by_size.values()))


def _checks(name: str, size: int, seed: int) -> list[Check]:
    return list(TRIALS[name].run(size, seed))


def _cell(studies: list[np.ndarray]) -> str:
    given = sum(covers.size > 0 for covers in studies)
    return f"{np.concatenate(studies).mean():.1%} ({given})" if given else "withheld"
