"""The fates of a sample of runs, and how the inputs differ between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ppsens.dynamics.fate import Outcome, is_bounded
from ppsens.inputs import designs
from ppsens.inputs.space import Space
from ppsens.sensitivity.intervals import Basis, Estimate, proportion
from ppsens.sensitivity.regional import separation
from ppsens.simulation import portraits
from ppsens.simulation.chances import Chances, chances
from ppsens.simulation.ledger import Ledger
from ppsens.simulation.problem import Context, Problem
from ppsens.simulation.sampling import SAMPLE_SIZE
from ppsens.simulation.tally import Digest, EndingCounts
from ppsens.studies.outcomes.rare.estimate import Rare, estimate
from ppsens.studies.outcomes.rare.event import Event, met
from ppsens.studies.outcomes.settings import Settings

_LEAST_IN_CLASS = 10  # runs; fewer do not outline a distribution


@dataclass(frozen=True)
class Analysis:
    ledger: Ledger
    chances: Chances
    summary: pd.DataFrame
    outcome_map: pd.DataFrame
    bands: pd.DataFrame
    regional: pd.DataFrame | None  # if enough runs end in extinction, and enough in coexistence
    sought: Estimate  # the chance of study.outcome, by the plain sample
    rare: Rare | None  # and by importance sampling, if study.tolerance needed that


def analyse(problem: Problem, settings: Settings, context: Context) -> Analysis:
    space = problem.space
    table = context.rows("runs") if settings.keep_runs else None
    ledger = Ledger(settings.simulator, space.names, table, SAMPLE_SIZE)
    ledger.check_room(settings.runs)
    work = partial(_run_piece, space, settings, problem.seed)
    pieces = designs.pieces(settings.runs)
    for digest in context.workers.map(work, pieces, settings.runs, returns=Digest):
        ledger.add(digest)

    sample = ledger.sample
    assert sample.endings and ledger.tally.endings, "this study's simulator always decides fate"
    basis = Basis(space.independent_draws)
    keys = settings.keys
    sought = _chance_of(problem, keys.outcome, ledger.tally.endings)
    rare = None
    if keys.tolerance is not None and sought.half_width > keys.tolerance * sought.value:
        event = Event(problem, keys.outcome, context.workers)
        rare = estimate(event, keys.tolerance, keys.max_n, sample.x)
    return Analysis(
        ledger,
        chances(problem.model, ledger.tally.endings, basis),
        portraits.summary(settings.simulator.names, sample.y, basis),
        portraits.outcome_map(space.names, sample.x, sample.endings.outcome),
        portraits.bands(problem),
        _regional(space.names, sample.x, sample.endings.outcome, basis),
        sought,
        rare,
    )


def _chance_of(problem: Problem, outcome: str, seen: EndingCounts) -> Estimate:
    """The high limit allows for the runs of unknown fate."""
    yes, unknown = (seen.counts[mask].sum() for mask in met(problem.model, outcome, seen.endings))
    total = seen.counts.sum()
    return proportion(yes, total)._replace(high=proportion(yes + unknown, total).high)


def _run_piece(space: Space, settings: Settings, seed: int, piece: designs.Piece) -> Digest:
    unit, _ = designs.base_matrices(len(space.names), piece, seed)
    inputs = space.values(unit)
    sampled = piece.scramble * piece.rows < SAMPLE_SIZE
    return Digest.of(inputs, settings.simulator(inputs), keep=settings.keep_runs or sampled)


def _regional(
    names: Sequence[str], x: np.ndarray, outcome: np.ndarray, basis: Basis
) -> pd.DataFrame | None:
    """A row for each input of x, (inputs, runs), with the best at separating the runs first."""
    coexists = outcome == Outcome.COEXISTENCE
    extinct = ~coexists & is_bounded(outcome)
    worth = basis.worth(len(outcome)) / len(outcome)
    if worth * min(coexists.sum(), extinct.sum()) < _LEAST_IN_CLASS:
        return None
    table = pd.DataFrame([separation(values[extinct], values[coexists], worth) for values in x])
    table.insert(0, "parameter", names)
    return table.sort_values("distance", ascending=False, kind="stable", ignore_index=True)
