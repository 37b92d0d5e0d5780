"""What every study says of its conditions, in pieces."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ppsens import words
from ppsens.dynamics.fate import Outcome, is_bounded
from ppsens.model.groups import Group
from ppsens.model.model import Model
from ppsens.simulation.conditions.examine import Examined
from ppsens.simulation.conditions.retries import Retries
from ppsens.simulation.conditions.starts import DIGITS, group_name
from ppsens.simulation.conditions.troughs import DEEP, DEEP_IN_WORDS, Troughs
from ppsens.simulation.problem import Findings
from ppsens.simulation.responses import Endings

TROUGH_METHOD = (
    "A trough is a population's size over the lesser of its peaks before and after, "
    f"and is called deep below {DEEP_IN_WORDS}."
)
KINDS_OF_START = "larger, smaller, with each population rare, and scattered"

_MOST_VALUES_SHOWN = 8  # in a sentence; a table has them all
# Of the extra runs. Far starts often break a fixed step or a formula, but with more than this,
# finding nothing means little.
_MOST_UNKNOWN = 0.5
_LEAST_PLAIN_DISTANCE = 1e-4  # a smaller share is only said to be under this


class Arrival(NamedTuple):
    """A population that starts at 0, and masks of the retries that introduce it."""

    group: Group
    tried: np.ndarray
    persists: np.ndarray


def account(extra: Sequence[Endings], unfinished: int = 0) -> Findings:
    """Of the extra runs. `unfinished` counts those whose troughs could not be followed."""
    outcome = np.concatenate([endings.outcome for endings in extra])
    failed = int((outcome == Outcome.FAILED).sum())
    undetermined = int((outcome == Outcome.UNDETERMINED).sum())
    return counted_runs(len(outcome), failed, undetermined, unfinished)


def counted_runs(runs: int, failed: int, undetermined: int, unfinished: int = 0) -> Findings:
    """Like the troubles of a study's own runs, these are in its counts only if there are any."""
    found = Findings()
    if failed or undetermined:
        found.counts = {
            "check_runs": runs,
            "check_failed": failed,
            "check_undetermined": undetermined,
        }
        sentence = (
            f"Of the {runs:,} extra runs that check the conditions of the findings, {failed:,} "
            f"failed and {undetermined:,} are undetermined, and they show nothing."
        )
        if failed + undetermined > _MOST_UNKNOWN * runs:
            remedy = "Raise solver.max_steps"
            if failed > undetermined:
                remedy = "Keep the starts where the equations hold with model.ranges"
            found.warnings.append(f"{sentence} A condition may have been missed. {remedy}.")
        else:
            found.methods.append(sentence)
    if unfinished:
        found.counts["check_unfinished"] = unfinished
        found.warnings.append(
            f"{words.counted(unfinished, 'run')} could not be followed again to the end, "
            "so a deep trough may have been missed. Raise solver.max_steps."
        )
    return found


def starts_method(subject: str, examined: Examined, *, changed: bool) -> str:
    """`subject` begins the sentence."""
    others = sum(not start.introduced for start in examined.starts)
    if examined.introducing.all():
        return "No other start was tried, as no run has both a known fate and a start to move."
    starts = words.counted(others, "other start")
    sentence = f"{subject} was tried again from up to {starts} ({KINDS_OF_START})"
    if changed or not (examined.retries.compared & ~examined.introducing).any():
        return f"{sentence}."
    return f"{sentence}, and none of the starts tried changed the survivors."


def plainest(retries: Retries, marked: np.ndarray) -> int:
    """A marked retry to give as an example: from the first kind of start that has one.

    Its run is the one with most marks, which is the least likely to hang on a last digit.
    """
    candidates = np.flatnonzero(marked & (retries.change == retries.change[marked].min()))
    marks = np.bincount(retries.run[marked])
    return int(candidates[np.argmax(marks[retries.run[candidates]])])


def contrast(examined: Examined, retry: int, *, parameters: bool = True) -> str:
    """As in "with h=0.2, x persists from x=1, but nothing persists from x=0.1"."""
    model = examined.model
    retries = examined.retries
    run = retries.run[retry]
    own = shown({state: examined.inputs[state][run] for state in model.states})
    other = shown({state: retries.inputs[state][retry] for state in model.states})
    name = examined.starts[retries.change[retry]].name
    given = _parameters(examined, run)
    opening = f"with {shown(given)}, " if parameters and given else ""
    return (
        f"{opening}{ending(model, examined.endings, run)} from {own}, "
        f"but {ending(model, retries.endings, retry)} from {other} ({name})"
    )


