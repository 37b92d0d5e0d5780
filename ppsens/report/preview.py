"""`ppsens --check`: a study as it was understood."""

from typing import Protocol

from ppsens import words
from ppsens.inputs.space import Space
from ppsens.model.model import Model
from ppsens.model.printing import as_text
from ppsens.report.terminal import table
from ppsens.report.views import Display, number
from ppsens.simulation.problem import Problem
from ppsens.simulation.simulator import Simulator


class Plan(Protocol):
    """A study's settings. Those of a study that samples outputs also have a `simulator`."""

    @property
    def runs(self) -> int: ...


def preview(problem: Problem, settings: Plan) -> str:
    blocks = []
    if isinstance(problem.subject, Model):
        blocks.append("\n".join([*_equations(problem.model), *_conditions(problem)]))
    if problem.space.names:
        blocks.append(table(_uncertain(problem.space)))
    verdict = f"study={problem.kind} is valid and plans {settings.runs:,} runs. Nothing was run."
    simulator = getattr(settings, "simulator", None)
    if isinstance(simulator, Simulator) and simulator.names:
        verdict = f"Outputs: {', '.join(simulator.names)}\n{verdict}"
    return "\n\n".join([*blocks, verdict])


def _equations(model: Model) -> list[str]:
    lines = [f"Equations of {model.name}"]
    for name, formula in (model.schedules | model.written).items():
        left = f"d{name}/dt" if name in model.states else name
        lines.append(f"  {left} = {as_text(formula)}")
    if model.harvest is not None:
        lines.append(f"  harvest = {as_text(model.harvest)}")
    return lines


def _conditions(problem: Problem) -> list[str]:
    uncertain = set(problem.space.names)
    fixed = {
        name: value for name, value in problem.model.parameters.items() if name not in uncertain
    }
    return [
        f"Start: {words.settings(problem.model.nominal_start)}",
        f"Fixed: {words.settings(fixed) or 'nothing'}",
        f"Time: 0 to {number(problem.end, 8)}, solver {problem.solver.method}",
    ]


def _uncertain(space: Space) -> Display:
    header = ["input", "distribution"]
    if space.draws is not None:
        rows = [[name, f"{len(space.draws):,} joint draws"] for name in space.names]
    else:
        rows = [
            [name, str(own)] for name, own in zip(space.names, space.distributions, strict=True)
        ]
    if space.grouped:
        header.append("group")
        for group, members in space.groups.items():
            for position in members:
                rows[position].append(group)
    return Display("Uncertain", header, rows)
