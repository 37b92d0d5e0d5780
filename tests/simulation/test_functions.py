"""Python functions as models, against indices that are known in closed form."""

import collections
import math
import os
import time

import numpy as np
import pandas as pd
import pytest
from SALib.util import scale_samples
from scipy.integrate import odeint

import ppsens
from ppsens.errors import InputError
from ppsens.inputs import salib
from ppsens.inputs.space import Space

BOX = {"a": [0, 1], "b": [0, 1]}
Pair = collections.namedtuple("Pair", "y other")


def run(function, *overrides, uncertain=BOX, **sections):
    study = {"model": function, "uncertain": uncertain, **sections}
    return ppsens.run(study, "study.n=512", "parallel.workers=1", *overrides)


def total(result, output="y"):
    return list(result.sobol.ST[result.sobol.output == output])


@pytest.mark.parametrize(
    "function",
    [
        lambda b, a: a + 2 * b,
        lambda a, b, /, k=2: a + k * b,
        lambda a, b: math.fsum([a, 2 * b]),
        lambda a, b: a + 2 * b if a >= 0 else None,
        lambda a, b: np.sum([a, b, b]),
        lambda a, b: 3 * np.mean([a, b, b]) + 0 * a,
        lambda x: x[0] + 2 * x[1],
        lambda x: x @ [1, 2],
        lambda p: p["a"] + 2 * p["b"],
        lambda a, b: Pair(a + 2 * b, a),
        lambda a, b: pd.Series({"y": float(a + 2 * b)}),
        lambda a, b: {"y": np.array([float(a) + 2 * b])},
    ],
)
def test_ways_to_write_one_function(function):
    assert total(run(function)) == pytest.approx([0.2, 0.8], abs=0.02)


def test_runs_that_mix_are_kept_apart_or_refused():
    result = run(
        lambda a, b, c: c * np.mean([a, b]), "study.n=4096", uncertain={**BOX, "c": [0, 1]}
    )
    assert total(result) == pytest.approx([0.2, 0.2, 0.7], abs=0.04)
    assert "mixes its runs" in result.warnings[0]
    for function in (
        lambda a, b: np.sort(a) + b,
        lambda x: x[:, 0] - x[:, 0].mean(),
        lambda a, b: a + np.random.default_rng(0).normal(size=len(a)),
    ):
        with pytest.raises(InputError, match="depends on the other runs"):
            run(function)


def in_place(a, b):
    total = a
    total += 2 * b
    return total - a


@pytest.mark.parametrize(
    ("function", "mean"),
    [(in_place, 1), (lambda a, b: (a > 0.5) + (b > 0.5), 1)],
)
def test_what_arrays_would_change_is_called_with_numbers(function, mean):
    assert run(function).summary["mean"][0] == pytest.approx(mean, abs=0.02)


def test_a_guard_that_one_run_trips_for_all_is_caught_in_the_study(tmp_path):
    def guarded(a, b):
        return 0 * a if np.any(a > 0.99) else a + b

    result = run(guarded, f"out={tmp_path / 'a'}", "report=false")
    runs = result.runs
    np.testing.assert_allclose(runs.y, np.where(runs.a > 0.99, 0, runs.a + runs.b))
    assert len(runs) == 6 * 512 and "mixes its runs" in result.warnings[0]


def test_a_run_in_which_odeint_gives_up_is_missing():
    def spun(a, b):
        speed = 1e4 if a > 0.9 else 1
        return odeint(lambda x, t: [speed * x[1], -speed * x[0]], [b, 0], [0, 1])[-1, 0]

    runs = run(spun, "study=prcc", "study.n=64").runs
    assert runs.y.isna().equals(runs.a > 0.9)


def test_a_random_function_is_pointed_out():
    random = np.random.default_rng(0)
    result = run(lambda a, b: a + random.normal())
    assert "different results for the same inputs" in result.warnings[0]
    assert result.sobol.ST[1] == pytest.approx(12 / 13, abs=0.15)


@pytest.mark.parametrize(
    ("function", "sections", "message"),
    [
        (lambda a=1, B=1: a + B, {}, "uncertain.b.*Did you mean 'B'"),
        (lambda a, B=1, **others: a + B, {}, "Did you mean 'B'"),
        (lambda a, k=1: a * k, {}, "no such argument"),
        (lambda a: a**2, {}, "takes only a"),
        (lambda a, b, c: a, {}, "further argument; got 'c'"),
        (lambda a, b: {"yield": a, "prey": b}, {"outputs": ["prey", "catch"]}, "got 'catch'"),
        (lambda a, b: {"N": np.ones(3 + (float(a) > 0.5))}, {}, "same names and lengths"),
        (lambda a, b: np.full((2, 3), float(a)), {}, "which axis"),
        (lambda a, b: {"t": [0, float(a) + 1], "N": [a, b]}, {}, "same in every run"),
    ],
)
def test_mismatches_are_refused(function, sections, message):
    with pytest.raises(InputError, match=message):
        run(function, **sections)


def test_outputs_are_picked_by_name():
    result = run(lambda a, b: {"yield": a, "prey": b}, outputs=["prey", "yield"])
    assert total(result, "prey") == pytest.approx([0, 1], abs=0.02)


