"""Morris's elementary effects and the extended FAST, through SALib, on the unit cube."""

import warnings
from typing import NamedTuple

import numpy as np

from ppsens.inputs.designs import unit_problem
from ppsens.sensitivity.intervals import Estimate, around, from_repeats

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


def morris(
    groups: dict[str, list[int]], unit: np.ndarray, y: np.ndarray, levels: int, seed: int
) -> Effects:
    """From paths of a `morris_design`, and the output y along them, (paths, groups + 1)."""
    from SALib.analyze.morris import analyze

    scale = abs(y).max()  # keeps the squares of huge or tiny values in range
    found = analyze(
        _grouped_problem(groups),
        unit.reshape(-1, unit.shape[-1]),
        y.ravel() / scale,
        num_levels=levels,
        seed=np.random.default_rng(seed),
    )

    def unscaled(name: str) -> np.ndarray:
        return np.array(found[name], float) * scale

    size = unscaled("mu_star")
    half_width = unscaled("mu_star_conf")
    sigma = unscaled("sigma")
    # SALib gives no sigma for a group whose members move in different directions, and its mean
    # effect has no meaning either.
    mu = np.where(np.isnan(sigma), np.nan, unscaled("mu"))
    return Effects(
        mu_star=Estimate(size, size - half_width, size + half_width),
        mu=around(mu, sigma / np.sqrt(len(y)), len(y) - 1),
        sigma=Estimate.unknown(len(sigma))._replace(value=sigma),
    )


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
