"""study=equilibria on published models: overflow, failed starts, conserved totals and quotas."""

import numpy as np
import pytest
from scipy.optimize import brentq, fsolve

import ppsens

SIRS = {"S": "-b*S*I + R/10", "I": "b*S*I - I/2", "R": "I/2 - R/10"}
OUTBREAK = {"S": 990, "I": 10, "R": 0}


def equilibria(equations, initial, *overrides, **parameters):
    model = {"equations": equations, "initial": initial, "parameters": parameters}
    return ppsens.run({"model": model}, "study=equilibria", "study.starts=60", *overrides)


def said(result):
    return " ".join(result.findings)


def test_a_forest_whose_predation_term_overflows():
    # After Ludwig, Jones and Holling (1978). 1.3^S is 1e2000 or so, which leaves no predation.
    equations = {
        "B": "1.5*B*(1 - B*(1 + E^2)/(300*S*E^2)) - 40000*B^2/((1.3^S)^2 + B^2)",
        "S": "0.1*S*(1 - S/(25000*E))",
        "E": "0.9*E*(1 - E) - 0.001*B/S*E^2/(1 + E^2)",
    }
    result = equilibria(equations, {"B": 1, "S": 10, "E": 1})
    energy = brentq(lambda e: 0.9 * e * (1 - e) - 0.3 * (e**2 / (1 + e**2)) ** 2, 0.5, 1)
    area = 25000 * energy
    [point] = result.equilibria[result.equilibria.stable].itertuples()
    expected = [300 * area * energy**2 / (1 + energy**2), area, energy]
    np.testing.assert_allclose([point.B, point.S, point.E], expected)

    search = result.search.set_index("present")
    assert search.failed["B+S+E"] == 0
    assert search.failed["B+E"] == 60
    assert result.manifest["counts"]["failed_starts"] == search.failed.sum()
    assert "Every start failed with S absent or E absent" in said(result)
    assert not result.warnings


def test_failed_starts_are_told_from_fruitless_ones():
    nothing = equilibria({"x": "x*(1 + x)"}, {"x": 1})
    assert nothing.search[["failed", "found_nothing"]].values.tolist() == [[0, 60]]
    assert not nothing.warnings
    narrow = equilibria({"x": "x*(sqrt(0.01 - (x - 1)^2) - 0.06)"}, {"x": 1.05})
    assert narrow.search.failed[0] > 50
    assert "may have been missed" in " ".join(narrow.warnings)
    # Only the model's own start, and the run from it, are sure to lie where there is a value.
    assert narrow.equilibria.x[narrow.equilibria.stable].tolist() == pytest.approx([1.08])


def test_an_epidemic_in_a_population_of_fixed_size():
    result = equilibria(SIRS, OUTBREAK, b=0.001)
    expected = [[1000, 0, 0], [500, 500 / 6, 2500 / 6]]
    np.testing.assert_allclose(result.equilibria[["S", "I", "R"]], expected)
    assert result.equilibria.type.tolist() == ["saddle", "stable focus"]
    # With R = N - S - I the Jacobian is [[-bI - 0.1, -0.6], [bI, 0]], and bI = 1/12.
    roots = np.roots([1, 1 / 12 + 0.1, 0.05])
    modes = result.eigenvalues
    np.testing.assert_allclose(modes.real + 1j * modes.imag, [0.5, -0.1, *roots])
    assert "S + I + R = 1000" in said(result)


def test_a_scheme_has_no_multiplier_for_a_total():
    table = equilibria(SIRS, OUTBREAK, "solver=euler", "solver.dt=1", b=0.001).equilibria
    assert table.spectral_radius[1] == pytest.approx(np.sqrt(1 - (1 / 12 + 0.1) + 0.05))
    assert table.dt_limit[1] == pytest.approx((1 / 12 + 0.1) / 0.05)


def test_two_totals():
    equations = {"c": "e*s - 3*c", "e": "3*c - e*s", "s": "2*c + p - e*s", "p": "c - p"}
    result = equilibria(equations, {"c": 0, "e": 1, "s": 2, "p": 0})
    [bound] = fsolve(lambda c: (1 - c) * (2 - 2 * c) - 3 * c, 0.3)
    assert result.equilibria.c.tolist() == pytest.approx([bound])
    assert result.totals.values.tolist() == [["c + e", 1], ["c + s + p", 2]]
    assert len(result.eigenvalues) == 2


def test_an_epidemic_that_burns_out_ends_on_a_continuum():
    result = equilibria({**SIRS, "S": "-b*S*I", "R": "I/2"}, OUTBREAK, b=0.001)
    assert result.equilibria.type.tolist() == ["continuum"]
    spared = brentq(lambda s: np.log(s / 990) + (1000 - s) / 500, 1, 500)
    assert f"comes to rest at S={spared:.6g}" in said(result)
    assert "None is" not in said(result)


def test_none_is_stable_where_a_run_cycles():
    result = equilibria({"x": "x*(1 - y)", "y": "y*(x - 1)"}, {"x": 1, "y": 0.5})
    assert "None is asymptotically stable" in said(result)
    assert "totals" not in result.tables


def test_a_predator_that_a_quota_empties():
    result = equilibria({"x": "x*(1 - x - y)", "y": "y*(x - 0.3) - 0.5"}, {"x": 1, "y": 1})
    assert result.equilibria.empty
    assert result.emptied[["x", "y", "stable"]].values.tolist() == [[0, 0, False], [1, 0, True]]
    assert "comes to rest at x=1, y=0" in said(result)
    assert not result.warnings


def test_a_start_is_noticed_only_if_it_sets_no_total():
    starts = ["model.initial.S=700", "model.initial.z=2"]
    result = equilibria({**SIRS, "z": "1 - z"}, {**OUTBREAK, "z": 3}, *starts, b=0.001)
    [notice] = [text for text in result.manifest["notices"] if "model.initial" in text]
    assert notice.startswith("model.initial.z does not apply")


def test_the_origin_under_a_square_root_response_has_no_jacobian():
    herd = {"x": "x*(1 - x) - sqrt(x)*y", "y": "y*(sqrt(x) - 0.6)"}
    table = equilibria(herd, {"x": 0.8, "y": 0.1}).equilibria
    assert list(table.type[table.x == 0]) == ["singular"]
    assert list(table.type[np.isclose(table.x, 1)]) == ["saddle"]
