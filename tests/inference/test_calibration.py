from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import reference
from scipy import stats

import ppsens
from ppsens.config import packaged
from ppsens.errors import InputError

DECAY = {"initial": {"x": 100}, "parameters": {"k": 0.1}, "equations": {"x": "-k*x"}}
PRIORS = {
    "k": {"dist": "normal", "mean": 0.1, "sd": 0.1},
    "x": {"dist": "lognormal", "median": 80, "sigma": 0.5},
}
TIMES = np.array([0, 1, 2.5, 3, 5, 8, 9, 12])
POSITIVE = {"dist": "normal", "low": 0}
LOTKA_VOLTERRA = {
    "initial": {"u": 30, "v": 4},
    "parameters": {"alpha": 1, "beta": 0.05, "gamma": 1, "delta": 0.05},
    "equations": {"u": "(alpha - beta*v)*u", "v": "(-gamma + delta*u)*v"},
}


def calibrate(data, model=DECAY, priors=PRIORS, *overrides, **keys):
    data = data if isinstance(data, Path) else pd.DataFrame(data)
    return ppsens.run(
        {"model": model, "uncertain": priors, "study": {"kind": "calibrate", "data": data, **keys}},
        *overrides,
    )


def test_a_conjugate_posterior_with_gaps_and_uneven_times():
    counts = 100 * np.exp(-0.2 * TIMES + 0.3 * np.random.default_rng(1).standard_normal(8))
    counts[3] = np.nan
    result = calibrate({"t": TIMES + 1990, "x": counts}, error={"sigma": 0.3})
    design, logs = (
        np.array([-TIMES, 1 + 0 * TIMES]).T[~np.isnan(counts)],
        np.log(counts[~np.isnan(counts)]),
    )
    covariance = np.linalg.inv(design.T @ design / 0.09 + np.diag([100, 4]))
    mean, sd = (
        covariance @ (design.T @ logs / 0.09 + [10, 4 * np.log(80)]),
        np.sqrt(np.diag(covariance)),
    )
    draws = np.array([result.draws.k, np.log(result.draws.x)])
    np.testing.assert_allclose((draws.mean(axis=1) - mean) / sd, 0, atol=0.06)
    np.testing.assert_allclose(np.cov(draws), covariance, rtol=0.08)
    assert result.posterior.contraction[0] == pytest.approx(1 - covariance[0, 0] / 0.01, abs=0.01)
    assert result.posterior.rhat.max() < 1.01 and result.posterior.ess.min() > 2000
    assert not result.warnings and "missing on line 5" in str(result.manifest["notices"])
    assert "earliest time, 1990" in str(result.manifest["notices"])
    np.testing.assert_allclose(
        result.draws_latest.x, result.draws.x * np.exp(-12 * result.draws.k), rtol=1e-7
    )


def test_poisson_errors_with_a_zero_count():
    counts = [6, 3, 4, 0, 2, 1, 0, 1]
    result = calibrate(
        {"t": TIMES, "x": counts},
        DECAY,
        {"x": {"dist": "gamma", "shape": 2, "scale": 3}},
        error={"kind": "poisson"},
    )
    law = stats.gamma(2 + sum(counts), scale=1 / (1 / 3 + np.exp(-0.1 * TIMES).sum()))
    np.testing.assert_allclose(
        result.posterior[["q05", "q50", "q95"]].iloc[0], law.ppf([0.05, 0.5, 0.95]), rtol=0.03
    )


def test_normal_errors_of_unknown_size_and_an_unobserved_state():
    model = {"initial": {"hidden": 1, "x": 0}, "equations": {"hidden": 0, "x": "hidden"}}
    counts = 2 * TIMES + np.random.default_rng(2).standard_normal(8)
    error = {"kind": "normal", "sigma": {"dist": "loguniform", "low": 0.01, "high": 100}}
    table = calibrate({"t": TIMES, "x": counts}, model, {"hidden": [0, 10]}, error=error).posterior
    slope = TIMES @ counts / (TIMES @ TIMES)
    law = stats.t(7, slope, np.sqrt(((counts - slope * TIMES) ** 2).sum() / 7 / (TIMES @ TIMES)))
    assert list(table.parameter) == ["hidden", "sigma_x"]
    np.testing.assert_allclose(
        table[["q05", "q50", "q95"]].iloc[0], law.ppf([0.05, 0.5, 0.95]), atol=0.15 * law.std()
    )


def test_ninety_percent_intervals_cover_the_truth():
    random, covered = np.random.default_rng(3), []
    priors = {"r": [0.3, 1], "K": [5, 15], "x": [0.2, 2]}
    for seed in range(40):
        truth = [*(random.uniform(*span) for span in priors.values()), random.uniform(0.1, 0.3)]
        counts = reference.logistic(TIMES, *truth[:3]) * np.exp(
            truth[3] * random.standard_normal(8)
        )
        table = calibrate(
            {"t": TIMES, "x": counts},
            reference.LOGISTIC,
            priors,
            f"seed={seed}",
            n=256,
            max_n=256,
            repeats=2,
            error={"sigma": [0.1, 0.3]},
        ).posterior
        covered.append((table.q05 <= truth) & (truth <= table.q95))
    assert 0.83 <= np.mean(covered) <= 0.96


