"""The map of long-run behaviour over two parameters."""

from collections.abc import Iterator

import numpy as np

from ppsens.report.views import Display, Plate, View, whole

_KINDS = ["outcome", "survivors", "regime"]
_HATCHES = {"cycle": "///", "irregular": "xxx", "undetermined": "..."}


def tables(view: View) -> list[Display]:
    shares = view.result.regimes.value_counts(_KINDS, normalize=True).rename("share").reset_index()
    return [whole("Shares of the map", shares, 3)]


def figures(view: View) -> Iterator[Plate]:
    from matplotlib.colors import to_rgb
    from matplotlib.patches import Patch

    from ppsens.report import style

    table = view.result.regimes
    x, y = (np.unique(table[name]) for name in table.columns[:2])
    image = np.ones((len(table), 3))
    figure, (ax,) = style.panels(1, height=4.2)
    entries = {}
    for outcome, colour in style.OUTCOME_COLOURS.items():
        own = table[table["outcome"] == outcome]
        sets = sorted(own["survivors"].unique(), key=lambda names: (-names.count("+"), names))
        for (survivors, regime), rows in own.groupby(["survivors", "regime"]):
            # An outcome keeps its colour, and is paler where fewer states persist.
            tint = 1 - 0.5 ** sets.index(survivors) * (1 - np.array(to_rgb(colour)))
            image[rows.index] = tint
            known = survivors not in ("none", "unknown")
            label = outcome.replace("_", " ") + f": {survivors}, {regime}" * known
            entries[label] = Patch(
                facecolor=tint, edgecolor="white", hatch=_HATCHES.get(regime) if known else None
            )
    ax.pcolormesh(x, y, image.reshape(len(y), len(x), 3), rasterized=True)
    for regime, hatch in _HATCHES.items():
        marked = ((table["regime"] == regime) & (table["survivors"] != "unknown")).to_numpy()
        if marked.any():
            area = ax.contourf(
                x,
                y,
                marked.reshape(len(y), len(x)) * 1.0,
                [0.5, 1.5],
                colors="none",
                hatches=[hatch],
            )
            area.set(edgecolor="white", linewidth=0.6)
    ax.set(
        xlabel=style.plain(view.label(table.columns[0]), 80),
        ylabel=style.plain(view.label(table.columns[1]), 50),
    )
    style.legend(figure, entries)
    yield Plate(
        "regimes", "What persists in the long run, and how, from the model's start.", figure
    )
