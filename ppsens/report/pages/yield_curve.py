"""Long-run yield against a harvest parameter."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ppsens.report import style
from ppsens.report.views import Display, Plate, View, whole

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_STATE_COLOURS = (style.INK, style.GREY)  # the palette is taken by the outcomes
_START_COLOURS = (style.SKY, style.GREY)
_NARROW = 0.1  # of the range
_SHOWN = 1.3  # times a narrow stretch, so that its end can be seen
_MARGIN = 0.05
_MOST_STATES = len(_STATE_COLOURS) * len(style.DASHES)


def tables(view: View) -> list[Display]:
    optimum = view.result.optimum.drop(columns=["log10_trough", "trough_of"], errors="ignore")
    displays = [whole("Highest long-run yield", optimum, digits=7)]
    if "edges" in view.tables:
        title = "Losses and jumps next to it"
        displays.append(whole(title, view.result.edges, digits=7, brief=False))
    if "optimum_starts" in view.tables:
        table = view.result.optimum_starts.drop(columns="yield_at_optimum")
        displays.append(whole("The same from other starts", table, brief=False))
    return displays


def figures(view: View) -> Iterator[Plate]:
    states, omitted = style.first_few(view.states, "states", _MOST_STATES)
    figure, (left, right) = style.panels(2, height=2.8)
    others = _draw_other_starts(left, view)
    entries = _draw_yields(left, view) | others | _draw_means(right, view, states)
    parameter = view.axis_label(view.result.yield_curve["parameter"].iloc[0])
    left.set(xlabel=parameter, ylabel="long-run yield")
    right.set(xlabel=parameter, ylabel="long-run mean")
    style.legend(figure, entries)
    caption = "The catch per unit time that can be kept up, and the populations that go with it."
    if others:
        caption += " Dots and means are from the model's start. A ring marks each highest yield."
    if stretch := _narrow_stretch(view):
        left.set_xlim(stretch)
        right.set_xlim(stretch)
        caption += " The rest of the range gives no yield, and is left out."
    yield Plate("yield_curve", caption + omitted, figure)


def _narrow_stretch(view: View) -> tuple[float, float] | None:
    """The values to show, if all yields lie at the very start of the range."""
    names = [name for name in ("yield_curve", "yield_curve_starts") if name in view.tables]
    tables = [view.tables[name] for name in names]
    yielding = [value for table in tables for value in table["value"][table["yield"] > 0]]
    low, high = tables[0]["value"].iloc[[0, -1]]
    width = max(yielding, default=low) - low
    if not 0 < width < _NARROW * (high - low):
        return None
    return low - _MARGIN * width, low + _SHOWN * width


def _draw_yields(ax: Axes, view: View) -> dict[str, Artist]:
    entries: dict[str, Artist] = {}
    for outcome, rows in view.result.yield_curve.dropna(subset="yield").groupby("outcome"):
        [dots] = ax.plot(rows["value"], rows["yield"], ".", color=style.OUTCOME_COLOURS[outcome])
        entries[outcome.replace("_", " ")] = dots
    best = view.result.optimum
    [ring] = ax.plot(best["value"], best["yield"], "o", color=style.INK, mfc="none", ms=9)
    if len(best):
        entries["highest yield"] = ring
    if "edges" in view.tables:
        for value in view.result.edges["beyond"]:
            entries["loss or jump next to it"] = ax.axvline(value, color=style.RED, ls=":", lw=0.9)
    return entries


def _draw_other_starts(ax: Axes, view: View) -> dict[str, Artist]:
    entries: dict[str, Artist] = {}
    if "yield_curve_starts" not in view.tables:
        return entries
    curves = view.result.yield_curve_starts.groupby("start", sort=False)
    for (start, rows), colour in zip(curves, _START_COLOURS, strict=False):
        [entries[f"start: {start}"]] = ax.plot(rows["value"], rows["yield"], color=colour, lw=1)
        best = rows[rows["yield"] > 0].nlargest(1, "yield")
        ax.plot(best["value"], best["yield"], "o", color=colour, mfc="none", ms=9)
    return entries


def _draw_means(ax: Axes, view: View, states: list[str]) -> dict[str, Artist]:
    curve = view.result.yield_curve
    entries: dict[str, Artist] = {}
    for i, state in enumerate(states):
        colour = _STATE_COLOURS[i % len(_STATE_COLOURS)]
        dashes = style.staggered(style.DASHES, i)
        [line] = ax.plot(curve["value"], curve[f"{state}_mean"], color=colour, ls=dashes)
        entries[view.label(state)] = line
    return entries
