"""Morris's elementary effects and the extended FAST, on SALib's designs in the unit cube."""

import warnings
from typing import NamedTuple

import numpy as np

from ppsens.inputs.designs import unit_problem
from ppsens.sensitivity.intervals import Estimate, from_repeats, mean

_ROUND_OFF = 1e-13  # relative; all the error that there is in the effects of a linear input
HARMONICS = 4  # of an input's frequency that FAST credits to it; the usual choice


class Effects(NamedTuple):
    """Of each group, in the output's units for a move across its whole range of quantiles."""

    mu_star: Estimate  # the mean size of its elementary effects
    mu: Estimate  # their mean
    sigma: Estimate  # their standard deviation, with no interval


class Shares(NamedTuple):
    """Of the output's variance, for each input."""

    first: Estimate
    total: Estimate


def morris_design(groups: dict[str, list[int]], paths: int, levels: int, seed: int) -> np.ndarray:
    """(paths, groups + 1, inputs), on a grid of `levels` points from 0 to 1."""
    from SALib.sample.morris import sample

    unit = sample(_grouped_problem(groups), paths, levels, seed=np.random.default_rng(seed))
    return unit.reshape(paths, len(groups) + 1, -1)


def morris(groups: dict[str, list[int]], unit: np.ndarray, y: np.ndarray) -> Effects:
    """From paths of a `morris_design`, and the output y along them, (paths, groups + 1).

    A step counts if y has a value at both of its ends. The estimates are SALib's, which does not
    give the single effects that honest intervals need.
    """
    moves = np.diff(unit, axis=1)
    changes = np.diff(y, axis=1)
    each = []
    for members in groups.values():
        steps = moves[:, :, members[0]]
        effects = changes[steps != 0] / steps[steps != 0]
        each.append(_of_effects(effects[np.isfinite(effects)], signed=len(members) == 1))
    size, signed_mean, sigma = map(Estimate.stacked, zip(*each, strict=True))
    # An input that changed no step might still change a rare one, by as much as any has.
    largest = np.fmax.reduce(abs(changes) / abs(moves).max(axis=2), axis=None)
    jump = np.where(size.value == 0, largest / len(y), _ROUND_OFF * largest)
    return Effects(size.allowing(jump).within(0, np.inf), signed_mean.allowing(jump), sigma)


def _of_effects(effects: np.ndarray, *, signed: bool) -> Effects:
    """The members of a group move in different directions, so its effects have no sign."""
    unknown = Estimate.unknown()
    if len(effects) < 2:
        return Effects(unknown, unknown, unknown)
    unit = abs(effects).max()
    if not unit:
        size = signed_mean = Estimate(*np.zeros(3))
    else:
        size = mean(abs(effects))
        signed_mean = mean(effects)
    if not signed:
        return Effects(size, unknown, unknown)
    sigma = unit * (effects / (unit or 1.0)).std(ddof=1)
    return Effects(size, signed_mean, unknown._replace(value=sigma))


def _grouped_problem(groups: dict[str, list[int]]) -> dict[str, object]:
    """SALib takes groups in the order of their first members, as ours are."""
    labels = {i: f"g{number}" for number, members in enumerate(groups.values()) for i in members}
    problem = unit_problem(len(labels))
    if len(groups) < len(labels):
        problem["groups"] = [labels[i] for i in range(len(labels))]
    return problem


def least_fast_rows(inputs: int) -> int:
    """Below this, two inputs would share a frequency."""
    return 4 * HARMONICS**2 * max(inputs - 1, 1) + 1


def fast_design(inputs: int, rows: int, repeats: int, seed: int) -> np.ndarray:
    """(repeats, inputs * rows, inputs): in each repeat, a curve of `rows` points for each input."""
    from SALib.sample.fast_sampler import sample

    random = np.random.default_rng(seed)
    designs = []
    for _ in range(repeats):
        points = sample(unit_problem(inputs), rows, HARMONICS, seed=random)
        curves = points.reshape(inputs, rows, inputs)
        # SALib gives all inputs one phase, which ties them together in the same way in every
        # repeat. Rolling each along its curve gives it a phase of its own.
        for curve in curves:
            for column in curve.T:
                column[:] = np.roll(column, random.integers(rows))
        designs.append(curves.reshape(-1, inputs))
    return np.array(designs)


def fast(inputs: int, y: np.ndarray) -> Shares:
    """From the output y on a `fast_design`, (repeats, inputs * rows), which give the intervals."""
    from SALib.analyze.fast import analyze

    scaled = y / abs(y).max()
    # SALib's bootstrap is not used, but cannot be turned off. It warns, and draws from NumPy's
    # global generator, which is the user's.
    state = np.random.get_state()
    with warnings.catch_warnings(action="ignore"):
        found = [analyze(unit_problem(inputs), row, HARMONICS, num_resamples=2) for row in scaled]
    np.random.set_state(state)
    return Shares(
        first=from_repeats(np.array([repeat["S1"] for repeat in found])),
        total=from_repeats(np.array([repeat["ST"] for repeat in found])),
    )
