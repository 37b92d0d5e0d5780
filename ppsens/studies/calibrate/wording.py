"""What a calibration says: its findings, warnings and methods."""

from ppsens import words
from ppsens.engine.solver import Solver
from ppsens.inference.goodness import FALSE_ALARM, Assessment, Fault, Fit, Verdict
from ppsens.studies.calibrate.compute import Doubt, Identification, Sample

_MOST_ESTIMATES = 12  # in one sentence; the table has them all


def retry_notice(old_n: int, new_n: int) -> str:
    return (
        f"With {old_n:,} particles the sampler had not converged, "
        f"so it was run again with {new_n:,}."
    )


def findings(sample: Sample, fits: list[Fit]) -> list[str]:
    return [_convergence(sample), _variation_explained(fits), _estimates(sample)]


def warnings(sample: Sample, fits: list[Fit], identification: Identification) -> list[str]:
    found = []
    if not sample.converged:
        doubts = "; ".join(_doubt(doubt, sample) for doubt in sample.doubts)
        found.append(
            f"NOT CONVERGED with {sample.n:,} particles: {doubts}. "
            "Raise study.n, narrow the priors, or fit a shorter stretch of the data."
        )
    found += [_fit_warning(fit) for fit in fits if fit.assessment.verdict is not Verdict.GOOD]
    if sample.converged:  # otherwise the spread of the draws says nothing of the data
        found += _identification_warnings(identification)
    if sample.last_effort.failed:
        failed = words.of_runs(sample.last_effort.failed, sample.last_effort.runs)
        found.append(
            f"{failed} near the posterior failed and were treated as impossible, "
            "which may cut part of it off. Raise study.max_steps, or narrow the priors."
        )
    return found


def methods(sample: Sample, fits: list[Fit], solver: Solver) -> list[str]:
    kinds = words.listed(dict.fromkeys(fit.series.errors.kind for fit in fits))
    return [
        f"The posterior, with independent {kinds} errors of observation and no process noise, "
        "was sampled by tempered sequential Monte Carlo (Del Moral et al. 2006) "
        f"in {sample.repeats} independent repeats of {sample.n:,} particles. "
        "R-hat (Vehtari et al. 2021) compares the repeats.",
        "The fit was tested against counts that the model itself makes, of which at most "
        f"{FALSE_ALARM:.0%} would be called a poor fit.",
        words.solver_method(solver),
    ]


def _convergence(sample: Sample) -> str:
    if not sample.converged:
        return "NOT CONVERGED: do not use these estimates or their draws."
    rhat = sample.estimates["rhat"].max()
    ess = sample.estimates["ess"].min()
    return (
        f"{sample.repeats} independent repeats agree "
        f"(R-hat at most {rhat:.3f}, effective size at least {ess:,.0f})."
    )


def _variation_explained(fits: list[Fit]) -> str:
    shares = words.listed(
        f"{max(fit.assessment.explained, 0):.0%} of the variation in '{fit.series.column}'"
        for fit in fits
    )
    if all(fit.assessment.fits for fit in fits):
        return f"The model explains {shares}."
    return f"The model does not fit well: it explains {shares}."


def _estimates(sample: Sample) -> str:
    estimates = "; ".join(
        f"{row.parameter} {row.q50:.3g} ({row.q05:.3g} to {row.q95:.3g})"
        for row in sample.estimates.head(_MOST_ESTIMATES).itertuples()
    )
    return f"Medians and 90% intervals: {estimates}."


def _doubt(doubt: Doubt, sample: Sample) -> str:
    estimates = sample.estimates.set_index("parameter")
    match doubt:
        case Doubt.OUT_OF_STAGES:
            return "the sampler ran out of stages before the posterior"
        case Doubt.RHAT:
            rhat = estimates["rhat"]
            return f"the repeats disagree on {rhat.idxmax()} (R-hat {rhat.max():.3f})"
        case Doubt.EFFECTIVE_SIZE:
            ess = estimates["ess"]
            return f"the effective size of {ess.idxmin()} is only {ess.min():.0f}"
        case Doubt.EVIDENCE:
            gap = sample.evidence_gap
            return f"the repeats' log evidences are {gap:.1f} apart, so some missed a mode"


def _fit_warning(fit: Fit) -> str:
    column = fit.series.column
    assessment = fit.assessment
    if assessment.verdict is Verdict.POOR:
        faults = "; ".join(_fault(fault, assessment) for fault in assessment.faults)
        return (
            f"POOR FIT to '{column}': {faults}. The model or its errors miss something, "
            "so the intervals are too narrow and risks taken from these draws are not reliable."
        )
    if assessment.verdict is Verdict.WEAK:
        return (
            f"WEAK FIT to '{column}': most of its variation is put down to errors of counting. "
            "That is right for a steady population, or counts that really are so rough. Otherwise "
            "the model misses something; look at the residuals, or give the errors' size."
        )
    return (
        f"For '{column}', {_fault(Fault.CORRELATED, assessment)}. "
        "The model follows the counts, but their errors are not independent, "
        "so the intervals are likely to be somewhat too narrow."
    )


def _fault(fault: Fault, assessment: Assessment) -> str:
    match fault:
        case Fault.CORRELATED:
            return f"successive residuals are correlated ({assessment.correlation:.2f})"
        case Fault.SCATTERED:
            ratio = assessment.scatter
            return f"the counts scatter {ratio:.1f} times as widely as the errors allow"


def _identification_warnings(identification: Identification) -> list[str]:
    found = []
    if identification.uninformed:
        found.append(
            f"NOT IDENTIFIED: the data say little about {words.listed(identification.uninformed)}, "
            "so the result there is mostly the prior. Justify that prior, or measure it directly."
        )
    if identification.confounded:
        found.append(
            f"NOT IDENTIFIED on its own: {words.listed(identification.confounded)} "
            "can be traded against other inputs with no loss of fit. "
            "Use the joint draws and not the single estimates, or fix one of them."
        )
    if identification.split:
        found.append(
            f"The posterior of {words.listed(identification.split)} has separate peaks, so a mean "
            "or an interval spans values that the data rule out. "
            "Use the draws, or narrow the prior."
        )
    if identification.at_edge:
        found.append(
            f"The data push {words.listed(identification.at_edge)} to the edge of the prior. "
            "Widen it, and check the units."
        )
    return found