@pytest.mark.parametrize(
    "function",
    [
        lambda a, b: np.ma.masked_equal(np.where(a > 0.75, -999, b), -999),
        lambda a, b: pd.Series(b, dtype="Float64").mask(a > 0.75),
        lambda a, b: None if a > 0.75 else b,
        lambda a, b: float(0.75 - a) ** 0.5,
    ],
)
def test_what_is_masked_is_missing(function):
    result = run(function)
    assert result.runs.y.isna().equals(result.runs.a > 0.75)
    assert result.sobol.ST.isna().all()


def test_an_error_in_a_run_names_its_inputs():
    with pytest.raises(ValueError, match="math domain") as raised:
        run(lambda a, b: math.log(0.99 - a))
    assert "'a': 0.99" in raised.value.__notes__[0]


TIMES = np.linspace(0, 2, 11)


def filling(a, b):
    return odeint(lambda x, t: b, a, TIMES)


@pytest.mark.parametrize(
    ("function", "overrides", "name"),
    [
        (lambda a, b: {"t": TIMES, "N": filling(a, float(b))[:, 0]}, [], "N"),
        (lambda a, b: pd.DataFrame({"time": TIMES, "N": float(a) + b * TIMES}), [], "N"),
        (lambda a, b: {"t": TIMES, "N": a[:, None] + b[:, None] * TIMES}, [], "N"),
        (lambda a, b: np.array([a + b * TIMES, TIMES]), [f"study.times={TIMES.tolist()}"], "y1"),
        (lambda a, b: filling(a, float(b)), [f"study.times={TIMES.tolist()}"], "y"),
    ],
)
def test_a_series_has_indices_over_time(function, overrides, name):
    result = run(function, *overrides)
    rows = result.sobol_time.query("parameter == 'a' and output == @name")
    np.testing.assert_allclose(rows.t, TIMES)
    np.testing.assert_allclose(rows.ST, 1 / (1 + TIMES**2), atol=0.03)
    assert total(result, f"{name}_final") == pytest.approx([0.2, 0.8], abs=0.02)


def test_other_studies_have_an_output_for_each_time():
    def line(a, b):
        return {"t": [0, 2], "N": np.column_stack([a, a + 2 * b])}

    table = run(line, "study=shapley").indices
    assert list(table.output) == ["N[0]", "N[0]", "N[2]", "N[2]"]
    assert list(table.value) == pytest.approx([1, 0, 0.2, 0.8], abs=0.06)
    assert total(run(line, outputs=["N_mean"]), "N_mean") == pytest.approx([0.5, 0.5], abs=0.02)


def test_a_slow_loop_is_shared_among_processes(tmp_path):
    def slow(a, b):
        (tmp_path / str(os.getpid())).touch()
        time.sleep(0.02)
        return math.fsum([a, b])

    result = run(slow, "study=prcc", "study.n=256", "parallel.workers=2")
    np.testing.assert_allclose(result.runs.y, result.runs.a + result.runs.b)
    assert len(list(tmp_path.iterdir())) == 3  # and the trial, here


def test_whole_numbers_labels_and_equal_bounds():
    uncertain = {
        "n": {"dist": "integer", "low": 1, "high": 3},
        "k": [2, 2],
        "gear": {"dist": "choice", "values": ["net", "line", "trap"], "weights": [2, 1, 1]},
    }
    catch = {"net": 0, "line": 1, "trap": 0}

    def landed(n, k, gear):
        return sum(1 for _ in range(n)) + k * catch[gear]

    result = run(landed, uncertain=uncertain)
    shares = np.array([2 / 3, 4 * 3 / 16])
    assert total(result) == pytest.approx(shares / shares.sum(), abs=0.04)
    assert result.runs.gear.value_counts(normalize=True)["net"] == pytest.approx(0.5, abs=0.02)
    found = run(landed, "study=first_order", "study.n=4096", uncertain=uncertain).indices
    assert list(found.value) == pytest.approx(shares / shares.sum(), abs=0.04)
    with pytest.raises(InputError, match="labels have none"):
        run(landed, "study=prcc", uncertain=uncertain)


def test_a_pinned_input_keeps_its_column():
    result = run(lambda x: x[:, 0] * x[:, 1] + x[:, 2], uncertain={"k": [2, 2], **BOX})
    assert total(result) == pytest.approx([0.8, 0.2], abs=0.02)


def test_a_salib_problem_means_what_it_does_to_salib():
    laws = {
        "unif": [1, 2],
        "logunif": [1, 100],
        "norm": [1, 2],
        "lognorm": [1, 0.5],
        "truncnorm": [0, 3, 1, 2],
        "triang": [1, 3, 0.25],
        "weibull": [2, 3],
    }
    problem = {
        "num_vars": 7,
        "names": list(laws),
        "bounds": list(laws.values()),
        "dists": list(laws),
    }
    unit = np.random.default_rng(0).random((50, 7))
    found = Space.read(salib.read_problem(problem), None, None).values(unit)
    np.testing.assert_allclose(np.column_stack(list(found.values())), scale_samples(unit, problem))
    grouped = {"names": list("abc"), "bounds": np.array([[0, 1]] * 3), "groups": list("ggh")}
    assert total(run(lambda x: x.sum(axis=1), uncertain=grouped)) == pytest.approx(
        [2 / 3, 1 / 3], abs=0.03
    )
