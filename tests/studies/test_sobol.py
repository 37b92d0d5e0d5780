"""study=sobol."""

import numpy as np
import pandas as pd
import pytest
import reference
from reference import ISHIGAMI_1, ISHIGAMI_2, ISHIGAMI_13, ISHIGAMI_INPUTS, LOGISTIC, ishigami
from SALib.analyze import sobol as salib_analyze
from SALib.sample import sobol as salib_sample

import ppsens
from ppsens.errors import InputError
from ppsens.inputs import designs

ISHIGAMI_FIRST = [ISHIGAMI_1, ISHIGAMI_2, 0]
ISHIGAMI_TOTAL = [ISHIGAMI_1 + ISHIGAMI_13, ISHIGAMI_2, ISHIGAMI_13]
UNIT_SQUARE = {"a": [0, 1], "b": [0, 1]}


def of_function(function, uncertain, *overrides):
    return ppsens.run({"model": function, "uncertain": uncertain}, "study.n=4096", *overrides)


def test_default_study(default_study):
    table = default_study.sobol.set_index("output")
    assert list(table.index.unique()) == ["N_final", "P_final", "yield", "coexistence"]
    for output, exact in reference.DEFAULT_INDICES.items():
        np.testing.assert_allclose(table.loc[output, ["S1", "ST"]], exact, atol=0.015)
    outcomes = default_study.outcomes.set_index("outcome")
    for outcome, exact in reference.DEFAULT_CHANCES.items():
        assert outcomes.probability[outcome] == pytest.approx(exact, abs=0.003)
        assert outcomes.low[outcome] < exact < outcomes.high[outcome]
    assert default_study.summary["mean"][0] == pytest.approx(23.3503, abs=0.05)


def test_probabilities_use_the_independent_rows_only(default_study):
    blocks = default_study.runs.outcome.to_numpy().reshape(16384, 8)
    outcomes = default_study.outcomes.set_index("outcome")
    assert outcomes["count"].sum() == 2 * 16384
    assert outcomes["count"]["coexistence"] == (blocks[:, [0, 7]] == "coexistence").sum()
    assert outcomes.high["failed"] == pytest.approx(1 - 0.025 ** (1 / 32768))


@pytest.mark.parametrize("output", ["N_final", "yield", "coexistence"])
def test_point_estimates_equal_salib(default_study, output):
    y = default_study.runs[output].to_numpy()
    expected = salib_analyze.analyze(designs.unit_problem(3), y, num_resamples=2, seed=1)
    rows = default_study.sobol.query("output == @output")
    pairs = default_study.sobol_pairs.query("output == @output")
    np.testing.assert_allclose(rows.S1, expected["S1"], atol=1e-9, rtol=0)
    np.testing.assert_allclose(rows.ST, expected["ST"], atol=1e-9, rtol=0)
    np.testing.assert_allclose(pairs.S2, expected["S2"][np.triu_indices(3, 1)], atol=1e-9, rtol=0)


def test_ishigami():
    result = of_function(ishigami, ISHIGAMI_INPUTS, "study.n=16384")
    np.testing.assert_allclose(result.sobol.S1, ISHIGAMI_FIRST, atol=0.01)
    np.testing.assert_allclose(result.sobol.ST, ISHIGAMI_TOTAL, atol=0.01)
    np.testing.assert_allclose(result.sobol_pairs.S2, [0, ISHIGAMI_13, 0], atol=0.015)


def test_ishigami_in_groups():
    uncertain = {
        k: {"low": -np.pi, "high": np.pi, "group": g}
        for k, g in zip(ISHIGAMI_INPUTS, "ABB", strict=True)
    }
    table = of_function(ishigami, uncertain, "study.n=16384").sobol
    assert list(table.parameter) == ["A", "B"]
    np.testing.assert_allclose(table.S1, [ISHIGAMI_1, ISHIGAMI_2], atol=0.01)
    np.testing.assert_allclose(table.ST, [1 - ISHIGAMI_2, 1 - ISHIGAMI_1], atol=0.01)


@pytest.mark.parametrize("size", [1, 8])
def test_g_function_of_forty_inputs(size):
    a = np.array([0, 1, 4.5, 9] + [99] * 36)
    uncertain = {f"x{i}": {"low": 0, "high": 1, "group": f"g{i // size}"} for i in range(40)}
    table = of_function(lambda x: ((abs(4 * x - 2) + a) / (1 + a)).prod(axis=1), uncertain).sobol
    factors = (1 + 1 / (3 * (1 + a) ** 2)).reshape(-1, size).prod(axis=1)
    variance = factors.prod() - 1
    np.testing.assert_allclose(table.S1, (factors - 1) / variance, atol=0.02)
    np.testing.assert_allclose(
        table.ST, (factors - 1) * factors.prod() / factors / variance, atol=0.02
    )


