"""The keys of study=bifurcation."""

from dataclasses import dataclass
from itertools import compress
from typing import Self

import numpy as np

from ppsens import checks
from ppsens.dynamics import conservation
from ppsens.dynamics.continuation.faces import Conditions, conditions_of
from ppsens.dynamics.continuation.seeds import EVEN_VALUES, even_values
from ppsens.dynamics.cycles.face import ODD_PLACES, is_forced
from ppsens.dynamics.fate.structure import forcing_period
from ppsens.engine.ensemble import Ensemble
from ppsens.engine.solver import Solver
from ppsens.engine.system import System, system_for
from ppsens.errors import refuse
from ppsens.inputs import designs
from ppsens.keys import FLAG, INTERVAL, deferred, key, optional, whole
from ppsens.model import forcing
from ppsens.notices import notify
from ppsens.simulation.axes import Axis, read_axis
from ppsens.simulation.problem import Problem
from ppsens.studies import unused
from ppsens.studies.base import StudyKeys, StudySettings
from ppsens.unused import Unused

MAX_N = 2**16
_RUNS_PER_POINT = 4  # roughly: the model's start, scattered ones, and one beside a focus


@dataclass(frozen=True)
class Keys(StudyKeys):
    parameter: object = key(
        None, deferred("name"), "null is the harvest rate, or else an uncertain parameter"
    )
    range: tuple[float, float] | None = key(
        None, INTERVAL, "null is its uncertain range, or 0 to twice its value"
    )
    points: int = key(
        121, whole(0, 10_000), "values at which cycles and chaos are looked for; 0 for none"
    )
    uncertain: bool = key(
        False, FLAG, "true adds each threshold's distribution under the other uncertain inputs"
    )
    n: int | None = key(2048, optional(whole(0)), f"base rows for that, a power of 2 up to {MAX_N}")


@dataclass(frozen=True)
class Settings(StudySettings):
    KEYS = Keys

    keys: Keys
    axis: Axis
    points: int
    n: int  # 0 unless the thresholds' distributions are wanted
    conditions: Conditions | None  # None under forcing, which leaves no equilibria

    @classmethod
    def read(cls, section: dict[str, object], problem: Problem) -> Self:
        keys = Keys.read(section)
        axis = read_axis(problem, section, "parameter", "range")
        problem.note_nominal_values([axis.name])
        own = system_for(problem.model, Solver(), [axis.name])
        if is_forced(own):
            _check_forced(own, axis, keys)
            if problem.solver.fixed:
                notify(f"Orbits are not followed under {problem.solver.method}, only simulated.")
            return cls(keys, axis, keys.points, 0, None)
        n = 0
        varying = [axis.name]
        if keys.uncertain:
            n = designs.power_of_two(checks.integer(keys.n, "study.n", 1, MAX_N))
            varying += _other_inputs(problem, axis)
        if problem.solver.fixed:
            method = problem.solver.method
            notify(
                f"Branches are those of the equations; {method} is used for cycles only, which are "
                "simulated and not followed."
            )
        system = system_for(problem.model, Solver(), varying)
        return cls(keys, axis, keys.points, n, conditions_of(system, axis.name))

    @property
    def runs(self) -> int:
        return _RUNS_PER_POINT * self.points

    def unused(self, problem: Problem) -> list[Unused]:
        axes = {self.axis: self.keys.range}
        if self.n:
            of_inputs = [unused.by_own_ranges(problem, axes)]
        else:
            of_inputs = unused.by_nominal_values(problem, axes)
        no_cycles = "with study.points=0 no cycles are looked for, and equilibria are solved for"
        in_totals = _in_totals(problem, self.axis)
        starts = [f"model.initial.{x}" for x in problem.model.states if x not in in_totals]
        return [
            Unused(starts, no_cycles, when=not self.points),
            Unused(["study.n"], "it is for study.uncertain=true", when=not self.n),
            Unused(["solver", "time.end"], no_cycles, when=not self.points),
            Unused(["seed", "parallel"], no_cycles, when=not (self.points or self.n)),
            unused.catch_but_for_axis(),
            *unused.by_long_runs(problem, axes),
            *of_inputs,
            *problem.unused(),
        ]


def _check_forced(system: System, axis: Axis, keys: Keys) -> None:
    """Equations that depend on t have orbits to follow only if they repeat."""
    clock = forcing.analyse(system.equations, system.model.states)
    values = axis.low + axis.width * ODD_PLACES
    periods = forcing_period(Ensemble.start(system, {axis.name: values}, len(values)))
    if clock.aperiodic or clock.one_off_times or not np.isfinite(periods).all():
        how = f"with rhythms that share no period as {axis.name} varies"
        if clock.aperiodic or clock.one_off_times:
            how = "in a way that does not repeat"
        rule = f"the equations depend on t {how}, so there are no equilibria or periodic orbits"
        raise refuse("model", rule, fix="Use study=simulate, outcomes or regimes for its long run.")
    if not keys.points:
        rule = "a forced model has no equilibria, and its orbits are found by simulation"
        raise refuse("study.points", rule, got=0, fix="Give at least 2, or leave it out.")
    if keys.uncertain:
        rule = "only bifurcations of equilibria are followed to draws, and a forced model has none"
        fix = "Leave it out, or use study=outcomes for the chance of a loss under uncertainty."
        raise refuse("study.uncertain", rule, fix=fix)


def _in_totals(problem: Problem, axis: Axis) -> list[str]:
    """The states whose start moves the equilibria, by setting a conserved total."""
    system = system_for(problem.model, Solver(), [axis.name])
    values = {axis.name: even_values(axis.low, axis.high)}
    weights = conservation.totals(system, values, EVEN_VALUES)
    return list(compress(problem.model.states, np.count_nonzero(weights, axis=(0, 2))))


def _other_inputs(problem: Problem, axis: Axis) -> tuple[str, ...]:
    others = problem.space.without(axis.name).names
    moving = {*problem.model.parameters, *_in_totals(problem, axis)}
    if moving.isdisjoint(others):
        rule = f"needs an uncertain parameter other than {axis.name}"
        raise refuse("study.uncertain", rule, fix="Add one under uncertain.")
    return others
