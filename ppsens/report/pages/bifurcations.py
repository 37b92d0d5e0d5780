"""The bifurcation diagram."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ppsens.report import style
from ppsens.report.views import Display, Plate, View, whole

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from pandas import DataFrame

_MARKERS = {"hopf": "o", "fold": "s", "transcritical": "D"}
_OPTIONAL_COLUMNS = ("criticality", "period", "invader")  # each is for one type of point
_MOST_STATES = 7  # with the period, they fill four rows of two
_MOST_IN_ONE_COLUMN = 3
_LOG_PERIODS = 30  # times the shortest: a period grows without limit where a cycle meets a saddle
# A branch that runs off to infinity must not flatten the rest.
_USUAL_SHARE = 0.98  # of the branches' extent in the parameter
_RUNAWAY = 4  # times the highest usual value


def tables(view: View) -> list[Display]:
    result = view.result
    points = result.bifurcations.drop(columns=["lyapunov", "branch"])
    empty = [column for column in _OPTIONAL_COLUMNS if not any(points[column].dropna())]
    displays = [
        whole(f"Bifurcations in {view.study['parameter']}", points.drop(columns=empty), digits=8),
        whole("Stable cycles", result.cycles, digits=6, brief=False),
    ]
    if "thresholds" in view.tables:
        thresholds = result.thresholds.drop(columns=["threshold", "q05", "q95"])
        displays.append(whole("Thresholds under uncertainty", thresholds))
    return displays


def figures(view: View) -> Iterator[Plate]:
    cycles = view.result.cycles
    states, omitted = style.first_few(view.states, "states", _MOST_STATES)
    count = len(states) if cycles.empty else len(states) + 1
    figure, axes = style.panels(count, columns=1 if count <= _MOST_IN_ONE_COLUMN else 2, height=2.2)
    entries: dict[str, Artist] = {}
    for ax, state in zip(axes, states, strict=False):
        entries |= _draw_state(ax, view, state)
    if not cycles.empty:
        _draw_periods(axes[-1], cycles)
    for ax in axes:
        ax.set(xlabel=view.axis_label(view.study["parameter"], 48), xlim=view.study["range"])
    style.legend(figure, entries)
    caption = "Equilibria and stable cycles against the parameter."
    yield Plate("bifurcation", caption + omitted, figure)


def _draw_state(ax: Axes, view: View, state: str) -> dict[str, Artist]:
    """One state's panel. Returns its entries for the legend."""
    result = view.result
    entries: dict[str, Artist] = {
        "stable": style.line(style.BLUE),
        "unstable": style.line(style.RED, "--"),
    }
    for _, branch in result.branches.groupby("branch"):
        _draw_branch(ax, branch, state)
    if not result.cycles.empty:
        extremes = result.cycles[[f"{state}_min", f"{state}_max"]]
        lows, _ = ax.plot(result.cycles["value"], extremes, ".", color=style.GREEN, ms=3)
        entries["range of a stable cycle"] = lows
    for kind, rows in result.bifurcations.groupby("type"):
        [entries[kind]] = ax.plot(
            rows["value"], rows[state], _MARKERS[kind], color=style.INK, mfc="white", ms=5, zorder=4
        )
    if "thresholds" in view.tables:
        for row in result.thresholds.itertuples():
            span = ax.axvspan(row.q025, row.q975, color=style.GREY, alpha=0.2, lw=0)
            entries["95% range of a threshold"] = span

    usual = _usual_values(result.branches, state)
    top = np.max([0, *usual, *result.bifurcations[state], *result.cycles[f"{state}_max"]])
    if 0 < _RUNAWAY * top < ax.get_ylim()[1]:
        ax.set_ylim(-0.05 * top, 1.5 * top)
    ax.set_ylabel(view.axis_label(state, 26))
    return entries


def _draw_branch(ax: Axes, branch: DataFrame, state: str) -> None:
    """Solid where it is stable, and dashed elsewhere."""
    stable = branch["stable"].to_numpy()
    not_growing = branch["max_real"].to_numpy() <= 0
    # A segment is stable right up to a bifurcation point, which itself is not.
    stable_segments = (stable[:-1] | stable[1:]) & not_growing[:-1] & not_growing[1:]
    start = 0
    for is_stable, segments in itertools.groupby(stable_segments):
        end = start + len(list(segments))
        part = branch.iloc[start : end + 1]
        if is_stable:
            ax.plot(part["value"], part[state], color=style.BLUE, lw=1.8, zorder=3)
        else:
            ax.plot(part["value"], part[state], color=style.RED, ls="--", lw=1)
        start = end


def _usual_values(branches: DataFrame, state: str) -> np.ndarray:
    """A state's values, less the highest ones that cover hardly any of the parameter."""
    same_branch = branches["branch"].diff() == 0
    extents = branches["value"].diff().abs().where(same_branch, 0).to_numpy()
    values = branches[state].to_numpy()
    order = np.argsort(values)
    return values[order][np.cumsum(extents[order]) <= _USUAL_SHARE * extents.sum()]


def _draw_periods(ax: Axes, cycles: DataFrame) -> None:
    periods = cycles["period"]
    ax.plot(cycles["value"], periods, ".", color=style.GREEN, ms=3)
    scale = "log" if periods.max() > _LOG_PERIODS * periods.min() else "linear"
    ax.set(ylabel="period of the cycle", yscale=scale)
