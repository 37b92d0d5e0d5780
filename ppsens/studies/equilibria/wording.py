"""What study=equilibria says of the points that it found."""

from ppsens import words
from ppsens.dynamics.continuation.equilibria import DECADES
from ppsens.engine.solver import Solver
from ppsens.studies.equilibria.compute import CONTINUUM, Analysed

_MOST_NAMED = 8  # stable points in one sentence


def sentences(points: list[Analysed]) -> list[str]:
    said = [_summary(points)]
    for point in points:
        place = words.settings(point.place)
        if point.type == CONTINUUM:
            said.append(
                f"The equilibria with only {words.listed(point.present)} present form a continuum; "
                f"{place} is one."
            )
        elif point.attracted is not None:
            said.append(
                f"The equations are singular at {place}, as with ratio dependence: {note(point)}."
            )
    return said


def _summary(points: list[Analysed]) -> str:
    count = words.counted(len(points), "non-negative equilibrium", "non-negative equilibria")
    parts = [f"{count} found."]
    stable = [f"{words.settings(point.place)} ({point.type})" for point in points if point.stable]
    if stable:
        parts.append(f"Stable: {'; '.join(stable[:_MOST_NAMED])}.")
    elif points:
        parts.append("None is asymptotically stable.")
    if len(stable) > 1:
        parts.append("Which one is reached depends on the start.")
    return " ".join(parts)


def note(point: Analysed) -> str:
    if point.type == CONTINUUM:
        return "one point of a continuum; others may differ in stability"
    if point.attracted is not None:
        return f"no Jacobian here; {point.attracted:.0%} of nearby starts end here"
    return ""


def warnings(solver: Solver, points: list[Analysed]) -> list[str]:
    said = []
    for point in points:
        place = words.settings(point.place)
        if point.undecided:
            said.append(
                f"The leading eigenvalue at {place} has no real part, so the Jacobian cannot "
                "settle its stability. Use study=simulate from a start nearby."
            )
        if point.scheme and point.reversed_by_scheme:
            said.append(
                f"At dt={solver.dt:g}, {solver.method} reverses the stability of {place} "
                f"(spectral radius {point.scheme.spectral_radius:.6g}). Shorten solver.dt."
            )
    return said


def method(starts: int) -> str:
    return (
        f"Equilibria were found by Newton's method from up to {starts} starts, "
        f"spread over {2 * DECADES} decades, for each combination of absent populations. "
        "This is a search and not a proof that there are no others. "
        "Eigenvalues are those of the exact Jacobian."
    )
