"""The conditions of a risk study's findings, in words."""

import itertools

import numpy as np

from ppsens import words
from ppsens.harvest.metrics import Criterion, Risk, Verdict
from ppsens.simulation.conditions import wording as said
from ppsens.simulation.conditions.edges import NEAR
from ppsens.simulation.conditions.starts import group_name
from ppsens.simulation.conditions.troughs import DEEP_IN_WORDS
from ppsens.simulation.problem import Findings
from ppsens.studies.risk.compute import Assessment
from ppsens.studies.risk.conditions import Conditions, Place, Spot, is_another
from ppsens.studies.risk.rechecks import Limit
from ppsens.studies.risk.search import SafeLimit
from ppsens.studies.risk.settings import Settings
from ppsens.studies.risk.wording import population, what_is_set

_STARTS = {0.1: "a tenth of", 0.5: "half", 2.0: "twice", 10.0: "ten times"}
_TROUGH_ADVICE = (
    "Few real populations would come back from that. "
    "To count it as a loss, set study.limits and use study.criterion=prob2."
)


def describe(assessment: Assessment, conditions: Conditions) -> Findings:
    settings = assessment.settings
    counts = conditions.counts
    found = said.counted_runs(counts.runs, counts.failed, counts.undetermined, counts.unfinished)
    of_start = [*_of_policies(assessment, conditions), *_of_limits(assessment.limits, conditions)]
    of_spots = [_of_spot(settings, spot, conditions) for spot in conditions.spots]
    found.sentences = [sentence for sentence in [*of_start, *of_spots] if sentence]
    if any(spot.dips.runs for spot in conditions.spots):
        found.sentences.append(
            f"A deep trough is below {DEEP_IN_WORDS} of the peak. {_TROUGH_ADVICE}"
        )
    found.sentences += [
        f"{group_name(group)} starts at 0 and stays there. Every risk is for a system without it."
        for group in conditions.absent
    ]
    found.methods[:0] = _methods(conditions, changed=any(of_start))
    return found


def _is_clear(settings: Settings, risk: Risk, verdict: Verdict) -> bool:
    """Whether a risk in the small sample has this verdict, beyond the error of that sample."""
    judge = risk.shown if settings.is_random else risk.verdict
    return judge(settings.keys.max_risk) is verdict


def _of_policies(assessment: Assessment, conditions: Conditions) -> list[str]:
    """Each policy is named at the first start that turns its verdict."""
    settings = assessment.settings
    own, *others = conditions.starts
    left = [tried for tried in assessment.everything if tried.verdict is not Verdict.UNKNOWN]
    parts = []
    for other, verdict in itertools.product(others, (Verdict.UNSAFE, Verdict.SAFE)):
        turned = [
            tried.name
            for tried in left
            if tried.verdict is not verdict
            and _is_clear(settings, other.risks[tried.name], verdict)
            and not _is_clear(settings, own.risks[tried.name], verdict)
        ]
        if turned:
            risks = [f"{name} (risk {other.risks[name].value:.0%})" for name in turned]
            verb = "is" if len(turned) == 1 else "are"
            parts.append(f"from {_STARTS[other.factor]} it, {words.listed(risks)} {verb} {verdict}")
        left = [tried for tried in left if tried.name not in turned]
    return [f"The verdicts depend on the model's start: {'; '.join(parts)}."] if parts else []


def _risk(settings: Settings, risk: Risk) -> str:
    if settings.is_random:
        return words.chance(risk.value, risk.low, risk.high)
    return f"{risk.value:.0%}"


def _of_limits(limits: list[SafeLimit], conditions: Conditions) -> list[str]:
    own, *others = conditions.starts
    parts = []
    holding = [name for limit in limits for name in limit.names]
    for other in others:
        moved = [
            limit
            for limit in limits
            if limit.names[0] in other.limits
            and is_another(own.limits[limit.names[0]], other.limits[limit.names[0]])
        ]
        clauses = [
            _moved(limit, own.limits[limit.names[0]], found, conditions.runs)
            for limit in moved
            if np.isfinite((found := other.limits[limit.names[0]]).rate)
        ]
        names = [name for limit in moved for name in limit.names]
        if hopeless := [name for name in names if np.isnan(other.limits[name].rate)]:
            clauses.append(f"nothing tried is safe for {words.listed(hopeless)}")
        if clauses:
            parts.append(f"From {_STARTS[other.factor]} that start, {'; '.join(clauses)}.")
        holding = [name for name in holding if name not in names]
    holding = [name for name in holding if _was_compared(name, conditions)]
    if parts and holding:
        parts.append(f"For {words.listed(holding)} it is much the same from every start tried.")
    return [" ".join(["The safe limit depends on the model's start.", *parts])] if parts else []


