"""Other starts, losses nearby and troughs, in single runs and in samples."""

import shlex

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from textbook import (
    ALLEE,
    COMPETITION,
    ENRICHED,
    allee_threshold,
    enriched_trough,
    said,
    with_values,
)

import ppsens

STAGES = {
    "initial": {"young": 0, "adults": 1, "hunter": 0},
    "parameters": {"m": 0.4},
    "equations": {
        "young": "2*adults - young - young^2",
        "adults": "0.5*young - m*adults - adults*hunter",
        "hunter": "hunter*(adults - 0.5)",
    },
}
BOTH_WAYS = {"a": [0, 2], "b": [0, 2]}


def simulate(model, *overrides, **keys):
    return ppsens.run({"model": model, "study": {"kind": "simulate", **keys}}, *overrides)


def sample(model, uncertain, *overrides, kind="outcomes"):
    study = {"model": model, "uncertain": uncertain, "study": {"kind": kind, "n": 64}}
    return ppsens.run(study, *overrides)


def test_the_default_study_has_no_condition(default_study):
    assert len(default_study.findings) == 5
    assert not default_study.starts.differ.any()
    assert not default_study.troughs.deep.any()
    methods = " ".join(default_study.manifest["methods"])
    assert "none of the starts tried changed the survivors" in methods


@pytest.mark.parametrize("kind", ["outcomes", "sobol", "prcc", "morris"])
def test_a_sample_finds_just_the_runs_that_are_bistable(kind):
    result = sample(COMPETITION, BOTH_WAYS, kind=kind)
    runs = result.checked_runs
    bistable = (runs["input.a"] > 1) & (runs["input.b"] > 1)
    assert (runs.starts_differ > 0).tolist() == bistable.tolist()
    assert result.starts.differ[0] == bistable.sum()
    assert f"{bistable.sum()} (25.0%) end with other" in said(result, "depends on the start")


def test_the_example_shows_both_fates(command):
    ppsens.run(
        {"model": COMPETITION, "uncertain": BOTH_WAYS}, "study.n=32", "report=false", out="a"
    )
    overrides = shlex.split(said(ppsens.load("a"), "To see both").split("add: ")[1])
    assert command("a/config.yaml", *overrides, "out=b")[0] == 0
    assert sorted(ppsens.load("b").cases.survivors) == ["x", "y"]


def test_a_map_marks_cells_of_an_allee_effect():
    axes = {"x": "A", "x_range": [0.1, 0.7], "y": "h", "y_range": [0, 0.2], "points": 8}
    result = ppsens.run({"model": ALLEE, "study": {"kind": "regimes", **axes}})
    cells = result.checked_runs
    can_persist = np.isfinite(allee_threshold(cells["input.A"], cells["input.h"]))
    assert (cells.starts_differ > 0).tolist() == can_persist.tolist()
    assert "can have a mark" in result._repr_html_()


def test_checks_leave_the_study_alone_and_repeat_on_any_workers():
    checked = sample(COMPETITION, BOTH_WAYS, "parallel.workers=1")
    plain = sample(COMPETITION, BOTH_WAYS, "study.conditions=false")
    assert checked.manifest["counts"] == plain.manifest["counts"]
    assert checked.findings[:-1] == plain.findings
    assert all(table.equals(checked.tables[name]) for name, table in plain.tables.items())
    shared = sample(COMPETITION, BOTH_WAYS, "parallel.workers=3", "parallel.chunk=5")
    assert all(table.equals(shared.tables[name]) for name, table in checked.tables.items())


def test_extra_runs_that_fail_are_counted_apart():
    # The root has no value above 2, which only larger starts reach.
    model = {"initial": {"x": 1}, "equations": {"x": "x*(sqrt(2 - x) - 0.5)"}}
    result = simulate(model)
    too_large = result.retries["initial.x"] > 2
    counts = result.manifest["counts"]
    assert (counts["failed"], counts["check_failed"]) == (0, too_large.sum())
    assert (result.retries.survivors[too_large] == "unknown").all()
    assert result.cases.starts_differ[0] == 0
    assert f"{too_large.sum()} failed" in " ".join(result.manifest["methods"])
    assert "check_failed" not in simulate(model | {"ranges": {"x": [0, 1.9]}}).manifest["counts"]
    narrow = model | {"equations": {"x": "x*(1 - x)*sqrt(0.01 - (x - 1)^2)"}}
    assert "may have been missed" in simulate(with_values(narrow, "initial", x=0.95)).warnings[0]


def test_each_retry_of_an_allee_effect_and_the_least_change_that_loses_it():
    result = simulate(ALLEE, vary={"h": [0.02, 0.109, 0.2]})
    starts = result.retries[(result.retries.case == 0) & ~result.retries.change.str.startswith("h")]
    assert ((starts.survivors == "x") == (starts["initial.x"] > allee_threshold(0.3, 0.02))).all()
    # From 0.55 the harvest can reach 0.1125, and at 0.109 the threshold is 0.5338.
    np.testing.assert_array_equal(result.cases.loss_by_harvest, [np.nan, 0.05, np.nan])
    np.testing.assert_array_equal(result.cases.loss_by_start, [np.nan, -0.05, np.nan])
    assert (result.cases.starts_differ > 0).tolist() == [True, True, False]
    assert "x is lost if h is 5% higher" in said(result, "next to a loss")


