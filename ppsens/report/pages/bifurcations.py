"""The bifurcation diagram and the orbit diagram."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ppsens.report import style
from ppsens.report.views import Display, Plate, View, whole
from ppsens.results.columns import beside_states, column_of

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from pandas import DataFrame

_MARKERS = {
    "hopf": "o",
    "fold": "s",
    "transcritical": "D",
    "period_doubling": "^",
    "cycle_fold": "v",
    "cycle_invasion": "P",
    "neimark_sacker": "h",
    "cycle_crossing": "<",
    "cycle_end": ">",
    "collapse": "X",
}
_LOSSES = {
    "collapse": ("populations lost", style.RED),
    "unbounded": ("growth without limit", style.INK),
    "basin_boundary": ("fate of the model's start changes", style.ORANGE),
}
_OF_EQUILIBRIA = ("hopf", "fold", "transcritical")
_CROWD = 12  # points on cycles, beyond which those on unstable ones are left out, and all are small
# Each is for some types of point only.
_OPTIONAL_COLUMNS = (
    "criticality",
    "period",
    "invader",
    "lost_states",
    "lost_side",
    "ends_by",
    "located_to",
)
_REGIME_COLOURS = {"steady": style.BLUE, "cycle": style.GREEN, "irregular": style.INK}
_LOG_LEVELS = 1e3  # times the lowest, as when outbreaks are seen once a year
_MOST_STATES = 7  # with the period, they fill four rows of two
_MOST_IN_ONE_COLUMN = 3
_LOG_PERIODS = 30  # times the shortest: a period grows without limit where a cycle meets a saddle
# A branch that runs off to infinity must not flatten the rest.
_USUAL_SHARE = 0.98  # of the branches' extent in the parameter
_RUNAWAY = 4  # times the highest usual value


def tables(view: View) -> list[Display]:
    result = view.result
    points = result.bifurcations.drop(columns=["lyapunov", "branch"])
    optional = points.columns.intersection(
        [beside_states(name, view.states) for name in _OPTIONAL_COLUMNS]
    )
    empty = [column for column in optional if not any(points[column].dropna())]
    displays = [
        whole(f"Bifurcations in {view.study['parameter']}", points.drop(columns=empty), digits=8),
        whole("Stable cycles", result.cycles, digits=6, brief=False),
    ]
    if "thresholds" in view.tables:
        thresholds = result.thresholds.drop(columns=["threshold", "q05", "q95"])
        displays.append(whole("Thresholds under uncertainty", thresholds))
    return displays


def figures(view: View) -> Iterator[Plate]:
    yield _bifurcation_diagram(view)
    # Where everything is at rest, it would only repeat the stable branches.
    if "orbits" in view.tables and (view.result.orbits["regime"] != "steady").any():
        yield _orbit_diagram(view)


def _panels(view: View, count: int) -> tuple[Figure, list[Axes]]:
    figure, axes = style.panels(count, columns=1 if count <= _MOST_IN_ONE_COLUMN else 2, height=2.2)
    for ax in axes:
        ax.set(xlabel=view.axis_label(view.study["parameter"], 48), xlim=view.study["range"])
    return figure, axes


def _cycle_branches(view: View) -> list[DataFrame]:
    """A result of version 0.1.0 has none."""
    if "cycle_branches" not in view.tables:
        return []
    return [branch for _, branch in view.result.cycle_branches.groupby("branch")]


def _bifurcation_diagram(view: View) -> Plate:
    states, omitted = style.first_few(view.states, "states", _MOST_STATES)
    cycling = not view.result.cycles.empty or bool(_cycle_branches(view))
    figure, axes = _panels(view, len(states) + cycling)
    entries: dict[str, Artist] = {}
    for ax, state in zip(axes, states, strict=False):
        entries |= _draw_state(ax, view, state)
    if cycling:
        _draw_periods(axes[-1], view)
    style.legend(figure, entries)
    caption = "Equilibria and cycles against the parameter."
    if view.result.branches.empty:
        caption = "Periodic orbits against the parameter."
    if cycling:
        caption += " A cycle is drawn as its least and greatest value, with points on the greatest."
    return Plate("bifurcation", caption + omitted, figure)


def _draw_state(ax: Axes, view: View, state: str) -> dict[str, Artist]:
    """One state's panel. Returns its entries for the legend."""
    result = view.result
    column = column_of(state, result.bifurcations)
    entries: dict[str, Artist] = {}
    for _, branch in result.branches.groupby("branch"):
        entries |= _draw_branch(ax, branch, column, beside_states("stability", view.states))
    ends = [f"{state}_min", f"{state}_max"]
    peaks = list(result.cycles[ends[1]])
    for branch in _cycle_branches(view):
        entries |= _draw_cycles(ax, branch, ends)
        peaks += list(branch[ends[1]])
    if not result.cycles.empty:
        lows, _ = ax.plot(result.cycles["value"], result.cycles[ends], ".", color=style.GREEN, ms=3)
        entries["simulated cycle"] = lows
    entries |= _draw_points(ax, result.bifurcations, column)
    entries |= _draw_losses(ax, result.bifurcations)
    if "thresholds" in view.tables:
        for row in result.thresholds.itertuples():
            span = ax.axvspan(row.q025, row.q975, color=style.GREY, alpha=0.2, lw=0)
            entries["95% range of a threshold"] = span

    usual = _usual_values(result.branches, column)
    top = np.nanmax([0, *usual, *result.bifurcations[column], *peaks])
    if 0 < _RUNAWAY * top < ax.get_ylim()[1]:
        ax.set_ylim(-0.05 * top, 1.5 * top)
    ax.set_ylabel(view.axis_label(state, 26))
    return entries


