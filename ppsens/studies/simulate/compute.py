"""One run for each case: its path, its outputs, and what it settles on."""

from dataclasses import dataclass, replace

import numpy as np

from ppsens.dynamics.fate import OUTCOMES, REGIMES, Aim, decide
from ppsens.dynamics.fate.attractor import measure
from ppsens.dynamics.fate.exponents import exponents
from ppsens.engine.status import STATUS_NAMES
from ppsens.inputs.space import Space
from ppsens.simulation.chances import survivors_label
from ppsens.simulation.ledger import Ledger
from ppsens.simulation.problem import Problem
from ppsens.simulation.simulator import ModelSimulator
from ppsens.simulation.tally import Digest
from ppsens.studies.simulate.settings import DEFAULT_POINTS, Case, Settings

_MOST_GRID_POINTS = 5_000  # of a fixed-step scheme's own, unless more are asked for
_SAME_POINT = 1e-9  # of a stride: a point this near the end is the end


@dataclass(frozen=True)
class Simulated:
    """One case. Its ending is given by the names that tables show."""

    case: Case
    times: np.ndarray
    path: np.ndarray  # (states, times)
    outputs: dict[str, float]
    status: str
    outcome: str
    regime: str
    survivors: str
    period: float
    return_rate: float
    lyapunov: float
    lyapunov_error: float
    low: np.ndarray  # (states,): the range of the attractor
    high: np.ndarray
    digest: Digest


def run_cases(problem: Problem, settings: Settings) -> tuple[list[Simulated], Ledger]:
    """The cases, and the account of any trouble that they met."""
    # With every varied name as an input, cases that have one solver share compiled code.
    varied = Space(tuple(dict.fromkeys(name for case in settings.cases for name in case.values)))
    problem = replace(problem, space=varied)
    simulated = [_run_case(problem, case, settings.points) for case in settings.cases]
    ledger = Ledger(ModelSimulator(replace(problem, solver=settings.cases[0].solver), True), ())
    for one in simulated:
        ledger.add(one.digest)
    return simulated, ledger


def _run_case(problem: Problem, case: Case, points: int | None) -> Simulated:
    times = _times(problem.end, points, case.solver.dt)
    simulator = ModelSimulator(replace(problem, solver=case.solver), True, times)
    inputs = {name: np.array([value]) for name, value in case.values.items()}
    runs = simulator.run(inputs, 1)
    fate = decide(runs, Aim.ATTRACTOR)
    attractor = measure(runs, fate)
    exponent = exponents(runs, fate)
    responses = simulator.describe(runs, inputs, fate)
    assert responses.path is not None
    return Simulated(
        case,
        times,
        path=responses.path[:, :, 0],
        outputs=dict(zip(simulator.names, responses.y[:, 0], strict=True)),
        status=STATUS_NAMES[runs.status[0]],
        outcome=OUTCOMES[fate.outcome[0]],
        regime=REGIMES[fate.regime[0]],
        survivors=survivors_label(problem.model, fate.persists[:, 0], fate.outcome[0]),
        period=attractor.period[0],
        return_rate=fate.return_rate[0],
        lyapunov=exponent.value[0],
        lyapunov_error=exponent.error[0],
        low=attractor.low[:, 0],
        high=attractor.high[:, 0],
        digest=Digest.of({}, responses),
    )


def _times(end: float, points: int | None, dt: float | None) -> np.ndarray:
    """By default a fixed-step scheme is shown at its own steps, or every so many of them."""
    if points is None and dt:
        stride = dt * np.ceil(end / dt / _MOST_GRID_POINTS)
        return np.append(np.arange(np.ceil(end / stride - _SAME_POINT)) * stride, end)
    return np.linspace(0, end, points or DEFAULT_POINTS)
