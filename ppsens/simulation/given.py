"""Given data: a user's table of inputs and outputs from any simulator."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ppsens import checks
from ppsens.errors import refuse
from ppsens.inputs.tables import Table, read_table
from ppsens.notices import notify

LEAST_ROWS = 20  # two for each of the ten slices into which the methods cut an input
_MOST_COLUMNS_LISTED = 30


@dataclass(frozen=True)
class Given:
    name: str  # of the table, for messages
    inputs: list[str]
    outputs: list[str]
    x: np.ndarray  # (inputs, rows)
    y: np.ndarray  # (outputs, rows); NaN where an output is missing
    skipped_lines: list[int]  # of the rows that lack an input
    factors: list[str] = field(default_factory=list)  # inputs or groups, if it is a Sobol design

    @classmethod
    def read(cls, data: object, inputs: object, outputs: object, *, complete: bool = False) -> Self:
        """From study.data, study.inputs and outputs. With `complete`, no input may be missing."""
        asked = checks.sequence(inputs, "study.inputs")
        wanted = checks.sequence(outputs, "outputs")
        table = read_table(data, "study.data", [*asked, *wanted])
        if not asked:
            headings = ", ".join(table.header[:_MOST_COLUMNS_LISTED])
            fix = f"List them, as in study.inputs=[a,b]. It has {headings}."
            raise refuse("study.inputs", f"must name the input columns of {table.name}", fix=fix)

        x_columns = [table.column(name, "study.inputs") for name in asked]
        y_columns = [table.column(name, "outputs") for name in wanted]
        if not wanted:
            y_columns = _other_numeric_columns(table, x_columns)
        columns = x_columns + y_columns
        if not y_columns or len(set(columns)) < len(columns):
            rule = "each column is one input or one output, and at least one is an output"
            raise refuse("study.inputs", rule, got=asked, fix="Check study.inputs and outputs.")

        read_input = table.complete if complete else table.numbers
        x = np.array([read_input(column) for column in x_columns])
        y = np.array([table.numbers(column) for column in y_columns])
        gaps = np.isnan(x).any(axis=0)
        given = cls(
            table.name,
            _names(table, x_columns, asked),
            _names(table, y_columns, wanted),
            x[:, ~gaps],
            y[:, ~gaps],
            [table.rows[row].line for row in np.flatnonzero(gaps)],
        )
        given._check()
        return given

    def _check(self) -> None:
        rows = self.x.shape[1]
        if rows < LEAST_ROWS:
            rule = f"needs at least {LEAST_ROWS} complete rows"
            raise refuse("study.data", rule, got=rows, fix="Run the simulator more often.")
        for name, values in zip(self.inputs, self.x, strict=True):
            if values.min() == values.max():
                raise refuse("study.inputs", "an input must vary", got=name, fix="Leave it out.")


def _other_numeric_columns(table: Table, taken: list[int]) -> list[int]:
    others = [
        i
        for i, heading in enumerate(table.header)
        if heading and i not in {*taken, *table.chosen_by}
    ]
    # Looked up by heading, so that one that appears twice is refused.
    numeric = [table.column(table.header[i], "outputs") for i in others if table.is_numeric(i)]
    of_text = [table.header[i] for i in others if i not in numeric]
    if of_text:
        notify(f"{table.name}: columns of text are not outputs: {', '.join(of_text)}.")
    return numeric


def _names(table: Table, columns: list[int], keys: list[object]) -> list[str]:
    """The user's own spelling of each column that was asked for by name, or else its heading."""
    names = [table.header[column] for column in columns]
    if table.has_header:
        for i, key in enumerate(keys):
            if isinstance(key, str):
                names[i] = key
    return names
