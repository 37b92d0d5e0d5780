"""What study=yield_curve says of its curve."""

from ppsens import words
from ppsens.engine.solver import Solver
from ppsens.simulation.axes import Axis
from ppsens.studies.yield_curve.compute import Optimum


def sentence(axis: Axis, best: Optimum | None) -> str:
    if best is None:
        return (
            f"No value of {axis.name} from {axis.low:g} to {axis.high:g} "
            "gives a lasting, bounded yield."
        )
    return (
        f"The long-run yield is highest, {best.catch:.6g}, at {axis.name} = {best.value:.6g}, "
        f"with {words.OUTCOME_WORDS[best.outcome]}."
    )


def warnings(axis: Axis, best: Optimum) -> list[str]:
    if best.yield_from_nothing:
        return [
            "There is a yield where nothing is left alive. "
            "model.harvest should be the catch per unit time, such as E*x, and not the effort."
        ]
    if best.value in (axis.low, axis.high):
        return [
            f"The highest yield is at the end of the range. Widen study.range past {best.value:g}."
        ]
    return []


def methods(solver: Solver) -> list[str]:
    return [
        words.solver_method(solver),
        words.FATE_METHOD,
        "Yield is the mean catch per unit time on the attractor; "
        "its maximum was found on ever finer grids.",
    ]
