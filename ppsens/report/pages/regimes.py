"""The map of long-run behaviour over two parameters."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ppsens.report import style
from ppsens.report.views import Display, Plate, View, whole
from ppsens.simulation.conditions.troughs import DEEP

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from pandas import DataFrame

_HATCHES = {"cycle": "///", "irregular": "xxx", "undetermined": "..."}
_FADING = 0.5  # of an outcome's colour, for each further set of survivors


def tables(view: View) -> list[Display]:
    shares = view.result.regimes.value_counts(["outcome", "survivors", "regime"], normalize=True)
    return [whole("Shares of the map", shares.rename("share").reset_index(), digits=3)]


def figures(view: View) -> Iterator[Plate]:
    table = view.result.regimes  # a row for each cell, with x changing fastest
    x_name, y_name = (column.removeprefix("input.") for column in table.columns[:2])
    x = np.unique(table.iloc[:, 0])
    y = np.unique(table.iloc[:, 1])
    colours, entries = _colours(table)
    figure, (ax,) = style.panels(1, height=4.2)
    ax.pcolormesh(x, y, colours.reshape(len(y), len(x), 3), rasterized=True)
    _hatch_regimes(ax, table, x, y)
    ax.set(xlabel=view.axis_label(x_name, 80), ylabel=view.axis_label(y_name, 50))
    marks = _mark_conditions(ax, view, x_name, y_name)
    style.legend(figure, entries | marks)
    caption = "What persists in the long run, and how, from the model's start."
    if marks:
        caption += (
            f" Only {len(view.result.checked_runs):,} cells were checked, and can have a mark."
        )
    yield Plate("regimes", caption, figure)


def _mark_conditions(ax: Axes, view: View, x_name: str, y_name: str) -> dict[str, Artist]:
    """The checked cells that end otherwise from another start, or have a deep trough."""
    entries: dict[str, Artist] = {}
    if "checked_runs" not in view.tables:
        return entries
    cells = view.result.checked_runs
    marks = [
        ("other survivors from another start", cells["starts_differ"] > 0, "o", "white", 5.5),
        ("persists through a deep trough", cells["log10_trough"] < DEEP, "v", style.YELLOW, 4),
    ]
    for label, marked, marker, colour, size in marks:
        if marked.any():
            x = cells.loc[marked, f"input.{x_name}"]
            y = cells.loc[marked, f"input.{y_name}"]
            [entries[label]] = ax.plot(x, y, marker, mfc=colour, mec=style.INK, mew=0.6, ms=size)
    return entries


def _colours(table: DataFrame) -> tuple[np.ndarray, dict[str, Artist]]:
    """Each cell's colour, (cells, 3), and the entries for a legend.

    An outcome keeps its colour, and is paler where fewer states persist.
    """
    from matplotlib.patches import Patch

    colours = np.ones((len(table), 3))
    entries: dict[str, Artist] = {}
    for outcome, colour in style.OUTCOME_COLOURS.items():
        cells = table[table["outcome"] == outcome]
        largest_first = sorted(
            set(cells["survivors"]), key=lambda names: (-names.count("+"), names)
        )
        for (survivors, regime), rows in cells.groupby(["survivors", "regime"]):
            tint = style.tint(colour, _FADING ** largest_first.index(survivors))
            colours[rows.index] = tint
            label = outcome.replace("_", " ")
            hatch = None
            if survivors not in ("none", "unknown"):
                label += f": {survivors}, {regime}"
                hatch = _HATCHES.get(regime)
            entries[label] = Patch(facecolor=tuple(tint), edgecolor="white", hatch=hatch)
    return colours, entries


def _hatch_regimes(ax: Axes, table: DataFrame, x: np.ndarray, y: np.ndarray) -> None:
    for regime, hatch in _HATCHES.items():
        marked = (table["regime"] == regime) & (table["survivors"] != "unknown")
        if marked.any():
            inside = marked.to_numpy(float).reshape(len(y), len(x))
            area = ax.contourf(x, y, inside, levels=[0.5, 1.5], colors="none", hatches=[hatch])
            area.set(edgecolor="white", linewidth=0.6)
