"""Long-run extinction under policies and noise, run by run against exact rules."""

import numpy as np
import pytest
from assessing import assess, row, steady

from ppsens.studies.risk import compute

STAGES = {
    "initial": {"J": 20, "A": 30},
    "parameters": {"b": 1, "F": 0},
    "equations": {"J": "b*A/(1 + A/40) - 0.6*J", "A": "0.3*J - 0.1*A - F*A"},
    "harvest": "F*A",
}
STOCK = {
    "initial": {"x": 1},
    "parameters": {"r": 0.4, "F": 0},
    "equations": {"x": "r*x*(1 - x) - F*x"},
    "harvest": "F*x",
}
ALLEE = STOCK | {"equations": {"x": "r*x*(1 - x)*(x - 0.1) - F*x"}}
PAIR = {
    "initial": {"x": 0.5, "y": 0.2},
    "parameters": {"r": 0.6, "d": 0.2, "F": 0},
    "equations": {"x": "x*(r - x - y - F)", "y": "y*(x - d)"},
    "harvest": "F*x",
}


@pytest.fixture
def fates(monkeypatch):
    """Of one policy: the inputs, and masks of (populations, runs) for lost and for in doubt."""
    seen = []
    explain = compute._explain

    def record(settings, policies, trials, worlds, *rest):
        seen.append((worlds.inputs, list(trials.values())[-1].long_run))
        return explain(settings, policies, trials, worlds, *rest)

    def run(policy, model, uncertain, end=20, n=128, **keys):
        assess({"tried": policy}, model, end, uncertain, n=n, **keys)
        inputs, long_run = seen.pop()
        assert not long_run.failed.any()
        return inputs, long_run.lost, long_run.undetermined

    monkeypatch.setattr(compute, "_explain", record)
    return run


def agree(lost, doubt, expected, most_doubt=0.0):
    assert (lost == expected)[~doubt].all()
    assert doubt.mean() <= most_doubt


@pytest.mark.parametrize("noise", [None, 1e-6, 5e-5])
@pytest.mark.parametrize("end", [2, 400])
def test_stages_are_lost_together_when_adults_do_not_replace_themselves(fates, noise, end):
    policy = {"rule": "constant", "rate": 0.4}
    inputs, lost, doubt = fates(policy, STAGES, {"b": [0.5, 1.5]}, end, noise=noise or {})
    agree(lost, doubt, 0.5 * inputs["b"] < 0.5, 0.01)


def test_a_season_on_stages_follows_the_floquet_multiplier(fates):
    from scipy.linalg import expm

    policy = {"rule": "seasonal", "rate": 0.8, "open": [0, 0.5]}
    inputs, lost, doubt = fates(policy, STAGES, {"b": [0.5, 1.5]})

    def multiplier(b):
        closed = np.array([[-0.6, b], [0.3, -0.1]])
        year = expm(0.5 * closed) @ expm(0.5 * (closed - np.diag([0, 0.8])))
        return abs(np.linalg.eigvals(year)).max()

    agree(lost, doubt, np.array([multiplier(b) < 1 for b in inputs["b"]]))


@pytest.mark.parametrize("noise", [None, 1e-6, 5e-5])
@pytest.mark.parametrize("end", [2, 400])
def test_a_quota_just_above_the_largest_yield(fates, noise, end):
    policy = {"rule": "quota", "rate": 0.1}
    inputs, lost, doubt = fates(policy, STOCK, {"r": [0.39, 0.41]}, end, noise=noise or {})
    agree(lost, doubt, inputs["r"] / 4 < 0.1, 0.01)


def test_a_quota_that_is_decided_afresh_each_year(fates):
    policy = {"rule": "formula", "formula": "where(x > 0, rate, 0)", "sets": "quota", "rate": 0.1}
    inputs, lost, doubt = fates(policy, STOCK, {"r": [0.39, 0.41]})
    agree(lost, doubt, inputs["r"] / 4 < 0.1)