def test_it_says_what_is_not_identified():
    model = {
        "initial": {"x": 100},
        "parameters": {"a": 1, "b": 1, "idle": 1},
        "equations": {"x": "-a*b*x + 1e-9*idle"},
    }
    priors = {
        name: {"dist": "lognormal", "median": 0.5, "sigma": 0.5} for name in model["parameters"]
    }
    warnings = calibrate(
        {"t": TIMES, "x": 100 * np.exp(-0.2 * TIMES)}, model, priors, error={"sigma": 0.1}
    ).warnings
    assert "little about idle" in warnings[0] and "a and b can be traded" in warnings[1]


def test_it_says_when_the_model_does_not_fit():
    t = np.arange(40)
    result = calibrate({"t": t, "x": 80 + 50 * np.sin(t / 2)})
    assert "does not fit" in result.findings[1] and "POOR FIT" in result.warnings[0]


def test_it_says_when_it_has_not_converged():
    t = np.arange(40)
    result = calibrate({"t": t, "x": 80 + 50 * np.sin(t / 2)}, n=64, max_n=64)
    assert (
        result.findings[0].startswith("NOT CONVERGED")
        and result.manifest["counts"]["converged"] == 0
    )


@pytest.mark.parametrize(
    ("counts", "keys", "message"),
    [
        ([3, 0, 1], {}, "line 3, column 'x'.*zero"),
        ([3, 0.5, 1], {"error": {"kind": "poisson"}}, "line 3, column 'x'.*whole counts"),
        ([3, 2, 1], {"observe": {"y": "x"}}, "unknown key 'y'"),
        ([3, 2, 1], {"observe": {"x": "xx"}}, "Did you mean 'x'"),
    ],
)
def test_mistakes(counts, keys, message):
    with pytest.raises(InputError, match=message):
        calibrate({"t": [0, 1, 2], "x": counts}, **keys)


def test_the_packaged_counts_are_what_their_label_says():
    table = pd.read_csv(packaged.folder() / "experiment" / "synthetic_counts.csv", comment="#")
    exact = reference.in_logs(
        reference.default_growth, (40, 9), 120, 0.03, 0.1, 0.2, t_eval=table.day
    ).y
    noise = 0.15 * np.random.default_rng(1).standard_normal(exact.shape)
    np.testing.assert_allclose(table[["prey", "predator"]].T, np.exp(exact + noise), atol=0.0501)


def test_from_counts_to_a_safe_harvest():
    fitted = ppsens.run("experiment=synthetic_counts", "report=false", out="fit")
    table = fitted.posterior.set_index("parameter")
    assert (abs(table["mean"] - [0.5, 0.03, 0.2, 40, 9, 0.15, 0.15]) < 3 * table.sd).all()
    assert not fitted.warnings
    policy = "study.policies={a:{rule:constant,rate:0.2}}"
    risk = ppsens.run("draws=fit", "study=risk", "study.n=2048", "study.criterion=extinct", policy)
    threshold = fitted.draws.b * (1 - 0.08 / (1 - fitted.draws.sigma))
    assert risk.safe_limit.rate[0] == pytest.approx(threshold.quantile(0.05), abs=0.003)
    for kind in ("simulate", "outcomes", "prcc", "shapley"):
        assert ppsens.run("draws=fit/draws_latest.parquet", f"study={kind}", "study.n=256").findings


@pytest.mark.parametrize("seed", [1, 2])
def test_lynx_and_hare_match_posteriordb(public_data, seed):
    rate, coupling, start = (
        POSITIVE | {"mean": 1, "sd": 0.5},
        POSITIVE | {"mean": 0.05, "sd": 0.05},
        {"dist": "lognormal", "median": 10, "sigma": 1},
    )
    priors = {
        "alpha": rate,
        "beta": coupling,
        "gamma": rate,
        "delta": coupling,
        "u": start,
        "v": start,
    }
    data = public_data / "series" / "hudson-bay-lynx-hare.csv"
    table = calibrate(
        data, LOTKA_VOLTERRA, priors, f"seed={seed}", observe={"u": "Hare", "v": "Lynx"}
    ).posterior
    mean = np.array([0.5469, 0.02775, 0.8001, 0.02409, 34.04, 5.936, 0.248, 0.251])
    sd = np.array([0.063, 0.0042, 0.089, 0.0035, 2.9, 0.53, 0.043, 0.043])
    assert (abs(table["mean"] - mean) < 0.2 * sd).all() and (abs(table.sd / sd - 1) < 0.15).all()


def test_studies_at_one_set_of_values_use_the_medians_of_draws():
    model = {
        "initial": {"x": 1},
        "parameters": {"r": 1, "u": 0},
        "equations": {"x": "r*x*(1 - x/100) - u*x"},
        "harvest": "u*x",
    }
    study = {"model": model, "draws": pd.DataFrame({"r": [0.5, 0.6, 0.9], "x": [70, 80, 95]})}
    curve = ppsens.run(study, "study=yield_curve", "study.range=[0,1]")
    assert curve.optimum["yield"][0] == pytest.approx(0.6 * 100 / 4)
    assert curve.config["model"]["parameters"]["r"] == 0.6  # which figures draw nullclines from
    assert "r=0.6" in str(curve.manifest["notices"])
    diagram = ppsens.run(study, "study=bifurcation", "study.range=[0,0.9]")
    assert list(diagram.bifurcations.value) == pytest.approx([0.6])
    risk = ppsens.run(study, "study=risk", "study.n=32", "study.safe_limit=false").risk
    assert set(risk.limit) == {0.05 * 80}
