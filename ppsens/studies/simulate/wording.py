"""What study=simulate says of its cases."""

from collections import Counter
from collections.abc import Sequence

from ppsens import words
from ppsens.studies.simulate.compute import Simulated
from ppsens.studies.simulate.settings import Case

MOST_SENTENCES = 8  # more cases than this are counted, not described
_MOST_STATES = 6  # in one sentence
_STANDARD_ERRORS = 2.0


def sentences(states: Sequence[str], simulated: list[Simulated]) -> list[str]:
    if len(simulated) > MOST_SENTENCES:
        return [_tally(simulated)]
    return [f"{_subject(one.case)} {_ending(states[:_MOST_STATES], one)}." for one in simulated]


def _tally(simulated: list[Simulated]) -> str:
    parts = []
    for (outcome, regime), count in Counter((one.outcome, one.regime) for one in simulated).items():
        part = f"{words.OUTCOME_WORDS[outcome]}: {count}"
        parts.append(part if regime == "undetermined" else f"{part} {regime}")
    return f"How the {len(simulated)} cases end. {'; '.join(parts).capitalize()}."


def _subject(case: Case) -> str:
    return f"With {words.settings(case.label)}, the run" if case.label else "The run"


def _ending(states: Sequence[str], one: Simulated) -> str:
    match one.outcome:
        case "unbounded":
            return "grows without limit"
        case "undetermined":
            return "does not settle"
        case "failed":
            return f"fails ({one.status})"
    return f"ends in {words.OUTCOME_WORDS[one.outcome]}, {_motion(states, one)}"


def _motion(states: Sequence[str], one: Simulated) -> str:
    """`states` may be only the first few."""
    if one.regime == "steady":
        return f"steady at {words.settings(dict(zip(states, one.high.tolist(), strict=False)))}"
    ranges = (
        f"{state} from {low:.4g} to {high:.4g}"
        for state, low, high in zip(states, one.low, one.high, strict=False)
    )
    return f"{_how(one)}, {words.listed(ranges)}"


def _how(one: Simulated) -> str:
    if one.regime == "cycle":
        return f"cycling with period {one.period:.6g}"
    if one.regime != "irregular":
        return "in motion that is still changing"
    margin = _STANDARD_ERRORS * one.lyapunov_error
    exponent = f"Lyapunov exponent {one.lyapunov:.3g} ±{margin:.1g}"
    if one.lyapunov > margin:
        return f"irregular (chaotic: {exponent})"
    return f"irregular (never repeating, but not shown to be chaotic: {exponent})"


def methods(cases: list[Case]) -> list[str]:
    solvers = dict.fromkeys(words.solver_method(case.solver) for case in cases)
    return [*solvers, words.FATE_METHOD]


def band_warnings(finished: int, runs: int) -> list[str]:
    if finished == runs:
        return []
    return [
        f"{words.of_runs(runs - finished, runs)} behind the bands stopped early, "
        "and the bands leave them out from then on. Run study=outcomes to see why."
    ]
