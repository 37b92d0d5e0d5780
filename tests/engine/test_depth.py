"""Formulas of tiny populations, against decimal arithmetic, which has no underflow."""

import decimal
import math
import random
from decimal import Decimal

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import expit

import ppsens
from ppsens.engine.ensemble import Ensemble
from ppsens.engine.observers import Limits, Statistics
from ppsens.engine.solver import Solver
from ppsens.engine.status import Status
from ppsens.engine.system import system_for
from ppsens.model.expr import ZERO, apply, sym
from ppsens.model.terms import Event, Terms, recalled

WIDE = decimal.Context(prec=60, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)
POPULATIONS = ("x", "y", "z")
PARAMETERS = {"a": 0.7, "m": 0.6, "k": 3.3}
DEPTHS = (0, 20, 60, 120, 200, 330, 700, 1e3, 1e6)
RATIO = {"x": "x*(1 - x) - s*x*y/(x + y)", "y": "0.5*y*(x/(x + y) - 0.5)"}


def exactly(text, logarithms):
    """`saturation(u)` is 1 - exp(-u), and `rise(u)` is log(1 + u)."""
    tiny = Decimal("1e-25")
    names = {
        "saturation": lambda u: u if u < tiny else 1 - (-min(u, Decimal(1000))).exp(),
        "rise": lambda u: u if u < tiny else (1 + u).ln(),
        "log": Decimal.ln,
        "sqrt": Decimal.sqrt,
        "where": lambda test, then, otherwise: then if test else otherwise,
    }
    with decimal.localcontext(WIDE):
        names |= {name: Decimal(value) for name, value in PARAMETERS.items()}
        names |= {x: Decimal(level).exp() for x, level in zip(POPULATIONS, logarithms, strict=True)}
        return Decimal(eval(text.replace("^", "**"), names))


def spelled_out(text):
    return text.replace("saturation(", "(1 - exp(-1*").replace("rise(", "(log(1 + ")


def probes(formulas, logarithms):
    """Runs whose populations stand still, and in which each formula is the rate of a state."""
    rates = {f"u{i}": text for i, text in enumerate(formulas)}
    model = ppsens.Model(
        equations=dict.fromkeys(POPULATIONS, "0") | rates,
        initial=dict.fromkeys(POPULATIONS, 1) | dict.fromkeys(rates, 0),
        parameters=PARAMETERS,
        signed=list(rates),
    )
    runs = Ensemble.start(system_for(model, Solver("rk45"), ()), {}, len(logarithms))
    y = runs.y.copy()
    y[:3] = np.transpose(logarithms)
    return runs.changed(y=y)


