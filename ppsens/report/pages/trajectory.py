"""Simulated cases: time series and phase portraits.

A case is one combination of the values under `study.vary`. Each key of those is a column of
trajectory.csv, after t and the states.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ppsens.report import phase, style
from ppsens.report.views import Display, Plate, View, number, whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

# What can still be read on a page.
_MOST_LINES = 24
_MOST_STATES = 6
_MOST_ROWS = 8
_MOST_ACROSS = 3  # panels in a row
_MOST_STACKED = 3  # panels in a single column
_MOST_CYCLES_APART = 6  # with more cases, cycles share a panel after all

_LARGEST_DRAWN = 1e30  # Matplotlib overflows in placing ticks for values near the float limit
_RUNAWAY = 2  # times the peak of the finished runs, beyond which a failed run leaves the frame
_SAME_FLOW = ("initial", "model.initial", "solver.")  # keys that leave the equations alone
_CONDITIONS = (
    "starts_compared",
    "starts_differ",
    "loss_by_harvest",
    "loss_by_start",
    "log10_trough",
    "trough_of",
)


def tables(view: View) -> list[Display]:
    cases = view.result.cases
    keys = list(cases.columns[: len(view.study["vary"])])
    extremes = [name for name in cases if name.endswith(("_long_min", "_long_max"))]
    exponent = [name for name in ("lyapunov", "lyapunov_error") if name in cases]
    long_run_columns = ["survivors", "period", "return_rate", *exponent, *extremes]
    overview = cases.drop(columns=[*long_run_columns, *_CONDITIONS, "coexistence"], errors="ignore")
    long_run = cases[keys + long_run_columns].dropna(axis="columns", how="all")
    displays = [whole("Each case", overview, digits=7), whole("Its long run", long_run, digits=7)]
    if "retries" in view.tables:
        displays.append(whole("Its conditions", cases[[*keys, *_CONDITIONS]], 3, brief=False))
    return displays


def figures(view: View) -> Iterator[Plate]:
    keys = list(view.result.trajectory.columns[1 + len(view.states) :])
    finished = _finished(view)
    yield _time_series(view, keys, finished)
    if len(view.states) > 1 and not finished.empty:
        same_flow = all(key.startswith(_SAME_FLOW) for key in keys)
        yield phase.portrait(view, _cases(finished, keys, _MOST_LINES), nullclines=same_flow)


def _finished(view: View) -> DataFrame:
    """The rows of the cases that ran to the end."""
    table = view.result.trajectory
    case_of_row = np.cumsum(table["t"].to_numpy() == 0) - 1
    return table[view.result.cases["status"].to_numpy()[case_of_row] == "ok"]


def _cases(table: DataFrame, keys: list[str], most: int) -> dict[str, DataFrame]:
    """The rows for the first `most` combinations of the keys' values, by label."""
    if not keys:
        return {"": table}
    names = [key.removeprefix("solver.") for key in keys]
    cases = {}
    for values, rows in table.groupby(keys, sort=False):
        pairs = zip(names, values, strict=True)
        cases[", ".join(f"{name}={number(value, 6)}" for name, value in pairs)] = rows
    return dict(itertools.islice(cases.items(), most))


def _row_keys(view: View, keys: list[str]) -> list[str]:
    """The first key, if each of its values should have its own row of panels."""
    if len(keys) != 1:
        return keys[:1]
    # Cycles tangle when overlaid, but solvers are there to be compared.
    cycles = (view.result.cases["regime"] != "steady").any()
    few = view.result.trajectory[keys[0]].nunique() <= _MOST_CYCLES_APART
    return keys if cycles and few and not keys[0].startswith("solver") else []


def _time_series(view: View, keys: list[str], finished: DataFrame) -> Plate:
    table = view.result.trajectory
    row_keys = _row_keys(view, keys)
    line_keys = keys[len(row_keys) :]
    blocks = _cases(table, row_keys, _MOST_ROWS)
    most_states = _MOST_ACROSS if row_keys else _MOST_STATES
    states, omitted = style.first_few(view.states, "states", most_states)
    if row_keys:
        figure, axes = style.panels(len(blocks) * len(states), columns=len(states), height=1.6)
    else:
        columns = 1 if len(states) <= _MOST_STACKED else 2
        figure, axes = style.panels(len(states), columns, height=1.9)

    some_failed = len(finished) < len(table)
    clipped = False
    for ax, (title, state) in zip(axes, itertools.product(blocks, states), strict=True):
        lines = _cases(blocks[title], line_keys, _MOST_LINES)
        _draw_lines(ax, lines, state)
        if some_failed:
            clipped |= _frame_finished_runs(ax, blocks[title], finished, state)
        ax.set(title=style.plain(title), xlabel=view.time_label, ylabel=view.axis_label(state, 22))
        ax.set_xlim(0, table["t"].max())
    if len(lines) > 1:  # every panel has the same
        style.legend(figure, style.series_lines(list(lines)))
    caption = "Each state over time."
    if clipped:
        caption += " Failed runs leave the frame."
    return Plate("trajectory", caption + omitted, figure)


def _draw_lines(ax: Axes, lines: dict[str, DataFrame], state: str) -> None:
    for i, rows in enumerate(lines.values()):
        values = rows[state].clip(-_LARGEST_DRAWN, _LARGEST_DRAWN)
        ax.plot(rows["t"], values, color=style.colour(i), ls=style.dashes(i), lw=1.1)


def _frame_finished_runs(ax: Axes, drawn: DataFrame, finished: DataFrame, state: str) -> bool:
    """Keep a run that blew up from flattening the rest, and say whether that was needed."""
    peak = finished[state].abs().max()
    in_frame = drawn[state].abs().max() < _RUNAWAY * peak
    if peak > 0 and not in_frame:
        ax.set_ylim(-0.3 * peak, 1.5 * peak)
        return True
    return False