@pytest.mark.parametrize("noise", [1e-4, 0.01, 0.03])
def test_far_above_an_allee_threshold(fates, noise):
    _, lost, doubt = fates(
        {"rule": "constant", "rate": 0.01}, ALLEE, {"r": [0.3, 0.5]}, noise=noise
    )
    agree(lost, doubt, False)


def test_noise_that_soon_crosses_an_allee_threshold(fates):
    # The mean time to cross is a few hundred years, and the horizon only two.
    _, lost, doubt = fates({"rule": "constant", "rate": 0}, ALLEE, {"r": [0.3, 0.4]}, 2, noise=0.25)
    agree(lost, doubt, True)


def test_a_run_that_chance_may_yet_tip_is_not_called_safe():
    # Twice the barrier over the variance is about 10: a wait of some hundred thousand years.
    model = ALLEE | {"parameters": {"r": 0.3, "F": 0}}
    top = {"solver": {"max_steps": 20_000}}
    result = assess(steady(0), model, top=top, noise=0.12, criterion="extinct", n=64)
    found = row(result.risk, "steady")
    assert found.p_extinct < 0.5 < 0.8 < found.p_extinct_high
    assert row(result.policies, "steady").verdict != "safe"
    assert any("chance to tip them over" in warning for warning in result.warnings)


def test_noisy_lotka_volterra(fates):
    # Hening and Nguyen (2018): the prey's mean alone is its growth rate less half its variance.
    policy = {"rule": "constant", "rate": 0.1}
    uncertain = {"r": [0.05, 0.7], "d": [0.05, 0.4]}
    inputs, lost, doubt = fates(policy, PAIR, uncertain, n=256, noise={"x": 0.3, "y": 0.2})
    prey = inputs["r"] - 0.1 - 0.045
    agree(lost, doubt, np.array([prey < 0, prey - inputs["d"] - 0.02 < 0]), 0.03)


def test_errors_of_implementation_average_out(fates):
    policy = {"rule": "constant", "rate": 0.4, "implementation_error": 0.3}
    inputs, lost, doubt = fates(policy, STOCK, {"r": [0.1, 0.7]})
    agree(lost, doubt, inputs["r"] < 0.4, 0.03)


@pytest.mark.parametrize("noise", [None, 5e-5])
def test_a_threshold_rule_spares_the_prey_and_may_starve_the_predator(fates, noise):
    # Up to d = 0.235 an established predator stays, though from d = 0.218 a rare one would not.
    policy = {"rule": "threshold", "rate": 0.7, "limit": 0.2}
    inputs, lost, doubt = fates(policy, PAIR, {"d": [0.15, 0.3]}, noise=noise or {})

    def rates(u, harvest):
        return u * [0.6 - u[0] - u[1] - harvest, u[0] - inputs["d"]]

    u = np.outer([0.5, 0.2], np.ones(128))
    for _ in range(3000):
        harvest = 0.7 * (u[0] > 0.2)
        for _ in range(2):
            a = rates(u, harvest)
            b = rates(u + a / 4, harvest)
            c = rates(u + b / 4, harvest)
            u = u + (a + 2 * b + 2 * c + rates(u + c / 2, harvest)) / 12
    agree(lost, doubt, u < 1e-8, 0.01)


def test_a_rule_that_tightens_after_the_horizon(fates):
    policy = {"rule": "formula", "formula": "where(t < 500, 0.1, rate)", "rate": 0.4}
    inputs, lost, doubt = fates(policy, STOCK, {"r": [0.2, 0.6]})
    agree(lost, doubt, inputs["r"] < 0.4)


def test_a_predator_that_follows_its_prey_down(fates):
    model = PAIR | {"equations": {"x": "x*(r - x - y - F)", "y": "d*y*(1 - y/x)"}}
    policy = {"rule": "constant", "rate": 0.4}
    inputs, lost, doubt = fates(policy, model, {"r": [0.2, 0.7]}, noise={"x": 0.1})
    agree(lost, doubt, inputs["r"] < 0.405, 0.04)