def test_one_input_or_one_group_explains_everything():
    together = {name: {"low": 0, "high": 1, "group": "all"} for name in "ab"}
    one_input = of_function(lambda a: a**2, {"a": [0, 1]}).sobol
    one_group = of_function(lambda a, b: a * b, together).sobol
    assert one_input[["S1", "ST"]].to_numpy().tolist() == [[1, 1]]
    assert one_group[["S1", "ST"]].to_numpy().tolist() == [[1, 1]]


def test_a_few_nan_runs_are_dropped_with_a_warning():
    result = of_function(
        lambda a, b: np.where((a < 0.01) & (b < 0.05), np.nan, a + 2 * b), UNIT_SQUARE
    )
    np.testing.assert_allclose(result.sobol.ST, [0.2, 0.8], atol=0.01)
    assert result.sobol.note.str.contains("left out").all()
    assert any("left out" in warning for warning in result.warnings)


def test_many_failed_runs_give_no_index_for_that_output_only():
    model = {
        "initial": {"x": 1},
        "parameters": {"a": 1, "b": 1},
        "equations": {"x": "sqrt(a - 0.2) - b*x"},
    }
    result = ppsens.run(
        {"model": model, "uncertain": UNIT_SQUARE, "outputs": ["x_final", "a + b"]}, "study.n=256"
    )
    assert result.sobol.ST.isna().tolist() == [True, True, False, False]
    assert result.manifest["counts"]["failed"] == (result.runs.a < 0.2).sum() > 0
    chances = result.outcomes.set_index("outcome").probability
    assert chances["failed"] == pytest.approx(0.2, abs=0.02)
    assert "no value" in result.warnings[0]


@pytest.mark.parametrize(
    "output", ["K", "sin(r)^2 + cos(r)^2", "sin(r)^2 + cos(r)^2 - 1", "x_final", "x_amplitude"]
)
def test_a_constant_output_has_no_index(output):
    study = {"model": LOGISTIC, "uncertain": {"r": [1, 2], "x": [1, 2]}, "outputs": [output]}
    table = ppsens.run(study, "study.n=256").sobol
    assert table[["S1", "ST"]].isna().all(axis=None)
    assert table.note.str.contains("constant").all()


@pytest.mark.parametrize("offset", [0, 1])
def test_round_off_from_a_function_has_no_index(offset):
    table = of_function(lambda a, b: np.sin(a) ** 2 + np.cos(a) ** 2 - offset, UNIT_SQUARE).sobol
    assert table.ST.isna().all()


@pytest.mark.parametrize(("scale", "shift"), [(1e-200, 0), (1e200, 0), (1, 1e9)])
def test_size_alone_does_not_make_an_output_constant(scale, shift):
    table = of_function(lambda a, b: shift + scale * (a + 2 * b), UNIT_SQUARE).sobol
    np.testing.assert_allclose(table.S1, [0.2, 0.8], atol=0.005)


def test_seed_zero_is_a_seed_like_any_other():
    first, again, other = (
        of_function(ishigami, ISHIGAMI_INPUTS, f"seed={s}").sobol for s in (0, 0, 1)
    )
    pd.testing.assert_frame_equal(first, again, check_exact=True)
    assert not first.equals(other)


def test_n_is_rounded_up_with_a_notice():
    result = of_function(ishigami, ISHIGAMI_INPUTS, "study.n=1000")
    assert len(result.runs) == 1024 * 8
    assert "rounded up to 1024" in result.manifest["notices"][0]


def test_noise_is_shown_as_estimated_and_explained():
    table = pd.concat(
        of_function(ishigami, ISHIGAMI_INPUTS, "study.n=256", f"seed={s}").sobol for s in range(6)
    )
    for words, odd in {"below 0": table.S1 < 0, "above ST": table.S1 > table.ST}.items():
        assert odd.any()
        assert table.note[odd].str.contains(f"{words} is sampling noise").all()


def test_the_noise_floor_belongs_to_first_order_indices_alone():
    thirty = {f"x{i}": [0, 1] for i in range(30)}
    table = of_function(lambda x: x.sum(axis=1), thirty, "study.n=1024", "study.pairs=false").sobol
    assert (table.noise_floor > 1 / 30).all()
    assert table.ST_low.min() > 0.025 and table.ST_high.max() < 0.042
    assert not table.note.str.contains("told from zero").any()
    assert table.note.str.contains("S1 is under the noise floor").any()


