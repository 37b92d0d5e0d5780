"""Rare events and heavy tails: intervals cover or are withheld, and tiny chances are reached."""

import numpy as np
import pandas as pd
import pytest
from SALib.sample import sobol
from scipy import stats

import ppsens
from benchmarks import rare
from benchmarks.coverage.kinds import TRIALS

CUBE = {name: [0, 1] for name in "abc"}


def one_in_a_thousand(a, b, c):
    return 1.0 * ((a < 0.0125) & (b < 0.1) & (c < 0.8))


def run(function, *overrides):
    return ppsens.run({"model": function, "uncertain": CUBE}, "parallel.workers=1", *overrides)


@pytest.mark.parametrize("name", ["sobol", "shapley", "first_order", "given"])
def test_intervals_cover(name):
    checks = [check for seed in range(20) for check in TRIALS[name].run(4096, seed)]
    assert np.concatenate([check.covers for check in checks]).mean() > 0.92
    assert not any(c.covers.size for c in checks if c.output == "event 0.001" and c.kind != "mean")


@pytest.mark.parametrize("seed", range(8))
def test_a_few_events_give_no_indices_and_no_convergence(seed):
    keys = ("study.n=256", "study.tolerance=0.05", "study.max_n=1024", f"seed={seed}")
    result = run(one_in_a_thousand, *keys)
    assert result.manifest["counts"]["converged"] == 0
    assert result.sobol[["S1", "ST", "ST_low"]].isna().all(axis=None)
    assert not any("depends" in sentence for sentence in result.findings)
    assert result.runs.y.any() == ("needs n of" in result.sobol.note[0])
    [summary] = result.summary.itertuples()
    assert 0 <= summary.mean_low <= summary.mean < summary.mean_high < 0.01


def test_tolerance_goes_on_until_a_rare_event_is_resolved():
    result = run(one_in_a_thousand, "study.n=32", "study.tolerance=0.1", "study.keep_runs=false")
    assert result.manifest["counts"]["converged"] == 1
    np.testing.assert_allclose(result.sobol.ST, [0.988, 0.901, 0.2], atol=0.1)


def test_no_effect_is_said_only_where_one_could_have_shown():
    def event(a, b, c):
        return 1.0 * (a + b < 0.15)

    assert "not at all" not in " ".join(run(event, "study.n=4096").findings)
    assert "not at all on c" in run(event, "study.n=32768").findings[0]


def test_one_scramble_is_the_design_of_salib():
    keys = ("study.n=32", "study.tolerance=1e-9", "study.max_n=256", "study.scrambles=1", "seed=7")
    runs = run(lambda a, b, c: a * b + c, *keys).runs
    problem = {"num_vars": 3, "names": list(CUBE), "bounds": list(CUBE.values())}
    np.testing.assert_array_equal(runs[list(CUBE)], sobol.sample(problem, 256, seed=7))


@pytest.mark.parametrize("name", rare.CASES)
def test_a_chance_of_one_in_a_million(name):
    case = rare.CASES[name]
    result = ppsens.run(rare.study(case, seed=1))
    [found] = result.rare.itertuples()
    assert found.converged and found.high - found.low < 0.2 * found.probability
    assert found.probability == pytest.approx(case.chance, rel=0.05)
    assert found.runs < (1.96 / 0.1) ** 2 / case.chance / 100
    if name == "a corner of three ranges":
        # Each is 0.018 times a Beta(1, 3).
        np.testing.assert_allclose(result.rare_inputs.q50, 0.018 * (1 - 0.5 ** (1 / 3)), rtol=0.05)
    if name == "two separate ways":
        assert "c is from" not in " ".join(result.findings)
        assert result.rare_inputs.parameter.tolist() == ["a", "b", "c"]


def test_an_impossible_outcome_gets_a_bound_and_a_warning():
    config = rare.study(rare.Case("1 + a", {"a": [0, 1]}, 0), seed=1)
    result = ppsens.run(config, "study.max_n=262144")
    [found] = result.rare.itertuples()
    assert (found.probability, found.converged) == (0, False)
    assert found.high == pytest.approx(1 - 0.025 ** (1 / 1024))
    assert "none met it" in result.warnings[0]


def test_a_few_draws_limit_an_interval_however_many_runs_there_are():
    pd.DataFrame({"a": (np.arange(40) - 4.5) / 7}).to_csv("draws.csv", index=False)
    config = rare.study(rare.Case("a", {"a": [0, 1]}, 0), seed=1) | {"uncertain": {}}
    result = ppsens.run(config, "draws=draws.csv", "study.n=8192", "study.tolerance=null")
    lost = result.outcomes.set_index("outcome").loc["all_extinct"]
    exact = stats.binomtest(5, 40).proportion_ci()
    assert [lost.low, lost.high] == pytest.approx(exact, abs=0.002)


@pytest.mark.parametrize("kind", ["sobol", "first_order", "shapley", "fast"])
@pytest.mark.parametrize("seed", range(6))
def test_a_heavy_tail_does_not_hide_behind_an_even_spread(kind, seed):
    # a has 55% of the variance, but most samples show under 20%.
    uncertain = {"a": {"dist": "lognormal", "median": 1, "sigma": 2}, "b": [0, 170]}
    study = {"model": lambda a, b: a + b, "uncertain": uncertain, "seed": seed}
    result = ppsens.run(study, f"study={kind}", "study.n=1024", "parallel.workers=1")
    assert not any("depends" in sentence for sentence in result.findings)
    assert any("heavy" in warning for warning in result.warnings)


def test_jumps_of_one_size_are_no_heavy_tail():
    result = run(lambda a, b, c: b + 0.05 * a + (a > 0.99), "study.n=4096")
    assert not result.warnings
    own = 0.05**2 / 12 + 0.99 * 0.01 + 2 * 0.05 * 0.01 * 0.495
    assert result.sobol.ST_low[0] < own / (own + 1 / 12) < result.sobol.ST_high[0] < 0.16