def test_a_predator_in_a_trough_is_not_lost_while_its_noisy_prey_recovers(fates):
    # Alone, the prey has a gamma distribution with mean 20*(0.2 - 0.045): ample for the predator.
    model = {
        "initial": {"x": 10, "y": 20},
        "parameters": {"d": 0.1, "F": 0},
        "equations": {"x": "x*(1 - x/20 - y/(1 + x) - F)", "y": "y*(x/(1 + x) - d)"},
        "harvest": "F*x",
    }
    policy = {"rule": "constant", "rate": 0.8}
    _, lost, doubt = fates(policy, model, {"d": [0.1, 0.2]}, n=32, noise={"x": 0.3})
    agree(lost, doubt, False)


@pytest.mark.parametrize(
    ("equations", "start"),
    [
        ({"x": "x*(1 - x - 2*y - F)", "y": "g*y*(1 - y)"}, 1e-30),
        ({"x": "x*(1 - x - y - F)", "y": "y*(1 + 0.2*g - x - y)"}, 1e-6),
    ],
)
def test_a_better_competitor_that_is_still_rare_wins_in_the_end(fates, equations, start):
    model = {
        "initial": {"x": 1, "y": start},
        "parameters": {"g": 0.02, "F": 0},
        "equations": equations,
        "harvest": "F*x",
    }
    policy = {"rule": "constant", "rate": 0}
    _, lost, doubt = fates(policy, model, {"g": [0.02, 0.05]}, n=32, noise=0.1)
    agree(lost, doubt, [[True], [False]])


@pytest.mark.parametrize("noise", [None, 0.01])
def test_a_harvest_that_creeps_up_to_a_collapse(fates, noise):
    # The rate rises by 0.1% a year towards 1, and the stock can bear at most 0.1.
    formula = "where(t < 1, 0.01, 1)"
    policy = {"rule": "formula", "formula": formula, "max_change": 0.001}
    _, lost, doubt = fates(policy, ALLEE, {"r": [0.3, 0.5]}, n=32, noise=noise or {})
    agree(lost, doubt, True)


def test_a_harvest_that_is_cut_back_slowly_still_spares_the_stock(fates):
    # It is down to the growth rate after a few hundred years, and a logistic stock then recovers.
    policy = {"rule": "threshold", "rate": 1, "limit": 0.5, "max_change": 0.003}
    _, lost, _ = fates(policy, STOCK, {"r": [0.3, 0.5]}, n=32)
    assert not lost.any()


@pytest.mark.parametrize(("r", "start", "noise"), [(0.45, 7, 0.1), (0.55, 0.7, 0.06)])
def test_noise_takes_prey_with_two_levels_to_the_likelier(fates, r, start, noise):
    # The grazed prey of May (1977). Without the predator its stationary density is known.
    x = np.geomspace(1e-3, 30, 20_000)
    per_head = r * (1 - x / 10) - x / (1 + x**2) - noise**2 / 2
    potential = np.cumsum(per_head) * np.log(x[1] / x[0]) * 2 / noise**2
    mean = np.average(x, weights=np.exp(potential - potential.max()))
    model = {
        "initial": {"x": start, "y": 0.1},
        "parameters": {"d": 0.15, "F": 0},
        "equations": {
            "x": f"{r}*x*(1 - x/10) - x^2/(1 + x^2) - 0.02*x*y",
            "y": "y*(0.05*x - d - 0.3*y - F)",
        },
        "harvest": "F*y",
    }
    policy = {"rule": "constant", "rate": 0}
    inputs, lost, doubt = fates(policy, model, {"d": [0.14, 0.16]}, n=64, noise={"x": noise})
    agree(lost, doubt, np.array([inputs["d"] < 0, inputs["d"] > 0.05 * mean]), 0.1)