def _draw_points(ax: Axes, points: DataFrame, state: str) -> dict[str, Artist]:
    on_cycles = ~points["type"].isin(_OF_EQUILIBRIA)
    crowded = on_cycles.sum() > _CROWD
    if crowded:
        points = points[~on_cycles | points["changes_stability"]]
    entries: dict[str, Artist] = {}
    for kind, marker in _MARKERS.items():
        rows = points[(points["type"] == kind) & points[state].notna()]
        if rows.empty:
            continue
        small = crowded and kind not in (*_OF_EQUILIBRIA, "collapse")
        [entries[kind.replace("_", " ")]] = ax.plot(
            rows["value"],
            rows[state],
            marker,
            color=style.INK,
            mfc=style.RED if kind == "collapse" else "white",
            mew=0.6 if small else 0.9,
            ms=3.5 if small else 6,
            zorder=4,
        )
    return entries


def _draw_losses(ax: Axes, points: DataFrame) -> dict[str, Artist]:
    """A line at each change of fate."""
    entries: dict[str, Artist] = {}
    for kind, (label, colour) in _LOSSES.items():
        for value in points["value"][points["type"] == kind]:
            entries[label] = ax.axvline(value, color=colour, ls=":", lw=0.9, zorder=0)
    return entries


def _stretches(kinds: np.ndarray) -> Iterator[tuple[object, slice]]:
    """The rows of each unbroken run of segments that are alike."""
    start = 0
    for kind, segments in itertools.groupby(kinds):
        end = start + len(list(segments))
        yield kind, slice(start, end + 1)
        start = end


def _draw_cycles(ax: Axes, branch: DataFrame, columns: list[str]) -> dict[str, Artist]:
    """Solid where they are stable, and dashed elsewhere."""
    growth = branch["growth_when_rare"].fillna(-np.inf) * branch["period"]
    with np.errstate(divide="ignore"):
        leading = np.maximum(np.log(branch["multiplier"]), growth).to_numpy()
    entries: dict[str, Artist] = {}
    # At a bifurcation it is 0, so a segment takes after its other end.
    for is_stable, rows in _stretches(leading[:-1] + leading[1:] < 0):
        part = branch.iloc[rows]
        if is_stable:
            lines = ax.plot(part["value"], part[columns], color=style.GREEN, lw=1.3, zorder=2.5)
        else:
            lines = ax.plot(part["value"], part[columns], color=style.ORANGE, ls="--", lw=0.7)
        entries["stable cycle" if is_stable else "unstable cycle"] = lines[0]
    return entries


