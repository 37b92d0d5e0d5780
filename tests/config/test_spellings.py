"""Study files as people write them: formulas for numbers, other cases and signs, any names."""

import math
from pathlib import Path

import numpy as np
import pytest

import ppsens
from ppsens import shell
from ppsens.errors import InputError
from ppsens.inputs.distributions import Distribution

MICRO = "\N{MICRO SIGN}"
MU = "\N{GREEK SMALL LETTER MU}"


def decay(value):
    return ppsens.Model(initial={"x": 1}, parameters={"r": value}, equations={"x": "-r*x"})


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("10^-3", 1e-3),
        ("1/365", 1 / 365),
        ("log(2)/5", math.log(2) / 5),
        ("2×10⁻³", 2e-3),
        ("1 - 0.2", 0.8),
    ],
)
def test_a_formula_of_numbers_is_a_value(text, value):
    assert decay(text).parameters["r"] == pytest.approx(value)
    assert Distribution.read([text, "2*pi"], "r").support == pytest.approx((value, 2 * math.pi))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.1-0.5", "a range"),
        *((text, "power of ten") for text in ("10-3", "4.6×10−3", "1.2*10-3", "2·104")),
        ("2*d", "definitions"),
        ("0.5/day", "unit"),
        ("1,5", "comma"),
    ],
)
def test_other_text_is_not(text, message):
    with pytest.raises(InputError, match=message):
        decay(text)


def test_a_distribution_in_capitals():
    law = Distribution.read({"dist": "NORMAL", "Mean": 1, "SD": 2}, "r")
    assert law == Distribution("normal", {"mean": 1, "sd": 2})


@pytest.mark.parametrize(("declared", "typed"), [(MU, MICRO), (MICRO, MU)])
def test_the_micro_sign_is_mu(declared, typed):
    model = {"initial": {"x": 1}, "parameters": {declared: 1}, "equations": {"x": f"-{typed}*x"}}
    study = {"model": model, "time": {"end": 1}, "outputs": ["x_final"]}
    runs = ppsens.run(study, f"uncertain.{typed}=[0,1]", "study=prcc", "study.n=32").runs
    np.testing.assert_allclose(runs.x_final, np.exp(-runs[declared]), 1e-6)
    Path("ranges.csv").write_text(f"{typed},2,2", "utf-8")
    cases = ppsens.run(study, "uncertain=ranges.csv", "study=simulate").cases
    assert cases.x_final[0] == pytest.approx(math.exp(-2))


def test_the_unit_of_time_labels_its_axis():
    model = decay(1).to_dict() | {"units": {"t": "year"}}
    ppsens.run({"model": model}, "study=simulate", "study.conditions=false", out="a")
    assert any("time (t, year)" in path.read_text("utf-8") for path in Path("a").glob("*/*.svg"))


WAVE = {
    "initial": {"x": 0, "y": 1},
    "parameters": {"period": 2, "x_max": 3},
    "definitions": {
        "w": "2*pi/period",
        "total": "x_max*x + y",
        "product": "x*y",
        "above": "x > 0.5",
        "late": "t + y",
    },
    "equations": {"x": "w*y", "y": "-w*x"},
    "signed": ["x", "y"],
}


def test_definitions_as_outputs():
    # x and y are the sine and cosine, and the window holds one and a half turns.
    exact = {
        "w": math.pi,
        "total_final": -1,
        "total_mean": 2 / math.pi,
        "total_max": math.sqrt(10),
        "product_min": -0.5,
        "product_amplitude": 1,
        "late_final": 2,
        "late_mean": 1.5,
    }
    study = {"model": WAVE, "time": {"end": 3, "window": [0, 3]}, "outputs": [*exact, "above_mean"]}
    cases = ppsens.run(study, "study=simulate", "study.conditions=false").cases
    assert cases.loc[0, list(exact)].tolist() == pytest.approx(list(exact.values()), abs=1e-5)
    assert cases.above_mean[0] == pytest.approx(4 / 9, abs=1e-4)
    with pytest.raises(InputError, match="Use total_final"):
        ppsens.run(study, "study=simulate", "outputs=[total]")