def test_prey_that_a_capped_quota_can_tip_to_a_low_level_may_starve_the_predator(fates):
    # Under the cap the prey rest at 0.15, below d. Plain simulation gets there in about 1e4 years.
    model = {
        "initial": {"x": 0.7, "y": 0.1},
        "parameters": {"d": 0.45, "F": 0},
        "equations": {"x": "x*(1 - x - 0.2*y - F)", "y": "y*(x - d - 2*y)"},
        "harvest": "F*x",
        "ranges": {"F": [0, 0.85]},
    }
    policy = {"rule": "quota", "rate": 0.21, "implementation_error": 0.2}
    _, lost, doubt = fates(policy, model, {"d": [0.4, 0.45]}, n=32)
    assert not lost[0].any()
    assert (lost | doubt)[1].all()


def test_a_habitat_that_erodes_by_a_hair_each_season_is_not_at_rest():
    # The mean effort is 0.3, so H tends to 0.4, where x cannot replace itself.
    model = {
        "initial": {"x": 0.9, "H": 1},
        "parameters": {"F": 0},
        "equations": {"x": "x*(2*H - 0.7 - x - F)", "H": "1e-6*H*(1 - H - 2*F)"},
        "harvest": "F*x",
    }
    policy = {"rule": "seasonal", "rate": 0.6, "open": [0, 0.5]}
    assert row(assess({"s": policy}, model, 20, n=32).risk, "s").p_extinct_high == 1


@pytest.mark.parametrize("end", [5, 10, 20])
def test_a_stock_that_falls_to_the_floor_of_plain_numbers_is_lost(fates, end):
    # Escapement takes an amount, so the stock is no logarithm. It dies out below its limit.
    model = STOCK | {"equations": {"x": "-r*x - F*x"}}
    policy = {"rule": "escapement", "rate": 0.5, "limit": 0.2}
    inputs, lost, doubt = fates(policy, model, {"r": [0.5, 8]}, end=end)
    agree(lost, doubt, inputs["r"] > 0)


@pytest.mark.parametrize(
    ("prey", "policy"),
    [
        ("r - 0.5*(1 - exp(-t/1e6))", {"rule": "constant", "rate": 0}),
        ("r", {"rule": "formula", "formula": "min(0.5, 0.01*exp(2e-6*t))"}),
        (
            "r",
            {"rule": "hockey_stick", "rate": 0.5, "limit": 0, "trigger": 0.01, "max_change": 1e-5},
        ),
    ],
    ids=["warming", "a ramp", "a cap"],
)
def test_a_slow_change_under_noise_is_not_taken_for_none(fates, prey, policy):
    # In the end the prey's growth is 0.1 at most, and cannot feed the predator.
    model = PAIR | {"equations": PAIR["equations"] | {"x": f"x*({prey} - x - y - F)"}}
    model["initial"] = {"x": 1e-4, "y": 0.2}
    _, lost, doubt = fates(policy, model, {"d": [0.15, 0.2]}, n=32, noise=0.05)
    assert (lost | doubt)[1].all()


def test_a_trend_is_warned_of():
    policies = {"ramp": {"rule": "formula", "formula": "0.1*(1 - exp(-t))"}}
    assert "does not repeat" in str(assess(policies, STOCK, 5).warnings)


def test_a_heavy_tailed_error_is_warned_of():
    policies = {"wild": {"rule": "constant", "rate": 0.1, "implementation_error": 3}}
    assert "may then be far too low" in str(assess(policies, STOCK, 5).warnings)


def test_under_noise_a_sample_of_the_runs_gives_p_extinct():
    result = assess(steady(0.4), STOCK, 2, {"r": [0.1, 1.1]}, n=8192, noise=0.1)
    found = row(result.risk, "steady")
    assert found.p_extinct_low < 0.305 < found.p_extinct_high
    assert row(result.risk, "unharvested").p_extinct_high == pytest.approx(3.69 / 4096, rel=0.01)
