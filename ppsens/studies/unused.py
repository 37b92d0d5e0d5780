"""Rules, shared by several studies, for the keys that they do not use."""

from collections.abc import Collection, Mapping

from ppsens.inputs.distributions import Distribution
from ppsens.simulation.axes import Axis
from ppsens.simulation.given import Given
from ppsens.simulation.outputs import Outputs
from ppsens.simulation.problem import Problem
from ppsens.simulation.simulator import ModelSimulator, Simulator
from ppsens.unused import Unused

#: Each axis of a study, with the range that the user gave it, if any.
Ranges = Mapping[Axis, tuple[float, float] | None]


def values_of(names: Collection[str]) -> list[str]:
    """The keys that give these parameters or states their values in the model."""
    return [f"model.{section}.{name}" for name in names for section in ("parameters", "initial")]


def groups(problem: Problem) -> Unused:
    keys = [f"uncertain.{name}.group" for name in problem.space.names]
    return Unused(keys, f"study={problem.kind} has no indices for groups of inputs")


def chunk(problem: Problem) -> Unused:
    return Unused(["parallel.chunk"], f"study={problem.kind} sizes its own batches of runs")


def workers(problem: Problem) -> Unused:
    return Unused(["parallel"], f"study={problem.kind} is quick, and runs on one thread")


def by_outputs(outputs: Outputs, *, nudges_harvest: bool = False) -> list[Unused]:
    """A study that `nudges_harvest` reads model.harvest to know which parameters are harvests."""
    has_yield = "yield" in outputs.needs
    return [
        Unused(
            ["time.window"],
            "no output is a mean, a minimum, a maximum or the yield",
            when=not (has_yield or outputs.wants("mean", "min", "max") or outputs.of_definitions),
        ),
        catch(when=not (has_yield or nudges_harvest)),
    ]


def catch(*, when: bool = True) -> Unused:
    reason = "it measures the catch and takes nothing from the stock, and no yield is reported"
    return Unused(["model.harvest"], reason, when)


def by_sample(problem: Problem, source: Simulator | Given) -> list[Unused]:
    """For a study of outputs at sampled inputs, whether it makes the runs or is given them."""
    if isinstance(source, Given):
        return [
            Unused(["study.n", "study.conditions", "parallel"], "the runs are those in study.data")
        ]
    if not isinstance(source, ModelSimulator):
        return [Unused(["study.conditions"], "a function has no long run")]
    return [
        *by_outputs(source.outputs),
        Unused(["study.conditions"], "no output needs the fate of a run", when=not source.fate),
        Unused(values_of(problem.space.names), "every run draws its own value"),
        Unused(
            ["solver.max_steps"],
            "with a fixed step it limits only the search for a fate, which no output needs",
            when=problem.solver.fixed and not source.fate,
        ),
    ]


def catch_but_for_axis() -> Unused:
    return Unused(["model.harvest"], "no yield is reported, so it only picks the default axis")


def by_long_runs(problem: Problem, axes: Ranges) -> list[Unused]:
    """For a study of where runs end up, along axes."""
    # A value counts only as the scale of a default range, for an axis with no distribution.
    swept = [
        axis.name
        for axis, given in axes.items()
        if given is not None or _distribution(problem, axis) is not None
    ]
    return [
        Unused(["outputs", "time.window"], f"study={problem.kind} describes the long run itself"),
        Unused(values_of(swept), f"study={problem.kind} varies it"),
        chunk(problem),
    ]


def by_nominal_values(problem: Problem, axes: Ranges) -> list[Unused]:
    """For a study that samples nothing, and holds every input but its axes at one value."""
    on_axes = [axis.name for axis in axes]
    held = [f"uncertain.{name}" for name in problem.space.names if name not in on_axes]
    return [
        Unused(
            [*held, "correlations"],
            f"study={problem.kind} samples nothing here, and takes the model's own values",
        ),
        by_own_ranges(problem, axes),
        groups(problem),
    ]


def by_own_ranges(problem: Problem, axes: Ranges) -> Unused:
    replaced = []
    for axis, given in axes.items():
        law = _distribution(problem, axis)
        # A saved config spells out the range that the distribution gave.
        if law is not None and given is not None and given != law.support:
            replaced.append(f"uncertain.{axis.name}")
    return Unused(replaced, "the study gives that axis a range of its own")


def seed(problem: Problem, *, when: bool = True) -> Unused:
    return Unused(["seed"], f"study={problem.kind} draws no random numbers here", when)


def _distribution(problem: Problem, axis: Axis) -> Distribution | None:
    laws = dict(zip(problem.space.names, problem.space.distributions, strict=False))
    return laws.get(axis.name)
