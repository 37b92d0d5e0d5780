"""Columns whose names a model may use as well.

A name of the user's never holds a dot, so one of the two takes a prefix with one. The plain name
goes to whichever had it first, since programs read it.
"""

from collections.abc import Container


def beside_states(column: str, states: Container[str]) -> str:
    """The name of a column about a point, which is newer than the columns of the states."""
    return f"point.{column}" if column in states else column


def column_for(name: str, taken: Container[str], prefix: str = "state") -> str:
    """The column for a state or an input, in a table whose own columns are `taken`."""
    return f"{prefix}.{name}" if name in taken else name


def column_of(name: str, table: Container[str], prefix: str = "state") -> str:
    """The column that it was given, in a finished table."""
    return f"{prefix}.{name}" if f"{prefix}.{name}" in table else name