def _draw_branch(ax: Axes, branch: DataFrame, state: str, stability: str) -> dict[str, Artist]:
    """Solid where it is stable, dashed where it is unstable, and dotted where that is not known."""
    stable = branch["stable"].to_numpy()
    leading = branch["max_real"].to_numpy()
    growing = leading > 0
    if stability in branch:  # a result of version 0.1.0 has none
        growing = (branch[stability] == "unstable").to_numpy()
    # A segment is stable right up to a bifurcation point, which itself is not.
    kinds = np.select(
        [growing[:-1] | growing[1:], stable[:-1] | stable[1:]], ["unstable", "stable"], "unknown"
    )
    entries: dict[str, Artist] = {}
    for kind, rows in _stretches(kinds):
        points = branch["value"].iloc[rows], branch[state].iloc[rows]
        if kind == "stable":
            [entries["stable equilibrium"]] = ax.plot(*points, color=style.BLUE, lw=1.8, zorder=3)
        elif kind == "unstable":
            [entries["unstable equilibrium"]] = ax.plot(*points, color=style.RED, ls="--", lw=1)
        else:
            [entries["stability not known"]] = ax.plot(*points, color=style.GREY, ls=":", lw=1.8)
    return entries


def _usual_values(branches: DataFrame, state: str) -> np.ndarray:
    """A state's values, less the highest ones that cover hardly any of the parameter."""
    same_branch = branches["branch"].diff() == 0
    extents = branches["value"].diff().abs().where(same_branch, 0).to_numpy()
    values = branches[state].to_numpy()
    order = np.argsort(values)
    return values[order][np.cumsum(extents[order]) <= _USUAL_SHARE * extents.sum()]


def _draw_periods(ax: Axes, view: View) -> None:
    cycles = view.result.cycles
    ax.plot(cycles["value"], cycles["period"], ".", color=style.GREEN, ms=3)
    periods = list(cycles["period"])
    for branch in _cycle_branches(view):
        _draw_cycles(ax, branch, ["period"])
        periods += list(branch["period"])
    _draw_losses(ax, view.result.bifurcations)
    scale = "log" if max(periods) > _LOG_PERIODS * min(periods) else "linear"
    ax.set(ylabel="period of the cycle", yscale=scale)


def _orbit_diagram(view: View) -> Plate:
    orbits = view.result.orbits
    states, omitted = style.first_few(view.states, "states", _MOST_STATES)
    figure, axes = _panels(view, len(states))
    entries: dict[str, Artist] = {}
    for ax, state in zip(axes, states, strict=True):
        own = orbits[orbits["state"] == state]
        for regime, colour in _REGIME_COLOURS.items():
            rows = own[own["regime"] == regime]
            size = 1.2 if regime == "irregular" else 3.5
            # As a picture, since chaos has thousands of points.
            ax.plot(
                rows["value"], rows["level"], ".", color=colour, ms=size, mew=0, rasterized=True
            )
            if not rows.empty:
                entries[regime] = style.line(colour, "", ".")
        entries |= _draw_losses(ax, view.result.bifurcations)
        levels = own["level"]
        if 0 < _LOG_LEVELS * levels.min() < levels.max():
            ax.set_yscale("log")
        ax.set_ylabel(view.axis_label(state, 26))
    style.legend(figure, entries)
    what = "value once a period of the forcing" if view.result.branches.empty else "local maxima"
    caption = f"Orbit diagram: each state's {what}, on every attractor that was found."
    return Plate("orbits", caption + omitted, figure)
