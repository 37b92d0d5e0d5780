"""A calibration: the fit, its residuals and the joint posterior."""

from collections.abc import Iterator

from ppsens.report.views import Display, Plate, View, whole

_MOST_UNKNOWNS, _MOST_POINTS = 8, 1500


def tables(view: View) -> list[Display]:
    table = view.result.posterior.round({"rhat": 3, "contraction": 2}).astype({"ess": int})
    return [
        whole(
            "Posterior (contraction is the share of the prior's variance that the data removed)",
            table,
        )
    ]


def figures(view: View) -> Iterator[Plate]:
    from ppsens.report import style

    fit, curves = view.result.fit, view.result.fit_curves
    states, more = style.first_few(fit["state"].unique(), "series", 6)
    (above, tops), (below, bottoms) = (
        style.panels(len(states), 1, 2.1),
        style.panels(len(states), 2, 2.0),
    )
    for top, bottom, state in zip(tops, bottoms, states, strict=True):
        curve, counts = curves[curves["state"] == state], fit[fit["state"] == state]
        top.fill_between(
            curve["time"], curve["q05"], curve["q95"], color=style.BLUE, alpha=0.18, lw=0
        )
        top.fill_between(
            curve["time"], curve["model_q05"], curve["model_q95"], color=style.BLUE, alpha=0.3, lw=0
        )
        top.plot(curve["time"], curve["model_q50"], color=style.BLUE)
        top.plot(counts["time"], counts["observed"], "o", color=style.INK, ms=3.5)
        top.set(xlabel="time", ylabel=style.plain(view.label(state), 26))
        for ax in (top, bottom):
            ax.locator_params("x", integer=True)
        bottom.axhspan(-1.645, 1.645, color=style.GREY, alpha=0.15, lw=0)
        bottom.axhline(0, color=style.GREY, lw=0.8)
        bottom.plot(counts["time"], counts["residual"], "o-", color=style.INK, ms=3.5, lw=0.5)
        bottom.set(
            title=style.plain(view.label(state)), xlabel="time", ylabel="residual, in errors"
        )
    entries = {
        "count": style.line(style.INK, "", "o"),
        "model's median": style.line(style.BLUE),
        "90% for the population": style.patch(style.BLUE, 0.43),
        "90% for a count": style.patch(style.BLUE, 0.18),
    }
    style.legend(above, entries)
    yield Plate("fit", f"The counts over the model's predictive bands.{more}", above)
    yield Plate(
        "residuals",
        "Residuals. Nine in ten should lie in the grey band, with no runs or trends.",
        below,
    )
    yield _joint(view)


def _joint(view: View) -> Plate:
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    from ppsens.report import style

    draws = view.result.draws
    names, more = style.first_few(draws.columns[2:], "unknowns", _MOST_UNKNOWNS)
    size, some = len(names), draws[:: max(len(draws) // _MOST_POINTS, 1)]
    figure = Figure(figsize=(7.2, min(7.0, 3.0 * size)))
    # A fixed grid: working out a layout for this many panels takes seconds.
    axes = figure.subplots(size, size, squeeze=False).ravel()
    figure.subplots_adjust(0.11, 0.11 if size > 1 else 0.16, 0.98, 0.98, 0.08, 0.08)
    for k, ax in enumerate(axes):
        row, column = divmod(k, size)
        if column > row:
            ax.remove()
            continue
        x, y = names[column], names[row]
        for chain, own in (draws if x == y else some).groupby("chain"):
            if x == y:
                ax.hist(
                    own[x],
                    bins=25,
                    range=(draws[x].min(), draws[x].max()),
                    histtype="step",
                    color=style.colour(chain),
                )
            else:
                ax.plot(
                    own[x],
                    own[y],
                    ".",
                    color=style.INK,
                    ms=1.2,
                    alpha=0.5,
                    rasterized=True,
                )
        for axis, labelled in ((ax.xaxis, row == size - 1), (ax.yaxis, column == 0 and row > 0)):
            axis.set_major_locator(MaxNLocator(3)) if labelled else axis.set_ticks([])
        ax.tick_params(labelsize=6.5)
        ax.tick_params(axis="x", rotation=45)
        ax.set(
            xlabel=style.plain(x, 12) * (row == size - 1),
            ylabel=style.plain(y, 12) * (column == 0 and row > 0),
        )
    return Plate(
        "posterior",
        "The joint posterior, with a histogram for each independent repeat; they should "
        f"overlap.{more}",
        figure,
    )
