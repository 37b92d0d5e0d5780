"""`ppsens --check`: a study as it was understood."""

from typing import Any

from ppsens import words
from ppsens.inputs.space import Space
from ppsens.model.model import Model
from ppsens.model.printing import as_text
from ppsens.report.terminal import table
from ppsens.report.views import Display, number
from ppsens.simulation.problem import Problem


def inputs(space: Space) -> list[list[str]]:
    if space.draws is not None:
        return [[name, f"{len(space.draws):,} joint draws", ""] for name in space.names]
    group = {space.names[i]: name for name, members in space.groups.items() for i in members}
    return [
        [name, str(law), group[name] if space.grouped else ""]
        for name, law in zip(space.names, space.distributions, strict=True)
    ]


def preview(problem: Problem, settings: Any) -> str:
    blocks, space = [], problem.space
    if isinstance(model := problem.subject, Model):
        lines = [f"Equations of {model.name}"]
        for name, formula in {**model.schedules, **model.written}.items():
            lines.append(
                f"  {f'd{name}/dt' if name in model.states else name} = {as_text(formula)}"
            )
        if model.harvest:
            lines.append(f"  harvest = {as_text(model.harvest)}")
        start = dict(zip(model.states, model.start({}, 1)[:, 0].tolist(), strict=True))
        fixed = {name: value for name, value in model.parameters.items() if name not in space.names}
        lines += [f"Start: {words.settings(start)}", f"Fixed: {words.settings(fixed) or 'nothing'}"]
        lines.append(f"Time: 0 to {number(problem.end, 8)}, solver {problem.solver.method}")
        blocks.append("\n".join(lines))
    if space.names:
        header = ["input", "distribution", "group" * space.grouped]
        blocks.append(table(Display("Uncertain", header, inputs(space))))
    names = getattr(getattr(settings, "simulator", None), "names", None)
    lines = [f"Outputs: {', '.join(names)}"] if names else []
    lines.append(
        f"study={problem.kind} is valid and plans {settings.runs:,} runs. Nothing was run."
    )
    return "\n\n".join([*blocks, "\n".join(lines)])
