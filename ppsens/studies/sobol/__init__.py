"""study=sobol: variance-based indices, with the outcome table from the same runs."""

from functools import partial

import numpy as np

from ppsens.engine.parallel import Arrays
from ppsens.errors import refuse
from ppsens.inputs import designs
from ppsens.inputs.designs import SCRAMBLES, Piece
from ppsens.inputs.space import Space
from ppsens.sensitivity.sobol import Indices, Moments
from ppsens.simulation import portraits
from ppsens.simulation.given import Given
from ppsens.simulation.ledger import Ledger, digest
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.simulation.sampling import SAMPLE_SIZE
from ppsens.simulation.simulator import Simulator, join
from ppsens.studies.sobol import tables as sobol_tables
from ppsens.studies.sobol.settings import Settings

_VALUES_PER_BLOCK = 2**21  # bounds a worker's memory, whatever the outputs and times


def _work(
    space: Space, settings: Settings, seed: int, error: float, task: tuple[Piece, bool]
) -> Arrays:
    """Sample, simulate and sum up one piece of the design."""
    (piece, sampled), simulator = task, settings.simulator
    assert isinstance(simulator, Simulator)
    a, b = designs.base_matrices(len(space.names), piece, seed)
    states = len(simulator.model.states) if simulator.model else 0
    width = len(simulator.names) + len(space.names) + len(settings.times) * states
    step = int(np.clip(_VALUES_PER_BLOCK // (width * settings.block), 8, 4096))
    sums: dict[str, Moments] = {}
    parts = []
    for first in range(0, piece.rows, step):
        unit = designs.cross(
            a[first : first + step], b[first : first + step], space.groups, settings.pairs
        )
        inputs = space.values(unit.reshape(-1, len(space.names)))
        result = simulator(inputs)
        series = {"y": (result["y"], result["noise"][:, :: settings.block])}
        if "path" in result:
            path = result["path"].reshape(-1, result["y"].shape[1])
            series["path"] = (path, error * abs(path[:, :: settings.block]))
        for key, (y, noise) in series.items():
            blocks = y.reshape(len(y), *unit.shape[:2])
            moments = Moments.of(blocks, len(space.groups), noise, pairs=key == "y")
            sums[key] = sums[key] + moments if key in sums else moments
        independent = np.tile(np.arange(settings.block) % (settings.block - 1) == 0, len(unit))
        parts.append(
            digest(inputs, result, independent, settings.keep_runs or independent & sampled)
        )
    return join(parts) | {f"{key}.{k}": v for key, m in sums.items() for k, v in vars(m).items()}


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    simulator, space = settings.simulator, problem.space
    if isinstance(simulator, Given):
        return _of_given(simulator, settings)
    rows = context.rows("runs") if settings.keep_runs else None
    ledger = Ledger(simulator, space.names, rows, SAMPLE_SIZE)
    ledger.check_room(settings.max_n * settings.block)
    work = partial(_work, space, settings, problem.seed, problem.solver.rtol)
    groups: dict[str, dict[int, Moments]] = {"y": {}, "path": {}}
    history: list[tuple[int, Indices]] = []
    n, done = settings.n, 0
    while True:
        pieces = designs.pieces(n, done)
        before = np.cumsum([2 * done] + [2 * piece.rows for piece in pieces])
        tasks = [
            (piece, bool(seen < SAMPLE_SIZE)) for piece, seen in zip(pieces, before, strict=False)
        ]
        for piece, part in zip(
            pieces, context.workers.map(work, tasks, (n - done) * settings.block), strict=True
        ):
            ledger.add(part)
            for key, own in groups.items():
                if sums := {k.split(".")[1]: v for k, v in part.items() if k.startswith(f"{key}.")}:
                    group, moments = piece.scramble % SCRAMBLES, Moments(**sums)
                    own[group] = own[group] + moments if group in own else moments
        indices = Indices(list(groups["y"].values()))
        timed = Indices(list(groups["path"].values())) if groups["path"] else None
        history.append((n, indices))
        widest = sobol_tables.widest(indices, *filter(None, [timed]))
        if settings.tolerance is None or widest <= settings.tolerance or n >= settings.max_n:
            break
        n, done = 2 * n, n

    factors = list(space.groups)
    found = sobol_tables.describe(indices, simulator.names, factors, settings.tolerance is None)
    if timed is not None:
        sobol_tables.add_times(found, timed, problem.model.states, settings.times, factors)
    if settings.tolerance is not None:
        found.include(
            sobol_tables.convergence(history, simulator.names, factors, widest, settings.tolerance)
        )
    found.methods.insert(
        0,
        f"Inputs were sampled with SALib (Herman and Usher 2017) in a Saltelli design of {n:,} "
        "base "
        f"rows ({ledger.runs:,} runs), made of independently scrambled Sobol' sequences. Intervals "
        f"are 95% jackknife intervals over {SCRAMBLES} groups of scrambles.",
    )
    found.counts["n"] = n
    found.tables["summary"] = portraits.summary(simulator.names, ledger.sample["y"], indices.mean)
    if simulator.model and simulator.fate:
        found.include(ledger.outcomes(simulator.model))
        weight = np.zeros(len(space.names))
        for members, total in zip(space.groups.values(), indices.total.value, strict=True):
            weight[members] = np.nansum(total)
        found.tables["outcome_map"] = portraits.outcome_map(space.names, ledger.sample, weight)
    if simulator.model:
        found.tables["bands"] = portraits.bands(problem)
    account = ledger.findings()
    found.warnings[:0], account.warnings = account.warnings, []
    found.include(account)
    return found


def _of_given(given: Given, settings: Settings) -> Findings:
    if settings.n < 2 * SCRAMBLES:
        rule = f"intervals need a design of at least {2 * SCRAMBLES} base rows"
        raise refuse("study.data", rule, got=settings.n, fix="Sample more.")
    blocks = given.y.reshape(len(given.y), settings.n, settings.block)
    parts = np.array_split(blocks, SCRAMBLES, axis=1)
    indices = Indices(
        [Moments.of(part, len(given.x), 1e-14 * abs(part[:, :, 0])) for part in parts]
    )
    found = sobol_tables.describe(indices, given.outputs, given.inputs, True)
    independent = blocks[:, :, [0, -1]].reshape(len(given.y), -1)
    found.tables["summary"] = portraits.summary(given.outputs, independent, indices.mean)
    found.counts = {"runs": given.y.shape[1], "n": settings.n}
    found.methods.append(
        f"Intervals are 95% jackknife intervals over {SCRAMBLES} consecutive parts of the given "
        "design, which is cautious if it is one Sobol' sequence."
    )
    return found
