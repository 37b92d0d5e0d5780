"""What a harvest parameter acts on, and which populations are watched."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ppsens import checks
from ppsens.errors import refuse
from ppsens.model.calculus import differentiate
from ppsens.model.expr import NON_SMOOTH, ZERO, Evaluator, Expr, substitute, sym, walk
from ppsens.model.model import Model

DEFAULT_LIMIT = 0.05  # of a population's initial size
MAX_POPULATIONS = 32


@dataclass(frozen=True)
class Stock:
    control: str
    states: tuple[str, ...]  # those that the control removes from
    catch: Expr  # per unit time, and due to the control alone


def harvested_stock(model: Model, control: str) -> Stock:
    probe = {
        **model.parameters,
        "t": 0.0,
        **dict(zip(model.states, model.start({}, 1)[:, 0], strict=True)),
    }
    random = np.random.default_rng(0)
    probe |= {x: (abs(probe[x]) or 1) * 10 ** random.uniform(-1, 1, 64) for x in model.states}
    probe |= {"t": random.uniform(0, 1000, 64), control: probe[control] or 0.1}
    slopes = Evaluator(differentiate(model.rates, control))(probe)
    rows = [row for row, slope in enumerate(slopes) if (slope < 0).any() and not (slope > 0).any()]
    if not rows:
        rule = "must be a parameter that removes from a population"
        raise refuse(
            "study.control", rule, got=control, fix="Name the harvest rate, as in the term -h*x."
        )
    if model.harvest and control in model.harvest.names:
        taken = model.harvest
    else:
        taken = -sum((model.rates[row] for row in rows), ZERO)
    return Stock(control, tuple(model.states[row] for row in rows), _part_due_to(taken, control))


def _part_due_to(total: Expr, control: str) -> Expr:
    [slope] = differentiate([total], control)
    [rest] = substitute([total], {control: ZERO})
    # The product is exact where the difference would leave round-off.
    return slope * sym(control) if control not in slope.names and _smooth(total) else total - rest


def _smooth(formula: Expr) -> bool:
    return not any(node.op in NON_SMOOTH for node in walk([formula]))


@dataclass(frozen=True)
class Populations:
    """Roles, or else states, each the sum of its members."""

    names: tuple[str, ...]
    members: np.ndarray  # (populations, states) of 0 and 1
    limits: np.ndarray


def watched_populations(model: Model, limits: Any) -> Populations:
    """A population that `limits` leaves out is at risk only of reaching zero."""
    singles = {state: (state,) for state in model.states if state not in model.signed}
    known = singles | model.roles
    given = checks.mapping(limits, "study.limits", known)
    covered = [known[name] for name in given]
    usual = [
        name
        for name, states in (model.roles or singles).items()
        if name in given or states not in covered
    ]
    names = tuple(dict.fromkeys([*usual, *given]))
    if not 0 < len(names) <= MAX_POPULATIONS:
        rule = f"1 to {MAX_POPULATIONS} populations can be watched"
        raise refuse("study.limits", rule, got=len(names), fix="Group states with model.roles.")
    members = np.array([[state in known[name] for state in model.states] for name in names], float)
    levels = [checks.number(given.get(name, 0), f"study.limits.{name}", 0) for name in names]
    if not given:
        levels = [
            float(f"{size:.2g}") for size in DEFAULT_LIMIT * members @ model.start({}, 1)[:, 0]
        ]
    return Populations(names, members, np.array(levels))


def noise_mixing(model: Model, noise: Any, correlation: Any) -> np.ndarray:
    """M, (states, sources), such that dX = f dt + X * (M @ dW)."""
    sizes = np.zeros(len(model.states))
    given = dict.fromkeys(model.states, noise) if isinstance(noise, int | float) else noise
    for name, value in checks.mapping(given, "study.noise", [*model.states, *model.roles]).items():
        for state in [name] if name in model.states else model.roles[name]:
            sizes[model.states.index(state)] = checks.number(value, f"study.noise.{name}", 0, 100)
    noisy, where = (
        [x for x, size in zip(model.states, sizes, strict=True) if size],
        "study.noise_correlation",
    )
    matrix = np.eye(len(noisy))
    if not isinstance(correlation, list):
        matrix += (1 - matrix) * checks.number(correlation or 0, where, -1, 1)
    for entry in correlation if isinstance(correlation, list) else []:
        if not isinstance(entry, list) or len(entry) != 3 or entry[0] == entry[1]:
            raise refuse(
                where,
                "each entry is [state, other state, correlation]",
                got=entry,
                fix="Or give one number.",
            )
        i, j = (
            noisy.index(checks.choice(name, where, noisy, "state with noise")) for name in entry[:2]
        )
        matrix[i, j] = matrix[j, i] = checks.number(entry[2], where, -1, 1)
    values, vectors = np.linalg.eigh(matrix)
    if (values < -1e-9).any():
        raise refuse(where, "no noise has these correlations", got=correlation, fix="Weaken them.")
    mixing = np.zeros((len(sizes), len(noisy)))
    mixing[sizes > 0] = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return sizes[:, None] * mixing
