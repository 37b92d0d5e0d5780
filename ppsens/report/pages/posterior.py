"""A calibration: the fit, its residuals and the joint posterior."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ppsens.report import style
from ppsens.report.views import Display, Plate, View, whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from pandas import DataFrame

# What can still be read on a page.
_MOST_SERIES = 6
_MOST_UNKNOWNS = 8
_MOST_POINTS = 1500
_NINE_IN_TEN = 1.645  # a standard normal is this close to 0 with probability 0.9


def tables(view: View) -> list[Display]:
    table = view.result.posterior.round({"rhat": 3, "contraction": 2}).astype({"ess": int})
    title = "Posterior (contraction is the share of the prior's variance that the data removed)"
    return [whole(title, table)]


def figures(view: View) -> Iterator[Plate]:
    series, omitted = style.first_few(view.result.fit["state"].unique(), "series", _MOST_SERIES)
    yield _fit(view, series, omitted)
    yield _residuals(view, series)
    yield _joint(view.result.draws)


def _fit(view: View, series: list[str], omitted: str) -> Plate:
    all_counts = view.result.fit.groupby("state")
    all_curves = view.result.fit_curves.groupby("state")
    figure, axes = style.panels(len(series), columns=1, height=2.1)
    for ax, name in zip(axes, series, strict=True):
        counts = all_counts.get_group(name)
        curves = all_curves.get_group(name)
        time = curves["time"]
        for prefix, alpha in (("", style.OUTER_BAND), ("model_", style.INNER_BAND)):
            low = curves[f"{prefix}q05"]
            high = curves[f"{prefix}q95"]
            ax.fill_between(time, low, high, color=style.BLUE, alpha=alpha, lw=0)
        ax.plot(time, curves["model_q50"], color=style.BLUE)
        ax.plot(counts["time"], counts["observed"], "o", color=style.INK, ms=3.5)
        ax.set(xlabel="time", ylabel=view.axis_label(name, 26))
        ax.locator_params("x", integer=True)
    entries = {
        "count": style.line(style.INK, "", "o"),
        "model's median": style.line(style.BLUE),
        "90% for the population": style.patch(style.BLUE, style.BOTH_BANDS),
        "90% for a count": style.patch(style.BLUE, style.OUTER_BAND),
    }
    style.legend(figure, entries)
    return Plate("fit", "The counts over the model's predictive bands." + omitted, figure)


def _residuals(view: View, series: list[str]) -> Plate:
    all_counts = view.result.fit.groupby("state")
    figure, axes = style.panels(len(series), columns=2, height=2.0)
    for ax, name in zip(axes, series, strict=True):
        counts = all_counts.get_group(name)
        ax.axhspan(-_NINE_IN_TEN, _NINE_IN_TEN, color=style.GREY, alpha=0.15, lw=0)
        ax.axhline(0, color=style.GREY, lw=0.8)
        ax.plot(counts["time"], counts["residual"], "o-", color=style.INK, ms=3.5, lw=0.5)
        ax.set(title=view.axis_label(name), xlabel="time", ylabel="residual, in errors")
        ax.locator_params("x", integer=True)
    caption = "Residuals. Nine in ten should lie in the grey band, with no runs or trends."
    return Plate("residuals", caption, figure)


def _joint(draws: DataFrame) -> Plate:
    """Histograms on the diagonal, and each pair of unknowns below it."""
    from matplotlib.figure import Figure

    unknowns = draws.columns.drop(["chain", "draw"])
    names, omitted = style.first_few(unknowns, "unknowns", _MOST_UNKNOWNS)
    size = len(names)
    thinned = draws[:: max(len(draws) // _MOST_POINTS, 1)]
    figure = Figure(figsize=(style.WIDTH, min(7.0, 3.0 * size)))
    axes = figure.subplots(size, size, squeeze=False)
    # Fixed margins: working out a layout for this many panels takes seconds.
    bottom = 0.11 if size > 1 else 0.16
    figure.subplots_adjust(left=0.11, bottom=bottom, right=0.98, top=0.98, wspace=0.08, hspace=0.08)
    for (row, column), ax in np.ndenumerate(axes):
        if column > row:
            ax.remove()
            continue
        x = names[column]
        y = names[row]
        if column == row:
            _draw_histograms(ax, draws, x)
        else:
            _draw_pair(ax, thinned, x, y)
        _label(ax.xaxis, x if row == size - 1 else None)
        _label(ax.yaxis, y if column == 0 and row > 0 else None)
        ax.tick_params(labelsize=6.5)
        ax.tick_params(axis="x", rotation=45)
    caption = (
        "The joint posterior, with a histogram for each independent repeat; they should overlap."
    )
    return Plate("posterior", caption + omitted, figure)


def _draw_histograms(ax: Axes, draws: DataFrame, name: str) -> None:
    span = (draws[name].min(), draws[name].max())
    for repeat, own in draws.groupby("chain"):
        ax.hist(own[name], bins=25, range=span, histtype="step", color=style.colour(repeat))


def _draw_pair(ax: Axes, draws: DataFrame, x: str, y: str) -> None:
    for _, own in draws.groupby("chain"):
        ax.plot(own[x], own[y], ".", color=style.INK, ms=1.2, alpha=0.5, rasterized=True)


def _label(axis: Axis, name: str | None) -> None:
    """An axis on the outside of the grid has a name and a few ticks, and any other has none."""
    from matplotlib.ticker import MaxNLocator

    if name is None:
        axis.set_ticks([])
    else:
        axis.set_major_locator(MaxNLocator(3))
        axis.set_label_text(style.plain(name, 12))
