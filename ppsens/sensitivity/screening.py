"""Morris's elementary effects and the extended FAST, through SALib, on the unit cube."""

import warnings

import numpy as np

from ppsens.inputs.designs import unit_problem
from ppsens.sensitivity.intervals import Estimate, around, from_repeats

HARMONICS = 4


def _problem(groups: dict[str, list[int]]) -> dict[str, object]:
    """SALib takes groups in the order of their first members, as ours are."""
    owner = {i: f"g{g}" for g, members in enumerate(groups.values()) for i in members}
    labels = [owner[i] for i in range(len(owner))]
    return unit_problem(len(owner)) | ({"groups": labels} if len(groups) < len(owner) else {})


def morris_design(groups: dict[str, list[int]], paths: int, levels: int, seed: int) -> np.ndarray:
    """(paths, groups + 1, inputs)."""
    from SALib.sample import morris

    unit = morris.sample(_problem(groups), paths, levels, seed=np.random.default_rng(seed))
    return unit.reshape(paths, len(groups) + 1, -1)


def morris(
    groups: dict[str, list[int]], unit: np.ndarray, y: np.ndarray, levels: int, seed: int
) -> dict[str, Estimate]:
    """From `y`, (paths, groups + 1). Effects are per whole range of an input's quantiles."""
    from SALib.analyze import morris

    x, random = unit.reshape(-1, unit.shape[-1]), np.random.default_rng(seed)
    scale = abs(y).max()
    found = morris.analyze(_problem(groups), x, y.ravel() / scale, num_levels=levels, seed=random)
    star, half, mu, sigma = (
        np.array(found[k], float) * scale for k in ("mu_star", "mu_star_conf", "mu", "sigma")
    )
    mu[np.isnan(sigma)] = np.nan  # the members of a group move in different directions
    blank = np.full_like(sigma, np.nan)
    return {
        "mu_star": Estimate(star, star - half, star + half),
        "mu": around(mu, sigma / np.sqrt(len(y)), len(y) - 1),
        "sigma": Estimate(sigma, blank, blank),
    }


def least_fast_rows(inputs: int) -> int:
    """Below this, two inputs would share a frequency."""
    return 4 * HARMONICS**2 * max(inputs - 1, 1) + 1


def fast_design(inputs: int, rows: int, repeats: int, seed: int) -> np.ndarray:
    """(repeats, inputs * rows, inputs)."""
    from SALib.sample import fast_sampler

    random, designs = np.random.default_rng(seed), []
    for _ in range(repeats):
        curves = fast_sampler.sample(unit_problem(inputs), rows, HARMONICS, seed=random).reshape(
            inputs, rows, inputs
        )
        # SALib gives all inputs one phase, which ties them together in the same way in every
        # repeat. Rolling each along its curve gives it a phase of its own.
        for curve in curves:
            for column in curve.T:
                column[:] = np.roll(column, random.integers(rows))
        designs.append(curves.reshape(-1, inputs))
    return np.array(designs)


def fast(inputs: int, y: np.ndarray) -> dict[str, Estimate]:
    """From `y`, (repeats, inputs * rows). The intervals come from the repeats."""
    from SALib.analyze import fast

    state = np.random.get_state()  # SALib's bootstrap, which is not used, draws from it
    with warnings.catch_warnings(action="ignore"):
        found = [
            fast.analyze(unit_problem(inputs), row / abs(y).max(), HARMONICS, num_resamples=2)
            for row in y
        ]
    np.random.set_state(state)
    return {name: from_repeats(np.array([each[name] for each in found])) for name in ("S1", "ST")}
