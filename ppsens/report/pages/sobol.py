"""Sobol indices: with intervals, over time, and as the design grows."""

from collections.abc import Iterator

from pandas import DataFrame

from ppsens.report.views import Display, Plate, View, whole, with_error

_MOST_FACTORS = 15


def tables(view: View) -> list[Display]:
    result = view.result
    rows = [
        [
            r.output,
            r.parameter,
            with_error(r.S1, r.S1_low, r.S1_high),
            with_error(r.ST, r.ST_low, r.ST_high),
            r.note,
        ]
        for r in result.sobol.itertuples()
    ]
    pairs = result.sobol_pairs.dropna(subset="S2").sort_values("S2", ascending=False, kind="stable")
    interactions = [
        [r.output, f"{r.parameter_1} and {r.parameter_2}", with_error(r.S2, r.S2_low, r.S2_high)]
        for r in pairs.itertuples()
    ]
    title = "Sobol indices: share of variance alone (S1) and with interactions (ST), 95% intervals"
    return [
        Display(title, ["output", "parameter", "S1", "ST", "note"], rows),
        Display("Interactions of pairs", ["output", "pair", "S2"], interactions, brief=False),
        whole("Distribution of each output", result.summary, brief=False),
    ]


def figures(view: View) -> Iterator[Plate]:
    if view.result.sobol["ST"].notna().any():
        yield _indices(view)
    if "sobol_time" in view.tables and view.result.sobol_time["ST"].notna().any():
        yield _over_time(view)
    if "convergence" in view.tables and view.result.convergence["ST"].notna().any():
        yield _convergence(view)


def _leading(table: DataFrame, most: int) -> tuple[list[str], str]:
    peaks = table.groupby("parameter", sort=False)["ST"].max()
    chosen = peaks.nlargest(most).index
    more = f" The {most} largest of {len(peaks)} inputs are shown." * (len(peaks) > most)
    return [name for name in peaks.index if name in chosen], more


def _indices(view: View) -> Plate:
    import seaborn

    from ppsens.report import style

    table = view.result.sobol.dropna(subset="ST")
    outputs, more = style.first_few(table["output"].unique(), "outputs")
    factors, fewer = _leading(table, _MOST_FACTORS)
    figure, axes = style.panels(len(outputs), height=0.9 + 0.36 * len(factors), sharey=True)
    colours = {"S1": style.SKY, "ST": style.BLUE}
    for ax, output in zip(axes, outputs, strict=True):
        rows = table[table["output"] == output].set_index("parameter").loc[factors].reset_index()
        long = rows.melt("parameter", list(colours), var_name="index").assign(
            place=2 * list(range(len(rows)))
        )
        seaborn.barplot(
            long,
            x="value",
            y="place",
            hue="index",
            orient="y",
            palette=colours,
            saturation=1,
            errorbar=None,
            legend=False,
            ax=ax,
        )
        for index, shift in (("S1", -0.2), ("ST", 0.2)):
            ax.hlines(
                rows.index + shift, rows[f"{index}_low"], rows[f"{index}_high"], color=style.INK
            )
        if rows["noise_floor"].notna().all():
            ax.axvline(rows["noise_floor"].iloc[0], color=style.GREY, linestyle=":")
        ax.set_yticks(range(len(factors)), [style.plain(view.label(name), 24) for name in factors])
        limits = min(0, rows["S1_low"].min()), max(1, rows["ST_high"].max(), rows["S1_high"].max())
        ax.set(
            title=style.plain(view.label(output), 36),
            xlabel="share of variance",
            ylabel="",
            xlim=limits,
        )
    style.legend(
        figure,
        {
            "alone (S1)": style.patch(style.SKY),
            "in total (ST)": style.patch(style.BLUE),
            "95% interval": style.line(style.INK),
            "noise floor": style.line(style.GREY, ":"),
        },
    )
    caption = (
        "The share of each output's variance that each input explains. A gap between the bars is "
        "interaction."
    )
    return Plate("sobol", caption + more + fewer, figure)


def _over_time(view: View) -> Plate:
    from ppsens.report import style

    table = view.result.sobol_time
    states, more = style.first_few(table["output"].unique(), "states")
    factors, fewer = _leading(table, len(style.SERIES))
    figure, axes = style.panels(len(states))
    for ax, state in zip(axes, states, strict=True):
        for i, factor in enumerate(factors):
            rows = table[(table["output"] == state) & (table["parameter"] == factor)]
            ax.fill_between(
                rows["t"], rows["ST_low"], rows["ST_high"], color=style.colour(i), alpha=0.25, lw=0
            )
            ax.plot(rows["t"], rows["ST"], color=style.colour(i), marker="." * (len(rows) < 20))
            ax.plot(rows["t"], rows["S1"], color=style.colour(i), linestyle="--", lw=0.8)
        ax.set(title=style.plain(view.label(state)), xlabel="time (t)", ylabel="share of variance")
    style.series_legend(figure, [view.label(name) for name in factors])
    caption = (
        "Total indices (solid, with 95% intervals) and first-order indices (dashed) over time."
    )
    return Plate("sobol_time", caption + more + fewer, figure)


def _convergence(view: View) -> Plate:
    from ppsens.report import style

    table = view.result.convergence.dropna(subset="ST")
    outputs, more = style.first_few(table["output"].unique(), "outputs", len(style.SERIES))
    figure, (left, right) = style.panels(2, height=2.8)
    for i, output in enumerate(outputs):
        own = table[table["output"] == output]
        half = (
            (own[["S1_high", "ST_high"]] - own[["S1", "ST"]].to_numpy())
            .max(axis=1)
            .groupby(own["n"])
            .max()
        )
        right.plot(half.index, half, "o-", color=style.colour(i))
        for _, rows in own.groupby("parameter"):
            left.errorbar(
                rows["n"],
                rows["ST"],
                rows["ST_high"] - rows["ST"],
                fmt=".-",
                color=style.colour(i),
                lw=0.9,
            )
    right.axhline(float(view.study["tolerance"]), color=style.GREY, linestyle="--")
    right.set(ylabel="widest half-interval", yscale="log")
    left.set(ylabel="total index (ST) of each input")
    for ax in (left, right):
        ax.set_xscale("log", base=2)
        ax.set(xlabel="base rows (n)", xlim=(table["n"].min() / 1.5, table["n"].max() * 1.5))
    style.series_legend(
        figure, [view.label(name) for name in outputs], tolerance=style.line(style.GREY, "--")
    )
    return Plate(
        "convergence",
        "The indices and their widest 95% interval as the design grew." + more,
        figure,
    )
