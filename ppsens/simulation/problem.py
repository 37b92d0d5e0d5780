"""What a study is given, and what it gives back."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from ppsens.dynamics.fate.pending import FIXED_STEP_ALLOWANCE
from ppsens.engine.backends import Parallel
from ppsens.engine.parallel import Workers
from ppsens.engine.solver import Solver, SolverKeys
from ppsens.errors import refuse
from ppsens.inputs.space import Space
from ppsens.keys import INTERVAL, Section, deferred, key, positive, whole
from ppsens.model.model import Model
from ppsens.notices import notify
from ppsens.results.rows import Rows
from ppsens.simulation.functions import trial
from ppsens.simulation.functions.function import Function
from ppsens.unused import Unused

if TYPE_CHECKING:
    from pandas import DataFrame

MAX_RUNS = 10**10
#: How the warnings begin that make a calibration's draws unfit for use.
ALARMS = ("NOT CONVERGED", "POOR FIT")
_MAX_FIXED_STEPS = 1e9
_WINDOW_START = 0.75  # of the horizon, by when most transients are over


@dataclass(frozen=True)
class ProblemKeys(Section):
    """The top-level keys that bear on a study's numbers, apart from `model` and the sections."""

    uncertain: object = key(
        {},
        deferred("mapping or path"),
        "name: [low, high] or a distribution; or a file of ranges, or a SALib problem",
    )
    correlations: object = key([], deferred("list"), "rank correlations, as [input, input, value]")
    draws: object = key(
        None,
        deferred("path or mapping"),
        "a calibration's folder or a table of joint draws, in place of uncertain",
    )
    outputs: object = key(
        None,
        deferred("list or mapping"),
        "names and formulas; null is each final value, yield and coexistence",
    )
    seed: int = key(1, whole(0, 2**63), "of every random number")


@dataclass(frozen=True)
class TimeKeys(Section):
    NAME = "time"

    end: float = key(100, positive(1e15), "the horizon")
    window: tuple[float, float] | None = key(
        None, INTERVAL, "the times of means, minima, maxima and yield; null is the last quarter"
    )

    def window_in_force(self) -> tuple[float, float]:
        if self.window is None:
            return _WINDOW_START * self.end, self.end
        start, stop = self.window
        if start < 0 or stop > self.end:
            rule = f"must lie between 0 and time.end, {self.end:g}"
            fix = "Move it, or set it to null."
            raise refuse("time.window", rule, got=list(self.window), fix=fix)
        return self.window


