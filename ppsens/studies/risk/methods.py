"""The methods of a risk study, in words."""

from ppsens import words
from ppsens.engine.solver import RK23_FROM, Solver
from ppsens.studies.risk.compute import Assessment
from ppsens.studies.risk.settings import Settings
from ppsens.studies.risk.wording import limits_in_words


def _motion(solver: Solver) -> str:
    if solver.method == "auto" and solver.rtol >= RK23_FROM:
        return (
            "The equations were integrated by a third-order pair (Shu and Osher 1988), or where "
            "stiff by the Rosenbrock method Rodas5P (Steinebach 2023), to a relative tolerance of "
            f"{solver.rtol:g}, with populations held as logarithms where possible."
        )
    return words.solver_method(solver)


def methods(settings: Settings, assessment: Assessment) -> list[str]:
    management = settings.management
    solver = management.system.solver
    opens = management.yield_years.start * management.interval
    closes = management.yield_years.stop * management.interval
    found = [
        f"Each policy set {management.stock.control} at assessments {management.interval:g} apart, "
        f"in the same {settings.n:,} sampled runs to t = {management.end:g}. "
        f"The limits were {limits_in_words(settings)}. "
        f"Yield is the mean catch per unit time from t = {opens:g} to {closes:g}.",
        _motion(solver),
    ]
    if management.noise:
        found.append(
            f"Multiplicative Itô noise was applied in {management.noise.steps} steps between "
            "assessments, and dips between steps were counted by the Brownian bridge."
        )
        if assessment.noise_resolved:
            found.append(
                "A sample of runs with a far shorter step gave the same troughs and catches."
            )
    found.append(
        "Prob1 and Prob3 count runs below a limit at assessments, and Prob2 at any time; "
        "long-run extinction rests on growth rates when rare. Intervals for risks are exact "
        "binomial ones (Clopper and Pearson 1934), which are cautious for a Sobol' design."
    )
    if assessment.limits:
        found.append(
            "Each rule's rate was scanned from 0 on an eighth of the runs, and the last crossing "
            "of the accepted risk was narrowed down on all of them; the limit's interval is where "
            "the risk's own interval crosses."
        )
    if assessment.scenarios:
        found.append(
            "Conditions for failure (Bryant and Lempert 2010) were fitted to half of the runs, "
            "and measured on the other half."
        )
    if measuring := assessment.measuring:
        noises = ", each under two independent noises" if measuring.random else ""
        found.append(
            f"Sobol indices of the chance of failure use {measuring.rows:,} base rows{noises}."
        )
    return [*found, *_looser_tolerances(solver, assessment)]


def _looser_tolerances(solver: Solver, assessment: Assessment) -> list[str]:
    used = {}
    if assessment.limits:
        used["The search over rates"] = assessment.search_management.system.solver.rtol
    if assessment.measuring:
        used["The Sobol design"] = assessment.measuring.rtol
    return [
        f"{part} used a relative tolerance of {rtol:g}, which gave the same paths in a sample."
        for part, rtol in used.items()
        if rtol > solver.rtol
    ]
