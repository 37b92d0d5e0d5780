"""Names of columns that a state may have as well."""

from collections.abc import Container


def beside_states(column: str, states: Container[str]) -> str:
    """The name of a column about a point. A state keeps its own, which never holds a dot."""
    return f"point.{column}" if column in states else column