@dataclass(frozen=True)
class Problem:
    """Every section of a study but `study` itself, checked."""

    kind: str
    subject: Model | Function | None  # None when the study is of given data
    space: Space
    end: float
    window: tuple[float, float]
    outputs: object  # as written, since its meaning depends on the subject
    solver: Solver
    solver_keys: SolverKeys  # with the values that this method does not use, but another may
    seed: int
    parallel: Parallel

    @classmethod
    def read(cls, config: Mapping[str, Any], function: Callable | None = None) -> Self:
        keys = ProblemKeys.pick(config)
        model = None if config["model"] is None or function else Model(config["model"])
        if keys.draws is not None and model:
            space = Space.from_draws(keys.draws, model)
            # The model's own values were only placeholders for the fit.
            model = model.with_values(space.medians)
        else:
            space = Space.read(keys.uncertain, keys.correlations, model)
            if model and space.pinned:
                model = model.with_values(space.pinned)
        time = TimeKeys.read(config["time"])
        window = time.window_in_force()
        solver_keys = SolverKeys.read(config["solver"])
        solver = solver_keys.in_force()
        if solver.dt and time.end / solver.dt > _MAX_FIXED_STEPS:
            rule = "a run takes at most 1e9 fixed steps"
            raise refuse("solver.dt", rule, got=solver.dt, fix="Lengthen it, or use solver=auto.")
        return cls(
            kind=config["study"]["kind"],
            subject=trial.prepare(function, space) if function else model,
            space=space,
            end=time.end,
            window=window,
            outputs=keys.outputs,
            solver=solver,
            solver_keys=solver_keys,
            seed=keys.seed,
            parallel=Parallel.read(config["parallel"]),
        )

    @property
    def model(self) -> Model:
        if not isinstance(self.subject, Model):
            fix = "Give a model, or choose a sensitivity study such as sobol."
            raise refuse("model", f"study={self.kind} needs equations", fix=fix)
        return self.subject

    def unused(self) -> list[Unused]:
        """What has no effect on this problem, whatever the study."""
        return [*self.unused_by_subject(), *self.unused_by(self.solver)]

    def unused_by(self, solver: Solver) -> list[Unused]:
        if solver.dt is None:
            return solver.unused()
        least = FIXED_STEP_ALLOWANCE * math.ceil(self.end / solver.dt)
        reason = f"a fixed-step run always reaches time.end, and has {least:,} steps for its fate"
        return [*solver.unused(), Unused(["solver.max_steps"], reason, solver.max_steps < least)]

    def unused_by_subject(self) -> list[Unused]:
        if self.subject is None:
            return [Unused(["time", "solver"], "the runs are those in study.data")]
        if not isinstance(self.subject, Model):
            return [Unused(["time", "solver"], "the model is a Python function")]
        scheduled = [f"model.parameters.{name}" for name in self.subject.schedules]
        return [Unused(scheduled, "a schedule takes its place in the equations")]

    def require_inputs(self, *, independent: bool = False) -> None:
        if not self.space.names:
            fix = (
                "Add one, as in uncertain: {r: [0.5, 1.5]}, or use study=simulate for a single run."
            )
            raise refuse("uncertain", f"study={self.kind} needs an uncertain input", fix=fix)
        if independent and not self.space.independent:
            where = "correlations" if self.space.draws is None else "draws"
            fix = "Use study=shapley, whose effects hold under dependence, or delta, pawn or prcc."
            raise refuse(where, f"study={self.kind} is valid only for independent inputs", fix=fix)

    def require_ordered(self, method: str) -> None:
        """For a method that goes by the order of each input's values."""
        if self.space.unordered:
            rule = f"study={method} needs values that have an order, and labels have none"
            fix = "Use study=sobol, first_order or shapley."
            raise refuse(f"uncertain.{self.space.unordered[0]}", rule, fix=fix)

    def note_nominal_values(self, varied: Collection[str] = ()) -> None:
        """For a study at one set of values: say so where they may not be the expected ones."""
        start = self.model.start({}, 1)[:, 0]
        values = self.model.parameters | dict(zip(self.model.states, start, strict=True))
        held = [name for name in self.space.names if name not in varied]
        if self.space.draws is not None:
            if held:
                medians = ", ".join(f"{name}={values[name]:.4g}" for name in held)
                notify(f"The nominal values are the medians of the draws: {medians}.")
            return
        for name, law in zip(self.space.names, self.space.distributions, strict=True):
            low, high = law.support
            if name in held and not low <= values[name] <= high:
                notify(
                    f"study={self.kind} uses the model's {name} = {values[name]:g}, which is "
                    f"outside uncertain.{name}. Correct the value if it is a placeholder."
                )


@dataclass
class Context:
    """What a study may use while it runs."""

    workers: Workers
    stage: Path | None = None  # where files are written, if anywhere

    def rows(self, name: str) -> Rows:
        return Rows(None if self.stage is None else self.stage / f"{name}.parquet")


@dataclass
class Findings:
    """What a study, or a part of one, found."""

    tables: dict[str, DataFrame | Path] = field(default_factory=dict)  # a path if it was streamed
    sentences: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # count, meaning and next step
    methods: list[str] = field(default_factory=list)  # sentences, with citations as Name (year)
    counts: dict[str, int] = field(default_factory=dict)
    headline: dict[str, float | str] = field(default_factory=dict)  # a job's row in a multirun

    def inherit(self, warnings: Sequence[str]) -> None:
        """Those of the calibration whose draws were used. They come first, as all rests on it."""
        self.warnings[:0] = [f"From the calibration of the draws: {own}" for own in warnings]
        if alarms := [alarm for alarm in ALARMS if any(own.startswith(alarm) for own in warnings)]:
            self.sentences.insert(
                0,
                f"These results are not reliable: the draws come from a calibration marked "
                f"{' and '.join(alarms)}.",
            )

    def include(self, other: Findings) -> None:
        self.tables |= other.tables
        self.sentences += other.sentences
        self.warnings += other.warnings
        self.methods += other.methods
        self.counts |= other.counts
        self.headline |= other.headline
