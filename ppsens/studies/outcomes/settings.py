"""The keys of study=outcomes."""

from dataclasses import dataclass
from typing import Self

from ppsens import checks
from ppsens.dynamics.fate import possible_outcomes
from ppsens.errors import refuse
from ppsens.inputs import designs
from ppsens.keys import TEXT, key, positive, whole
from ppsens.simulation.problem import Problem
from ppsens.simulation.sampling import keeps_runs
from ppsens.simulation.simulator import ModelSimulator
from ppsens.studies import unused
from ppsens.studies.base import StudyKeys, StudySettings, conditions_key
from ppsens.studies.indices.settings import SAMPLE_SIZE, keep_runs_key
from ppsens.studies.outcomes.rare.event import ANY_LOSS
from ppsens.unused import Unused


@dataclass(frozen=True)
class Keys(StudyKeys):
    n: int | None = key(32768, SAMPLE_SIZE, "runs, a power of 2")
    tolerance: float | None = key(
        None, positive(1), "find the chance of `outcome`, however small, to within this share of it"
    )
    outcome: str = key(
        ANY_LOSS, TEXT, "extinction for any loss, an outcome's name, or a state to be lost"
    )
    max_n: int = key(2**22, whole(2**18, 2**26), "the budget of further runs for that")
    keep_runs: object = keep_runs_key()
    conditions: bool = conditions_key()


@dataclass(frozen=True)
class Settings(StudySettings):
    KEYS = Keys

    runs: int
    keep_runs: bool
    simulator: ModelSimulator
    conditions: bool
    keys: Keys

    @classmethod
    def read(cls, section: dict[str, object], problem: Problem) -> Self:
        keys = Keys.read(section)
        simulator = ModelSimulator(problem, fate=True)
        problem.require_inputs()
        n = designs.power_of_two(keys.n)
        model = problem.model
        fates = [
            name for name in possible_outcomes(model) if name not in ("undetermined", "failed")
        ]
        populations = [state for state in model.states if state not in model.signed]
        checks.choice(keys.outcome, "study.outcome", [ANY_LOSS, *fates, *populations], "outcome")
        if keys.tolerance is not None and problem.space.draws is not None:
            rule = "joint draws say nothing of a chance below one in their number"
            raise refuse("study.tolerance", rule, fix="Give distributions, or leave it out.")
        return cls(n, keeps_runs(keys.keep_runs, n), simulator, keys.conditions, keys)

    def unused(self, problem: Problem) -> list[Unused]:
        return [
            unused.groups(problem),
            Unused(
                ["study.outcome", "study.max_n"],
                "it is for study.tolerance",
                when=self.keys.tolerance is None,
            ),
            *unused.by_sample(problem, self.simulator),
            *problem.unused(),
        ]
