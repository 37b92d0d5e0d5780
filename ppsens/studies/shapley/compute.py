"""Shapley effects, from a design of scrambled Sobol' sequences."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ppsens.inputs import designs
from ppsens.inputs.space import Inputs, Space, normal_scores
from ppsens.sensitivity import shapley
from ppsens.sensitivity.intervals import Estimate
from ppsens.simulation.problem import Context, Problem
from ppsens.studies.indices.compute import Analysis, Runner, measure_each
from ppsens.studies.indices.redraws import redraw
from ppsens.studies.shapley import copula
from ppsens.studies.shapley.copula import Misfit
from ppsens.studies.shapley.settings import Settings

_ROWS_AT_ONCE = 256  # bounds the memory, as each row needs its own Cholesky factor


class Effects(NamedTuple):
    estimate: Estimate
    misfit: Misfit | None = None  # of the copula that stands in for joint draws, if it fails


class _Design(NamedTuple):
    first: np.ndarray  # (rows, inputs): independent normal scores
    second: np.ndarray
    order: np.ndarray  # (rows, groups): when each group is redrawn
    batch: np.ndarray  # (rows,)

    def take(self, rows: np.ndarray | slice) -> "_Design":
        return _Design(*(array[rows] for array in self))


def analyse(problem: Problem, settings: Settings, context: Context) -> Analysis[Effects]:
    space = problem.space
    groups = list(space.groups.values())
    design = _design(len(space.names), len(groups), settings.n, problem.seed)
    runner = Runner(settings.simulator, space.names, context, settings.restriction)
    if settings.restriction:
        scores = design.first @ np.linalg.cholesky(settings.correlation).T
        sets = shapley.redrawn(groups, design.order)[:, 1:]
        sample, kept = redraw(runner, space, settings.correlation, scores, sets, problem.seed)
        design = design.take(kept)
    else:
        sample = runner(_inputs(space, settings.correlation, design))

    def measure(y: np.ndarray, whole: np.ndarray) -> Effects:
        return Effects(shapley.effects(y, design.order[whole], design.batch[whole]))

    def hiding(y: np.ndarray, whole: np.ndarray) -> np.ndarray:
        return shapley.hiding(y, design.order[whole])

    names = list(space.groups)
    analysis = measure_each(sample, names, len(names) + 1, measure, settings.n, hiding=hiding)
    if space.draws is None:
        return analysis
    blocks = sample.y.reshape(len(sample.y), settings.n, -1)
    return _held_to_draws(problem, analysis, runner, design, blocks)


def _design(inputs: int, groups: int, n: int, seed: int) -> _Design:
    pieces = designs.pieces(n)
    batch = np.concatenate([np.full(piece.rows, piece.batch) for piece in pieces])
    # A column for each input, and one for each group, which puts the groups in a random order.
    matrices = [designs.base_matrices(inputs + groups, piece, seed) for piece in pieces]
    a, b = np.concatenate(matrices, axis=1)
    order = np.argsort(a[:, inputs:], axis=1)
    return _Design(normal_scores(a[:, :inputs]), normal_scores(b[:, :inputs]), order, batch)


def _inputs(space: Space, correlation: np.ndarray, design: _Design) -> Inputs:
    from scipy.special import ndtr

    groups = list(space.groups.values())
    scores = []
    for start in range(0, len(design.batch), _ROWS_AT_ONCE):
        own = design.take(slice(start, start + _ROWS_AT_ONCE))
        scores.append(shapley.design(correlation, groups, own.first, own.second, own.order))
    return space.marginals(ndtr(np.concatenate(scores).reshape(-1, len(space.names))))


def _held_to_draws(
    problem: Problem, analysis: Analysis[Effects], runner: Runner, design: _Design, y: np.ndarray
) -> Analysis[Effects]:
    """With the copula checked against the draws, and the error of having only so many of them.

    y is (outputs, rows, runs). Each batch is run again on a resample of the draws, and what that
    changes is the draws' doing.
    """
    space = problem.space
    random = np.random.default_rng(problem.seed)
    actual = runner(copula.some_draws(space)).y
    parts = [design.take(design.batch == label) for label in np.unique(design.batch)]
    inputs = [_inputs(*copula.resampled(space, random), part) for part in parts]
    joined = {name: np.concatenate([own[name] for own in inputs]) for name in space.names}
    again = runner(joined).y.reshape(y.shape)
    by_batch = np.argsort(design.batch, kind="stable")
    design = design.take(by_batch)

    measured = []
    for own, first, second, real in zip(
        analysis.measured, y[:, by_batch], again, actual, strict=True
    ):
        if own.found:
            whole = np.isfinite(first).all(axis=1) & np.isfinite(second).all(axis=1)
            kept = design.take(whole)
            estimate = shapley.allowing_resamples(
                own.found.estimate, first[whole], second[whole], kept.order, kept.batch
            )
            misfit = copula.misfit(real, first[:, 0], space.independent_draws)
            measured.append(replace(own, found=Effects(estimate, misfit)))
        else:
            measured.append(own)
    return replace(analysis, measured=measured)
