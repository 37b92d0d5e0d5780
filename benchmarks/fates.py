"""Fates on generated models, against a separate solver and exact rules.

python -m benchmarks fates [--seed 1] [--models 300] [--first 0] [--workers N] [--write RUN]
"""

import argparse
import contextlib
import io
import logging
import os
import sys
import time
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import yaml

from benchmarks.timing import table
from benchmarks.zoo import exact, samples, shapes
from benchmarks.zoo.samples import Batch
from benchmarks.zoo.score import Mark, Marked, check, describe

MOST_UNDETERMINED = 0.005
_MODELS_FOR_EACH_RULE = 8  # generated models for each one with an exact rule
_SOURCES = {"web": samples.batches, "rule": exact.batches}


@dataclass(frozen=True)
class _Run:
    name: str  # as --write takes it: source/model/batch/sample
    row: str
    marked: Marked
    account: str


@dataclass(frozen=True)
class _Checked:
    """One model."""

    runs: list[_Run]
    sampling_seconds: float  # of CPU, which is the reference's
    checking_seconds: float  # ppsens's, and the reference's second looks


def main(arguments: Sequence[str] = ()) -> None:
    options = _parser().parse_args(arguments)
    if options.write:
        print(study_file(options.seed, options.write), end="")
        return
    numbers = range(options.first, options.first + options.models)
    models = [("web", number) for number in numbers]
    models += [
        ("rule", number // _MODELS_FOR_EACH_RULE)
        for number in numbers
        if number % _MODELS_FOR_EACH_RULE == 0
    ]
    started = time.perf_counter()
    checked = []
    with ProcessPoolExecutor(options.workers, initializer=logging.disable) as pool:
        for own in pool.map(partial(_check_model, options.seed), models):
            checked.append(own)
            _print_faults(own.runs, options.seed)
            if len(checked) % 10 == 0:
                _print_progress(checked, len(models), time.perf_counter() - started)
    print()
    _print_table([run for own in checked for run in own.runs])
    print(
        f"{options.models} generated models and {len(models) - options.models} with exact rules, "
        f"seed {options.seed}, in {time.perf_counter() - started:.0f} s. CPU seconds: "
        f"{sum(own.sampling_seconds for own in checked):.0f} for the reference, and "
        f"{sum(own.checking_seconds for own in checked):.0f} for ppsens and second looks.\n"
    )


def study_file(seed: int, run: str) -> str:
    source, number, batch, sample = run.split("/")
    chosen = _SOURCES[source](seed, int(number))[int(batch)]
    config = chosen.study.config(chosen.samples[int(sample)].values)
    return yaml.safe_dump(config, sort_keys=False, default_flow_style=None, width=1000)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m benchmarks fates")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--models", type=int, default=300, help="how many to generate")
    parser.add_argument("--first", type=int, default=0, help="the number of the first")
    parser.add_argument("--workers", type=int, default=len(os.sched_getaffinity(0)))
    parser.add_argument("--write", metavar="RUN", help="print one run as a study file, and stop")
    return parser


def _check_model(seed: int, model: tuple[str, int]) -> _Checked:
    source, number = model
    started = time.process_time()
    batches = _SOURCES[source](seed, number)
    sampled = time.process_time()
    runs = []
    for position, batch in enumerate(batches):
        with contextlib.redirect_stderr(io.StringIO()):  # ppsens's own lines of progress
            checked = check(batch)
        for index, marked in enumerate(checked):
            row = batch.label
            if not batch.exact:
                row += ", aimed" if marked.aimed else ", random"
            account = f"{_title(model, batch)}: {describe(marked, batch.study.web.states)}"
            runs.append(_Run(f"{source}/{number}/{position}/{index}", row, marked, account))
    return _Checked(runs, sampled - started, time.process_time() - sampled)


def _title(model: tuple[str, int], batch: Batch) -> str:
    source, number = model
    rule = exact.RULES[number % len(exact.RULES)].__name__
    policy = f" ({batch.study.policy.rule})" if batch.study.policy else ""
    return f"{shapes.shape_of(number) if source == 'web' else rule}, {batch.label}{policy}"


def _print_faults(runs: list[_Run], seed: int) -> None:
    for run in runs:
        if run.marked.mark is not Mark.RIGHT:
            command = f"python -m benchmarks fates --seed {seed} --write {run.name} > run.yaml"
            print(f"- {run.account}. `{command}`", flush=True)


def _print_progress(checked: list[_Checked], total: int, seconds: float) -> None:
    marks = Counter(run.marked.mark for own in checked for run in own.runs)
    counts = ", ".join(f"{count:,} {mark}" for mark, count in marks.most_common())
    print(f"{len(checked)} of {total} models, {seconds:.0f} s: {counts}", file=sys.stderr)


def _print_table(runs: list[_Run]) -> None:
    groups = {name: [run for run in runs if run.row == name] for name in {run.row for run in runs}}
    groups = dict(sorted(groups.items()))
    groups["all random"] = [run for run in runs if not run.marked.aimed]
    groups["all aimed"] = [run for run in runs if run.marked.aimed]
    groups["all"] = runs
    with table("samples", "runs", *Mark) as row:
        for name, members in groups.items():
            marks = Counter(run.marked.mark for run in members)
            row(name, f"{len(members):,}", *(f"{marks[mark]:,}" for mark in Mark))

    marked = [run.marked for run in runs]
    open_share = sum(run.said.trouble is not None for run in marked) / len(marked)
    needless = open_share - sum(run.mark is Mark.BOTH_UNSURE for run in marked) / len(marked)
    known = [run for run in marked if run.truth.regime and run.said.regime]
    regimes = Counter(run.truth.regime for run in known)
    print(
        f"Undetermined or failed: {open_share:.2%}, or {needless:.2%} without those where the "
        f"reference is unclear too. The aim is under {MOST_UNDETERMINED:.1%}, and "
        f"no wrong fate.\nThe reference could not tell in "
        f"{sum(not run.truth.sure for run in marked):,} runs, and changed or withdrew its answer "
        f"on a second look in {sum(run.revised for run in marked):,}.\nRegimes compared: "
        f"{', '.join(f'{count:,} {name}' for name, count in regimes.most_common())}; ppsens left "
        f"{sum(run.said.regime == 'undetermined' for run in known):,} of them undetermined."
    )
