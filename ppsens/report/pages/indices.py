"""Indices of any method, and rankings across methods."""

from collections.abc import Iterator

import numpy as np

from ppsens.report.views import Display, Plate, View, number

_MOST_FACTORS = 15
_AXES = {
    "morris": "elementary effect, in the output's units",
    "fast": "share of variance",
    "shapley": "share of variance",
    "prcc": "partial rank correlation",
    "pawn": "Kolmogorov–Smirnov distance",
    "delta": "shift in density (delta)",
}


def tables(view: View) -> list[Display]:
    table, compared = view.result.indices, "rankings" in view.tables
    rows = [
        [r.method] * compared
        + [
            r.output,
            r.parameter,
            r.name,
            number(r.value, 3),
            f"{number(r.low, 3)} to {number(r.high, 3)}" * (r.low == r.low),
            r.note,
        ]
        for r in table.rename(columns={"index": "name"}).itertuples()
    ]
    header = ["method"] * compared + [
        "output",
        "parameter",
        "index",
        "value",
        "95% interval",
        "note",
    ]
    displays = [Display(f"Indices ({view.result.kind})", header, rows, brief=not compared)]
    if compared:
        ranks = view.result.rankings.pivot_table(
            "rank", ["output", "parameter"], "method", sort=False
        )
        rows = [[*key, *(number(float(rank)) for rank in row)] for key, row in ranks.iterrows()]
        displays.insert(
            0, Display("Rank of each input by each method", ["output", "parameter", *ranks], rows)
        )
    return displays


def figures(view: View) -> Iterator[Plate]:
    if view.result.indices["value"].notna().any():
        yield _rankings(view) if "rankings" in view.tables else _bars(view)


def _bars(view: View) -> Plate:
    from ppsens.report import style

    table = view.result.indices.dropna(subset="value")
    table = table[table["index"] != "mu"]
    outputs, more = style.first_few(table["output"].unique(), "outputs")
    strongest = table["value"].abs().groupby(table["parameter"], sort=False).max()
    factors, fewer = style.first_few(
        strongest.sort_values(ascending=False, kind="stable").index, "inputs", _MOST_FACTORS
    )
    names = list(table["index"].unique())
    figure, axes = style.panels(
        len(outputs), height=0.9 + (0.2 + 0.1 * len(names)) * len(factors), sharey=True
    )
    colours, width = (style.BLUE, style.SKY, style.GREY), 0.8 / len(names)
    for ax, output in zip(axes, outputs, strict=True):
        for i, name in enumerate(names):
            rows = (
                table[(table["output"] == output) & (table["index"] == name)]
                .set_index("parameter")
                .reindex(factors)
            )
            place = np.arange(len(factors)) + (i - (len(names) - 1) / 2) * width
            ax.barh(place, rows["value"].fillna(0), width, color=colours[i])
            ax.hlines(place, rows["low"], rows["high"], color=style.INK)
        ax.axvline(0, color=style.INK, lw=0.6)
        ax.set_yticks(range(len(factors)), [style.plain(view.label(name), 24) for name in factors])
        ax.set(
            title=style.plain(view.label(output), 36),
            xlabel=_AXES[view.result.kind],
            ylim=(len(factors) - 0.5, -0.5),
        )
        if view.result.kind == "prcc":
            ax.set_xlim(-1, 1)
    style.legend(
        figure,
        {name: style.patch(colours[i]) for i, name in enumerate(names)}
        | {"95% interval": style.line(style.INK)},
    )
    return Plate(
        "indices",
        f"Sensitivity of each output to each input, by {view.result.kind}.{more}{fewer}",
        figure,
    )


def _rankings(view: View) -> Plate:
    import seaborn

    from ppsens.report import style

    table = view.result.rankings
    outputs, more = style.first_few(table["output"].unique(), "outputs")
    factors, fewer = style.first_few(
        table.groupby("parameter")["rank"].mean().sort_values(kind="stable").index,
        "inputs",
        _MOST_FACTORS,
    )
    figure, axes = style.panels(len(outputs), height=1.2 + 0.32 * len(factors))
    for i, (ax, output) in enumerate(zip(axes, outputs, strict=True)):
        own = table[table["output"] == output]
        rank, value = (
            own.pivot_table(key, "parameter", "method", sort=False).reindex(factors)
            for key in ("rank", "value")
        )
        labels = [style.plain(view.label(name), 24) for name in factors] if i % 2 == 0 else False
        seaborn.heatmap(
            value.abs() / value.abs().max(),
            annot=rank,
            fmt=".0f",
            cmap="Blues",
            vmin=0,
            vmax=1,
            cbar=False,
            linewidths=1,
            yticklabels=labels,
            ax=ax,
        )
        ax.set(title=style.plain(view.label(output), 36), xlabel="", ylabel="")
        ax.tick_params(axis="x", rotation=45)
        ax.tick_params(axis="y", rotation=0)
    figure.colorbar(
        axes[0].collections[0], ax=axes, label="size, relative to the method's largest", shrink=0.7
    )
    return Plate(
        "rankings",
        f"The rank that each method gives each input; 1 matters most.{more}{fewer}",
        figure,
    )
