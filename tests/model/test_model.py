"""A model's sections, and their checks."""

import pickle

import pytest
from reference import HOLLING

import ppsens
from ppsens.errors import InputError
from ppsens.model.expr import Evaluator


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"initial": {"x": 1}}, "no initial value"),
        ({"initial": {"x": 1, "y": 1, "z": 1}}, "no equation"),
        ({"initial": {"x": -1, "y": 1}}, "model.signed"),
        ({"definitions": {"eaten": "more", "more": "2*eaten"}}, "depend on itself"),
        ({"definitions": {"eaten": "x", "r": "1"}}, "both a parameter and a definition"),
        ({"roles": {"prey": ["x"], "predators": ["y"]}}, "Did you mean 'predator'"),
        ({"roles": {"prey": ["x"]}}, "needs prey and predator"),
        ({"ranges": {"K": [20, None]}}, "K: must be at least 20"),
        ({"equation": {}}, "Did you mean 'equations'"),
        ({"parameters": {"t": 1}}, "reserved for time"),
        ({"parameters": {"a b": 1}}, "starts with a letter"),
        ({"schedules": {"d": {"period": 5, "steps": [[0, 1], [6, 2]]}}}, "above the last step"),
        ({"schedules": {"d": {"steps": [[3, 1], [1, 2]]}}}, "must increase"),
    ],
)
def test_model_mistakes(change, message):
    with pytest.raises(InputError, match=message):
        ppsens.Model(HOLLING | change)


def test_long_sums_and_doubling_definitions_need_no_recursion():
    definitions = {"d0": "x"} | {f"d{i + 1}": f"(d{i} + d{i})/2" for i in range(200)}
    model = ppsens.Model(
        initial={"x": 1}, definitions=definitions, equations={"x": "-d200" + "+x-x" * 1500}
    )
    assert Evaluator(pickle.loads(pickle.dumps(model.rates)))({"x": 2.0})[0] == -2


def test_definitions_may_come_in_any_order():
    count = 2000
    definitions = {f"d{i}": f"d{i + 1} + 1" for i in range(count)} | {f"d{count}": "x"}
    model = ppsens.Model(initial={"x": 1}, definitions=definitions, equations={"x": "d0"})
    assert Evaluator(model.rates)({"x": 0.5})[0] == count + 0.5
