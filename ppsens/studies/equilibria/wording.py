"""What study=equilibria says of the points that it found."""

from ppsens import words
from ppsens.dynamics.continuation.seeds import DECADES
from ppsens.engine.solver import Solver
from ppsens.studies.equilibria.compute import CONTINUUM, Analysed, Survey

_MOST_NAMED = 8  # stable points in one sentence


def sentences(survey: Survey) -> list[str]:
    points = survey.points
    said = [_summary(survey)]
    holding = [point for point in survey.emptied if point.stable]
    if holding:
        places = "; ".join(words.settings(point.place) for point in holding[:_MOST_NAMED])
        emptied = words.listed(dict.fromkeys(x for point in holding for x in point.emptied), "or")
        said.append(
            f"Losses that go on at zero, as a quota does, can empty {emptied}. Runs can then stay "
            f"at {places}, which is not an equilibrium of the equations."
        )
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


def _summary(survey: Survey) -> str:
    points = survey.points
    count = words.counted(len(points), "non-negative equilibrium", "non-negative equilibria")
    parts = [f"{count} found."]
    stable = [f"{words.settings(point.place)} ({point.type})" for point in points if point.stable]
    if stable:
        parts.append(f"Stable: {'; '.join(stable[:_MOST_NAMED])}.")
    elif survey.rest:
        parts.append(
            f"The run from the model's start comes to rest at {words.settings(survey.rest)}."
        )
        if any(point.type == CONTINUUM for point in points):
            parts.append("On a continuum, where a run rests depends on its start.")
    elif points:
        parts.append("None is asymptotically stable.")
    if len(stable) > 1:
        parts.append("Which one is reached depends on the start.")
    return " ".join(parts)


def note(point: Analysed) -> str:
    if point.emptied:
        return f"{words.listed(point.emptied)} held at zero"
    if point.type == CONTINUUM:
        return "one point of a continuum; others may differ in stability"
    if point.attracted is not None:
        return f"no Jacobian here; {point.attracted:.0%} of nearby starts end here"
    return ""


def warnings(solver: Solver, survey: Survey) -> list[str]:
    said = []
    if survey.unlisted:
        said.append(
            "The place where the run from the model's start comes to rest is not among those "
            "found, so others may be missing too. Raise study.starts, or check whether the "
            "equations have a value there."
        )
    for point in survey.points:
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
        "They include the model's start and the ends of runs from it. "
        "This is a search and not a proof that there are no others. "
        "Eigenvalues are those of the exact Jacobian."
    )
