"""What a study is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from ppsens import checks
from ppsens.engine.parallel import Parallel, Workers
from ppsens.engine.solver import Solver
from ppsens.errors import refuse
from ppsens.inputs.space import Space
from ppsens.model.model import Model
from ppsens.notices import notify
from ppsens.results.rows import Rows

MAX_RUNS = 10**10


@dataclass(frozen=True)
class Problem:
    """Every section of a study but `study` itself, checked."""

    kind: str
    subject: Model | Callable | None  # None when the study is of given data
    space: Space
    end: float
    window: tuple[float, float]
    outputs: Any
    solver: Solver
    seed: int
    parallel: Parallel

    @classmethod
    def read(cls, config: Mapping[str, Any], function: Callable | None = None) -> Self:
        kind, spec = config["study"]["kind"], config["model"]
        model = Model(spec) if spec is not None and function is None else None
        if config["draws"] is not None and model:
            space = Space.from_draws(config["draws"], model)
            # The model's own values were only placeholders for the fit.
            model = model.with_values(space.medians)
        else:
            space = Space.read(config["uncertain"], config["correlations"], model)
        time = checks.mapping(config["time"], "time", ("end", "window"))
        end = checks.positive(time.get("end"), "time.end", 1e15)
        window = (0.75 * end, end)
        if time.get("window") is not None:
            window = checks.interval(time["window"], "time.window")
            if window[0] < 0 or window[1] > end:
                rule = f"must lie between 0 and time.end, {end:g}"
                raise refuse(
                    "time.window", rule, got=time["window"], fix="Move it, or set it to null."
                )
        solver = Solver.read(config["solver"])
        if solver.dt and end / solver.dt > 1e9:
            rule = "a run takes at most 1e9 fixed steps"
            raise refuse("solver.dt", rule, got=solver.dt, fix="Lengthen it, or use solver=auto.")
        seed = checks.integer(config["seed"], "seed", 0, 2**63)
        parallel = Parallel.read(config["parallel"])
        return cls(
            kind, function or model, space, end, window, config["outputs"], solver, seed, parallel
        )

    @property
    def model(self) -> Model:
        if not isinstance(self.subject, Model):
            fix = "Give a model, or choose a sensitivity study such as sobol."
            raise refuse("model", f"study={self.kind} needs equations", fix=fix)
        return self.subject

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

    def note_nominal_values(self, varied: Collection[str] = ()) -> None:
        """For a study at one set of values: say so where they may not be the expected ones."""
        model, space = self.model, self.space
        values = model.parameters | dict(zip(model.states, model.start({}, 1)[:, 0], strict=True))
        held = [name for name in space.names if name not in varied]
        if space.draws is not None and held:
            medians = ", ".join(f"{name}={values[name]:.4g}" for name in held)
            notify(f"The nominal values are the medians of the draws: {medians}.")
        for name, law in zip(space.names, space.distributions, strict=False):
            if name in held and not law.support[0] <= values[name] <= law.support[1]:
                notify(
                    f"study={self.kind} uses the model's {name} = {values[name]:g}, which is "
                    f"outside uncertain.{name}. Correct the value if it is a placeholder."
                )

    def require_free(self, columns: Iterable[str], table: str) -> None:
        """Refuse states that would share a name with a table's fixed columns."""
        for name in sorted({*columns} & {*self.model.states}):
            raise refuse(
                f"model.initial.{name}", f"{table} has a column of this name", fix="Rename it."
            )


@dataclass
class Context:
    workers: Workers
    stage: Path | None = None  # where files are written, if anywhere

    def rows(self, name: str) -> Rows:
        return Rows(self.stage and self.stage / f"{name}.parquet")


@dataclass
class Findings:
    tables: dict[str, Any] = field(default_factory=dict)  # DataFrames, or streamed Parquet files
    sentences: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # count, meaning and next step
    methods: list[str] = field(default_factory=list)  # sentences, with citations as Name (year)
    counts: dict[str, int] = field(default_factory=dict)
    headline: dict[str, float] = field(default_factory=dict)  # a job's row in a multirun

    def include(self, other: Findings) -> None:
        for name, value in vars(other).items():
            own = getattr(self, name)
            own.update(value) if isinstance(own, dict) else own.extend(value)
