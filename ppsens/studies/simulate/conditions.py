"""The conditions of each case: other starts, a loss nearby, and troughs."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ppsens import words
from ppsens.inputs.space import Inputs
from ppsens.model.model import Model
from ppsens.simulation.conditions import tables, wording
from ppsens.simulation.conditions.edges import NEAR, Nudged, nudged
from ppsens.simulation.conditions.examine import Examined, examine
from ppsens.simulation.conditions.retries import Retries, survivors_of
from ppsens.simulation.conditions.starts import group_name
from ppsens.simulation.conditions.troughs import DEEP, DEEP_IN_WORDS
from ppsens.simulation.problem import Findings, Problem
from ppsens.studies.simulate.settings import Case
from ppsens.studies.simulate.wording import MOST_SENTENCES


@dataclass(frozen=True)
class Checked:
    """Cases that have one solver."""

    positions: list[int]  # among all the cases
    examined: Examined
    nudged: Nudged


def check(problem: Problem, cases: list[Case]) -> list[Checked]:
    checked = []
    for solver in dict.fromkeys(case.solver for case in cases):
        positions = [i for i, case in enumerate(cases) if case.solver == solver]
        own = replace(problem, solver=solver)
        examined = examine(own, _inputs(problem.model, [cases[i] for i in positions]), None)
        checked.append(Checked(positions, examined, nudged(own, examined, None)))
    return checked


def _inputs(model: Model, cases: list[Case]) -> Inputs:
    """Every case varies the same parameters, but each may give the start of other states."""
    names = [name for name in cases[0].values if name in model.parameters]
    inputs = {name: np.array([case.values[name] for case in cases]) for name in names}
    starts = np.hstack([model.start(case.values, 1) for case in cases])
    return inputs | dict(zip(model.states, starts, strict=True))


def columns(checked: list[Checked]) -> pd.DataFrame:
    """For cases.csv, in the order of the cases."""
    parts = []
    for some in checked:
        runs = range(some.examined.count)
        losses = {
            "loss_by_harvest": [_least_change(some.nudged, run, of_start=False) for run in runs],
            "loss_by_start": [_least_change(some.nudged, run, of_start=True) for run in runs],
        }
        parts.append(pd.DataFrame(tables.of_each_run(some.examined) | losses, some.positions))
    return pd.concat(parts).sort_index()


def _least_change(nudged: Nudged, run: int, *, of_start: bool) -> float:
    retry = nudged.least_loss(run, of_start=of_start)
    return np.nan if retry is None else nudged.nudges[nudged.retries.change[retry]].share


def describe(model: Model, cases: list[Case], checked: list[Checked]) -> Findings:
    extra = [own.endings for one in checked for own in (one.examined.retries, one.nudged.retries)]
    unfinished = sum(int(some.examined.troughs.unfinished.sum()) for some in checked)
    found = wording.account(extra, unfinished)
    found.tables["retries"] = _retries(model, checked)
    if len(cases) > MOST_SENTENCES:
        found.sentences = _tally(columns(checked), checked)
    else:
        found.sentences = _of_each(cases, checked)
    changed = any(some.examined.differing.any() for some in checked)
    subject = "Each case" if len(cases) > 1 else "The run"
    found.methods[:0] = [
        wording.starts_method(subject, checked[0].examined, changed=changed),
        f"It was also tried with any harvest, and the start, changed by up to {NEAR:.0%}.",
        wording.TROUGH_METHOD,
    ]
    return found


def _retries(model: Model, checked: list[Checked]) -> pd.DataFrame:
    parts = []
    for some in checked:
        starts = [start.name for start in some.examined.starts]
        nudges = [f"{one.what} {wording.distance(one.share)}" for one in some.nudged.nudges]
        parts.append(_rows(model, some.positions, starts, some.examined.retries))
        parts.append(_rows(model, some.positions, nudges, some.nudged.retries))
    return pd.concat(parts).sort_values("case", kind="stable", ignore_index=True)


def _rows(model: Model, cases: list[int], changes: list[str], retries: Retries) -> pd.DataFrame:
    survivors = [survivors_of(model, retries.endings, i) for i in range(len(retries.run))]
    return pd.DataFrame(
        {
            "case": np.array(cases)[retries.run],
            "change": np.array(changes, str)[retries.change],
            **{f"initial.{state}": retries.inputs[state] for state in model.states},
            "survivors": np.array(survivors, str),
            "differs": retries.differs,
        }
    )


def _of_each(cases: list[Case], checked: list[Checked]) -> list[str]:
    said: dict[int, list[str]] = {}
    advice = [sentence for some in checked for sentence in _trough_advice(some.examined)]
    for some in checked:
        examined = some.examined
        for run, position in enumerate(some.positions):
            said[position] = [
                *_of_start(examined, run),
                *_of_losses(examined.model, some.nudged, run),
                *_of_absent(examined, run),
            ]
            if trough := wording.deep_trough(examined.groups, examined.troughs, run):
                said[position].append(" ".join([trough, *advice[:1]]))
                advice = []  # once is enough
    if not cases[0].label:
        return said[0]
    return [
        f"With {words.settings(case.label)}: {' '.join(said[position])}"
        for position, case in enumerate(cases)
        if said[position]
    ]


def _trough_advice(examined: Examined) -> list[str]:
    deep = examined.troughs.deep.any(axis=1)
    return [wording.trough_advice(examined.groups[row]) for row in np.flatnonzero(deep)]


def _of_start(examined: Examined, run: int) -> list[str]:
    retries = examined.retries
    own = (retries.run == run) & ~examined.introducing
    differing = own & retries.differs
    if not differing.any():
        return []
    example = wording.contrast(examined, wording.plainest(retries, differing), parameters=False)
    return [
        f"The fate depends on the start: {differing.sum()} of {(own & retries.compared).sum()} "
        f"other starts end with other survivors. For example, {example}."
    ]


def _of_losses(model: Model, nudged: Nudged, run: int) -> list[str]:
    losses = []
    for of_start in (False, True):
        retry = nudged.least_loss(run, of_start=of_start)
        if retry is not None:
            nudge = nudged.nudges[nudged.retries.change[retry]]
            lost = wording.are_lost(wording.populations(model, nudged.retries.lost[:, retry]))
            losses.append(f"{lost} if {nudge.what} is {wording.distance(nudge.share)}")
    return [f"The run lies next to a loss: {'; '.join(losses)}."] if losses else []


def _of_absent(examined: Examined, run: int) -> list[str]:
    found = []
    for arrival in wording.arrivals(examined, examined.retries.run == run):
        fate = "can persist" if arrival.persists.any() else "dies out"
        name = group_name(arrival.group)
        found.append(f"{name} starts at 0, so it counts as lost. When it is introduced, it {fate}.")
    return found


def _tally(table: pd.DataFrame, checked: list[Checked]) -> list[str]:
    def cases(marked: pd.Series) -> str:
        return f"{marked.sum():,} of the {len(table):,} cases"

    differ = table["starts_differ"] > 0
    near = table["loss_by_harvest"].notna() | table["loss_by_start"].notna()
    deep = table["log10_trough"] < DEEP
    found = []
    if differ.any():
        found.append(f"The fate depends on the start in {cases(differ)}; see retries.csv.")
    if near.any():
        found.append(
            f"In {cases(near)} a population is lost if the harvest or the start changes by "
            f"{NEAR:.0%} or less."
        )
    absent = [
        group_name(arrival.group)
        for some in checked
        for arrival in wording.arrivals(some.examined, some.examined.introducing)
    ]
    found += [
        f"Where {name} starts at 0 it counts as lost; retries.csv has its fate if introduced."
        for name in dict.fromkeys(absent)
    ]
    if deep.any():
        advice = [sentence for some in checked for sentence in _trough_advice(some.examined)]
        found.append(
            f"In {cases(deep)} a population persists only by passing through a trough below "
            f"{DEEP_IN_WORDS} of its peak, at worst {wording.power(table['log10_trough'].min())}. "
            f"{advice[0]}"
        )
    return found
