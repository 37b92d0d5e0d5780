"""The table across the jobs of a sweep."""

from ppsens.report.views import Display, View, whole


def tables(view: View) -> list[Display]:
    table = view.result.multirun.drop(columns="error")
    idle = [
        name
        for name in table
        if name.startswith(("P(", "warn")) and not table[name].fillna(0).any()
    ]
    return [whole("Jobs", table.drop(columns=idle))]
