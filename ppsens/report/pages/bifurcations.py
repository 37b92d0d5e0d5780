"""The bifurcation diagram."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from pandas import DataFrame

from ppsens.report.views import Display, Plate, View, whole

_MARKERS = {"hopf": "o", "fold": "s", "transcritical": "D"}


def tables(view: View) -> list[Display]:
    name = view.study["parameter"]
    points = view.result.bifurcations.drop(columns=["lyapunov", "branch"])
    empty = [key for key in ("criticality", "period", "invader") if not any(points[key].dropna())]
    displays = [
        whole(f"Bifurcations in {name}", points.drop(columns=empty), 8),
        whole("Stable cycles", view.result.cycles, 6, brief=False),
    ]
    if "thresholds" in view.tables:
        displays.append(
            whole(
                "Thresholds under uncertainty",
                view.result.thresholds.drop(columns=["threshold", "q05", "q95"]),
            )
        )
    return displays


def _branch(ax: Any, rows: DataFrame, state: str) -> None:
    from ppsens.report import style

    stable, real = rows["stable"].to_numpy(), rows["max_real"].to_numpy()
    solid = (stable[1:] | stable[:-1]) & (real[1:] <= 0) & (real[:-1] <= 0)
    for piece in np.split(np.arange(len(solid)), np.flatnonzero(np.diff(solid)) + 1):
        if len(piece):
            part, firm = rows.iloc[piece[0] : piece[-1] + 2], solid[piece[0]]
            look = (
                {"color": style.BLUE, "lw": 1.8, "zorder": 3}
                if firm
                else {"color": style.RED, "ls": "--", "lw": 1}
            )
            ax.plot(part["value"], part[state], **look)


def figures(view: View) -> Iterator[Plate]:
    from ppsens.report import style

    assert view.model
    result, (states, more) = view.result, style.first_few(view.model.states, "states", 7)
    branches, points, cycles = result.branches, result.bifurcations, result.cycles
    count = len(states) + bool(len(cycles))
    figure, axes = style.panels(count, 1 if count <= 3 else 2, 2.2)
    entries: dict[str, Any] = {
        "stable": style.line(style.BLUE),
        "unstable": style.line(style.RED, "--"),
    }
    for ax, state in zip(axes, states, strict=False):
        for _, rows in branches.groupby("branch"):
            _branch(ax, rows, state)
        if len(cycles):
            ends = cycles[[f"{state}_min", f"{state}_max"]]
            [entries["range of a stable cycle"], _] = ax.plot(
                cycles["value"], ends, ".", color=style.GREEN, ms=3
            )
        for kind, rows in points.groupby("type"):
            [entries[kind]] = ax.plot(
                rows["value"],
                rows[state],
                _MARKERS[kind],
                color=style.INK,
                mfc="white",
                ms=5,
                zorder=4,
            )
        for row in result.thresholds.itertuples() if "thresholds" in view.tables else []:
            entries["95% range of a threshold"] = ax.axvspan(
                row.q025, row.q975, color=style.GREY, alpha=0.2, lw=0
            )
        # A branch that runs off to infinity must not flatten the rest.
        spread = branches["value"].diff().abs().where(branches["branch"].diff() == 0, 0).to_numpy()
        order = np.argsort(branches[state].to_numpy())
        usual = branches[state].to_numpy()[order][np.cumsum(spread[order]) <= 0.98 * spread.sum()]
        top = np.max([*usual, *points[state], *cycles[f"{state}_max"], 0])
        if 0 < 4 * top < ax.get_ylim()[1]:
            ax.set_ylim(-0.05 * top, 1.5 * top)
        ax.set_ylabel(style.plain(view.label(state), 26))
    if len(cycles):
        axes[-1].plot(cycles["value"], cycles["period"], ".", color=style.GREEN, ms=3)
        axes[-1].set(
            ylabel="period of the cycle",
            yscale="log" if cycles["period"].max() > 30 * cycles["period"].min() else "linear",
        )
    for ax in axes:
        ax.set(
            xlabel=style.plain(view.label(view.study["parameter"]), 48), xlim=view.study["range"]
        )
    style.legend(figure, entries)
    yield Plate("bifurcation", f"Equilibria and stable cycles against the parameter.{more}", figure)
