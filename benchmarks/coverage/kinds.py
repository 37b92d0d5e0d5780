"""For each kind of interval: a study of some size and seed, and whether its intervals cover."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri
from scipy.stats import qmc

import ppsens
from benchmarks.coverage import outputs
from benchmarks.coverage.outputs import INPUTS, OUTPUTS, UNCERTAIN, Output
from ppsens.results.result import Result


class Check(NamedTuple):
    kind: str
    output: str
    covers: np.ndarray  # for each of its intervals that was given


class Trial(NamedTuple):
    run: Callable[[int, int], Iterator[Check]]  # of a size and a seed
    sizes: tuple[int, int, int]


def _check(kind: str, output: str, rows: pd.DataFrame, truth: object, column: str = "") -> Check:
    prefix = f"{column}_" if column else ""
    low, high = (rows[prefix + end].to_numpy() for end in ("low", "high"))
    truth = np.broadcast_to(np.asarray(truth, float), low.shape)
    return Check(kind, output, ((low <= truth) & (truth <= high))[np.isfinite(low + high)])


def _run(seed: int, study: dict[str, object], **config: object) -> Result:
    config = {"model": outputs.function, "uncertain": UNCERTAIN, **config}
    return ppsens.run({**config, "study": study, "seed": seed, "parallel": {"workers": 1}})


def _of(table: pd.DataFrame, output: str) -> pd.DataFrame:
    return table[table["output"] == output]


def _sobol(label: str, keys: dict[str, object], n: int, seed: int) -> Iterator[Check]:
    result = _run(seed, {"kind": "sobol", "n": n, "keep_runs": False, **keys})
    for name, exact in OUTPUTS.items():
        yield _check(f"S1{label}", name, _of(result.sobol, name), exact.first, "S1")
        yield _check(f"ST{label}", name, _of(result.sobol, name), exact.total, "ST")
        if not keys:
            yield _check("S2", name, _of(result.sobol_pairs, name), exact.second, "S2")
            yield _check("mean", name, _of(result.summary, name), exact.mean, "mean")


def _with_condition(
    a: np.ndarray, b: np.ndarray, c: np.ndarray, d: np.ndarray
) -> dict[str, np.ndarray]:
    return {**outputs.function(a, b, c), "kept": d > 0.3}


def _given(n: int, seed: int) -> Iterator[Check]:
    """The condition is on an input of its own, which leaves the indices as they are."""
    study = {"kind": "sobol", "n": n, "given": "kept"}
    table = _run(seed, study, model=_with_condition, uncertain={**UNCERTAIN, "d": [0, 1]}).sobol
    table = table[table["parameter"] != "d"]
    for name, exact in OUTPUTS.items():
        yield _check("S1, given", name, _of(table, name), exact.first, "S1")
        yield _check("ST, given", name, _of(table, name), exact.total, "ST")


def _indices(kind: str, index: str, truth: str, n: int, seed: int) -> Iterator[Check]:
    table = _run(seed, {"kind": kind, "n": n}).indices
    for name, exact in OUTPUTS.items():
        rows = _of(table[table["index"] == index], name)
        yield _check(kind, name, rows, getattr(exact, truth))


def _first_order_of_table(design: str, n: int, seed: int) -> Iterator[Check]:
    x = np.random.default_rng(seed).standard_normal((len(INPUTS), n))
    if design == "Sobol'":
        x = ndtri(qmc.Sobol(len(INPUTS), seed=seed).random(n).T)
    columns = dict(zip(INPUTS, x, strict=True)) | outputs.function(*x)
    study = {"kind": "first_order", "inputs": list(INPUTS)}
    study["data"] = {name: values.tolist() for name, values in columns.items()}  # type: ignore[assignment]
    table = ppsens.run({"study": study, "seed": seed}).indices
    for name, exact in OUTPUTS.items():
        yield _check(f"first_order, {design} table", name, _of(table, name), exact.first)


_RATE = " + ".join(
    f"{np.sqrt(share):.17g}*{x}" for share, x in zip(outputs.SHARES, INPUTS, strict=True)
)
_RARE = OUTPUTS["event 0.01"]
_EVENT = "*".join(
    f"({x} < {ndtri(q):.17g})" for q, x in zip(outputs.EVENT_CHANCES, INPUTS, strict=True)
)
_GROWING = {
    "initial": {"slow": 1, "fast": 1, "rare": 1},
    "parameters": dict.fromkeys(INPUTS, 0),
    "equations": {"slow": f"0.3*({_RATE})*slow", "fast": f"2*({_RATE})*fast", "rare": _EVENT},
}
_TIMES = np.array([0.25, 0.5, 0.75, 1.0])


def _over_time(n: int, seed: int) -> Iterator[Check]:
    study = {"kind": "sobol", "n": n, "times": _TIMES.tolist(), "pairs": False, "fate": False}
    table = _run(seed, study, model=_GROWING, time={"end": 1}).sobol_time
    states: dict[str, tuple[str, list[Output]]] = {
        "slow": ("smooth", [outputs.lognormal(0.3 * t) for t in _TIMES]),
        "fast": ("lognormal 2", [outputs.lognormal(2 * t) for t in _TIMES]),
        "rare": ("event 0.01", [_RARE] * len(_TIMES)),
    }
    for state, (name, exact) in states.items():
        rows = _of(table, state)
        yield _check("S1 over time", name, rows, np.ravel([own.first for own in exact]), "S1")
        yield _check("ST over time", name, rows, np.ravel([own.total for own in exact]), "ST")


# The stock is lost where r < F, and otherwise yields F*(r - F).
_STOCK = {
    "initial": {"x": 0.3},
    "parameters": {"r": 1, "F": 0},
    "equations": {"x": "x*(r - F - x)"},
    "harvest": "F*x",
}
_RATES = {"smooth": 0.3, "event 0.01": 0.01, "event 0.001": 0.001}


def _draws(count: int, seed: int, **others: np.ndarray) -> dict[str, list[float]]:
    columns = {"r": np.random.default_rng(seed).random(count), **others}
    return {name: values.tolist() for name, values in columns.items()}


def _risk_of_draws(count: int, seed: int) -> Iterator[Check]:
    policies = {f"p{i}": {"rule": "constant", "rate": F} for i, F in enumerate(_RATES.values())}
    study = {
        "kind": "risk",
        "n": 1024,
        "policies": policies,
        "criterion": "extinct",
        "interval": 100,
    }
    study |= {"safe_limit": False, "explain": False, "conditions": False}
    config = {"model": _STOCK, "uncertain": {}, "time": {"end": 2000}}
    table = _run(seed, study, draws=_draws(count, seed), **config).policies
    for policy, (name, rate) in zip(policies, _RATES.items(), strict=True):
        rows = table[table["policy"] == policy]
        yield _check("risk, from draws", name, rows, rate, "risk")
        yield _check("yield, from draws", name, rows, rate * (1 - rate) ** 2 / 2, "yield_mean")


def _outcomes_of_draws(count: int, seed: int) -> Iterator[Check]:
    sd = {"smooth": 0.3, "lognormal 1": 1, "lognormal 2": 2}
    model = _STOCK | {"parameters": {"r": 1, "F": 0.01, "z": 0}}
    study = {"kind": "outcomes", "n": 1024, "conditions": False}
    formulas = {name: f"exp({own}*z)" for name, own in sd.items()}
    draws = _draws(count, seed, z=np.random.default_rng([seed, 1]).standard_normal(count))
    result = _run(seed, study, model=model, uncertain={}, draws=draws, outputs=formulas)
    lost = result.outcomes[result.outcomes["outcome"] == "all_extinct"]
    yield _check("outcome, from draws", "event 0.01", lost, 0.01)
    for name, own in sd.items():
        yield _check(
            "mean, from draws", name, _of(result.summary, name), np.exp(own**2 / 2), "mean"
        )


def _shapley_of_draws(count: int, seed: int) -> Iterator[Check]:
    x = np.random.default_rng(seed).standard_normal((len(INPUTS), count))
    formulas = {
        "smooth": f"exp(0.3*({_RATE}))",
        "lognormal 1": f"exp({_RATE})",
        "event 0.01": _EVENT,
    }
    model = {"initial": {"x": 1}, "parameters": dict.fromkeys(INPUTS, 0), "equations": {"x": "0"}}
    config = {"model": model, "uncertain": {}, "outputs": formulas, "time": {"end": 1}}
    draws = dict(zip(INPUTS, x.tolist(), strict=True))
    table = _run(seed, {"kind": "shapley", "n": 4096}, draws=draws, **config).indices
    for name, exact in (OUTPUTS | {"smooth": outputs.lognormal(0.3)}).items():
        if name in formulas:
            yield _check("shapley, from draws", name, _of(table, name), exact.shapley)


_SIZES = (256, 4096, 32768)
_FEW = (40, 160, 640)
TRIALS = {
    "sobol": Trial(partial(_sobol, "", {}), _SIZES),
    "one_scramble": Trial(
        partial(_sobol, ", 1 scramble", {"scrambles": 1, "pairs": False}), _SIZES
    ),
    "over_time": Trial(_over_time, (256, 2048, 8192)),
    "given": Trial(_given, (256, 4096, 16384)),
    "shapley": Trial(partial(_indices, "shapley", "shapley", "shapley"), _SIZES),
    "first_order": Trial(partial(_indices, "first_order", "S1", "first"), _SIZES),
    "table": Trial(partial(_first_order_of_table, "random"), (256, 1024, 4096)),
    "even_table": Trial(partial(_first_order_of_table, "Sobol'"), (256, 1024, 4096)),
    "morris": Trial(partial(_indices, "morris", "mu_star", "mu_star"), (16, 64, 512)),
    "prcc": Trial(partial(_indices, "prcc", "prcc", "prcc"), (256, 1024, 4096)),
    "pawn": Trial(partial(_indices, "pawn", "median", "pawn"), (256, 1024, 4096)),
    "fast": Trial(partial(_indices, "fast", "ST", "total"), (256, 1024, 4096)),
    "risk_draws": Trial(_risk_of_draws, _FEW),
    "outcomes_draws": Trial(_outcomes_of_draws, _FEW),
    "shapley_draws": Trial(_shapley_of_draws, _FEW),
}
