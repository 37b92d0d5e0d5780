"""The keys of study=calibrate."""

from dataclasses import dataclass
from typing import Self

from ppsens import checks, words
from ppsens.engine.system import system_for
from ppsens.errors import refuse
from ppsens.inference.observations import read_observations
from ppsens.inference.posterior import Posterior
from ppsens.keys import deferred, key, whole
from ppsens.notices import notify
from ppsens.results.rows import BYTES_PER_NUMBER, require_room
from ppsens.simulation.problem import Problem
from ppsens.studies import unused
from ppsens.studies.base import StudyKeys, StudySettings
from ppsens.unused import Unused

_TYPICAL_MOVES = 200  # runs for each particle, on its way from the prior to the posterior
_LEAST_PARTICLES = 64
_LEAST_PARTICLES_PER_UNKNOWN = 8  # to estimate the covariance that shapes the moves
_MOST_PARTICLES = 2**20
RETRY_FACTOR = 4  # by which n grows after a failure to converge
_COPIES_OF_PATHS = 8  # held at once while a likelihood is evaluated


@dataclass(frozen=True)
class Keys(StudyKeys):
    data: object = key(None, deferred("path or mapping"), "the table of counts")
    time_column: object = key(
        None,
        deferred("name, number or list"),
        "or [year, month, day]; null looks for t, time, year, date and the like",
    )
    time_unit: object = key(
        None,
        deferred("one of years, months, weeks, days, hours, minutes, seconds"),
        "for dates; null is model.units.t, or years if they are yearly, else days",
    )
    observe: object = key(
        None,
        deferred("mapping"),
        "state (or role, or definition): a column, or {column, where}; null goes by name",
    )
    error: object = key(
        {"kind": "lognormal"},
        deferred("mapping"),
        "kind is lognormal, normal or poisson; sigma is a number or a prior",
    )
    n: int = key(1024, whole(_LEAST_PARTICLES, _MOST_PARTICLES), "particles in each repeat")
    repeats: int = key(4, whole(2, 256), "independent runs of the sampler, which are compared")
    max_n: int | None = key(
        None,
        whole(0, RETRY_FACTOR * _MOST_PARTICLES),
        "without convergence, n is quadrupled up to this; null is 4 times n",
    )
    max_steps: int = key(
        5000, whole(1, 1e9), "of the solver in one run; a run that needs more counts as failed"
    )


@dataclass(frozen=True)
class Settings(StudySettings):
    KEYS = Keys

    n: int
    max_n: int
    repeats: int
    posterior: Posterior

    @classmethod
    def read(cls, section: dict[str, object], problem: Problem) -> Self:
        keys = Keys.read(section)
        model = problem.model
        data = read_observations(section, model)
        problem.require_inputs()
        if problem.space.draws is not None:
            rule = "calibration takes its priors from uncertain"
            raise refuse("draws", rule, fix="Set draws=null.")
        system = system_for(model, problem.solver, problem.space.names)
        posterior = Posterior(system, problem.space, data, keys.max_steps)
        _require_free_names(posterior)
        _note_known_starts(problem)

        least = _LEAST_PARTICLES_PER_UNKNOWN * len(posterior.names)
        n = checks.integer(keys.n, "study.n", least, _MOST_PARTICLES)
        max_n = max(n, keys.max_n or RETRY_FACTOR * n)
        numbers = _COPIES_OF_PATHS * max_n * len(data.times) * len(model.states)
        require_room(BYTES_PER_NUMBER * numbers, "the particles' trajectories", "Lower study.n.")
        return cls(n, max_n, keys.repeats, posterior)

    @property
    def runs(self) -> int:
        """Roughly: the sampler decides as it goes."""
        return self.n * self.repeats * _TYPICAL_MOVES

    def unused(self, problem: Problem) -> list[Unused]:
        return [
            Unused(["outputs"], "a calibration compares study.observe with the counts"),
            Unused(
                ["time"],
                "a fit spans the times of study.data, and only passes time on with its draws",
            ),
            Unused(["solver.max_steps"], "the budget of a run here is study.max_steps"),
            Unused(unused.values_of(problem.space.names), "it is estimated from the counts"),
            unused.catch(),
            unused.groups(problem),
            unused.chunk(problem),
            *problem.unused(),
        ]


def _require_free_names(posterior: Posterior) -> None:
    taken = set(posterior.sigmas).intersection(posterior.space.names)
    if taken:
        rule = "this is the name of the size of a series' errors"
        raise refuse(f"uncertain.{min(taken)}", rule, fix="Rename it.")


def _note_known_starts(problem: Problem) -> None:
    unknowns = problem.space.names
    known = [
        state
        for state, start in zip(problem.model.states, problem.model.initial, strict=True)
        if state not in unknowns and start.names.isdisjoint(unknowns)
    ]
    if known:
        notify(
            f"The initial value of {words.listed(known)} is taken as known. "
            "Add it to uncertain to estimate it."
        )
