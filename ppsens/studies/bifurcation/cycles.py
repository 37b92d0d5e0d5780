"""The stable cycles of a bifurcation diagram, found by simulation from several starts."""

import numpy as np
import pandas as pd

from ppsens import words
from ppsens.dynamics.bifurcations import Diagram
from ppsens.dynamics.fate import Outcome, Regime
from ppsens.dynamics.shooting import NEUTRAL
from ppsens.engine.parallel import Workers
from ppsens.engine.system import system_for
from ppsens.simulation.axes import Axis, long_run, unsettled
from ppsens.simulation.problem import Findings, Problem

_NEAR_HOPF = np.array([0.001, 0.002, 0.004, 0.007, 0.012, 0.02])  # of the range
_SCATTERED_STARTS = 3
_SAME_CYCLE = 0.02
# From beside a focus that barely repels, a run would never get out to its cycle.
_KICK, _HARD_KICK, _WEAK_FOCUS = 0.03, 0.4, 1e-3


def stable_cycles(
    problem: Problem, axis: Axis, whole: Diagram, points: int, workers: Workers
) -> Findings:
    states = problem.model.states
    ranges = [f"{state}_{end}" for state in states for end in ("min", "max")]
    columns = ["value", "period", *ranges, "multiplier"]
    found = Findings({"cycles": pd.DataFrame(dict.fromkeys(columns, np.empty(0)))})
    if not points:
        return found
    hopfs = np.array([point.point.z[-1] for point in whole.bifurcations if point.kind == "hopf"])
    near = hopfs[:, None] + (axis.high - axis.low) * np.concatenate([-_NEAR_HOPF, _NEAR_HOPF])
    grid = np.union1d(
        np.linspace(axis.low, axis.high, points), near[(near > axis.low) & (near < axis.high)]
    )
    # Right on a bifurcation a run takes for ever to settle, and has nothing to add.
    critical = np.array([point.point.z[-1] for point in whole.bifurcations])
    grid = grid[~(abs(grid[:, None] - critical) < 2e-4 * (axis.high - axis.low)).any(axis=1)]
    value, starts = _starts(problem, axis, whole, grid)
    result = long_run(
        problem, {axis.name: value, **dict(zip(states, starts, strict=True))}, workers
    )

    cycling = (result["regime"] == Regime.CYCLE) & np.isfinite(result["high"][0])
    if not problem.solver.fixed and system_for(problem.model, problem.solver, [axis.name]).smooth:
        # An orbit that shooting could not close is still on its way somewhere.
        result["outcome"][cycling & np.isnan(result["multiplier"])] = Outcome.UNDETERMINED
        cycling &= np.isfinite(result["multiplier"])
    rows, neutral = [], []
    for here in np.unique(value[cycling]):
        runs = np.flatnonzero((value == here) & cycling)
        distinct: list[int] = []
        for run in runs:
            gaps = abs(result["high"][:, distinct] - result["high"][:, [run]])
            allowed = _SAME_CYCLE * (result["high"] - result["low"])[:, [run]] + 1e-6 * abs(
                result["high"][:, [run]]
            )
            if not (gaps <= allowed).all(axis=0).any():
                distinct.append(int(run))
        if (result["multiplier"][runs] > 1 - NEUTRAL).any():
            neutral.append(here)
            continue
        for i in distinct:
            extent = np.ravel([result["low"][:, i], result["high"][:, i]], "F")
            rows.append((here, result["period"][i], *extent, result["multiplier"][i]))
    if rows:
        found.tables["cycles"] = table = pd.DataFrame(rows, columns=columns)
        found.sentences.append(
            f"Stable cycles were found for {axis.name} {_stretches(grid, table['value'])}, with "
            "periods "
            f"from {table['period'].min():.4g} to {table['period'].max():.4g}."
        )
    if neutral:
        found.sentences.append(
            f"For {axis.name} {_stretches(grid, neutral)} each start keeps a cycle of its own, so "
            "none is stable."
        )
    if (irregular := value[result["regime"] == Regime.IRREGULAR]).size:
        found.sentences.append(
            f"Irregular motion was found for {axis.name} {_stretches(grid, irregular)}; it is not "
            "drawn."
        )
    found.counts, found.warnings = unsettled(result["outcome"])
    found.methods.append(
        f"Stable cycles were found by simulation at {len(grid)} values, from the model's start, "
        "from "
        "scattered starts and from beside each unstable focus, and closed by shooting; unstable "
        "cycles are not followed."
    )
    return found


def _starts(
    problem: Problem, axis: Axis, whole: Diagram, grid: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    own = problem.model.start({axis.name: grid}, len(grid))
    random = np.random.default_rng(problem.seed)
    filled = np.where(own != 0, own, 0.01 * abs(own).max())
    values = [grid] * (1 + _SCATTERED_STARTS)
    starts = [
        own,
        *(filled * 10 ** random.uniform(-1, 0.5, own.shape) for _ in range(_SCATTERED_STARTS)),
    ]
    for branch in whole.branches:
        for a, b in zip(branch.points, branch.points[1:], strict=False):
            if ((a.inner.real > 0) & (a.inner.imag != 0)).any() and a.z[-1] != b.z[-1]:
                share = (grid - a.z[-1]) / (b.z[-1] - a.z[-1])
                inside = (share >= 0) & (share < 1)
                x = a.z[:-1, None] + share[inside] * (b.z - a.z)[:-1, None]
                values.append(grid[inside])
                kick = _KICK if a.inner[0].real > _WEAK_FOCUS * abs(a.inner[0]) else _HARD_KICK
                starts.append(np.where(x != 0, x * (1 + kick), 1e-4 * filled[:, inside]))
    return np.concatenate(values), np.concatenate(starts, axis=1)


def _stretches(grid: np.ndarray, chosen: object) -> str:
    edges = np.flatnonzero(np.diff(np.isin(grid, np.asarray(chosen)), prepend=False, append=False))
    pairs = [(grid[first], grid[last - 1]) for first, last in edges.reshape(-1, 2)]
    if len(pairs) > 4:
        return f"at places from {pairs[0][0]:.4g} to {pairs[-1][1]:.4g}"
    return words.listed(f"from {a:.4g} to {b:.4g}" if a < b else f"at {a:.4g}" for a, b in pairs)