def test_group_defence_loses_a_predator_that_starts_rare():
    """With a Holling IV response, prey at their capacity cannot be invaded."""
    equations = {"x": "x*(1 - x/1.7) - x*y/(1 + x^2)", "y": "y*(x/(1 + x^2) - 0.47)"}
    result = simulate({"initial": {"x": 0.7, "y": 0.85}, "equations": equations})

    def rates(t, logs):
        x, y = np.exp(logs)
        return [1 - x / 1.7 - y / (1 + x * x), x / (1 + x * x) - 0.47]

    for _, retry in result.retries.head(10).iterrows():
        start = np.log([retry["initial.x"], retry["initial.y"]])
        log_predator = solve_ivp(rates, (0, 2000), start, "LSODA", rtol=1e-8).y[1, -1]
        assert retry.survivors == ("x+y" if log_predator > -10 else "x")
    assert result.cases.survivors[0] == "x+y"
    assert "but only x persists" in said(result, "depends on the start")


def test_stages_move_together_and_a_start_at_zero_is_said():
    result = simulate(with_values(STAGES, "initial", young=2))
    moved = result.retries[~result.retries.change.str.contains("introduced")]
    np.testing.assert_allclose(moved["initial.young"], 2 * moved["initial.adults"], rtol=1e-5)
    assert not moved["initial.hunter"].any()
    assert result.findings[1:] == [
        "hunter starts at 0, so it counts as lost. When it is introduced, it can persist."
    ]


def test_an_introduced_population_persists_where_it_can_invade():
    result = sample(STAGES, {"m": [0.2, 1.2]})
    m = result.checked_runs["input.m"]
    adults = (4 / m - 4) / (8 * m) * (m < 1)  # without the hunter
    invades = (adults > 0.5).sum()
    assert f"persists in {invades} of the 64 runs" in said(result, "hunter starts at 0")
    assert result.starts.differ[0] == 0


@pytest.mark.parametrize(("capacity", "below"), [(20, -20), (250, -308)])
def test_the_depth_of_an_enriched_cycle(capacity, below):
    result = simulate(with_values(ENRICHED, K=capacity))
    exact = enriched_trough(capacity)
    assert exact < below
    assert result.cases.log10_trough[0] == pytest.approx(exact, rel=0.005)
    assert result.cases.trough_of[0] == "x"
    assert "first_below(x, LEVEL)" in said(result, "of its peak again and again")


def test_the_share_of_runs_with_deep_troughs():
    result = sample(ENRICHED, {"K": [1, 12]})
    assert enriched_trough(6) > -6 > enriched_trough(7.5)
    runs = result.checked_runs
    deep = runs.log10_trough < -6
    assert deep[runs["input.K"] > 7.5].all()
    assert not deep[runs["input.K"] < 6].any()
    assert said(result, "trough").startswith(f"In {deep.sum()} of 64 runs checked")


def test_a_trough_on_the_way_and_none_from_a_tiny_or_a_huge_start():
    """The pest dies away as exp(-t), so the prey's logarithm is t - 40(1 - exp(-t)) while low."""
    equations = {"x": "x*(1 - x - pest)", "pest": "-pest"}
    model = {"initial": {"x": 1e-3, "pest": 40}, "equations": equations}
    starts = [[1e-3, 40], [1e-30, 1e-3], [1e30, 1e-3]]
    result = simulate(model, vary={"initial": starts})
    exact = (np.log(40) - 39) / np.log(10)
    np.testing.assert_allclose(result.cases.log10_trough, [exact, 0, 0], atol=0.01)
    assert "on the way to the long run" in said(result, "trough")


def test_a_stage_that_empties_each_winter_is_no_trough():
    equations = {
        "eggs": "200*max(sin(2*pi*t), 0)*adults - 100*eggs",
        "adults": "eggs - adults^2",
    }
    result = simulate({"initial": {"eggs": 1, "adults": 1}, "equations": equations}, "time.end=5")
    assert result.cases.eggs_long_min[0] < 1e-15
    assert result.cases.log10_trough[0] > -1
    assert len(result.findings) == 1


def test_other_starts_keep_a_conserved_total():
    """The infection lasts only in a population above 2, which a tenth of this one is not."""
    equations = {"well": "ill - 0.5*well*ill", "ill": "0.5*well*ill - ill"}
    result = simulate({"initial": {"well": 4, "ill": 1}, "equations": equations})
    retries = result.retries
    np.testing.assert_allclose(retries["initial.well"] + retries["initial.ill"], 5, rtol=1e-5)
    assert retries["initial.ill"].min() < 1e-5 < 3 < retries["initial.ill"].max()
    assert len(result.findings) == 1


def test_a_study_that_is_resumed_gives_the_same_conditions(monkeypatch):
    study = {"model": ENRICHED, "uncertain": {"K": [1, 12]}, "report": False}
    small = ("study=outcomes", "study.n=32")
    whole = ppsens.run(study, *small)

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("ppsens.simulation.conditions.tables.starts", interrupt)
        ppsens.run(study, *small, out="again")
    resumed = ppsens.run(study, *small, out="again")
    assert any(notice.startswith("Resumed") for notice in resumed.manifest["notices"])
    assert resumed.findings == whole.findings
    assert all(table.equals(resumed.tables[name]) for name, table in whole.tables.items())
