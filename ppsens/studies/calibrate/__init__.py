"""study=calibrate: joint draws of the uncertain inputs, given counts over time."""

from functools import partial

import numpy as np
import pandas as pd

from ppsens import words
from ppsens.engine.parallel import Arrays
from ppsens.errors import refuse
from ppsens.inference import diagnostics, smc
from ppsens.inference.posterior import Posterior
from ppsens.notices import notify
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.calibrate.goodness import goodness_of_fit
from ppsens.studies.calibrate.settings import Settings

__all__ = ["Settings", "run"]

MAX_RHAT, LEAST_ESS = 1.01, 400
_MAX_EVIDENCE_GAP = 3.0  # between repeats, in its logarithm
_LEAST_CONTRACTION = 0.3
_PRIOR_EDGE = 2.5  # in scores: beyond the prior's 99.4% point


def _repeat(posterior: Posterior, n: int, seed: int, number: int) -> Arrays:
    with np.errstate(all="ignore"):
        return smc.sample(posterior.log_likelihood, len(posterior.names), n, [seed, n, number])


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    posterior, n, spent = settings.posterior, settings.n, np.zeros(2, int)
    while True:
        parts = list(
            context.workers.map(
                partial(_repeat, posterior, n, problem.seed), range(settings.repeats)
            )
        )
        chains = {key: np.array([part[key] for part in parts]) for key in parts[0]}
        spent += chains["runs"][:, 0].sum(), chains["failed"][:, 0].sum()
        if (chains["power"] == 0).any():
            rule = "almost no draw from the priors could have given the data"
            fix = (
                "Check the priors, the initial values and the units; study=simulate shows what "
                "the model does."
            )
            raise refuse("uncertain", rule, fix=fix)
        scores = chains["scores"].reshape(-1, len(posterior.names))
        values = posterior.values(scores)
        table = _summary(values, scores, chains["family"])
        doubts = _doubts(table, chains)
        if not doubts or 4 * n > settings.max_n:
            break
        notify(
            f"With {n:,} particles the sampler had not converged, so it was run again with "
            f"{4 * n:,}."
        )
        n *= 4

    chain, draw = np.divmod(np.arange(len(scores)), n)
    draws = pd.DataFrame({"chain": chain, "draw": draw, **values})
    _, runs = posterior.predict(values, posterior.data.times[-1:])
    latest = draws.assign(**dict(zip(problem.model.states, runs.final, strict=True)))
    found = Findings({"posterior": table, "draws": draws, "draws_latest": latest})
    found.counts = {
        "runs": int(spent[0]),
        "failed": int(spent[1]),
        "n": n,
        "converged": int(not doubts),
    }
    found.headline = dict(zip(table["parameter"], table["mean"], strict=True))
    if doubts:
        found.sentences.append("NOT CONVERGED: do not use these estimates or their draws.")
        found.warnings.append(
            f"NOT CONVERGED with {n:,} particles: {'; '.join(doubts)}. Raise study.n, narrow the "
            "priors, or fit a shorter stretch of the data."
        )
    else:
        found.sentences.append(
            f"{settings.repeats} independent repeats agree (R-hat at most "
            f"{table['rhat'].max():.3f}, effective size at least {table['ess'].min():,.0f})."
        )
    found.include(goodness_of_fit(posterior, values, problem.seed))
    estimates = [
        f"{row.parameter} {row.q50:.3g} ({row.q05:.3g} to {row.q95:.3g})"
        for row in table[:12].itertuples()
    ]
    found.sentences.append(f"Medians and 90% intervals: {'; '.join(estimates)}.")
    if not doubts:
        found.warnings += _identification(table, scores)
    if late := int(chains["failed"][:, 1].sum()):
        found.warnings.append(
            f"{words.of_runs(late, int(chains['runs'][:, 1].sum()))} near the posterior failed "
            "and were "
            "treated as impossible, which may cut part of it off. Raise study.max_steps, or "
            "narrow the priors."
        )
    kinds = words.listed(dict.fromkeys(series.kind for series in posterior.data.series))
    found.methods = [
        f"The posterior, with independent {kinds} errors of observation and no process noise, was "
        "sampled "
        f"by tempered sequential Monte Carlo (Del Moral et al. 2006) in {settings.repeats} "
        "independent repeats "
        f"of {n:,} particles. R-hat (Vehtari et al. 2021) compares the repeats.",
        words.solver_method(problem.solver),
    ]
    return found


def _summary(
    values: dict[str, np.ndarray], scores: np.ndarray, families: np.ndarray
) -> pd.DataFrame:
    rows = []
    for (name, own), score in zip(values.items(), scores.T, strict=True):
        by_repeat = own.reshape(families.shape)
        checked = diagnostics.rhat(by_repeat), diagnostics.effective_size(by_repeat, families)
        rows.append(
            (
                name,
                own.mean(),
                own.std(ddof=1),
                *np.quantile(own, [0.05, 0.5, 0.95]),
                *checked,
                1 - score.var(),
            )
        )
    return pd.DataFrame(
        rows, columns=["parameter", "mean", "sd", "q05", "q50", "q95", "rhat", "ess", "contraction"]
    )


def _doubts(table: pd.DataFrame, chains: Arrays) -> list[str]:
    worst, least = table.loc[table["rhat"].idxmax()], table.loc[table["ess"].idxmin()]
    gap = np.ptp(chains["log_evidence"])
    tests = {
        "the sampler ran out of stages before the posterior": (chains["power"] < 1).any(),
        f"the repeats disagree on {worst['parameter']} (R-hat {worst['rhat']:.3f})": not worst[
            "rhat"
        ]
        <= MAX_RHAT,
        f"the effective size of {least['parameter']} is only {least['ess']:.0f}": not least["ess"]
        >= LEAST_ESS,
        f"the repeats' log evidences are {gap:.1f} apart, so some missed a mode": gap
        > _MAX_EVIDENCE_GAP,
    }
    return [doubt for doubt, holds in tests.items() if holds]


def _identification(table: pd.DataFrame, scores: np.ndarray) -> list[str]:
    names, warnings = table["parameter"].to_numpy(), []
    extreme = abs(scores.mean(axis=0)) > _PRIOR_EDGE
    idle = (table["contraction"] < _LEAST_CONTRACTION).to_numpy() & ~extreme
    if idle.any():
        warnings.append(
            f"NOT IDENTIFIED: the data say little about {words.listed(names[idle])}, so the "
            "result there is mostly the prior. Justify that prior, or measure it directly."
        )
    if (tied := diagnostics.confounded(scores) & ~idle & ~extreme).any():
        warnings.append(
            f"NOT IDENTIFIED on its own: {words.listed(names[tied])} can be traded against other "
            "inputs with no loss of fit. Use the joint draws and not the single estimates, or "
            "fix one of them."
        )
    if extreme.any():
        warnings.append(
            f"The data push {words.listed(names[extreme])} to the edge of the prior. Widen it, "
            "and check the units."
        )
    return warnings
