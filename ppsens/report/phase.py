"""Phase portraits, with nullclines and arrows for a model of two states."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ppsens.model import forcing
from ppsens.model.calculus import per_capita
from ppsens.model.expr import Evaluator
from ppsens.model.model import Model, Range
from ppsens.report import style
from ppsens.report.views import Plate, View
from ppsens.results.columns import column_of

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from pandas import DataFrame

_MOST_STATES = 3  # whose planes fill one row
_PLANE = 2  # states: with more, the flow in a plane depends on the others
_GRID = 300  # points along each side, for smooth nullclines
_ARROWS = 15  # along each side
_ARROW_COLOUR = "#C4C4C4"
_NULLCLINE_DASHES: tuple[style.Dashes, ...] = ("--", ":")
_HEADROOM = 1.05
_OFF_THE_AXIS = 1e-6  # of a side: on an axis itself, growth per head may be 0/0
_ONLY_MARGIN = 0.06  # of a side: just over the margin that Matplotlib adds to data


def portrait(
    view: View,
    paths: Mapping[str, DataFrame],
    *,
    nullclines: bool,
    equilibria: DataFrame | None = None,
) -> Plate:
    """Paths, by label, and equilibria in each plane of the first three states."""
    model = view.model
    assert model
    planes = list(itertools.combinations(model.states[:_MOST_STATES], 2))
    figure, axes = style.panels(len(planes), columns=3, height=4.2 if len(planes) == 1 else 2.5)
    entries: dict[str, Artist] = {}
    for ax, (x, y) in zip(axes, planes, strict=True):
        entries |= _draw_paths(ax, paths, x, y)
        if equilibria is not None:
            entries |= _draw_equilibria(ax, equilibria, x, y)
        ax.set(xlabel=view.axis_label(x, 30), ylabel=view.axis_label(y, 30))
    caption = "Phase portrait."
    if paths:
        caption += " Squares mark the starts."
    if nullclines and _has_plane_field(model):
        entries |= _draw_field(axes[0], model)
        caption += (
            " Arrows show the direction of flow; along a nullcline one state does not change."
        )
    style.legend(figure, entries)
    return Plate("phase", caption, figure)


def _has_plane_field(model: Model) -> bool:
    return len(model.states) == _PLANE and forcing.analyse(model.rates, model.states).autonomous


# Each of these returns its entries for the legend.


def _draw_paths(ax: Axes, paths: Mapping[str, DataFrame], x: str, y: str) -> dict[str, Artist]:
    for i, rows in enumerate(paths.values()):
        ax.plot(rows[x], rows[y], color=style.colour(i), linestyle=style.dashes(i), lw=1)
        ax.plot(rows[x].iloc[0], rows[y].iloc[0], "s", color=style.colour(i), markersize=4)
    return style.series_lines([label or "trajectory" for label in paths])


def _draw_equilibria(ax: Axes, equilibria: DataFrame, x: str, y: str) -> dict[str, Artist]:
    entries: dict[str, Artist] = {}
    x, y = (column_of(state, equilibria) for state in (x, y))
    for stable, rows in equilibria.groupby("stable"):
        label = "stable equilibrium" if stable else "not stable equilibrium"
        fill = style.INK if stable else "white"
        [dots] = ax.plot(
            rows[x], rows[y], "o", color=style.INK, mfc=fill, ms=7, zorder=4, clip_on=False
        )
        entries[label] = dots
    return entries


def _draw_field(ax: Axes, model: Model) -> dict[str, Artist]:
    """Nullclines and arrows, over what the axes already show."""
    x, y = model.states
    across = _side(Range(*ax.get_xlim()), signed=x in model.signed)
    up = _side(Range(*ax.get_ylim()), signed=y in model.signed)
    grid = np.array(np.meshgrid(_points(across), _points(up)))
    entries = _draw_nullclines(ax, model, grid)
    _draw_arrows(ax, model, grid, np.ptp([across, up], axis=1))
    ax.set(xlim=across, ylim=up)
    return entries


def _draw_nullclines(ax: Axes, model: Model, grid: np.ndarray) -> dict[str, Artist]:
    """`grid` is (states, rows, columns)."""
    # Per head, where possible, so that the axes themselves are not drawn as nullclines.
    formulas = [
        per_capita(rate, state) or rate
        for rate, state in zip(model.rates, model.states, strict=True)
    ]
    growths = Evaluator(formulas)(_values_on(grid, model))
    entries: dict[str, Artist] = {}
    for state, growth, dashes in zip(model.states, growths, _NULLCLINE_DASHES, strict=True):
        if (growth < 0).any() and (growth > 0).any():
            defined = np.ma.masked_invalid(growth)
            ax.contour(*grid, defined, [0], colors=style.INK, linestyles=dashes, linewidths=1.1)
            entries[f"{state} nullcline"] = style.line(style.INK, dashes)
    return entries


def _draw_arrows(ax: Axes, model: Model, grid: np.ndarray, sides: np.ndarray) -> None:
    """All of one length on the page: half their spacing. `sides` are the axes' two lengths."""
    stride = _GRID // _ARROWS
    tails = grid[:, stride // 2 :: stride, stride // 2 :: stride]
    scale = sides[:, None, None]
    flow = Evaluator(model.rates)(_values_on(tails, model)) / scale
    with np.errstate(all="ignore"):
        arrows = flow / np.hypot(*flow) * scale / (2 * _ARROWS)
    ax.quiver(
        *tails, *arrows, angles="xy", scale_units="xy", scale=1, color=_ARROW_COLOUR, width=0.003
    )


def _values_on(grid: np.ndarray, model: Model) -> dict[str, float | np.ndarray]:
    return {**model.parameters, **dict(zip(model.states, grid, strict=True))}


def _side(shown: Range, *, signed: bool) -> Range:
    """The limits of an axis, from those that its data gave it. A population's starts at 0."""
    if signed:
        return Range(shown.low, _HEADROOM * shown.high)
    nothing_above_zero = shown.high <= _ONLY_MARGIN * (shown.high - shown.low) + max(shown.low, 0)
    return Range(0.0, _HEADROOM * (1.0 if nothing_above_zero else shown.high))


def _points(side: Range) -> np.ndarray:
    return np.linspace(side.low + _OFF_THE_AXIS * (side.high - side.low), side.high, _GRID)
