"""Calibrations whose posteriors are known."""

import numpy as np
import pytest
import reference
from scipy import stats

TIMES = np.array([0, 1, 2.5, 3, 5, 8, 9, 12])
LEVELS = [0.05, 0.5, 0.95]
QUANTILES = ["q05", "q50", "q95"]


def test_a_conjugate_posterior_with_gaps_and_uneven_times(calibrate):
    sigma = 0.3
    counts = 100 * np.exp(-0.2 * TIMES + sigma * np.random.default_rng(1).standard_normal(8))
    counts[3] = np.nan
    result = calibrate({"t": TIMES + 1990, "x": counts}, error={"sigma": sigma})

    # Log counts are linear in k and log x, whose priors are normal.
    seen = ~np.isnan(counts)
    design = np.column_stack([-TIMES, np.ones(8)])[seen]
    prior_mean = np.array([0.1, np.log(80)])
    prior_precision = np.diag([0.1**-2, 0.5**-2])
    covariance = np.linalg.inv(design.T @ design / sigma**2 + prior_precision)
    mean = covariance @ (design.T @ np.log(counts[seen]) / sigma**2 + prior_precision @ prior_mean)
    sd = np.sqrt(np.diag(covariance))

    draws = np.array([result.draws.k, np.log(result.draws.x)])
    np.testing.assert_allclose((draws.mean(axis=1) - mean) / sd, 0, atol=0.06)
    np.testing.assert_allclose(np.cov(draws), covariance, rtol=0.08)
    assert result.posterior.contraction[0] == pytest.approx(1 - covariance[0, 0] / 0.01, abs=0.01)
    assert result.posterior.rhat.max() < 1.01
    assert result.posterior.ess.min() > 2000
    assert not result.warnings
    assert "missing on line 5" in str(result.manifest["notices"])
    assert "earliest time, 1990" in str(result.manifest["notices"])
    at_last_count = result.draws.x * np.exp(-12 * result.draws.k)
    np.testing.assert_allclose(result.draws_latest.x, at_last_count, rtol=1e-7)


def test_poisson_errors_with_a_zero_count(calibrate):
    counts = [6, 3, 4, 0, 2, 1, 0, 1]
    priors = {"x": {"dist": "gamma", "shape": 2, "scale": 3}}
    result = calibrate({"t": TIMES, "x": counts}, priors=priors, error={"kind": "poisson"})
    exact = stats.gamma(2 + sum(counts), scale=1 / (1 / 3 + np.exp(-0.1 * TIMES).sum()))
    np.testing.assert_allclose(result.posterior[QUANTILES].iloc[0], exact.ppf(LEVELS), rtol=0.03)


def test_normal_errors_of_unknown_size_and_an_unobserved_state(calibrate):
    counts = 2 * TIMES + np.random.default_rng(2).standard_normal(8)
    table = calibrate(
        {"t": TIMES, "x": counts},
        model={"initial": {"hidden": 1, "x": 0}, "equations": {"hidden": 0, "x": "hidden"}},
        priors={"hidden": [0, 10]},
        error={"kind": "normal", "sigma": {"dist": "loguniform", "low": 0.01, "high": 100}},
    ).posterior
    # Regression through the origin, with 7 degrees of freedom.
    slope = TIMES @ counts / (TIMES @ TIMES)
    variance = ((counts - slope * TIMES) ** 2).sum() / 7
    exact = stats.t(7, slope, np.sqrt(variance / (TIMES @ TIMES)))
    assert list(table.parameter) == ["hidden", "sigma_x"]
    np.testing.assert_allclose(table[QUANTILES].iloc[0], exact.ppf(LEVELS), atol=0.15 * exact.std())


def test_ninety_percent_intervals_cover_the_truth(calibrate):
    random = np.random.default_rng(3)
    priors = {"r": [0.3, 1], "K": [5, 15], "x": [0.2, 2]}
    sigma_prior = [0.1, 0.3]
    covered = []
    for seed in range(40):
        inputs = [random.uniform(*span) for span in priors.values()]
        sigma = random.uniform(*sigma_prior)
        counts = reference.logistic(TIMES, *inputs) * np.exp(sigma * random.standard_normal(8))
        table = calibrate(
            {"t": TIMES, "x": counts},
            model=reference.LOGISTIC,
            priors=priors,
            seed=seed,
            n=256,
            max_n=256,
            repeats=2,
            error={"sigma": sigma_prior},
        ).posterior
        truth = [*inputs, sigma]
        covered.append((table.q05 <= truth) & (truth <= table.q95))
    assert 0.83 <= np.mean(covered) <= 0.96


@pytest.mark.parametrize("seed", [1, 2])
def test_lynx_and_hare_match_posteriordb(calibrate, public_data, seed):
    model = {
        "initial": {"u": 30, "v": 4},
        "parameters": {"alpha": 1, "beta": 0.05, "gamma": 1, "delta": 0.05},
        "equations": {"u": "(alpha - beta*v)*u", "v": "(-gamma + delta*u)*v"},
    }
    rate = {"dist": "normal", "low": 0, "mean": 1, "sd": 0.5}
    coupling = {"dist": "normal", "low": 0, "mean": 0.05, "sd": 0.05}
    start = {"dist": "lognormal", "median": 10, "sigma": 1}
    priors = {
        "alpha": rate,
        "beta": coupling,
        "gamma": rate,
        "delta": coupling,
        "u": start,
        "v": start,
    }
    data = public_data / "series" / "hudson-bay-lynx-hare.csv"
    observe = {"u": "Hare", "v": "Lynx"}
    table = calibrate(data, model=model, priors=priors, seed=seed, observe=observe).posterior
    mean = np.array([0.5469, 0.02775, 0.8001, 0.02409, 34.04, 5.936, 0.248, 0.251])
    sd = np.array([0.063, 0.0042, 0.089, 0.0035, 2.9, 0.53, 0.043, 0.043])
    assert (abs(table["mean"] - mean) < 0.2 * sd).all()
    assert (abs(table.sd / sd - 1) < 0.15).all()
