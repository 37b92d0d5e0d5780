"""Indices of any method, and rankings across methods."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ppsens.report import style
from ppsens.report.views import Display, Plate, View, number

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from pandas import DataFrame

_AXIS_TITLES = {
    "morris": "elementary effect, in the output's units",
    "fast": "share of variance",
    "first_order": "share of variance, alone (S1)",
    "shapley": "share of variance",
    "prcc": "partial rank correlation",
    "pawn": "Kolmogorov–Smirnov distance",
    "delta": "shift in density (delta)",
}
_BAR_COLOURS = (style.BLUE, style.SKY, style.GREY)  # for a method's indices, in order
_GROUP_HEIGHT = 0.8  # of an input's bars together, where inputs are 1 apart


def tables(view: View) -> list[Display]:
    if "rankings" in view.tables:
        return [_rank_table(view.result.rankings), _index_table(view, compared=True)]
    return [_index_table(view, compared=False)]


def figures(view: View) -> Iterator[Plate]:
    if view.result.indices["value"].notna().any():
        yield _rankings(view) if "rankings" in view.tables else _bars(view)


def _index_table(view: View, *, compared: bool) -> Display:
    keys = ["output", "parameter", "index"]
    if compared:
        keys.insert(0, "method")
    rows = [
        [
            *(row[key] for key in keys),
            number(row["value"], 3),
            _interval(row["low"], row["high"]),
            row["note"],
        ]
        for row in view.result.indices.to_dict("records")
    ]
    header = [*keys, "value", "95% interval", "note"]
    return Display(f"Indices ({view.result.kind})", header, rows, brief=not compared)


def _interval(low: float, high: float) -> str:
    return "" if math.isnan(low) else f"{number(low, 3)} to {number(high, 3)}"


def _rank_table(rankings: DataFrame) -> Display:
    keys = ["output", "parameter"]
    ranks = rankings.pivot_table("rank", index=keys, columns="method", sort=False)
    rows = [[*key, *(number(float(rank)) for rank in row)] for key, row in ranks.iterrows()]
    return Display("Rank of each input by each method", [*keys, *ranks.columns], rows)


def _bars(view: View) -> Plate:
    kind = view.result.kind
    table = view.result.indices.dropna(subset="value")
    table = table[table["index"] != "mu"]  # Morris's signed mean says little beside mu_star
    indices = list(table["index"].unique())
    outputs, omitted_outputs = style.first_few(table["output"].unique(), "outputs")
    strengths = table["value"].abs().groupby(table["parameter"], sort=False).max()
    strongest_first = strengths.sort_values(ascending=False, kind="stable").index
    factors, omitted_factors = style.first_few(strongest_first, "inputs", style.MOST_BARS)

    height = 0.9 + (0.2 + 0.1 * len(indices)) * len(factors)
    figure, axes = style.panels(len(outputs), height=height, sharey=True)
    for ax, output in zip(axes, outputs, strict=True):
        _draw_bars(ax, table[table["output"] == output], indices, factors)
        ax.set_yticks(range(len(factors)), [view.axis_label(name, 24) for name in factors])
        ax.set(title=view.axis_label(output, 36), xlabel=_AXIS_TITLES[kind])
        if kind == "prcc":
            ax.set_xlim(-1, 1)
    entries: dict[str, Artist] = {
        index: style.patch(_BAR_COLOURS[i]) for i, index in enumerate(indices)
    }
    entries["95% interval"] = style.line(style.INK)
    style.legend(figure, entries)
    caption = f"Sensitivity of each output to each input, by {kind}."
    return Plate("indices", caption + omitted_outputs + omitted_factors, figure)


def _draw_bars(ax: Axes, table: DataFrame, indices: list[str], factors: list[str]) -> None:
    """For one output: a group of bars for each factor, the first at the top."""
    thickness = _GROUP_HEIGHT / len(indices)
    middle = (len(indices) - 1) / 2
    for i, index in enumerate(indices):
        rows = table[table["index"] == index].set_index("parameter").reindex(factors)
        places = np.arange(len(factors)) + (i - middle) * thickness
        ax.barh(places, rows["value"].fillna(0), thickness, color=_BAR_COLOURS[i])
        ax.hlines(places, rows["low"], rows["high"], color=style.INK)
    ax.axvline(0, color=style.INK, lw=0.6)
    ax.set_ylim(len(factors) - 0.5, -0.5)


def _rankings(view: View) -> Plate:
    table = view.result.rankings
    outputs, omitted_outputs = style.first_few(table["output"].unique(), "outputs")
    best_first = table.groupby("parameter")["rank"].mean().sort_values(kind="stable").index
    factors, omitted_factors = style.first_few(best_first, "inputs", style.MOST_BARS)
    labels = [view.axis_label(name, 24) for name in factors]

    figure, axes = style.panels(len(outputs), columns=2, height=1.2 + 0.32 * len(factors))
    for i, (ax, output) in enumerate(zip(axes, outputs, strict=True)):
        on_the_left = i % 2 == 0
        _draw_ranks(ax, table[table["output"] == output], factors, labels if on_the_left else [])
        ax.set(title=view.axis_label(output, 36), xlabel="", ylabel="")
    scale = "size, relative to the method's largest"
    figure.colorbar(axes[0].collections[0], ax=axes, label=scale, shrink=0.7)
    caption = "The rank that each method gives each input; 1 matters most."
    return Plate("rankings", caption + omitted_outputs + omitted_factors, figure)


def _draw_ranks(ax: Axes, table: DataFrame, factors: list[str], labels: list[str]) -> None:
    """For one output: factors by methods, with ranks as numbers and sizes as shades."""
    import seaborn

    def by_method(column: str) -> DataFrame:
        wide = table.pivot_table(column, index="parameter", columns="method", sort=False)
        return wide.reindex(factors)

    sizes = by_method("value").abs()
    seaborn.heatmap(
        sizes / sizes.max(),
        annot=by_method("rank"),
        fmt=".0f",
        cmap="Blues",
        vmin=0,
        vmax=1,
        cbar=False,
        linewidths=1,
        yticklabels=labels,
        ax=ax,
    )
    ax.tick_params(axis="x", rotation=45)
    ax.tick_params(axis="y", rotation=0)
