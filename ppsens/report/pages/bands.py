"""Trajectories with uncertainty bands."""

from collections.abc import Iterator
from typing import Any

from pandas import DataFrame

from ppsens.report.views import Plate, View


def fan(ax: Any, rows: DataFrame) -> dict[str, Any]:
    """Draw quantiles over time, and return the entries for a legend."""
    from ppsens.report import style

    ax.fill_between(rows["t"], rows["q05"], rows["q95"], color=style.BLUE, alpha=0.18, lw=0)
    ax.fill_between(rows["t"], rows["q25"], rows["q75"], color=style.BLUE, alpha=0.3, lw=0)
    ax.plot(rows["t"], rows["q50"], color=style.BLUE)
    ax.margins(x=0)
    return {
        "median": style.line(style.BLUE),
        "middle 50%": style.patch(style.BLUE, 0.43),
        "middle 90%": style.patch(style.BLUE, 0.18),
    }


def figures(view: View) -> Iterator[Plate]:
    from ppsens.report import style

    table = view.result.bands
    states, more = style.first_few(table["state"].unique(), "states")
    figure, axes = style.panels(len(states))
    for ax, state in zip(axes, states, strict=True):
        entries = fan(ax, table[table["state"] == state])
        ax.set(xlabel="time (t)", ylabel=style.plain(view.label(state), 30))
    style.legend(figure, entries)
    most, least = table["runs"].max(), table["runs"].min()
    lost = f" {most - least} stopped early, and are left out from then on." * bool(most > least)
    yield Plate(
        "bands",
        f"Trajectories of {most} runs sampled from the uncertain inputs.{lost}{more}",
        figure,
    )
