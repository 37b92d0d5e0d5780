"""What study=bifurcation says of its diagram of equilibria, and of its uncertain thresholds."""

from itertools import compress

import numpy as np

from ppsens import words
from ppsens.dynamics.continuation.bifurcations import Bifurcation, Criticality, Kind
from ppsens.dynamics.continuation.diagram import Diagram
from ppsens.dynamics.continuation.invasion import Exclusion, exclusion
from ppsens.model.model import Model
from ppsens.simulation.axes import Axis
from ppsens.simulation.problem import Findings
from ppsens.studies.bifurcation.spread import Spread, Threshold
from ppsens.studies.equilibria import search

_ROUND_OFF = 1e-15  # as a share of the range: such a value is 0


def of_diagram(model: Model, axis: Axis, whole: Diagram) -> Findings:
    method = (
        f"Branches were started from a search for equilibria at {whole.searched} values of the "
        "parameter and from every transcritical point, and followed by pseudo-arclength "
        "continuation. Bifurcations were located by bisection on the eigenvalues of the exact "
        "Jacobian, and Hopf points classified by the first Lyapunov coefficient (Kuznetsov 2004)."
    )
    found = _of_totals(model, axis, whole)
    found.sentences += _diagram_sentences(model, axis, whole)
    found.sentences += [
        f"At {_at(axis, value)} exactly there is a whole line of equilibria, which exists at no "
        "other value, so the state can jump there."
        for value in whole.lines
    ]
    found.sentences += _emptied(model, axis, whole)
    found.warnings += _diagram_warnings(axis, whole)
    found.methods.append(method)
    found.include(search.of_starts(model, whole.efforts))
    return found


def _of_totals(model: Model, axis: Axis, whole: Diagram) -> Findings:
    if not whole.totals:
        return Findings()
    nominal = model.parameters[axis.name]
    middle = axis.low + axis.width / 2
    shown = nominal if axis.low < nominal < axis.high else middle
    values = np.array([shown, axis.low + axis.width / np.pi, axis.high - axis.width / np.pi])
    level = whole.totals.level({**model.parameters, axis.name: values}, len(values))
    constant = whole.totals.constant and np.allclose(level.amounts, level.amounts[:, :1], atol=0)
    varying = f" at {axis.name} = {shown:g}, and worked out anew for each {axis.name}"
    return search.of_totals(model, level, "" if constant else varying)


def _diagram_sentences(model: Model, axis: Axis, whole: Diagram) -> list[str]:
    if not whole.bifurcations:
        what = "isolated equilibrium" if whole.continuum else "equilibrium"
        return [f"No {what} bifurcates for {axis.name} from {axis.low:g} to {axis.high:g}."]
    visible = [point for point in whole.bifurcations if point.changes_stability]
    said = [_bifurcation(model, axis, whole, point) for point in visible]
    hidden = len(whole.bifurcations) - len(visible)
    if hidden:
        verb = "is" if hidden == 1 else "are"
        count = words.counted(hidden, "bifurcation")
        said.append(f"{count} on unstable branches {verb} in the table.")
    return said


def _emptied(model: Model, axis: Axis, whole: Diagram) -> list[str]:
    said = [
        f"{'Above' if point.above else 'Below'} {_at(axis, point.value)} the stable "
        f"equilibrium has no {_named(model, point.states)} left: it falls to zero there."
        for point in whole.emptyings
    ]
    if whole.exhaustible:
        who = words.listed((words.named(model, x) for x in whole.exhaustible), "or")
        said.append(
            f"Losses that go on at zero, as a quota does, can empty {who}. Runs then hold it at "
            "zero, which is not an equilibrium of the equations, and has no branch."
        )
    return said


def _bifurcation(model: Model, axis: Axis, whole: Diagram, point: Bifurcation) -> str:
    where = _at(axis, point.value)
    if point.kind == Kind.FOLD:
        said = (
            f"At {where} a stable equilibrium meets an unstable one and both vanish (fold), "
            "so the state can jump."
        )
        for side, word in ((1, "above"), (-1, "below")):
            if not whole.beside(point, side):
                said += f" No equilibrium was found just {word} it."
        return said
    if point.kind == Kind.HOPF:
        unstable_side = "above" if point.rising else "below"
        return (
            f"The equilibrium is unstable {unstable_side} {where} ({point.criticality} Hopf): "
            f"{_after_hopf(point)}."
        )
    if not point.invaders.any():
        return f"At {where} two branches cross and exchange stability."
    return _transcritical(model, axis, point, exclusion(whole, point))


