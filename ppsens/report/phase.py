"""Phase portraits, with nullclines and arrows for a model of two states."""

import itertools
from typing import Any

import numpy as np
from pandas import DataFrame

from ppsens.model import forcing
from ppsens.model.calculus import per_capita
from ppsens.model.expr import Evaluator
from ppsens.model.model import Model
from ppsens.report import style
from ppsens.report.views import Plate, View

_GRID, _ARROWS = 300, 15


def portrait(
    view: View, paths: dict[str, DataFrame], *, nullclines: bool, points: DataFrame | None = None
) -> Plate:
    """Paths and equilibria (`points`), in each plane of the first three states."""
    model = view.model
    assert model
    planes = list(itertools.combinations(model.states[:3], 2))
    figure, axes = style.panels(len(planes), 3, 4.2 if len(planes) == 1 else 2.5)
    entries: dict[str, Any] = {}
    for ax, (x, y) in zip(axes, planes, strict=True):
        for i, (label, rows) in enumerate(paths.items()):
            ax.plot(rows[x], rows[y], color=style.colour(i), linestyle=style.dashes(i), lw=1)
            ax.plot(rows[x].iloc[0], rows[y].iloc[0], "s", color=style.colour(i), markersize=4)
            entries[label or "trajectory"] = style.line(style.colour(i), style.dashes(i))
        for stable, rows in points.groupby("stable") if points is not None else []:
            options: Any = {"color": style.INK, "markerfacecolor": style.INK if stable else "white"}
            [dots] = ax.plot(
                rows[x], rows[y], "o", markersize=7, zorder=4, clip_on=False, **options
            )
            entries[f"{'stable' if stable else 'not stable'} equilibrium"] = dots
        ax.set(xlabel=style.plain(view.label(x), 30), ylabel=style.plain(view.label(y), 30))
    caption = "Phase portrait." + " Squares mark the starts." * bool(paths)
    if (
        nullclines
        and len(model.states) == 2
        and forcing.analyse(model.rates, model.states).autonomous
    ):
        entries |= _field(axes[0], model)
        caption += (
            " Arrows show the direction of flow; along a nullcline one state does not change."
        )
    style.legend(figure, entries)
    return Plate("phase", caption, figure)


def _field(ax: Any, model: Model) -> dict[str, Any]:
    limits = []
    for state, (low, high) in zip(model.states, (ax.get_xlim(), ax.get_ylim()), strict=True):
        high = high if high > 0.06 * (high - low) + max(low, 0) or state in model.signed else 1.0
        limits.append((low if state in model.signed else 0.0, 1.05 * high))
    x, y = np.meshgrid(
        *(np.linspace(low + 1e-6 * (high - low), high, _GRID) for low, high in limits)
    )
    values = {**model.parameters, model.states[0]: x, model.states[1]: y}
    # Per head, where possible, so that the axes themselves are not drawn as nullclines.
    heads = [
        per_capita(rate, state) or rate
        for rate, state in zip(model.rates, model.states, strict=True)
    ]
    entries = {}
    for state, level, dash in zip(model.states, Evaluator(heads)(values), ("--", ":"), strict=True):
        if (level < 0).any() and (level > 0).any():
            ax.contour(
                x,
                y,
                np.ma.masked_invalid(level),
                [0],
                colors=style.INK,
                linestyles=dash,
                linewidths=1.1,
            )
            entries[f"{state} nullcline"] = style.line(style.INK, dash)
    every = slice(_GRID // _ARROWS // 2, None, _GRID // _ARROWS)
    spans = np.array([high - low for low, high in limits])[:, None, None]
    flow = Evaluator(model.rates)(values)[:, every, every] / spans
    with np.errstate(all="ignore"):
        u, v = flow / np.hypot(*flow) * spans / (2 * _ARROWS)
    ax.quiver(
        x[every, every],
        y[every, every],
        u,
        v,
        angles="xy",
        scale_units="xy",
        scale=1,
        color="#C4C4C4",
        width=0.003,
    )
    ax.set(xlim=limits[0], ylim=limits[1])
    return entries
