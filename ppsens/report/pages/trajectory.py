"""Simulated cases: time series and phase portraits."""

from collections.abc import Iterator

import numpy as np
from pandas import DataFrame

from ppsens.report.views import Display, Plate, View, number, whole

_MOST_CASES = 24


def tables(view: View) -> list[Display]:
    cases = view.result.cases
    long_run = [name for name in cases if name.endswith(("_long_min", "_long_max"))]
    keys = list(cases.columns[: len(view.study["vary"])])
    first = cases.drop(
        columns=[*long_run, "survivors", "period", "return_rate", "coexistence"], errors="ignore"
    )
    second = cases[[*keys, "survivors", "period", "return_rate", *long_run]].dropna(
        axis=1, how="all"
    )
    return [whole("Each case", first, 7), whole("Its long run", second, 7)]


def _cases(view: View, table: DataFrame, keys: list[str]) -> dict[str, DataFrame]:
    if not keys:
        return {"": table}
    return {
        ", ".join(
            f"{key.removeprefix('solver.')}={number(value, 6)}"
            for key, value in zip(keys, values, strict=True)
        ): rows
        for values, rows in table.groupby(keys, sort=False)
    }


def figures(view: View) -> Iterator[Plate]:
    from ppsens.report import phase, style

    assert view.model
    table, states = view.result.trajectory, view.model.states
    keys = list(table.columns[1 + len(states) :])
    shown, more = style.first_few(states, "states", 6)
    # With several keys, each value of the first gets its own row of panels.
    cycles = (
        len(keys) == 1
        and (view.result.cases["regime"] != "steady").any()
        and not keys[0].startswith("solver")
    )
    outer = keys[:1] if len(keys) > 1 or (cycles and table[keys[0]].nunique() <= 6) else []
    blocks = dict(list(_cases(view, table, outer).items())[:8])
    columns = min(len(shown), 3) if outer else 2 if len(shown) > 3 else 1
    shown = shown[:columns] if outer else shown
    figure, axes = style.panels(len(blocks) * len(shown), columns, 1.6 if outer else 1.9)
    sound = _sound(view, table)
    clipped = False
    for ax, (title, state) in zip(
        axes, ((title, state) for title in blocks for state in shown), strict=True
    ):
        lines = dict(list(_cases(view, blocks[title], keys[len(outer) :]).items())[:_MOST_CASES])
        for i, rows in enumerate(lines.values()):
            ax.plot(
                rows["t"],
                rows[state].clip(-1e30, 1e30),
                color=style.colour(i),
                ls=style.dashes(i),
                lw=1.1,
            )
        if (
            len(sound) < len(table)
            and (top := sound[state].abs().max()) > 0
            and not blocks[title][state].abs().max() < 2 * top
        ):
            ax.set_ylim(-0.3 * top, 1.5 * top)
            clipped = True
        ax.set(
            title=style.plain(title), xlabel="time (t)", ylabel=style.plain(view.label(state), 22)
        )
        ax.set_xlim(0, table["t"].max())
    if len(lines) > 1:
        style.series_legend(figure, list(lines))
    yield Plate(
        "trajectory",
        f"Each state over time.{' Failed runs leave the frame.' * clipped}{more}",
        figure,
    )

    if len(states) > 1 and len(sound):
        paths = dict(list(_cases(view, sound, keys).items())[:_MOST_CASES])
        same_field = all(key.startswith(("initial", "solver.", "model.initial")) for key in keys)
        yield phase.portrait(view, paths, nullclines=same_field)


def _sound(view: View, table: DataFrame) -> DataFrame:
    """The rows of the cases that ran to the end."""
    good = view.result.cases["status"].to_numpy() == "ok"
    return table[good[np.cumsum(table["t"].to_numpy() == 0) - 1]]
