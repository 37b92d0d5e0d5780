"""The `study` section of a risk assessment."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ppsens import checks
from ppsens.engine.linalg import eigenvalues
from ppsens.engine.runs import run_from_start
from ppsens.engine.system import system_for
from ppsens.errors import refuse
from ppsens.harvest import metrics
from ppsens.harvest.control import default_control
from ppsens.harvest.plant import Plant
from ppsens.harvest.policies import BASELINE, IMPERFECTIONS, Policy, read_policy
from ppsens.harvest.stock import harvested_stock, noise_mixing, watched_populations
from ppsens.inputs import designs
from ppsens.inputs.space import Space
from ppsens.notices import notify
from ppsens.simulation.problem import Problem
from ppsens.studies.base import StudySettings

MAX_POLICIES, MAX_YEARS, MAX_N, MAX_STEPS = 50, 100_000, 2**20, 10_000
# A step of the noise spans at most this much of the fastest rate, and of the noise's variance.
_STEP_IN_RATES, _STEP_IN_VARIANCE, _LEAST_STEPS = 0.4, 0.025, 2


@dataclass(frozen=True)
class Settings(StudySettings):
    n: int
    space: Space  # without the control
    plant: Plant
    policies: dict[str, Policy]  # empty for the default set
    imperfections: dict[str, Any]  # for any policy that does not set its own
    criterion: str
    max_risk: float
    max_rate: float | None
    find_limits: bool
    explain: bool

    @property
    def runs(self) -> int:
        return self.n * (1 + (len(self.policies) or 6))

    @classmethod
    def read(cls, section: dict[str, Any], problem: Problem) -> Self:
        model = problem.model
        control = section["control"] or default_control(model, problem.space)
        section["control"] = control = checks.choice(
            control, "study.control", model.parameters, "parameter"
        )
        stock, space = harvested_stock(model, control), problem.space.without(control)
        if control in problem.space.names:
            notify(f"{control} is set by the policies, so it is not uncertain here.")
        interval = checks.positive(section["interval"], "study.interval")
        years = _whole(
            problem.end / interval,
            "study.interval",
            f"time.end, {problem.end:g}",
            interval,
            MAX_YEARS,
        )
        system = system_for(model, problem.solver, [*space.names, control])
        mixing = noise_mixing(model, section["noise"], section["noise_correlation"])
        if problem.solver.dt:
            steps = _whole(
                interval / problem.solver.dt,
                "solver.dt",
                "study.interval",
                problem.solver.dt,
                MAX_STEPS,
            )
        elif section["steps"] is not None:
            steps = checks.integer(section["steps"], "study.steps", 1, MAX_STEPS)
        else:
            steps = _steps(problem, space, control, mixing, interval)
        window = (
            math.floor(problem.window[0] / interval + 1e-9),
            math.ceil(problem.window[1] / interval - 1e-9),
        )
        populations = watched_populations(model.with_values(space.medians), section["limits"])
        plant = Plant(
            system,
            stock,
            populations,
            mixing,
            interval,
            years,
            (min(window[0], window[1] - 1), window[1]),
            steps,
        )

        imperfections = {key: section[key] for key in IMPERFECTIONS if section[key]}
        read_policy(
            {"rule": "constant", "rate": 0, **imperfections}, "study", model, stock, interval
        )
        entries = checks.mapping(section["policies"], "study.policies")
        if len(entries) > MAX_POLICIES or BASELINE in entries:
            rule = (
                f"holds at most {MAX_POLICIES} policies, and none called {BASELINE}, which is "
                "always added"
            )
            raise refuse("study.policies", rule, got=list(entries), fix="Rename or remove some.")
        policies = {
            name: read_policy(
                imperfections | checks.mapping(entry, f"study.policies.{name}"),
                f"study.policies.{name}",
                model,
                stock,
                interval,
            )
            for name, entry in entries.items()
        }
        return cls(
            designs.power_of_two(checks.integer(section["n"], "study.n", 1, MAX_N)),
            space,
            plant,
            policies,
            imperfections,
            checks.choice(section["criterion"], "study.criterion", metrics.CRITERIA, "criterion"),
            checks.number(section["max_risk"], "study.max_risk", 0, 1),
            None
            if section["max_rate"] is None
            else checks.positive(section["max_rate"], "study.max_rate"),
            checks.flag(section["safe_limit"], "study.safe_limit"),
            checks.flag(section["explain"], "study.explain"),
        )


def _whole(count: float, where: str, whole: str, value: float, most: int) -> int:
    if abs(count - round(count)) > 1e-9 * count or not 1 <= round(count) <= most:
        fix = f"Try {value * count / min(max(round(count), 1), most):.12g}."
        raise refuse(
            where, f"must divide {whole} into 1 to {most:,} equal parts", got=value, fix=fix
        )
    return round(count)


def _steps(
    problem: Problem, space: Space, control: str, mixing: np.ndarray, interval: float
) -> int:
    """Steps of the noise in a year, from how fast unharvested runs move."""
    if not mixing.size:
        return 1
    count, times = 64, np.linspace(0, problem.end, 9)
    system = system_for(problem.model, problem.solver, [*space.names, control])
    inputs = space.values(np.random.default_rng(0).random((count, len(space.names)))) | {
        control: 0.0
    }
    runs = run_from_start(system, inputs, count, problem.end, times=times)
    with np.errstate(all="ignore"):
        rates = [
            abs(
                eigenvalues(system.local_jacobian(np.full(count, t), y, runs.leg.end.constants))
            ).max(axis=1)
            for t, y in zip(times, runs.leg.samples.swapaxes(0, 1), strict=True)
        ]
    fastest = np.quantile(np.nan_to_num(rates), 0.9)
    wanted = interval * max(
        fastest / _STEP_IN_RATES, (mixing**2).sum(axis=1).max() / _STEP_IN_VARIANCE
    )
    return int(np.clip(np.ceil(wanted), _LEAST_STEPS, MAX_STEPS // 10))
