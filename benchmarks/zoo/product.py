"""What ppsens says of a batch of runs, by the paths that study=outcomes and study=risk take."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.zoo.studies import Study
from benchmarks.zoo.webs import Values
from ppsens import runner
from ppsens.dynamics.fate import OUTCOMES, REGIMES, is_bounded
from ppsens.engine.parallel import Workers
from ppsens.harvest.trials import try_policies
from ppsens.harvest.worlds import sample_worlds


@dataclass(frozen=True)
class Said:
    """Of one run."""

    #: Whether each population, as its states, persists. One that is in doubt is left out.
    persists: dict[tuple[str, ...], bool]
    trouble: str | None = None  # undetermined, failed or unbounded
    regime: str | None = None


def ask(study: Study, runs: Sequence[Values]) -> list[Said]:
    """Whatever differs between the runs is uncertain in the study, and the rest is fixed."""
    written = [study.written(values) for values in runs]
    columns = {name: np.array([values[name] for values in written]) for name in written[0]}
    inputs = {name: column for name, column in columns.items() if np.ptp(column)}
    config = study.config(runs[0])
    config["uncertain"] = {name: [float(x.min()), float(x.max())] for name, x in inputs.items()}
    config["parallel"] = {"workers": 1}
    if study.policy:
        return _risk(runner.prepare(config, []), inputs, len(runs))
    config["study"] = {"kind": "outcomes"}
    return _outcomes(runner.prepare(config, []), inputs)


def _outcomes(job: runner.Job, inputs: dict[str, np.ndarray]) -> list[Said]:
    endings = job.settings.simulator(inputs).endings
    populations = [(state,) for state in job.problem.model.states]
    said = []
    for run, outcome in enumerate(endings.outcome):
        if is_bounded(outcome):
            persists = dict(zip(populations, endings.persists[:, run].tolist(), strict=True))
            said.append(Said(persists, regime=REGIMES[endings.regime[run]]))
        else:
            said.append(Said({}, OUTCOMES[outcome]))
    return said


def _risk(job: runner.Job, inputs: dict[str, np.ndarray], count: int) -> list[Said]:
    settings = job.settings
    management = settings.management
    rounded_up = max(2 ** (count - 1).bit_length(), settings.n)
    worlds = sample_worlds(settings.space, rounded_up, 1, management.noise, management.years)
    worlds = replace(worlds[:count], inputs=inputs)
    with Workers(job.problem.parallel) as workers:
        policies = list(settings.policies.values())
        [trial] = try_policies(management, policies, worlds, workers, long_run=True)
    fates = trial.long_run
    failed = fates.failed | trial.failed
    doubtful = failed | fates.undetermined
    said = []
    for run in range(count):
        persists = {
            states: not fates.lost[population, run]
            for population, states in enumerate(management.populations.states)
            if not doubtful[population, run]
        }
        trouble = "failed" if failed[:, run].any() else "undetermined"
        said.append(Said(persists, trouble if doubtful[:, run].any() else None))
    return said
