"""Effective draws a second on the lynx-hare problem, beside emcee over solve_ivp.

Set PPSENS_LYNX_HARE to the public file (docs/calibration.md); without it, counts are simulated.
"""

import os
import time

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

import ppsens
from benchmarks.timing import one_core, rounded, table

# The reference posterior of posteriordb's hudson_lynx_hare.
MEAN = np.array([0.5469, 0.02775, 0.8001, 0.02409, 34.04, 5.936, 0.248, 0.251])
SD = np.array([0.063, 0.0042, 0.089, 0.0035, 2.9, 0.53, 0.043, 0.043])
_RATE, _COUPLING = (
    {"dist": "normal", "mean": mean, "sd": sd, "low": 0} for mean, sd in ((1, 0.5), (0.05, 0.05))
)
_START = {"dist": "lognormal", "median": 10, "sigma": 1}
STUDY = {
    "model": {
        "initial": {"Hare": 30, "Lynx": 4},
        "parameters": {"alpha": 1, "beta": 0.05, "gamma": 1, "delta": 0.05},
        "equations": {"Hare": "(alpha - beta*Lynx)*Hare", "Lynx": "(-gamma + delta*Hare)*Lynx"},
    },
    "uncertain": {
        "alpha": _RATE,
        "beta": _COUPLING,
        "gamma": _RATE,
        "delta": _COUPLING,
        "Hare": _START,
        "Lynx": _START,
    },
    "parallel": {"workers": 1},
}
YEARS = np.arange(21.0)
_WALKERS = 32
_STEPS = 1200
_BURN_IN = 200


def log_path(p: np.ndarray) -> np.ndarray:
    alpha, beta, gamma, delta = p[:4].tolist()

    def rates(_: float, x: np.ndarray) -> list[float]:
        u, v = x.tolist()
        return [(alpha - beta * v) * u, (delta * u - gamma) * v]

    return np.log(solve_ivp(rates, (0, 20), p[4:6], "LSODA", YEARS, rtol=1e-6, atol=1e-6).y)


def log_posterior(logs: np.ndarray, counts: np.ndarray) -> float:
    p = np.exp(logs)
    prior = (((p[:4] - [1, 0.05, 1, 0.05]) / [0.5, 0.05, 0.5, 0.05]) ** 2).sum() + (
        (logs[4:] - [*np.log([10, 10]), -1, -1]) ** 2
    ).sum()
    misfit = (((counts - log_path(p)) / p[6:, None]) ** 2).sum()
    return float(
        np.nan_to_num(logs[:4].sum() - 21 * logs[6:].sum() - 0.5 * (prior + misfit), nan=-np.inf)
    )


def with_emcee(counts: np.ndarray, draws: np.ndarray) -> float:
    """emcee is spared the search: it starts in the posterior, and its burn-in is not timed."""
    import emcee

    np.random.seed(1)
    moves = [(emcee.moves.DEMove(), 0.9), (emcee.moves.DESnookerMove(), 0.1)]
    sampler = emcee.EnsembleSampler(_WALKERS, 8, log_posterior, moves=moves, args=(np.log(counts),))
    state = sampler.run_mcmc(np.log(draws[:_WALKERS]), _BURN_IN)
    started = time.perf_counter()
    sampler.run_mcmc(state, _STEPS)
    seconds = time.perf_counter() - started
    return _WALKERS * _STEPS / sampler.get_autocorr_time(discard=_BURN_IN, tol=0).max() / seconds


def main() -> None:
    if path := os.environ.get("PPSENS_LYNX_HARE"):
        data = pd.read_csv(path, comment="#", skipinitialspace=True)
    else:
        hare, lynx = np.exp(
            log_path(MEAN) + 0.25 * np.random.default_rng(1).standard_normal((2, 21))
        )
        data = pd.DataFrame({"Year": YEARS, "Hare": hare, "Lynx": lynx})
    study = STUDY | {"study": {"kind": "calibrate", "data": data}}
    results = []
    seconds = []
    with one_core(), np.errstate(all="ignore"):
        for seed in range(6):  # the first warms up
            started = time.perf_counter()
            results.append(ppsens.run(study, f"seed={seed}"))
            seconds.append(time.perf_counter() - started)
        theirs = with_emcee(data[["Hare", "Lynx"]].to_numpy().T, results[0].draws.to_numpy()[:, 2:])
    tables = [result.posterior for result in results[1:]]
    ours = sum(found.ess.min() for found in tables) / sum(seconds[1:])
    means = np.array([found["mean"] for found in tables])
    # The spread between seeds checks the effective size that ppsens claims.
    checked = 1 / (means.var(axis=0, ddof=1) / tables[0].sd ** 2).mean()
    claimed = np.mean([found.ess.mean() for found in tables])
    with table("lynx and hare", "result") as row:
        row("effective draws a second", rounded(ours))
        row("the same for emcee", rounded(theirs))
        row("ppsens ahead by", rounded(ours / theirs))
        row("effective size claimed", rounded(claimed))
        row("seen between seeds", rounded(checked))
        if path:
            sds = np.array([found.sd for found in tables])
            row("largest error of a mean, in sd", f"{(abs(means - MEAN) / SD).max():.2f}")
            row("largest error of an sd", f"{abs(sds / SD - 1).max():.0%}")