def test_tolerance_extends_the_design_without_repeating_a_run():
    result = of_function(ishigami, ISHIGAMI_INPUTS, "study.n=256", "study.tolerance=0.005")
    table = result.sobol
    assert max((table.S1_high - table.S1).max(), (table.ST_high - table.ST).max()) <= 0.005
    assert len(result.runs) == len(result.runs.drop_duplicates()) == 8 * result.convergence.n.max()
    assert result.convergence.n.nunique() > 2
    assert not result.warnings


def test_a_spent_budget_says_so():
    result = of_function(
        ishigami, ISHIGAMI_INPUTS, "study.n=64", "study.tolerance=1e-4", "study.max_n=256"
    )
    assert "not reached" in result.warnings[0]
    assert result.manifest["counts"]["converged"] == 0


def test_intervals_cover_the_exact_indices():
    exact = np.transpose([ISHIGAMI_FIRST, ISHIGAMI_TOTAL])
    covered = []
    for seed in range(40):
        overrides = ("study.n=1024", "study.tolerance=0.03", f"seed={seed}")
        table = of_function(ishigami, ISHIGAMI_INPUTS, *overrides).sobol
        low = table[["S1_low", "ST_low"]].to_numpy()
        high = table[["S1_high", "ST_high"]].to_numpy()
        covered.append((low <= exact) & (exact <= high))
    assert 0.90 <= np.mean(covered) <= 0.995


def test_indices_over_time():
    # x = a + b*t, so the two variances stand as 1 to t^2.
    model = {"initial": {"x": "a"}, "parameters": {"a": 1, "b": 1}, "equations": {"x": "b"}}
    study = {"model": model, "uncertain": UNIT_SQUARE, "time": {"end": 3}}
    result = ppsens.run(study, "study.n=2048", "study.fate=false", "study.times=[0,1,2,3]")
    of_a = result.sobol_time[result.sobol_time.parameter == "a"]
    np.testing.assert_allclose(of_a.S1, 1 / (1 + of_a.t**2), atol=0.01)
    whole = result.sobol[result.sobol.output == "x_trajectory"]
    np.testing.assert_allclose(whole.ST, [3 / 12.5, 9.5 / 12.5], atol=0.01)


def test_given_rows_must_be_a_sobol_design():
    x = salib_sample.sample(designs.unit_problem(2), 512, seed=1)
    table = pd.DataFrame({"a": x[:, 0], "b": x[:, 1], "y": x[:, 0] + 2 * x[:, 1]})
    result = ppsens.run({"study": {"data": table, "inputs": ["a", "b"]}})
    np.testing.assert_allclose(result.sobol.ST, [0.2, 0.8], atol=0.01)
    with pytest.raises(InputError, match=r"rows of SALib\.sample\.sobol"):
        ppsens.run({"study": {"data": table.sample(frac=1, random_state=1), "inputs": ["a", "b"]}})


def test_a_study_with_no_index_at_all_does_not_warn_of_wide_intervals():
    assert not of_function(lambda a, b: 0 * a, UNIT_SQUARE).warnings


@pytest.mark.parametrize("chunk", [40, 200])
def test_fates_do_not_depend_on_which_runs_are_followed_together(chunk):
    study = ("study.n=1024", "outputs=[N_final,return_rate,coexistence]")
    whole = ppsens.run(*study, "parallel.workers=1")
    chunked = ppsens.run(*study, "parallel.workers=2", f"parallel.chunk={chunk}")
    for name, table in whole.tables.items():
        pd.testing.assert_frame_equal(table, chunked.tables[name], check_exact=True)


def test_a_large_design_that_ends_in_small_tasks_has_every_row_in_its_place():
    n = designs.SCRAMBLES * designs.LONGEST_SCRAMBLE
    runs = of_function(lambda a, b: a * b, UNIT_SQUARE, f"study.n={n}", "study.pairs=false").runs
    last = np.random.default_rng([1, designs.SCRAMBLES - 1])
    expected = salib_sample.sample(
        designs.unit_problem(2), designs.LONGEST_SCRAMBLE, calc_second_order=False, seed=last
    )
    assert len(runs) == 4 * n
    np.testing.assert_array_equal(runs[["a", "b"]].tail(len(expected)), expected)
