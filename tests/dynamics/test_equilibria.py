"""The search for equilibria, on models with closed-form answers."""

import numpy as np
import pytest

import ppsens
from ppsens.errors import InputError


def equilibria(equations):
    model = {"initial": dict.fromkeys(equations, 0.5), "equations": equations}
    return ppsens.run({"model": model}, "study=equilibria").equilibria


def test_all_eight_of_three_competitors():
    table = equilibria(
        {"x": "x*(1 - x - 2*y - 2*z)", "y": "y*(1 - y - 2*z - 2*x)", "z": "z*(1 - z - 2*x - 2*y)"}
    )
    totals = sorted(table[["x", "y", "z"]].sum(axis=1))
    assert totals == pytest.approx([0, 0.6, 2 / 3, 2 / 3, 2 / 3, 1, 1, 1])
    assert table.stable.sum() == 3


def test_many_decades_apart():
    table = equilibria({"x": "x*(x/1e-4 - 1)*(1 - x/3)*(1 - x/2e5)"})
    assert table.x.tolist() == pytest.approx([0, 1e-4, 3, 2e5])
    assert table.stable.tolist() == [True, False, True, False]


def test_lotka_volterra_has_a_saddle_and_a_centre():
    assert equilibria({"x": "x*(1 - y)", "y": "y*(x - 1)"}).type.tolist() == ["saddle", "centre"]


def test_stages_are_absent_or_present_together():
    table = equilibria({"j": "3*a - j - j^2", "a": "j - a"})
    np.testing.assert_allclose(table[["j", "a"]], [(0, 0), (2, 2)])
    assert table.type.tolist() == ["saddle", "stable node"]


def test_a_quota_above_the_greatest_growth_leaves_none():
    assert equilibria({"x": "x*(1 - x) - 0.3"}).empty


def test_a_jacobian_with_only_a_limit_at_zero():
    assert equilibria({"x": "x*(0.5 - x^0.3)"}).max_real[0] == pytest.approx(0.5)


def test_a_continuum_is_reported_as_such():
    assert "continuum" in set(equilibria({"x": "x*(1 - x - y)", "y": "2*y*(1 - x - y)"}).type)


def test_a_singular_origin_is_judged_by_runs():
    table = equilibria({"x": "x*(1 - x) - 3*x*y/(x + y)", "y": "y*(x/(x + y) - 0.5)"})
    assert table.type[0] == "singular"
    assert table.stable[0]


def test_too_many_populations_are_refused():
    with pytest.raises(InputError, match="up to 12 populations"):
        equilibria({f"x{i}": f"x{i}*(1 - x{i})" for i in range(13)})
