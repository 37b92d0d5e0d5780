"""Conserved totals, on models whose totals can be read from their equations."""

import numpy as np
import pytest

from ppsens.dynamics import conservation
from ppsens.engine.solver import Solver
from ppsens.engine.system import system_for
from ppsens.model.model import Model

CLOSED = {"n": "-n*p/(2 + n) + c*m*p", "p": "n*p/(2 + n)/c - m*p - leak*p"}
ENZYME = {"c": "e*s - 3*c", "e": "-e*s + 3*c", "s": "-e*s + 2*c", "p": "c"}


def totals(equations, values=None, **model):
    values = values or {}
    spec = {"initial": dict.fromkeys(equations, 0.5), "equations": equations, **model}
    count = max([np.size(value) for value in values.values()], default=1)
    return conservation.totals(system_for(Model(spec), Solver(), values), values, count)


def closed(**values):
    return totals(CLOSED, values, parameters={"c": 0.2, "m": 0.1, "leak": 0})


@pytest.mark.parametrize(
    ("equations", "weights"),
    [
        ({"s": "-s*i + r/9", "i": "s*i - i/3", "r": "i/3 - r/9"}, [[1, 1, 1]]),
        (ENZYME, [[1, 1, 0, 0], [1, 0, 1, 1]]),
        ({"x": "-x*y", "y": "-2*x*y"}, [[1, -0.5]]),
        ({"x": "x*(1 - x)", "a": "b - a*x", "b": "1e12*(a*x - b)"}, [[0, 1, 1e-12]]),
        ({"a": "1e5*(b - a)", "b": "1e5*(a - b) - b/1e5", "c": "b/1e5"}, [[1, 1, 1]]),
        ({"a": "b - min(a, 2*b)", "b": "min(2*b, a) - b"}, [[1, 1]]),
        ({"a": "b - a*(1 + sin(t))", "b": "a + a*sin(t) - b"}, [[1, 1]]),
        ({"a": "b - exp(a)/(1 + exp(a))", "b": "1/(1 + exp(-a)) - b"}, [[1, 1]]),
        ({"x": "0"}, [[1]]),
    ],
)
def test_weights(equations, weights):
    found = totals(equations)[:, :, 0]
    np.testing.assert_allclose(sorted(found.tolist()), sorted(weights), rtol=1e-9)


@pytest.mark.parametrize(
    "equations",
    [
        {"x": "x*(1 - y)", "y": "y*(x - 1)"},  # its first integral is not linear
        {"s": "1 - s - i - s*i", "i": "s*i"},  # the total only tends to 1
        {"a": "b - a", "b": "a - b - 1e-11*b"},
        {"a": "b - a", "b": "a - b - where(abs(b - 7) < 1e-6, b, 0)"},
        {"a": "b - a", "b": "a - b - b*exp(-1e6*(t - 40)^2)"},
        {"a": "sqrt(-a - b)", "b": "b"},
    ],
)
def test_none(equations):
    assert totals(equations).shape == (0, 2, 1)


def test_weights_follow_a_parameter():
    quota = np.array([1e-6, 0.2, 30])
    np.testing.assert_allclose(closed(c=quota)[0], [np.ones(3), quota])


def test_a_total_that_some_runs_lose_is_left_out():
    assert len(closed(leak=np.zeros(2))) == 1
    assert len(closed(leak=np.array([0, 0.1]))) == 0


def test_a_run_with_more_totals_gets_the_shared_ones():
    equations = {"s": "-s*i", "i": "s*i - g*i", "r": "g*i"}
    weights = totals(equations, {"g": np.array([0, 1.0])}, parameters={"g": 1})
    np.testing.assert_allclose(weights, np.ones((1, 3, 2)))


def test_a_lone_total_is_reached_by_one_factor():
    weights = np.array([[[1.0], [2.0], [0.0], [1.0]]])
    x = conservation.onto_totals(weights, np.array([[1.0], [2], [7], [0]]), np.array([[10.0]]))
    assert x[:, 0] == pytest.approx([2, 4, 7, 0])


@pytest.mark.parametrize("rows", [[[1, 1, 0, 0], [1, 0, 1, 1]], [[1, -2, 0, 0], [0, 0, 1, 1]]])
def test_scattered_states_reach_several_totals(rows):
    random = np.random.default_rng(1)
    weights = np.repeat(np.array(rows, float)[:, :, None], 200, axis=2)
    wanted = np.array(rows) @ random.uniform(0.1, 3, (4, 200))
    x = conservation.onto_totals(weights, 10 ** random.uniform(-6, 6, (4, 200)), wanted)
    assert (x > 0).all()
    np.testing.assert_allclose(np.array(rows) @ x, wanted, atol=1e-9, rtol=1e-7)


def test_a_total_that_cannot_be_reached_is_nan():
    x = conservation.onto_totals(np.ones((1, 2, 2)), np.array([[0.0, 1], [0, 1]]), np.ones((1, 2)))
    np.testing.assert_allclose(x, [[np.nan, 0.5], [np.nan, 0.5]])