def to_see(examined: Examined, retry: int) -> str:
    if len(examined.inputs) > _MOST_VALUES_SHOWN:
        return "starts.csv has the overrides that show it."
    return f"To see both, add: {example(examined, retry)}"


def example(examined: Examined, retry: int) -> str:
    """The overrides that simulate a run from its own start and from the other."""
    retries = examined.retries
    run = retries.run[retry]
    states = examined.model.states
    own = ",".join(f"{examined.inputs[state][run]:.{DIGITS}g}" for state in states)
    other = ",".join(f"{retries.inputs[state][retry]:.{DIGITS}g}" for state in states)
    varied = [f"{name}:[{value:.{DIGITS}g}]" for name, value in _parameters(examined, run).items()]
    varied.append(f"initial:[[{own}],[{other}]]")
    return f"study=simulate 'study.vary={{{','.join(varied)}}}'"


def arrivals(examined: Examined, among: np.ndarray) -> list[Arrival]:
    """Each population that some of the marked retries introduce, alone or with the others."""
    retries = examined.retries
    introduced = [start.introduced for start in examined.starts]
    found = []
    for group in dict.fromkeys(one for one in introduced if one in examined.groups):
        adds = np.array([{*group} <= {*one} for one in introduced])
        tried = among & adds[retries.change] & retries.compared
        lives = retries.endings.persists[np.isin(examined.model.states, group)].any(axis=0)
        if tried.any():
            found.append(Arrival(group, tried, tried & lives & is_bounded(retries.endings.outcome)))
    return found


def ending(model: Model, endings: Endings, run: int) -> str:
    """As in "x and y persist", of a run whose fate is known."""
    if endings.outcome[run] == Outcome.UNBOUNDED:
        return "a population grows without limit"
    alive = populations(model, endings.persists[:, run])
    if not alive:
        return "nothing persists"
    only = "only " if populations(model, ~endings.persists[:, run]) else ""
    return f"{only}{words.listed(alive)} {'persists' if len(alive) == 1 else 'persist'}"


def populations(model: Model, marked: np.ndarray) -> list[str]:
    """The names of the marked states, but for signed ones."""
    pairs = zip(model.states, marked, strict=True)
    return [state for state, mark in pairs if mark and state not in model.signed]


def are_lost(names: Sequence[str]) -> str:
    return f"{words.listed(names)} {'is' if len(names) == 1 else 'are'} lost"


def distance(share: float) -> str:
    """A relative change, as in "2.5% higher"."""
    direction = "higher" if share > 0 else "lower"
    if abs(share) < _LEAST_PLAIN_DISTANCE:
        return f"under {100 * _LEAST_PLAIN_DISTANCE:g}% {direction}"
    return f"{float(f'{100 * abs(share):.2g}'):g}% {direction}"


def power(log10: float) -> str:
    """As in "3e-12", for a number that may be too small for a float."""
    exponent = math.floor(log10)
    digit = round(10 ** (log10 - exponent))
    return f"1e{exponent + 1}" if digit == 10 else f"{digit}e{exponent}"


def deep_trough(groups: Sequence[Group], troughs: Troughs, run: int) -> str:
    """What the deepest trough of one run is and means; empty if it is not deep."""
    row = troughs.worst(run)
    if row is None or not troughs.deep[row, run]:
        return ""
    deepest = power(troughs.deepest[row, run])
    lasting = troughs.lasting[row, run]
    depth = f"{deepest} of its peak on the way to the long run"
    if lasting < DEEP:
        depth = f"{power(lasting)} of its peak again and again"
        if troughs.deepest[row, run] < lasting - 1:
            depth += f", and on the way to {deepest}"
    return f"{group_name(groups[row])} persists only by passing through a trough of {depth}."


def trough_advice(group: Group) -> str:
    return (
        "Few real populations would come back from that. To count it as a loss, use the output "
        f"first_below({group[0]}, LEVEL), or study=risk with study.limits and criterion=prob2."
    )


def _parameters(examined: Examined, run: int) -> dict[str, float]:
    states = examined.model.states
    return {name: values[run] for name, values in examined.varied.items() if name not in states}


def shown(values: dict[str, float]) -> str:
    first = dict(list(values.items())[:_MOST_VALUES_SHOWN])
    return words.settings(first) + (" and so on" if len(first) < len(values) else "")
