"""Trajectories with uncertainty bands."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ppsens.report import style
from ppsens.report.views import Plate, View

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from pandas import DataFrame


def figures(view: View) -> Iterator[Plate]:
    table = view.result.bands
    states, omitted = style.first_few(table["state"].unique(), "states")
    figure, axes = style.panels(len(states))
    entries: dict[str, Artist] = {}
    for ax, state in zip(axes, states, strict=True):
        entries |= fan(ax, table[table["state"] == state])
        ax.set(xlabel=view.time_label, ylabel=view.axis_label(state, 30))
    style.legend(figure, entries)
    runs = table["runs"].max()
    stopped = runs - table["runs"].min()
    caption = f"Trajectories of {runs} runs sampled from the uncertain inputs."
    if stopped:
        caption += f" {stopped} stopped early, and are left out from then on."
    yield Plate("bands", caption + omitted, figure)


def fan(ax: Axes, rows: DataFrame) -> dict[str, Artist]:
    """Draw the quantiles q05 to q95 against t, and return the entries for a legend."""
    t = rows["t"]
    ax.fill_between(t, rows["q05"], rows["q95"], color=style.BLUE, alpha=style.OUTER_BAND, lw=0)
    ax.fill_between(t, rows["q25"], rows["q75"], color=style.BLUE, alpha=style.INNER_BAND, lw=0)
    ax.plot(t, rows["q50"], color=style.BLUE)
    ax.margins(x=0)
    return {
        "median": style.line(style.BLUE),
        "middle 50%": style.patch(style.BLUE, style.BOTH_BANDS),
        "middle 90%": style.patch(style.BLUE, style.OUTER_BAND),
    }
