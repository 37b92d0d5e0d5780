"""Long-run fate against rules that are known in closed form."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytest
import reference
from reference import HOLLING

import ppsens
from ppsens.dynamics.fate import follow

ROLES = {"prey": ["x"], "predator": ["y"]}
BOTH = "coexistence"
PREY_ONLY = "predator_extinct"
NONE = "all_extinct"


def test_default_model(default_study):
    runs = default_study.runs
    assert (runs.outcome == reference.default_fate(runs.mu, runs.sigma)).mean() >= 0.9999
    assert set(runs.regime) == {"steady"}


def test_holling_with_large_cycles():
    uncertain = {"K": [0.2, 60], "d": [0.05, 1.1], "r": [0.3, 2]}
    study = {"model": HOLLING, "uncertain": uncertain, "time": {"end": 200}, "outputs": ["x_min"]}
    runs = ppsens.run(study, "study=outcomes", "study.n=16384").runs
    invades = runs.d < 0.5 * runs.K / (1 + 0.5 * runs.K)
    open_ = runs.outcome == "undetermined"
    assert runs.x_min[invades].min() < 1e-50
    assert open_.mean() <= 0.001
    assert ((runs.outcome != np.where(invades, BOTH, PREY_ONLY)) & ~open_).mean() <= 0.0001
    past_hopf = invades & (runs.d / (0.5 - 0.5 * runs.d) < (runs.K - 2) / 2)
    assert ((runs.regime == "cycle") == past_hopf).mean() > 0.999


class Case(NamedTuple):
    """A model in x and y, the ranges of its two parameters, and the outcome at each (p, q)."""

    equations: dict[str, str]
    p: tuple[float, float]
    q: tuple[float, float]
    rule: Callable


CASES = {
    "neutral cycles": Case(
        {"x": "x*(p - y)", "y": "y*(x - q)"},
        (1, 5),
        (1.1, 5),
        lambda p, q: BOTH,
    ),
    "allee effect": Case(
        {"x": "x*(x/p - 1)*(1 - x)", "y": "y*(x - q - y)"},
        (0.1, 0.9),
        (0.1, 2),
        lambda p, q: np.where(p > 0.5, NONE, np.where(q < 1, BOTH, PREY_ONLY)),
    ),
    "quota": Case(
        {"x": "x*(1 - x) - p", "y": "y*(x - q)*0.1 - y^2"},
        (0, 0.5),
        (0.1, 0.4),
        lambda p, q: np.where(p < 0.25, BOTH, NONE),
    ),
    "singular origin": Case(
        {"x": "x*(1 - x - y - p)", "y": "q*y*(1 - y/x)"},
        (0, 1.5),
        (0.1, 2),
        lambda p, q: np.where(p < 1, BOTH, NONE),
    ),
    "exponential growth": Case(
        {"x": "p*x", "y": "q*y*(1 - y)"},
        (-1, 1),
        (1, 2),
        lambda p, q: np.where(p > 0, "unbounded", "prey_extinct"),
    ),
    "power laws": Case(
        {"x": "where(p > 0, p, p*x^2)", "y": "q*y*(1 - y)"},
        (-1, 1),
        (1, 2),
        lambda p, q: np.where(p > 0, "unbounded", "prey_extinct"),
    ),
    "tiny immigration": Case(
        {"x": "1e-12 - p*x", "y": "y*(x - q)"},
        (0.1, 1),
        (0.1, 1),
        lambda p, q: PREY_ONLY,
    ),
    "seasonal harvest": Case(
        {"x": "x*(1 - x - y - where(mod(t, 10) < 2, p, 0))", "y": "y*(x - q)"},
        (0, 7),
        (0.2, 1.2),
        lambda p, q: np.where(p > 5, NONE, np.where(1 - p / 5 > q, BOTH, PREY_ONLY)),
    ),
    "a change after the horizon": Case(
        {"x": "x*(1 - x - y - where(t > 5000, p, 0))", "y": "y*(x - q)"},
        (0, 2),
        (0.2, 0.4),
        lambda p, q: np.where(p > 1, NONE, np.where(1 - p > q, BOTH, PREY_ONLY)),
    ),
    "a fading trend": Case(
        {"x": "x*(p + 50/(50 + t) - x)", "y": "y*(q - y)"},
        (-0.5, 0.5),
        (1, 2),
        lambda p, q: np.where(p > 0, BOTH, "prey_extinct"),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_against_the_exact_rule(name):
    equations, p_range, q_range, rule = CASES[name]
    random = np.random.default_rng(4)
    p = random.uniform(*p_range, 500)
    q = random.uniform(*q_range, 500)
    model = ppsens.Model(
        initial={"x": 0.5, "y": 0.3}, parameters={"p": 1, "q": 1}, equations=equations, roles=ROLES
    )
    outcome = ppsens.simulate(model, {"p": p, "q": q}, end=50, fate=True).outcome
    decided = outcome != "undetermined"
    assert decided.mean() >= 0.995
    assert (outcome == rule(p, q))[decided].all()


def test_stage_structure():
    model = ppsens.Model(
        initial={"young": 0, "adult": 1, "y": 1},
        parameters={"b": 1, "m": 1},
        equations={
            "young": "b*adult - young - young^2",
            "adult": "young - adult - adult*y",
            "y": "y*(adult - m)",
        },
        roles={"prey": ["young", "adult"], "predator": ["y"]},
    )
    b, m = np.random.default_rng(5).uniform([0.1, 0.1], [5, 2], (500, 2)).T
    outcome = ppsens.simulate(model, {"b": b, "m": m}, end=50, fate=True).outcome
    assert (outcome == np.where(b < 1, NONE, np.where(b - 1 > m, BOTH, PREY_ONLY))).all()


def test_growth_when_rare_is_averaged_over_the_cycle():
    # z has no effect on the others, and grows at the time average of x less m.
    path = reference.in_logs(
        reference.holling_growth,
        (5, 2),
        400,
        10,
        0.5,
        dense_output=True,
        events=lambda _, u: u[0] - 1,
    )
    times = np.linspace(*path.t_events[0][[-3, -1]], 20_001)
    mean = np.exp(path.sol(times[:-1])[0]).mean()
    assert mean > 1.5 * 2  # the unstable equilibrium has x = 2, and would give the wrong answer
    model = ppsens.Model(
        HOLLING,
        initial={"x": 5, "y": 2, "z": 1},
        parameters=HOLLING["parameters"] | {"d": 0.5, "m": 1},
        equations=HOLLING["equations"] | {"z": "0.1*z*(x - m - z)"},
        roles=None,
    )
    found = ppsens.simulate(model, {"m": mean * np.array([0.99, 1.01])}, end=100, fate=True)
    assert list(found.outcome) == [BOTH, "some_extinct"]
    assert list(found.regime) == ["cycle", "cycle"]


def test_chaos_in_the_food_chain_of_hastings_and_powell_1991():
    model = ppsens.Model(
        initial={"x": 0.8, "y": 0.2, "z": 8},
        parameters={"b": 3},
        definitions={"f": "5*x/(1 + b*x)", "g": "0.1*y/(1 + 2*y)"},
        equations={"x": "x*(1 - x) - f*y", "y": "f*y - g*z - 0.4*y", "z": "g*z - 0.01*z"},
    )
    found = ppsens.simulate(model, {"b": [2.0, 2.2, 3.0]}, end=1000, fate=True)
    assert set(found.outcome) == {BOTH}
    assert list(found.regime) == ["steady", "cycle", "irregular"]


def test_what_cannot_be_settled_is_undetermined():
    heteroclinic = {s: f"{s}*(1 - {s} - 0.8*{a} - 1.5*{b})" for s, a, b in ("xyz", "yzx", "zxy")}
    may_leonard = ppsens.Model(initial={"x": 0.8, "y": 0.2, "z": 0.3}, equations=heteroclinic)
    knife_edge = ppsens.Model(initial={"x": 1}, equations={"x": "x*(x - 1)*(2 - x)"})
    for model in (may_leonard, knife_edge):
        assert ppsens.simulate(model, end=100, fate=True).outcome[0] == "undetermined"


def test_exactly_on_a_threshold_and_absent_from_the_start():
    found = ppsens.simulate("cannibal_refuge", {"mu": [0.5, 0.1], "P": [9, 0]}, fate=True)
    assert list(found.outcome) == [NONE, PREY_ONLY]


def test_an_absent_population_does_not_make_a_weak_focus_a_cycle():
    # Without z this is Lotka-Volterra with self-limited prey, whose focus is globally stable.
    model = ppsens.Model(
        initial={"x": 2, "y": 1, "z": 0},
        equations={"x": "x*(1 - 0.0003*x - y - z)", "y": "y*(x - 1)", "z": "z*(1 - z)"},
    )
    assert ppsens.simulate(model, end=50, fate=True).regime[0] == "steady"


def test_runs_followed_in_groups_as_for_a_large_model(monkeypatch):
    monkeypatch.setattr(follow, "_MOST_JACOBIAN_ENTRIES", 100)
    mu, sigma = np.random.default_rng(6).uniform(0, [0.6, 0.9], (110, 2)).T
    found = ppsens.simulate("cannibal_refuge", {"mu": mu, "sigma": sigma}, fate=True)
    assert (found.outcome == reference.default_fate(mu, sigma)).all()


def test_a_continuum_of_equilibria():
    epidemic = {"S": "-2*S*I", "I": "2*S*I - I", "R": "I"}
    study = {"model": {"initial": {"S": 0.99, "I": 0.01, "R": 0}, "equations": epidemic}}
    [case] = ppsens.run(study, "study=simulate").cases.itertuples()
    assert (case.survivors, case.regime) == ("S+R", "steady")


@pytest.mark.parametrize(
    "equations",
    [
        {"x": "x*log(1/x) - 0.1*x*y - q", "y": "y*(x - 0.2 - y)"},
        {"x": "x*(1 - x) - 0.1*x*y/(x + y) - q", "y": "y*(x/(x + y) - 0.3) - 0.1*q"},
        {"x": "x*(1 - x) - 0.1*x*y - q", "y": "y*(1 - y/x) - 0.1*q"},
    ],
)
def test_a_quota_empties_a_stock_whose_growth_has_no_value_at_zero(equations):
    # No stock here can grow by more than 1/e.
    model = ppsens.Model(initial={"x": 0.8, "y": 0.3}, parameters={"q": 0}, equations=equations)
    found = ppsens.simulate(model, {"q": [0.05, 0.4, 2]}, end=50, fate=True)
    assert list(found.outcome) == [BOTH, NONE, NONE]


@pytest.mark.parametrize("season", ["0", "0.2*sin(t)"])
def test_prey_recover_once_ratio_dependent_predators_have_fallen_further(season):
    # While x << y, x falls at 0.2 and y at 0.25. So the ratio turns, however it started.
    equations = {"x": f"x*(1 + {season} - x) - 1.2*x*y/(x + y)", "y": "0.5*y*(x/(x + y) - 0.5)"}
    model = ppsens.Model(initial={"x": 0.5, "y": 0.3}, equations=equations)
    found = ppsens.simulate(model, {"x": np.logspace(-40, -1, 14)}, end=20, fate=True)
    assert set(found.outcome) == {BOTH}
