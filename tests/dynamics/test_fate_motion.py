"""Cycles that close, chaos that has an exponent, and slow losers on either."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import ppsens
from ppsens.dynamics.fate import decide
from ppsens.engine.runs import run_from_start
from ppsens.engine.solver import Solver
from ppsens.engine.system import system_for

BOTH = "coexistence"
# Tanabe and Namba (2005). w is a copy of z with the extra death rate dl.
OMNIVORY = {
    "initial": {"x": 1, "y": 1, "z": 1},
    "equations": {
        "x": "x*(5 - 0.4*x - y - 10*z)",
        "y": "y*(x - 1 - z)",
        "z": "z*(0.1*x + y - 1.2)",
    },
}


def cases(model, end=100, solver=None, **vary):
    study = {"model": model, "time": {"end": end}, "study": {"kind": "simulate", "vary": vary}}
    return ppsens.run(study | ({"solver": solver} if solver else {})).cases


def with_copy(model, state):
    """The model with `w`, which differs from `state` only by the death rate `dl`."""
    equations = {
        name: rate.replace(state, f"({state} + w)") for name, rate in model["equations"].items()
    }
    per_head = model["equations"][state].removeprefix(f"{state}*")
    equations |= {state: f"{state}*{per_head}", "w": f"w*({per_head} - dl)"}
    initial = model["initial"] | {"w": 0.5}
    return ppsens.Model(initial=initial, parameters={"dl": 0}, equations=equations)


def test_chaos_has_the_exponent_of_the_tangent_equations():
    matrix = np.array([[-0.4, -1, -10], [1, 0, -1], [0.1, 1, 0]])

    def rates(_, u):
        x = np.exp(u[:3])
        stretch = matrix @ (x * u[3:6])
        growth = u[3:6] @ stretch / (u[3:6] @ u[3:6])
        return [*([5, -1, -1.2] + matrix @ x), *(stretch - growth * u[3:6]), growth]

    path = solve_ivp(rates, (0, 3000), [0, 0, 0, 1, 0, 0, 0], "LSODA", rtol=1e-7, atol=1e-8)
    found = cases(OMNIVORY, x=[1.2, 2.8])
    assert set(found.regime) == {"irregular"}
    assert found.lyapunov.to_numpy() == pytest.approx(path.y[6, -1] / 3000, rel=0.25)
    assert (found.lyapunov_error < 0.1 * found.lyapunov).all()


def test_chaos_is_never_called_a_cycle():
    starts = np.random.default_rng(1).uniform(0.5, 4, 64)
    found = ppsens.simulate(ppsens.Model(OMNIVORY), {"x": starts}, end=100, fate=True)
    assert set(found.outcome) == {BOTH}
    assert set(found.regime) == {"irregular"}


def test_euler_steps_of_the_logistic_equation_are_the_logistic_map():
    # x + r*x*(1 - x) is conjugate to a*u*(1 - u) with a = 1 + r (May 1976).
    model = {"initial": {"x": 0.3}, "parameters": {"r": 1}, "equations": {"x": "r*x*(1 - x)"}}
    rates = [1.5, 2.2, 2.5, 2.56, 2.835, 2.75, 2.99]
    found = cases(model, solver={"method": "euler", "dt": 1}, r=rates)
    assert list(found.regime) == ["steady", *["cycle"] * 4, *["irregular"] * 2]
    assert list(found.period[1:5]) == [2, 4, 8, 3]

    r = np.array(rates)
    x = np.full(len(r), 0.3)
    slopes = []
    for _ in range(40_000):
        x = x + r * x * (1 - x)
        slopes.append(np.log(abs(1 + r - 2 * r * x)))
    assert found.lyapunov.to_numpy() == pytest.approx(np.mean(slopes[1000:], axis=0), abs=0.02)
    peak = 3.75**2 / (4 * 2.75)
    assert found.x_long_max[5] == pytest.approx(peak, abs=1e-4)


@pytest.mark.parametrize(
    "model",
    [
        OMNIVORY,
        {
            "initial": {"x": 1, "z": 1},
            "equations": {"x": "x*(1 - x/6 - z/(1 + x))", "z": "z*(x/(1 + x) - 0.5)"},
        },
        {
            "initial": {"x": 1, "z": 1},
            "equations": {"x": "x*(1 + 0.5*sin(t) - x - z)", "z": "z*(x - 0.3)"},
        },
        {"initial": {"x": 1, "z": 1}, "equations": {"x": "x*(1 - x - z)", "z": "z*(x - 0.3)"}},
    ],
    ids=["chaos", "cycle", "seasons", "rest"],
)
def test_a_copy_with_extra_deaths_is_lost_however_slowly(model):
    extra = np.array([0, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1])
    copied = with_copy(model, "z")
    fate = decide(run_from_start(system_for(copied, Solver(), ["dl"]), {"dl": extra}, 7, 100))
    assert fate.persists[:-1].all()
    assert list(fate.persists[-1]) == list(extra == 0)


def test_seasons_that_move_nothing_in_the_end():
    # R0 is b/2 on average, and the seasons act only through the infected.
    model = {
        "initial": {"S": 0.1, "E": 0.01, "I": 0.01},
        "parameters": {"b": 1},
        "equations": {
            "S": "0.05*(1 - S) - b*(1 + 0.2*cos(2*pi*t))*S*I",
            "E": "b*(1 + 0.2*cos(2*pi*t))*S*I - 4*E",
            "I": "4*E - 2*I",
        },
    }
    found = cases(model, b=[1.8, 3])
    assert list(found.regime) == ["steady", "cycle"]
    assert list(found.survivors) == ["S", "S+E+I"]
    assert found.S_long_min[0] == pytest.approx(1, abs=1e-7)
    assert found.period[1] == pytest.approx(1)
    assert found.lyapunov[0] == pytest.approx(-0.05, rel=0.02)


def test_two_rhythms_make_a_torus():
    model = {"initial": {"x": 1}, "equations": {"x": "x*(1 + 0.3*sin(t) + 0.3*sin(2^0.5*t) - x)"}}
    [case] = cases(model).itertuples()
    assert (case.outcome, case.regime) == (BOTH, "irregular")
    assert case.lyapunov == pytest.approx(-1, rel=0.02)


def test_transient_chaos_before_a_collapse():
    # McCann and Yodzis (1994): past K = 0.99976 the top predator is lost after a spell of chaos.
    model = ppsens.Model(
        initial={"R": 0.55, "C": 0.35, "P": 0.8},
        parameters={"K": 1},
        equations={
            "R": "R*(1 - R/K) - 0.4*2.009*C*R/(R + 0.16129)",
            "C": "0.4*C*(2.009*R/(R + 0.16129) - 1) - 0.08*2.876*P*C/(C + 0.5)",
            "P": "0.08*P*(2.876*C/(C + 0.5) - 1)",
        },
    )
    capacity = np.concatenate([np.linspace(0.98, 0.999, 8), np.linspace(1.001, 1.02, 24)])
    found = ppsens.simulate(model, {"K": capacity}, end=100, fate=True)
    assert list(found.outcome) == [BOTH] * 8 + ["some_extinct"] * 24
    # No run can show that such chaos lasts, so its coexistence comes with a warning.
    keys = ("study=simulate", "study.conditions=false", "study.vary.K=[0.9,0.99]")
    [warning] = ppsens.run({"model": model}, *keys).warnings
    assert warning.startswith("1 of 2 runs") and "may yet fall past" in warning


def test_rock_paper_scissors_on_both_sides_of_the_tie():
    # May and Leonard (1975): the interior attracts if a + b < 2, and a chain of saddles if not.
    equations = {s: f"{s}*(1 - {s} - 0.8*{p} - b*{q})" for s, p, q in ("xyz", "yzx", "zxy")}
    model = ppsens.Model(
        initial={"x": 0.4, "y": 0.3, "z": 0.3}, parameters={"b": 1}, equations=equations
    )
    b = 1.2 + np.array([-0.1, -0.01, -0.001, 0.001, 0.01, 0.1, 0.5])
    outcome = ppsens.simulate(model, {"b": b}, end=100, fate=True).outcome
    assert list(outcome) == [BOTH] * 3 + ["undetermined"] * 4


def test_a_loose_tolerance_does_not_hide_a_slow_decline():
    model = ppsens.Model(
        initial={"x": 1}, parameters={"m": 0}, equations={"x": "x*(sin(6*t) - m - 0.001*x)"}
    )
    found = ppsens.simulate(model, {"m": [-1e-3, 1e-3]}, end=10, fate=True, solver={"rtol": 1e-3})
    assert list(found.outcome) == [BOTH, "all_extinct"]


@pytest.mark.parametrize("seasons", ["sin(t)", "sin(10*t)"])
def test_seasons_that_reach_no_survivor_leave_a_cycle_its_own_period(seasons):
    pair = {"x": "x*(1 - x/6 - y/(1 + x))", "y": "y*(x/(1 + x) - 0.5)"}
    model = {
        "initial": {"x": 1, "y": 1, "z": 1},
        "equations": pair | {"z": f"z*(0.5*{seasons} - 0.1 - z)"},
    }

    def rates(_, u):
        x, y = np.exp(u)
        return 1 - x / 6 - y / (1 + x), x / (1 + x) - 0.5

    path = solve_ivp(
        rates, (0, 400), [0, 0], "DOP853", events=lambda _, u: u[0], rtol=1e-10, atol=1e-10
    )
    [case] = cases(model).itertuples()
    assert (case.survivors, case.regime) == ("x+y", "cycle")
    assert case.period == pytest.approx(path.t_events[0][-1] - path.t_events[0][-3], rel=1e-6)


def test_a_heat_wave_of_under_a_hundredth_in_kelvin_is_not_rest():
    """T - 288 is 0.03*t*exp(-t/200), which peaks at 2.2 degrees, and that kills x."""
    equations = {
        "x": "x*((x - 0.2)*(1 - x) - 2*max(T - 289.5, 0))",
        "T": "(U - T)/200",
        "U": "(288 - U)/200",
    }
    config = {"model": {"initial": {"x": 1, "T": 288, "U": 294}, "equations": equations}}
    for end in (10, 30, 60):
        result = ppsens.run(config, "study=simulate", f"time.end={end}", "study.conditions=false")
        assert result.cases.survivors[0] == "T+U"


@pytest.mark.parametrize("zero", [0, 288])
def test_chaos_under_a_slow_warming_is_no_coexistence(zero):
    # In the end the predator's deaths are e^0.5 = 1.65, and its mean gain is at most 1.56.
    model = {
        "initial": {"x": 0.5, "y": 0.3, "T": zero},
        "parameters": {"pace": 1e-4},
        "definitions": {"eaten": "2*x*y/(0.3*(1 + 0.7*sin(2*pi*t)) + x)"},
        "equations": {
            "x": "2*pi*(x*(1 - x) - eaten)",
            "y": f"2*pi*(eaten - exp(0.1*(T - {zero}))*y)",
            "T": f"pace*({zero} + 5 - T)",
        },
        "signed": ["T"],
        "roles": {"prey": ["x"], "predator": ["y"]},
    }
    paces = {"pace": np.array([3e-4, 1e-5])}
    outcome = ppsens.simulate(ppsens.Model(**model), paces, end=100, fate=True).outcome
    assert outcome[0] == "predator_extinct"
    assert outcome[1] in ("predator_extinct", "undetermined")
