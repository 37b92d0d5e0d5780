"""Which populations are watched, and the noise that acts on them."""

from dataclasses import dataclass

import numpy as np

from ppsens import checks
from ppsens.errors import refuse
from ppsens.model.expr import ZERO, Expr, sym
from ppsens.model.model import Model
from ppsens.notices import notify

DEFAULT_LIMIT = 0.05  # of a population's initial size
MAX_POPULATIONS = 32
_LARGEST_NOISE = 100
_ROUND_OFF = 1e-9  # in the eigenvalues of a correlation matrix


@dataclass(frozen=True)
class Populations:
    """Roles, or else states, each the sum of its members."""

    names: tuple[str, ...]
    states: tuple[tuple[str, ...], ...]  # the members of each
    members: np.ndarray  # the same, as (populations, states) of bool
    limits: np.ndarray
    #: Whether falls are counted. One that starts at zero with a limit of zero has not fallen there.
    counted: np.ndarray

    def size(self, population: int) -> Expr:
        return sum(map(sym, self.states[population]), ZERO)

    def sizes(self, x: np.ndarray) -> np.ndarray:
        """From states on the first axis, to populations on it."""
        return np.array([x[own].sum(axis=0) for own in self.members])


def watched_populations(model: Model, limits: object) -> Populations:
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
    members = np.array([[state in known[name] for state in model.states] for name in names])
    initial = members @ model.start({}, 1)[:, 0]
    if given:
        levels = [checks.number(given.get(name, 0), f"study.limits.{name}", 0) for name in names]
    else:
        levels = [float(f"{DEFAULT_LIMIT * size:.2g}") for size in initial]
    counted = (initial > 0) | (np.array(levels) > 0)
    if absent := [name for name, counts in zip(names, counted, strict=True) if not counts]:
        notify(
            f"No fall is counted for {', '.join(absent)}: it starts at 0, with a limit of 0. "
            "If it is not a population, list it under model.signed."
        )
    states = tuple(known[name] for name in names)
    return Populations(names, states, members, np.array(levels), counted)


def noise_mixing(model: Model, noise: object, correlation: object) -> np.ndarray:
    """M, (states, sources), such that dX = f dt + X * (M @ dW)."""
    sizes = np.zeros(len(model.states))
    given = dict.fromkeys(model.states, noise) if isinstance(noise, int | float) else noise
    entries = checks.mapping(given, "study.noise", [*model.states, *model.roles])
    # Roles go first, so that a state's own noise takes the place of its role's.
    for name in sorted(entries, key=lambda name: name in model.states):
        size = checks.number(entries[name], f"study.noise.{name}", 0, _LARGEST_NOISE)
        states = [name] if name in model.states else model.roles[name]
        sizes[np.isin(model.states, states)] = size
    noisy = [state for state, size in zip(model.states, sizes, strict=True) if size]
    values, vectors = np.linalg.eigh(_correlations(noisy, correlation))
    if (values < -_ROUND_OFF).any():
        rule = "no noise has these correlations"
        raise refuse("study.noise_correlation", rule, got=correlation, fix="Weaken them.")
    mixing = np.zeros((len(sizes), len(noisy)))
    mixing[sizes > 0] = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return sizes[:, None] * mixing


def _correlations(noisy: list[str], correlation: object) -> np.ndarray:
    where = "study.noise_correlation"
    matrix = np.eye(len(noisy))
    if not isinstance(correlation, list):
        return matrix + (1 - matrix) * checks.number(correlation or 0, where, -1, 1)
    for entry in correlation:
        match entry:
            case [state, other, value] if state != other:
                i = noisy.index(checks.choice(state, where, noisy, "state with noise"))
                j = noisy.index(checks.choice(other, where, noisy, "state with noise"))
                matrix[i, j] = matrix[j, i] = checks.number(value, where, -1, 1)
            case _:
                rule = "each entry is [state, other state, correlation]"
                raise refuse(where, rule, got=entry, fix="Or give one number.")
    return matrix