def _was_compared(name: str, conditions: Conditions) -> bool:
    return all(one.limits[name].known for one in conditions.starts if name in one.limits)


def _moved(limit: SafeLimit, own: Limit, other: Limit, runs: int) -> str:
    about = "at least" if other.rate == limit.curve.top else "about"
    clause = (
        f"for {words.listed(limit.names)} the largest safe {what_is_set(limit)} is "
        f"{about} {words.rounded_towards(other.rate, 3, up=False)}"
    )
    # A small sample has a limit of its own, which is the fair one to compare with.
    if is_another(Limit(limit.rate, known=True), own) and np.isfinite(own.rate):
        clause += f" (against {own.rate:.3g} from the model's own, in the same {runs:,} runs)"
    return clause


def _of_spot(settings: Settings, spot: Spot, conditions: Conditions) -> str:
    clauses = [
        *_doomed(settings, spot),
        *_collapse(settings, spot),
        *_dips(settings, spot, conditions.runs),
    ]
    if not clauses:
        return ""
    subject = f"The policy {spot.names[0]}"
    if spot.place is not Place.POLICY:
        subject = f"For {words.listed(spot.names)}, the {spot.place}"
    return f"{subject} {'; it also '.join(clauses)}."


def _doomed(settings: Settings, spot: Spot) -> list[str]:
    """A limit that is safe up to the horizon, and not in the long run."""
    if spot.place is not Place.LIMIT or settings.criterion is Criterion.EXTINCT:
        return []
    risk = max(spot.extinction)
    if not _is_clear(settings, risk, Verdict.UNSAFE):
        return []
    name = population(settings.management.populations.names[spot.extinction.index(risk)])
    return [f"holds only up to the horizon, as long-run loss of {name} is {_risk(settings, risk)}"]


def _collapse(settings: Settings, spot: Spot) -> list[str]:
    collapse = spot.collapse
    if not collapse:
        return []
    higher = f"set {said.distance(collapse.step)}"
    risk = _risk(settings, collapse.risk)
    if not collapse.lost:
        return [f"lies next to a jump: {higher}, the risk is {risk}"]
    lost = said.are_lost([population(name) for name in collapse.lost])
    how_often = f", with risk {risk}" if settings.is_random else ""
    return [f"lies next to a collapse: {higher}, {lost} in the long run{how_often}"]


def _dips(settings: Settings, spot: Spot, runs: int) -> list[str]:
    dips = spot.dips
    if not dips.runs:
        return []
    troughs = "deep troughs"
    if settings.is_random:
        troughs += f" in {words.of_runs(dips.runs, runs)}"
    troughs += (
        f", which take {population(dips.population)} down to {said.power(dips.deepest)} of its peak"
    )
    counted = dips.runs_with_losses / runs
    if spot.place is Place.POLICY and counted > settings.keys.max_risk:
        return [f"is safe only because the equations recover from {troughs}"]
    return [f"passes through {troughs}"]


def _methods(conditions: Conditions, *, changed: bool) -> list[str]:
    found = []
    runs = words.counted(conditions.runs, "run")
    if starts := words.listed(_STARTS[other.factor] for other in conditions.starts[1:]):
        unchanged = (
            "" if changed else "; none of the starts tried clearly changed a verdict or a limit"
        )
        found.append(
            f"The policies and any safe limits were tried again in {runs} from {starts} "
            f"the model's start{unchanged}."
        )
    if any(spot.place is not Place.POLICY for spot in conditions.spots):
        found.append(
            f"A collapse was looked for in {runs} up to {NEAR:.0%} above each safe limit and "
            "each rate of best yield."
        )
    if conditions.spots:
        found.append(said.TROUGH_METHOD)
        found.append(f"Troughs were looked for in {runs} up to t = {conditions.trough_horizon:g}.")
    return found
