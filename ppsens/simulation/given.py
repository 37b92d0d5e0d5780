"""Given data: a user's table of inputs and outputs from any simulator."""

from typing import Any

import numpy as np

from ppsens import checks
from ppsens.errors import refuse
from ppsens.inputs.tables import lines_in_words, read_table
from ppsens.notices import notify
from ppsens.simulation.problem import Problem

LEAST_ROWS = 20


class Given:
    """`x` is (inputs, rows) and `y` is (outputs, rows). An output may be missing (NaN)."""

    def __init__(
        self, section: dict[str, Any], problem: Problem, *, complete: bool = False
    ) -> None:
        asked = checks.sequence(section["inputs"], "study.inputs")
        wanted = checks.sequence(problem.outputs, "outputs")
        table = read_table(section["data"], "study.data", [*asked, *wanted])
        if not asked:
            fix = f"List them, as in study.inputs=[a,b]. It has {', '.join(table.header[:30])}."
            raise refuse("study.inputs", f"must name the input columns of {table.name}", fix=fix)
        inputs = [table.column(name, "study.inputs") for name in asked]
        outputs = [table.column(name, "outputs") for name in wanted]
        if not wanted:
            others = [i for i, heading in enumerate(table.header) if heading and i not in inputs]
            outputs = [
                table.column(table.header[i], "outputs") for i in others if table.is_numeric(i)
            ]
            if skipped := [table.header[i] for i in others if i not in outputs]:
                notify(f"{table.name}: columns of text are not outputs: {', '.join(skipped)}.")
        if not outputs or len({*inputs, *outputs}) < len(inputs) + len(outputs):
            rule = "each column is one input or one output, and at least one is an output"
            raise refuse("study.inputs", rule, got=asked, fix="Check study.inputs and outputs.")

        def names(columns: list[int], keys: list[Any]) -> list[str]:
            spelled = dict(zip(columns, keys, strict=False)) if table.has_header else {}
            return [
                key if isinstance(key := spelled.get(i), str) else table.header[i] for i in columns
            ]

        self.inputs, self.outputs = names(inputs, asked), names(outputs, wanted)
        x = np.array([(table.complete if complete else table.numbers)(i) for i in inputs])
        gaps = np.isnan(x).any(axis=0)
        self.x, self.y = x[:, ~gaps], np.array([table.numbers(i) for i in outputs])[:, ~gaps]
        self.warnings = []
        if gaps.any():
            lines = lines_in_words([table.rows[i].line for i in np.flatnonzero(gaps)])
            self.warnings.append(
                f"{table.name}: {lines} lack an input and were left out. Fill them in."
            )
        if self.x.shape[1] < LEAST_ROWS:
            rule = f"needs at least {LEAST_ROWS} complete rows"
            raise refuse(
                "study.data", rule, got=self.x.shape[1], fix="Run the simulator more often."
            )
        for name, values in zip(self.inputs, self.x, strict=True):
            if values.min() == values.max():
                raise refuse("study.inputs", "an input must vary", got=name, fix="Leave it out.")
