"""Generated formulas, and the cache of compiled code."""

import os
import subprocess
import sys

import numpy as np
import pytest

from ppsens.engine import compile, native
from ppsens.engine.codegen import avx512
from ppsens.engine.program import INPUT, OUTPUT, Form, Place, Program
from ppsens.engine.record import LANES, Shape
from ppsens.engine.workspace import Workspace
from ppsens.model.expr import Evaluator, apply, sym
from ppsens.model.inverse import least_reaching
from ppsens.model.parser import parse


def compiled(formula, names=("x",), form=Form.PLAIN):
    """As a function of arrays whose length is a multiple of the lanes."""
    places = {name: Place(INPUT, row, form) for row, name in enumerate(names)}
    function = compile.formulas(Program([(Place(OUTPUT), formula)], places))
    space = Workspace(Shape(len(names), len(names)))

    def call(*columns):
        results = []
        for lanes in np.reshape(columns, (len(names), -1, LANES)).swapaxes(0, 1):
            space["y"][:] = lanes
            space.evaluate(function, "y", "stage")
            results.append(space["stage"][0].copy())
        return np.concatenate(results)

    return call


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        ("exp(x)", np.exp),
        ("log(x)", np.log),
        ("log10(x)", np.log10),
        ("sin(x)", np.sin),
        ("cos(x)", np.cos),
        ("tan(x)", np.tan),
        ("tanh(x)", np.tanh),
        ("x^0.37", lambda x: x**0.37),
        ("x^-2.5", lambda x: x**-2.5),
        ("x^21", lambda x: x**21),
        ("mod(x, 0.75)", lambda x: np.mod(x, 0.75)),
        ("max(x, 1) + min(2, x)", lambda x: np.maximum(x, 1) + np.minimum(2, x)),
    ],
)
def test_vector_functions_match_numpy(text, exact):
    random = np.random.default_rng(3)
    x = random.choice([-1, 1], 100 * LANES) * 10 ** random.uniform(-12, 2.8, 100 * LANES)
    x[:2] = 0, np.nan
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(compiled(parse(text, ["x"], "f"))(x), exact(x), rtol=2e-13)


@pytest.mark.parametrize("portable", [False, True])
def test_a_logarithm_is_seen_as_its_population_down_to_the_floor(portable, monkeypatch):
    if portable:  # the code that other processors get, kept out of the cache
        monkeypatch.setattr(avx512, "available", lambda: False)
        monkeypatch.setattr(native, "_LOADED", {})
        monkeypatch.setenv("PPSENS_CACHE", "off")
    logarithms = np.random.default_rng(4).uniform(-339, 345, 1000 * LANES)
    logarithms[:4] = -np.inf, -1e300, -500, np.nan
    exact = np.exp(logarithms)
    exact[1:3] = np.exp(-340)
    np.testing.assert_allclose(compiled(sym("x"), form=Form.POPULATION)(logarithms), exact, 3e-12)


def test_a_long_formula_is_compiled_in_parts_that_share_their_values():
    names = [f"x{i}" for i in range(30)]
    waves = [apply("sin", sym(name)) for name in names]
    formula = sum(a * b / (2 + i) for i, a in enumerate(waves) for b in waves[i:])
    x = np.random.default_rng(6).normal(size=(30, LANES))
    exact = sum(np.sin(x[i]) * np.sin(x[i:]).sum(axis=0) / (2 + i) for i in range(30))
    np.testing.assert_allclose(compiled(formula, names)(*x), exact, atol=1e-12)


def saturating(q, x):
    return np.where(q < x / 2, q / (x - 2 * q), np.inf)


@pytest.mark.parametrize(
    ("shape", "exact"),
    [
        ("u*x/(1 + 2*u)", saturating),
        ("u^0.6*x", lambda q, x: (q / x) ** (1 / 0.6)),
        ("x*(1 - exp(-u))", lambda q, x: np.where(q < x, -np.log1p(-q / x), np.inf)),
        ("x*max(u - 3, 0)", lambda q, x: 3 + q / x),
        ("x*u*(1 - u/8)", lambda q, x: 4 - 4 * np.sqrt(np.maximum(1 - q / (2 * x), 0))),
    ],
)
def test_an_inverse_is_the_least_root_or_else_the_peak(shape, exact):
    q, x = 10 ** np.random.default_rng(5).uniform(-2, 2, (2, 20 * LANES))
    node = least_reaching(parse(shape, ["u", "x"], "f"), "u", sym("q"), 1e6)
    with np.errstate(all="ignore"):
        expected = np.minimum(exact(q, x), 1e6)
    np.testing.assert_allclose(compiled(node, ("q", "x"))(q, x), expected, rtol=1e-7)
    np.testing.assert_allclose(Evaluator([node])({"q": q, "x": x})[0], expected, rtol=1e-7)


def test_the_cache_is_shared_mended_and_optional(tmp_path):
    script = (
        "import sys\n"
        "from ppsens.engine import compile, program, record, workspace\n"
        "from ppsens.model.expr import apply, sym\n"
        "stores = [(program.Place('output'), apply('exp', 1 + sym('x')))]\n"
        "f = compile.formulas(program.Program(stores, {'x': program.Place('input')}))\n"
        "space = workspace.Workspace(record.Shape(1, 1))\n"
        "space.evaluate(f, 'y', 'stage')\n"
        "print(round(space['stage'][0, 0], 5), 'ppsens.engine.codegen.formulas' in sys.modules)"
    )

    def start(cache):
        environment = os.environ | {"PPSENS_CACHE": str(cache)}
        return subprocess.Popen(
            [sys.executable, "-c", script], env=environment, stdout=subprocess.PIPE, text=True
        )

    def answers(*caches):
        return [process.communicate()[0].split() for process in [start(cache) for cache in caches]]

    cache = tmp_path / "cache"
    (tmp_path / "file").write_text("")
    assert {value for value, _ in answers(cache, cache, tmp_path / "file" / "x")} == {"2.71828"}
    assert answers(cache) == [["2.71828", "False"]]
    [stored] = cache.iterdir()
    stored.write_bytes(stored.read_bytes()[:100])
    assert answers(cache) == [["2.71828", "True"]]


def test_normal_numbers_are_those_of_box_and_muller_on_splitmix():
    keys = np.random.default_rng(7).integers(2**64, size=(200, LANES), dtype=np.uint64)
    space = Workspace(Shape(2, 2, events=1, random=True))
    places = {f"z{k}": Place("fired", 0, Form.DRAW, k) for k in range(2)}
    function = compile.formulas(
        Program([(Place(OUTPUT, k), sym(f"z{k}")) for k in range(2)], places)
    )
    space["fired"][:] = 3
    for key in keys:
        space["key"][:] = key.view(float)
        space.evaluate(function, "y", "stage")
        z = key + np.uint64((3 << 32) * 0x9E3779B97F4A7C15 % 2**64)
        z = (z ^ (z >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
        z = (z ^ (z >> 27)) * np.uint64(0x94D049BB133111EB)
        z ^= z >> 31
        first, second = (np.array([z >> 32, z & 0xFFFFFFFF]) + 0.5) / 2**32
        point = np.sqrt(-2 * np.log(first)) * np.exp(2j * np.pi * second)
        np.testing.assert_allclose(space["stage"], [point.real, point.imag], atol=5e-6)
