"""Sobol indices: with intervals, over time, and as the design grows."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ppsens.report import style
from ppsens.report.views import Display, Plate, View, whole, with_error

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame, Series

_COLOURS = {"S1": style.SKY, "ST": style.BLUE}
_OFFSETS = {"S1": -0.2, "ST": 0.2}  # of the middle of each bar, as seaborn places two
_SMOOTH_TIMES = 20  # with fewer, a line is marked where it was computed


def tables(view: View) -> list[Display]:
    result = view.result
    summary = whole("Distribution of each output", result.summary, brief=False)
    return [_index_table(result.sobol), _pair_table(result.sobol_pairs), summary]


def figures(view: View) -> Iterator[Plate]:
    for name, draw in (("sobol", _bars), ("sobol_time", _over_time), ("convergence", _convergence)):
        if name in view.tables and view.tables[name]["ST"].notna().any():
            yield draw(view)


def _index_table(table: DataFrame) -> Display:
    rows = [
        [
            row.output,
            row.parameter,
            with_error(row.S1, row.S1_low, row.S1_high),
            with_error(row.ST, row.ST_low, row.ST_high),
            row.note,
        ]
        for row in table.itertuples()
    ]
    title = "Sobol indices: share of variance alone (S1) and with interactions (ST), 95% intervals"
    return Display(title, ["output", "parameter", "S1", "ST", "note"], rows)


def _pair_table(table: DataFrame) -> Display:
    largest_first = table.dropna(subset="S2").sort_values("S2", ascending=False, kind="stable")
    rows = [
        [
            row.output,
            f"{row.parameter_1} and {row.parameter_2}",
            with_error(row.S2, row.S2_low, row.S2_high),
        ]
        for row in largest_first.itertuples()
    ]
    return Display("Interactions of pairs", ["output", "pair", "S2"], rows, brief=False)


def _leading(table: DataFrame, most: int) -> tuple[list[str], str]:
    """The inputs of largest total index, in their own order, and a sentence if there are more."""
    peaks = table.groupby("parameter", sort=False)["ST"].max()
    chosen = peaks.nlargest(most).index
    names = [name for name in peaks.index if name in chosen]
    if len(peaks) <= most:
        return names, ""
    return names, f" The {most} largest of {len(peaks)} inputs are shown."


def _bars(view: View) -> Plate:
    table = view.result.sobol.dropna(subset="ST")
    outputs, omitted_outputs = style.first_few(table["output"].unique(), "outputs")
    factors, omitted_factors = _leading(table, style.MOST_BARS)
    figure, axes = style.panels(len(outputs), height=0.9 + 0.36 * len(factors), sharey=True)
    for ax, output in zip(axes, outputs, strict=True):
        rows = table[table["output"] == output].set_index("parameter").loc[factors]
        _draw_bars(ax, rows.reset_index())
        ax.set_yticks(range(len(factors)), [view.axis_label(name, 24) for name in factors])
        ax.set(title=view.axis_label(output, 36), xlabel="share of variance", ylabel="")
    entries = {
        "alone (S1)": style.patch(_COLOURS["S1"]),
        "in total (ST)": style.patch(_COLOURS["ST"]),
        "95% interval": style.line(style.INK),
        "noise floor of S1": style.line(style.GREY),
    }
    style.legend(figure, entries)
    caption = (
        "The share of each output's variance that each input explains. "
        "A gap between the bars is interaction."
    )
    if table["ST_low"].isna().any():
        caption += " A bar with no interval rests on too few runs to be trusted."
    return Plate("sobol", caption + omitted_outputs + omitted_factors, figure)


def _draw_bars(ax: Axes, rows: DataFrame) -> None:
    """For one output. The rows are numbered from 0, which gives each input its place."""
    import seaborn

    long = rows.assign(place=rows.index).melt("place", list(_COLOURS), var_name="index")
    seaborn.barplot(
        long,
        x="value",
        y="place",
        hue="index",
        orient="y",
        palette=_COLOURS,
        saturation=1,
        errorbar=None,
        legend=False,
        ax=ax,
    )
    for index, offset in _OFFSETS.items():
        ax.hlines(rows.index + offset, rows[f"{index}_low"], rows[f"{index}_high"], color=style.INK)
    if rows["noise_floor"].notna().all():
        places = rows.index + _OFFSETS["S1"]
        ax.plot(rows["noise_floor"], places, "|", color=style.GREY, markersize=9)
    drawn = rows[["S1", "S1_low", "S1_high", "ST", "ST_high"]].stack()
    ax.set_xlim(min(0, drawn.min()), max(1, drawn.max()))


def _over_time(view: View) -> Plate:
    table = view.result.sobol_time
    states, omitted_states = style.first_few(table["output"].unique(), "states")
    factors, omitted_factors = _leading(table, len(style.SERIES))
    figure, axes = style.panels(len(states))
    for ax, state in zip(axes, states, strict=True):
        for i, factor in enumerate(factors):
            rows = table[(table["output"] == state) & (table["parameter"] == factor)]
            t = rows["t"]
            colour = style.colour(i)
            ax.fill_between(t, rows["ST_low"], rows["ST_high"], color=colour, alpha=0.25, lw=0)
            ax.plot(t, rows["ST"], color=colour, marker="." if len(t) < _SMOOTH_TIMES else "")
            ax.plot(t, rows["S1"], color=colour, linestyle="--", lw=0.8)
        ax.set(title=view.axis_label(state), xlabel=view.time_label, ylabel="share of variance")
    style.legend(figure, style.series_lines([view.label(name) for name in factors]))
    caption = (
        "Total indices (solid, with 95% intervals) and first-order indices (dashed) over time."
    )
    return Plate("sobol_time", caption + omitted_states + omitted_factors, figure)


def _convergence(view: View) -> Plate:
    table = view.result.convergence.dropna(subset="ST")
    outputs, omitted = style.first_few(table["output"].unique(), "outputs", len(style.SERIES))
    figure, (left, right) = style.panels(2, height=2.8)
    for i, output in enumerate(outputs):
        own = table[table["output"] == output]
        colour = style.colour(i)
        for _, rows in own.groupby("parameter"):
            error = rows["ST_high"] - rows["ST"]
            left.errorbar(rows["n"], rows["ST"], error, fmt=".-", color=colour, lw=0.9)
        widest = _widest_half_interval(own)
        right.plot(widest.index, widest, "o-", color=colour)
    right.axhline(float(view.study["tolerance"]), color=style.GREY, linestyle="--")
    right.set(ylabel="widest half-interval", yscale="log")
    left.set(ylabel="total index (ST) of each input")
    for ax in (left, right):
        ax.set_xscale("log", base=2)
        ax.set(xlabel="base rows (n)", xlim=(table["n"].min() / 1.5, table["n"].max() * 1.5))
    entries = style.series_lines([view.label(name) for name in outputs])
    entries["tolerance"] = style.line(style.GREY, "--")
    style.legend(figure, entries)
    caption = "The indices and their widest 95% interval as the design grew."
    return Plate("convergence", caption + omitted, figure)


def _widest_half_interval(rows: DataFrame) -> Series:
    """Of either index of any input, for each size of the design."""
    halves = (rows[["S1_high", "ST_high"]] - rows[["S1_low", "ST_low"]].to_numpy()) / 2
    return halves.max(axis=1).groupby(rows["n"]).max()