def _transcritical(model: Model, axis: Axis, point: Bifurcation, kept_out: Exclusion) -> str:
    side = "below" if point.rising else "above"
    who = _named(model, point.invaders)
    if kept_out.refuges and not kept_out.holds:
        return (
            f"{who} falls to zero at {_at(axis, point.value)} (transcritical), where thresholds "
            f"coincide, but persists at a stable equilibrium {side} it too."
        )
    said = [
        f"{who} cannot recover from low numbers {side} {_at(axis, point.value)} "
        f"(transcritical){_community(model, point.present, point.invaders)}."
    ]
    if kept_out.until is not None:
        said.append(f"That equilibrium keeps it out as far as {_at(axis, kept_out.until)}.")
    if kept_out.grows_among:
        rare = _rare(model, point, max(kept_out.grows_among, key=np.count_nonzero))
        said.append(f"Just {side} the threshold {who} can still grow from low numbers {rare}.")
    if kept_out.refuges:
        refuge = kept_out.refuges[0]
        place = words.settings(dict(zip(model.states, refuge.x.tolist(), strict=True)))
        reach = "to the end of the range"
        if refuge.until is not None:
            reach = f"as far as {_at(axis, refuge.until)}"
        said.append(
            f"From other starts {who} can persist {reach}, at a stable equilibrium ({place} just "
            f"{side} the threshold). So the outcome depends on the start."
        )
    elif kept_out.unstable:
        said.append(
            f"There is also an unstable equilibrium with {who} just {side} the threshold, so from "
            "higher numbers it may last; study=simulate tries other starts."
        )
    return " ".join(said)


def _at(axis: Axis, value: float) -> str:
    return f"{axis.name} = {value if abs(value) > _ROUND_OFF * axis.width else 0:.7g}"


def _populations(model: Model) -> np.ndarray:
    return ~np.isin(model.states, list(model.signed))


def _community(model: Model, present: np.ndarray, invaders: np.ndarray) -> str:
    """As in " where x is established and z is absent"; nothing if there is no other population."""
    others = _populations(model) & ~invaders
    parts = [
        _are(model, states, word)
        for states, word in ((others & present, "established"), (others & ~present, "absent"))
        if states.any()
    ]
    return f" where {' and '.join(parts)}" if parts else ""


def _rare(model: Model, point: Bifurcation, present: np.ndarray) -> str:
    """How another equilibrium, with these states `present`, differs from the point's."""
    if (present == point.present).all():
        return "beside another equilibrium of the same populations"
    if (present & ~point.present).any():
        return _community(model, present, point.invaders).strip()
    return f"while {_are(model, point.present & ~present, 'rare too')}"


def _are(model: Model, states: np.ndarray, word: str) -> str:
    return f"{_named(model, states)} {'is' if states.sum() == 1 else 'are'} {word}"


def _after_hopf(point: Bifurcation) -> str:
    if point.criticality == Criticality.SUPERCRITICAL:
        return f"small stable cycles of period {point.period:.4g} appear"
    if point.criticality == Criticality.SUBCRITICAL:
        return "no small stable cycle takes over, so the change is abrupt"
    return "the first Lyapunov coefficient cannot say what follows"


def _named(model: Model, states: np.ndarray) -> str:
    return words.listed(words.named(model, x) for x in compress(model.states, states))


def _diagram_warnings(axis: Axis, whole: Diagram) -> list[str]:
    def at_kinks(values: list[float]) -> str:
        places = words.listed(dict.fromkeys(f"{value:.6g}" for value in values))
        return (
            f"{axis.name} = {places}. "
            "A kink (min, max, where) does that; use study=equilibria on each side."
        )

    said = []
    stuck = [value for branch in whole.branches for value in branch.stuck]
    if stuck:
        said.append(f"A branch could not be followed past {at_kinks(stuck)}")
    if whole.jumps:
        said.append(
            f"Stability changes by a jump, with no smooth bifurcation, at {at_kinks(whole.jumps)}"
        )
    if whole.continuum:
        said.append(
            "Some equilibria form a continuum and were not followed. "
            "Where a run rests on it depends on the start; study=simulate shows that."
        )
    return said


def of_spread(model: Model, axis: Axis, whole: Diagram, spread: Spread) -> Findings:
    method = (
        f"Each bifurcation was followed from the nominal values to {spread.draws:,} draws of the "
        "other inputs. One that is absent at the nominal values is not looked for."
    )
    found = Findings(methods=[method])
    for threshold in spread.thresholds:
        if threshold.bifurcation.changes_stability and threshold.exists > 0:
            found.sentences.append(_threshold(model, axis, whole, threshold))
        if threshold.exists < 1:
            found.warnings.append(
                f"The {threshold.name} vanished, left the valid range or could not be followed in "
                f"{words.percent(1 - threshold.exists)} of the draws. Its range describes the rest."
            )
    return found


def _threshold(model: Model, axis: Axis, whole: Diagram, threshold: Threshold) -> str:
    point = threshold.bifurcation
    what = f"The {point.kind} point lies"
    if point.invaders.any():
        kept_out = exclusion(whole, point)
        # It is lost there only if it has nowhere else to last.
        fate = "first unable to recover" if kept_out.refuges or kept_out.unstable else "lost"
        what = _are(model, point.invaders, fate)
        if community := _community(model, point.present, point.invaders):
            what = f"Where{community.removeprefix(' where')}, {what}"
    quantiles = threshold.quantiles
    driver = threshold.driver
    if driver is None:
        return f"{what} at {axis.name} = {quantiles['q50']:.6g}, whatever the uncertain inputs."
    leader = "with no input clearly ahead"
    if driver.clear:
        leader = f"depending most on {driver.name} ({driver.measure} {driver.strength:.2f})"
    return (
        f"{what} at {axis.name} between {quantiles['q025']:.3g} and {quantiles['q975']:.3g} "
        f"(95% of draws), {leader}."
    )
