"""What study=bifurcation says of its diagram, its cycles and its uncertain thresholds."""

from itertools import compress

from ppsens import words
from ppsens.dynamics.continuation.bifurcations import Bifurcation, Criticality, Kind
from ppsens.dynamics.continuation.diagram import SEED_VALUES, Diagram
from ppsens.model.model import Model
from ppsens.simulation.axes import Axis
from ppsens.simulation.problem import Findings
from ppsens.studies.bifurcation.spread import Spread, Threshold


def of_diagram(model: Model, axis: Axis, whole: Diagram) -> Findings:
    method = (
        f"Branches were started from a search for equilibria at {SEED_VALUES} values of the "
        "parameter and from every transcritical point, and followed by pseudo-arclength "
        "continuation. Bifurcations were located by bisection on the eigenvalues of the exact "
        "Jacobian, and Hopf points classified by the first Lyapunov coefficient (Kuznetsov 2004)."
    )
    return Findings(
        sentences=_diagram_sentences(model, axis, whole),
        warnings=_diagram_warnings(axis, whole),
        methods=[method],
    )


def _diagram_sentences(model: Model, axis: Axis, whole: Diagram) -> list[str]:
    if not whole.bifurcations:
        return [f"No equilibrium bifurcates for {axis.name} from {axis.low:g} to {axis.high:g}."]
    visible = [point for point in whole.bifurcations if point.changes_stability]
    said = [_bifurcation(model, axis, point) for point in visible]
    hidden = len(whole.bifurcations) - len(visible)
    if hidden:
        verb = "is" if hidden == 1 else "are"
        count = words.counted(hidden, "bifurcation")
        said.append(f"{count} on unstable branches {verb} in the table.")
    return said


def _bifurcation(model: Model, axis: Axis, point: Bifurcation) -> str:
    where = f"{axis.name} = {point.value:.7g}"
    if point.kind == Kind.FOLD:
        return (
            f"At {where} a stable equilibrium meets an unstable one and both vanish (fold), "
            "so the state can jump."
        )
    if point.kind == Kind.HOPF:
        unstable_side = "above" if point.rising else "below"
        return (
            f"The equilibrium is unstable {unstable_side} {where} ({point.criticality} Hopf): "
            f"{_after_hopf(point)}."
        )
    if not point.invaders.any():
        return f"At {where} two branches cross and exchange stability."
    stable_side = "below" if point.rising else "above"
    who = _invaders(model, point)
    return f"{who} cannot recover from low numbers {stable_side} {where} (transcritical)."


def _after_hopf(point: Bifurcation) -> str:
    if point.criticality == Criticality.SUPERCRITICAL:
        return f"small stable cycles of period {point.period:.4g} appear"
    if point.criticality == Criticality.SUBCRITICAL:
        return "no small stable cycle takes over, so the change is abrupt"
    return "the first Lyapunov coefficient cannot say what follows"


def _invaders(model: Model, point: Bifurcation) -> str:
    return words.listed(words.named(model, x) for x in compress(model.states, point.invaders))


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
            "Remove a state that the others determine, such as one fixed by a conserved total."
        )
    return said


def of_spread(model: Model, axis: Axis, spread: Spread) -> Findings:
    method = (
        f"Each bifurcation was followed from the nominal values to {spread.draws:,} draws of the "
        "other inputs. One that is absent at the nominal values is not looked for."
    )
    found = Findings(methods=[method])
    for threshold in spread.thresholds:
        if threshold.bifurcation.changes_stability and threshold.exists > 0:
            found.sentences.append(_threshold(model, axis, threshold))
        if threshold.exists < 1:
            found.warnings.append(
                f"The {threshold.name} vanished, left the valid range or could not be followed in "
                f"{words.percent(1 - threshold.exists)} of the draws. Its range describes the rest."
            )
    return found


def _threshold(model: Model, axis: Axis, threshold: Threshold) -> str:
    lost = _invaders(model, threshold.bifurcation)
    what = f"{lost} is lost" if lost else f"The {threshold.bifurcation.kind} point lies"
    quantiles = threshold.quantiles
    driver = threshold.driver
    if driver is None:
        return f"{what} at {axis.name} = {quantiles['q50']:.6g}, whatever the uncertain inputs."
    return (
        f"{what} at {axis.name} between {quantiles['q025']:.3g} and {quantiles['q975']:.3g} "
        f"(95% of draws), depending most on {driver.name} ({driver.measure} {driver.strength:.2f})."
    )