def test_a_season_in_a_definition_is_not_aliased():
    definitions = {"wave": "x*(1 + sin(2*pi*t))", "open": "where(0.5 < mod(t, 1) < 0.6, x, 0)"}
    model = {"initial": {"x": 2}, "definitions": definitions, "equations": {"x": "0"}}
    exact = {"wave_mean": 2, "wave_max": 4, "open_mean": 0.2, "open_max": 2}
    study = {"model": model, "time": {"end": 512}, "outputs": list(exact)}
    cases = ppsens.run(study, "study=simulate", "study.conditions=false").cases
    assert cases.loc[0, list(exact)].tolist() == pytest.approx(list(exact.values()), abs=1e-4)


def test_a_narrow_peak_of_a_definition_is_found_in_every_run():
    model = {
        "initial": {"x": 1},
        "parameters": {"at": 50},
        "definitions": {"square": "x^2"},
        "equations": {"x": "-5*tanh(5*(t - at))*x"},
    }
    study = {"model": model, "uncertain": {"at": [5, 6]}, "time": {"end": 100, "window": [0, 100]}}
    runs = ppsens.run(study, "study=prcc", "study.n=32", "outputs=[square_max]").runs
    np.testing.assert_allclose(runs.square_max, np.cosh(5 * runs["at"]) ** 2, 1e-4)


RESERVED = {
    "initial": {"value": 1, "type": 0.5},
    "parameters": {"period": 2, "chain": 0.5},
    "equations": {
        "value": "value*(1 - value/period - type/(1 + value))",
        "type": "type*(value/(1 + value) - chain)",
    },
}


def test_names_that_tables_use_for_their_own_columns():
    def study(kind, **keys):
        return ppsens.run({"model": RESERVED, "study": {"kind": kind, **keys}}, out=kind)

    [stable] = (
        study("equilibria", starts=20)
        .equilibria.query("stable")[["state.type", "value"]]
        .to_numpy()
    )
    assert stable == pytest.approx([1, 1])
    points = study("bifurcation", parameter="period", range=[1.5, 4], points=0).bifurcations
    assert points.loc[0, ["type", "value", "state.value"]].tolist() == [
        "hopf",
        pytest.approx(3),
        pytest.approx(1),
    ]
    ranges = {"x_range": [1.5, 4.5], "y_range": [0.49, 0.51]}
    cells = study("regimes", x="period", y="chain", points=2, conditions=False, **ranges).regimes
    assert cells.period.notna().equals(cells["input.period"] > 3)


def test_a_parameter_called_chain_is_calibrated_and_drawn():
    model = {"initial": {"x": 1}, "parameters": {"chain": 1}, "equations": {"x": "chain"}}
    data = {"t": [0, 1, 2, 3], "x": [1, 6, 11, 16]}
    keys = {"kind": "calibrate", "n": 64, "data": data, "error": {"kind": "normal", "sigma": 0.1}}
    study = {"model": model, "uncertain": {"chain": [0, 10]}, "study": keys, "report": False}
    ppsens.run(study, out="fit")
    runs = ppsens.run("draws=fit", "study=prcc", "study.n=64", "outputs=[x_final]").runs
    assert runs.chain.mean() == pytest.approx(5, abs=0.03)


@pytest.mark.parametrize(
    ("passed", "meant"),
    [
        (["'uncertain.mu=[0,0.3]'", "seed=2"], ["uncertain.mu=[0,0.3]", "seed=2"]),
        (
            ["'study.limits={B:", "50}'", "'my", "study.yaml'"],
            ["study.limits={B: 50}", "my study.yaml"],
        ),
        (["out='my", "run'", "a='1'"], ["out='my run'", "a='1'"]),
        (["out=Darwin's", "model.name=finches'"], ["out=Darwin's", "model.name=finches'"]),
    ],
)
def test_quotes_that_cmd_leaves_in_place(passed, meant):
    assert shell.unquoted(passed) == meant


def test_the_command_takes_them(command):
    code, text, _ = command("--check", "'uncertain.mu=[0,", "0.3]'")
    assert code == 0 and "uniform(low=0, high=0.3)" in text


@pytest.mark.parametrize(
    ("platform", "quoted"), [("win32", '"a b&c/config.yaml"'), ("darwin", "'a b&c/config.yaml'")]
)
def test_the_repeat_command_is_quoted_for_the_platform(monkeypatch, platform, quoted):
    monkeypatch.setattr(shell.sys, "platform", platform)
    assert shell.quoted("a b&c/config.yaml") == quoted
    assert shell.quoted("first/config.yaml") == "first/config.yaml"