def some_depths(seed, count):
    """(count, 3): all about equally deep, or each at a depth of its own."""
    generator = np.random.default_rng(seed)
    depths = generator.choice(DEPTHS, (count, 3))
    depths[: count // 2] = depths[: count // 2, :1]
    return generator.uniform(-3, 0, (count, 3)) - depths


def check(pairs, logarithms):
    """Each pair is a formula as the model has it, and as `exactly` does."""
    runs = probes([written for written, _ in pairs], logarithms)
    found = runs.advance(1.0).end.y[3:]
    jacobian = runs.jacobian()[:, 3:, :3]
    nudge = Decimal("1e-12")
    for row, (written, text) in enumerate(pairs):
        for run, levels in enumerate(logarithms):
            value = exactly(text, levels)
            round_off = 1e-10 + 1e-14 * abs(levels).max()
            assert found[row, run] == pytest.approx(float(value), round_off, round_off), (
                f"{written} at {levels}"
            )
            for column in range(3):
                moved = [Decimal(level) for level in levels]
                moved[column] += nudge
                slope = float(WIDE.subtract(exactly(text, moved), value) / nudge)
                assert jacobian[run, row, column] == pytest.approx(
                    slope, 100 * round_off, 100 * round_off * max(1, abs(float(value)))
                ), f"{written} by {POPULATIONS[column]} at {levels}"


@pytest.mark.parametrize(
    "text",
    [
        "x/(x + y)",
        "min(y/x, 1000)",
        "x^4/(x^4 + y^4)",
        "x^(9*k)/(x^(9*k) + y^(9*k))",
        "x*y*z/(x*y*z + x^3 + a*y^2*z)",
        "min(x/y^m, 1000)",
        "log(k/x)",
        "x^(a/70)",
        "sqrt(x)*y/(sqrt(x)*y + z*sqrt(z))",
        "where(x < y, 1, 2) + 4*(x*y >= z^2) + 8*(x^3 > 0)",
        "min(x, y)/max(y, z, x)",
        "(x/(x + y))^k",
        "x/(x + 1/10^200)",
    ],
)
def test_a_textbook_formula_is_right_at_any_depth(text):
    check([(text, text.replace("1/10", "a/a/10"))], some_depths(1, 24))


def test_differences_that_vanish_keep_their_ratios():
    pairs = [
        ("sqrt(1 - exp(-x))", "sqrt(saturation(x))"),
        ("1 - exp(-a*x/y)", "saturation(a*x/y)"),
        ("(k - k*exp(-a*x))/(x + y)", "k*saturation(a*x)/(x + y)"),
        ("log(1 + x*y)/(x*y + z^2)", "rise(x*y)/(x*y + z^2)"),
        ("(1 - k/(k + x))/(x + z)", "x/(k + x)/(x + z)"),
        (
            "tanh(x)/(tanh(x) + tanh(y))",
            "1/(1 + saturation(2*y)/saturation(2*x)*(2 - saturation(2*x))/(2 - saturation(2*y)))",
        ),
    ]
    check(pairs, some_depths(2, 24))


def random_formula(choose, depth):
    """A positive one, as the model has it and as `exactly` does."""
    if not depth:
        return (choose.choice([*POPULATIONS, *POPULATIONS, "a", "k"]),) * 2
    shapes = ["{0} + {1}", "{0}*{1}", "{0}/{1}", "{0}/({0} + {1})", "{0}^2", "{0}^m", "{0}^k"]
    shapes += ["sqrt({0})", "min({0}, {1})", "max({0}, {1})", "where(x*y < a*z^2, {0}, {1})"]
    shapes = [(shape, shape) for shape in shapes]
    shapes += [("1 - exp(-{0})", "saturation({0})"), ("log(1 + {0})", "rise({0})")]
    parts = [random_formula(choose, choose.randrange(depth)) for _ in range(2)]
    return tuple(
        "(" + shape.format(*(part[side] for part in parts)) + ")"
        for side, shape in enumerate(choose.choice(shapes))
    )


@pytest.mark.parametrize("seed", range(12))
def test_random_formulas_are_right_at_random_depths(seed):
    choose = random.Random(seed)
    pairs = []
    for shape in ("{0}/({0} + {1})", "min({0}*{1}, 1000)", "log({0}/{1})"):
        first, second = random_formula(choose, 3), random_formula(choose, 3)
        pairs.append(tuple(shape.format(*parts) for parts in zip(first, second, strict=True)))
    check(pairs, some_depths(seed, 12))


def start(equations, initial, method="auto", inputs=None, terms=None, **more):
    model = ppsens.Model(equations=equations, initial=initial, **more)
    inputs = inputs or {}
    system = system_for(model, Solver(method), inputs, terms or Terms())
    return Ensemble.start(system, inputs, max([1, *map(len, inputs.values())]))


def test_absent_populations_beside_tiny_ones():
    none = -math.inf
    levels = np.array([[none, -1e4, -2e4], [-1e4, none, -2e4], [none, none, -1e4]])
    runs = probes(["x/(x + y + z)", "1/(1 + z/x)", "x*y/z^3", "(x > 0) + 2*(y < z)"], levels)
    found = runs.advance(1.0).end.y[3:].T
    np.testing.assert_allclose(found, [[0, 0, 0, 0], [1, 1, 0, 3], [0, 0, 0, 2]], atol=1e-12)
    empty = start(RATIO, {"x": 0, "y": 0}, parameters={"s": 2}).advance(10).end
    assert empty.status[0] == Status.OK
    assert not empty.states.any()


@pytest.mark.parametrize("method", ["auto", "rk45", "stiff"])
def test_a_ratio_dependent_system_reaches_its_origin(method):
    def in_logs(_, u, s):
        return 1 - math.exp(u[0]) - s * expit(u[1] - u[0]), 0.5 * (expit(u[0] - u[1]) - 0.5)

    rates = np.array([1.2, 1.6, 2.4])
    found = start(RATIO, {"x": 0.5, "y": 0.3}, method, {"s": rates}, parameters={"s": 1})
    first = np.log([0.5, 0.3])
    exact = np.array(
        [
            solve_ivp(in_logs, (0, 1e4), first, "LSODA", args=(s,), rtol=1e-12, atol=1e-12).y[:, -1]
            for s in rates
        ]
    )
    assert exact[1:].max() < -2000
    np.testing.assert_allclose(found.advance(1e4).end.y.T, exact, rtol=1e-7)


def test_a_constant_that_is_zero_in_some_runs_leaves_a_ratio():
    rates = {"x": "-x", "y": "-y", "u": "x/(k + x + y)"}
    first = {"x": 1, "y": 3, "u": 0}
    runs = start(rates, first, inputs={"k": np.array([0, 4])}, parameters={"k": 1}, signed=["u"])
    together = runs.advance(2000).end.y
    assert together[2] == pytest.approx([500, math.log(2) / 4], rel=1e-7)
    assert runs.take(np.array([1])).advance(2000).end.y[2, 0] == together[2, 1]


def test_an_ordinary_model_has_no_code_for_depth(monkeypatch):
    monkeypatch.setattr("ppsens.engine.routine.at_any_depth", None)
    for method in ("auto", "stiff"):
        rates = {"x": "x*(1 - x^m) - x*y/(k + x)", "y": "y*(x/(k + x) - 0.31)"}
        inputs = {"k": np.array([0.5, 1]), "m": np.array([1.5, 2])}
        runs = start(rates, {"x": 1, "y": 1}, method, inputs, parameters={"k": 1, "m": 1})
        assert (runs.advance(10).end.status == Status.OK).all()


def test_gompertz_growth_from_any_depth():
    runs = start({"x": "x*log(2/x)"}, {"x": 1}).changed(y=np.array([[-1e6]]))
    exact = math.log(2) - (1e6 + math.log(2)) * math.exp(-14)
    assert runs.advance(14).end.y[0, 0] == pytest.approx(exact, abs=1e-6)


def test_a_catch_may_be_a_ratio():
    runs = start({"x": "-x", "y": "-y"}, {"x": 1, "y": 3}, harvest="x/(x + y)")
    leg = runs.advance(2000, statistics=Statistics(0, 2000, catch=True))
    assert leg.catch[0] == pytest.approx(500)


def test_an_event_reads_rescales_and_remembers_tiny_states():
    x, y = sym("x"), sym("y")
    changes = {
        "x": 0.5 * x,
        "y": y + x,
        "#share": x / (x + y),
        "#last": apply("log", x),
        "#trend": x / recalled("#last"),
    }
    memory = tuple((name, ZERO) for name in changes if name.startswith("#"))
    terms = Terms(memory=memory, events=(Event(1000, 1, tuple(changes.items())),))
    end = start({"x": "-x", "y": "-y"}, {"x": 1, "y": 3}, terms=terms).advance(1001).end
    assert end.y[:, 0] == pytest.approx(np.log([0.25, 4.5]) - 1001, abs=1e-8)
    assert end.memory["#share"][0] == pytest.approx(0.5 / 4.5)
    assert end.memory["#trend"][0] == pytest.approx(0.5 / math.e)


def test_a_sum_of_tiny_populations_falls_below_its_limit():
    runs = start({"x": "-x", "y": "-y"}, {"x": 1, "y": 3})
    limits = Limits(np.ones((2, 2), bool), np.array([1e-250, 0]))
    fell = runs.advance(2000, limits=limits).fell[:, 0]
    assert fell == pytest.approx([math.log(4e250), math.inf], rel=1e-9)


@pytest.mark.parametrize("depth", [-50, -1e3, -1e6])
def test_a_predator_follows_the_plunge_of_its_prey(depth):
    runs = start({"x": "0", "y": "y*(1 - y/x)"}, {"x": 1, "y": 1})
    end = runs.changed(y=np.array([[depth], [0.0]]), t=10).advance(11).end
    assert end.y[1, 0] - depth == pytest.approx(-math.log(1 - 1 / math.e), abs=1e-6 - 2e-11 * depth)


@pytest.mark.parametrize("solver", [{"method": "auto"}, {"method": "rk4", "dt": 0.005}])
def test_a_recovery_from_an_unknown_depth_is_a_failure(solver):
    dips = ppsens.Model(
        equations={"x": "(t - T)*x - q"}, initial={"x": 1}, parameters={"q": 1, "T": 1}
    )
    found = ppsens.simulate(dips, {"q": [0, 0, 0], "T": [30, 45, 90]}, end=60, solver=solver)
    assert list(found.status) == ["ok", "underflow", "ok"]
    assert found.final[0, 0] == pytest.approx(1, rel=0.01)
    assert 0 < found.final[2, 0] < 1e-270


def test_a_plain_population_does_not_hold_up_its_predator():
    rates = RATIO | {"x": f"{RATIO['x']} - q"}
    inputs = {"q": np.zeros(1)}
    runs = start(rates, {"x": 0.5, "y": 0.3}, inputs=inputs, parameters={"s": 2.4, "q": 1})
    leg = runs.advance(1e4)
    assert leg.end.y[0, 0] == 0
    assert leg.end.y[1, 0] == pytest.approx(-0.25 * 1e4, rel=0.01)
    assert leg.held[0]


def test_a_product_does_not_underflow_under_a_fixed_step():
    pair = ppsens.Model(
        equations={"x": "-x*y/(x + y)", "y": "-x*y/(x + y)"}, initial={"x": 1, "y": 1}
    )
    found = ppsens.simulate(pair, end=800, solver={"method": "euler", "dt": 1}).final[0]
    np.testing.assert_allclose(found, 2.0**-800, rtol=1e-8)
