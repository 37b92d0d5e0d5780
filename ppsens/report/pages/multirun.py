"""The table across the jobs of a sweep."""

from ppsens.report.views import Display, View, whole

_HIDDEN_IF_ZERO = ("P(", "warn")  # how the columns of probabilities and of warnings begin


def tables(view: View) -> list[Display]:
    table = view.result.multirun.drop(columns="error")
    optional = [name for name in table if name.startswith(_HIDDEN_IF_ZERO)]
    idle = [name for name in optional if not table[name].fillna(0).any()]
    return [whole("Jobs", table.drop(columns=idle))]
