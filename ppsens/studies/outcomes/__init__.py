"""study=outcomes: how likely each long-run fate is, and which inputs separate the fates."""

from functools import partial

import pandas as pd

from ppsens import words
from ppsens.dynamics.fate import Outcome
from ppsens.engine.parallel import Arrays
from ppsens.inputs import designs
from ppsens.inputs.space import Space
from ppsens.sensitivity.regional import separation
from ppsens.simulation import portraits
from ppsens.simulation.ledger import Ledger, digest
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.simulation.sampling import SAMPLE_SIZE
from ppsens.studies.outcomes.settings import Settings

_LEAST_IN_CLASS = 10


def _work(space: Space, settings: Settings, seed: int, piece: designs.Piece) -> Arrays:
    inputs = space.values(designs.base_matrices(len(space.names), piece, seed)[0])
    sampled = piece.scramble * piece.rows < SAMPLE_SIZE
    return digest(inputs, settings.simulator(inputs), True, settings.keep_runs or sampled)


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    space, simulator = problem.space, settings.simulator
    rows = context.rows("runs") if settings.keep_runs else None
    ledger = Ledger(simulator, space.names, rows, SAMPLE_SIZE)
    ledger.check_room(settings.runs)
    work = partial(_work, space, settings, problem.seed)
    for part in context.workers.map(work, designs.pieces(settings.runs), settings.runs):
        ledger.add(part)
    found = ledger.outcomes(problem.model)
    found.methods.insert(
        0, "Inputs were sampled with SALib (Herman and Usher 2017) by scrambled Sobol' sequences."
    )
    found.tables["summary"] = portraits.summary(simulator.names, ledger.sample["y"])
    found.tables["outcome_map"] = portraits.outcome_map(space.names, ledger.sample)
    found.tables["bands"] = portraits.bands(problem)
    found.include(_regional(space.names, ledger.sample))
    found.include(ledger.findings())
    if space.draws is not None and len(space.draws) < settings.runs:
        found.warnings.append(
            f"The {settings.runs:,} runs reuse {len(space.draws):,} draws. The intervals describe "
            "those "
            "draws, and leave out the error of having so few; supply more to reduce it."
        )
    return found


def _regional(names: tuple[str, ...], sample: Arrays) -> Findings:
    together = sample["outcome"] == Outcome.COEXISTENCE
    extinct = ~together & (sample["outcome"] < Outcome.UNBOUNDED)
    if min(together.sum(), extinct.sum()) < _LEAST_IN_CLASS:
        return Findings()
    rows = [separation(x[extinct], x[together]) for x in sample["x"]]
    table = pd.DataFrame(rows).assign(parameter=names)[["parameter", *rows[0]._fields]]
    table = table.sort_values("distance", ascending=False, kind="stable", ignore_index=True)
    found = Findings({"regional": table})
    clear = [
        f"{row.parameter} {row.side} {row.split:.3g} (Kolmogorov–Smirnov distance "
        f"{row.distance:.2f})"
        for row in table[table["low"] > 0].head(3).itertuples()
    ]
    if clear:
        found.sentences.append(f"Extinction goes with {words.listed(clear)}.")
    found.methods.append(
        "Regional sensitivity compares each input's distribution in runs with and without "
        "extinction (Spear and Hornberger 1980)."
    )
    return found
