"""Why policies fail: readable conditions, and which input is worth measuring."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from ppsens.engine.luck import Luck
from ppsens.engine.parallel import Workers
from ppsens.harvest import metrics, scenarios
from ppsens.harvest.metrics import Criterion, Failures
from ppsens.harvest.policies import Policy
from ppsens.harvest.tolerance import loosened
from ppsens.harvest.trials import Trial, try_policies
from ppsens.harvest.worlds import Worlds, stream_keys
from ppsens.inputs import designs
from ppsens.sensitivity.intervals import Estimate, proportion
from ppsens.sensitivity.noisy import indices_of_mean
from ppsens.sensitivity.tails import Tail
from ppsens.studies.risk.settings import Settings

_SOBOL_SHARE = 8  # the design has one base row for so many runs of a policy
_LEAST_SOBOL_ROWS = 256


@dataclass(frozen=True)
class Scenario:
    policy: str
    number: int  # from 1
    conditions: str
    coverage: Estimate  # the share of failures that it holds
    density: Estimate  # the share of its runs that fail
    failure_rate: float


class NoIndex(StrEnum):
    UNANSWERED = "no index: too many runs failed or are undetermined"
    ALIKE = "no index: nearly all runs end alike"
    NOISE = "no index: it is nearly all noise"


@dataclass(frozen=True)
class RiskIndices:
    """Of one policy's chance of failure, for each group of inputs."""

    first_order: Estimate
    total: Estimate
    noise_share: float
    withheld: NoIndex | None
    needs: int = 0  # the study.n at which there would be enough failures and successes

    @property
    def note(self) -> str:
        more = f"; needs n of {self.needs:,} or more" if self.needs else ""
        return f"{self.withheld or ''}{more}"


@dataclass(frozen=True)
class Measuring:
    rows: int  # of the design
    random: bool  # whether each was run under two noises
    rtol: float
    indices: dict[str, RiskIndices]


def failure_conditions(
    settings: Settings, worlds: Worlds, trials: dict[str, Trial]
) -> list[Scenario]:
    """Boxes are fitted to the first half of the scrambles, and measured on the second."""
    names = list(worlds.inputs)
    x = np.array(list(worlds.inputs.values()))
    first_half = np.arange(worlds.count) < worlds.count // 2
    found = []
    for policy, trial in trials.items():
        failed, unknown = metrics.failures(trial, settings.criterion)
        fitted = first_half & ~unknown
        held_out = ~first_half & ~unknown
        test = failed[held_out]
        for number, box in enumerate(scenarios.discover(x[:, fitted], failed[fitted]), 1):
            held = scenarios.inside(box, x[:, held_out])
            hits = (held & test).sum()
            conditions = " and ".join(
                f"{names[side.input]} {'>' if side.above else '<'} {level:.10g}"
                for side, level in box
            )
            coverage = proportion(hits, test.sum(), metrics.basis_among(trial, test))
            density = proportion(hits, held.sum(), metrics.basis_among(trial, held))
            rate = float(proportion(test.sum(), len(test)).value)
            found.append(Scenario(policy, number, conditions, coverage, density, rate))
    return found


def worth_measuring(
    settings: Settings, policies: dict[str, Policy], worlds: Worlds, seed: int, workers: Workers
) -> Measuring:
    space = settings.space
    management = loosened(settings.management, list(policies.values()), worlds)
    most = designs.SCRAMBLES * designs.LONGEST_SCRAMBLE
    rows = min(max(settings.n // _SOBOL_SHARE, _LEAST_SOBOL_ROWS), most)
    parts = [designs.base_matrices(len(space.names), piece, seed) for piece in designs.pieces(rows)]
    unit = np.concatenate([designs.cross(a, b, space.groups, pairs=False) for a, b in parts])
    inputs = space.values(unit.reshape(-1, len(space.names)))
    long_run = settings.criterion is Criterion.EXTINCT

    def failures_under(noise: int) -> list[Failures]:
        """The runs of a block share their luck."""
        keys = np.repeat(stream_keys(seed, noise, rows), unit.shape[1])
        design = Worlds(inputs, Luck.from_keys(keys))
        trials = try_policies(management, [*policies.values()], design, workers, long_run=long_run)
        return [metrics.failures(trial, settings.criterion) for trial in trials]

    random = bool(management.noise) or settings.any_policy_is_random
    first = failures_under(1)
    second = failures_under(2) if random else first
    indices = {name: _indices(first[i], second[i], rows) for i, name in enumerate(policies)}
    return Measuring(rows, random, management.system.solver.rtol, indices)


def _indices(first: Failures, second: Failures, rows: int) -> RiskIndices:
    one, other = (failures.known.reshape(rows, -1).astype(float) for failures in (first, second))
    first_order, total, noise = indices_of_mean(one, other, designs.SCRAMBLES)
    tail = Tail.of(one[:, 0] - one[:, -1])
    withheld = None
    needs = 0
    if (first.unknown | second.unknown).mean() > metrics.MOST_UNANSWERED:
        withheld = NoIndex.UNANSWERED
    elif not tail.bears_interval:
        withheld = NoIndex.ALIKE
        needs = int(_SOBOL_SHARE * rows * tail.shortfall) if tail.squares else 0
    elif not noise.high[0] < 1:
        withheld = NoIndex.NOISE
    return RiskIndices(first_order, total, float(np.clip(noise.value[0], 0, 1)), withheld, needs)
