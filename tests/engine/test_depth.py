"""Formulas of tiny populations, against decimal arithmetic, which has no underflow."""

import decimal
import random
from decimal import Decimal

import numpy as np
import pytest

import ppsens
from ppsens.engine.ensemble import Ensemble
from ppsens.engine.solver import Solver
from ppsens.engine.system import system_for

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


def check(pairs, logarithms, slopes=True):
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
            for column in range(3 * slopes):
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
