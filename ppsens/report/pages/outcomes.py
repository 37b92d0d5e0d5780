"""Long-run outcomes: their probabilities, and a map over the two inputs that matter most."""

from collections.abc import Iterator

import numpy as np

from ppsens.report.views import Display, Plate, View, share, whole


def tables(view: View) -> list[Display]:
    result, header = view.result, ["runs", "probability", "95% interval"]

    def rows(name: str, *keys: str) -> list[list[str]]:
        return [
            [
                *(r[key] for key in keys),
                f"{r['count']:,}",
                share(r["probability"]),
                f"{share(r['low'])} to {share(r['high'])}",
            ]
            for r in view.tables[name].to_dict("records")
        ]

    known = result.survivors[result.survivors["survivors"] != "unknown"]
    adds_detail = len(known) > known["outcome"].nunique() or (known["regime"] != "steady").any()
    displays = [
        Display("Long-run outcomes", ["outcome", *header], rows("outcomes", "outcome")),
        Display(
            "Which states persist, and how",
            ["survivors", "regime", *header],
            rows("survivors", "survivors", "regime"),
            adds_detail,
        ),
    ]
    if "regional" in view.tables:
        displays.append(
            whole("Inputs that separate extinction from coexistence", result.regional, 3)
        )
    if "sobol" not in view.tables:
        displays.append(whole("Distribution of each output", result.summary, brief=False))
    return displays


def figures(view: View) -> Iterator[Plate]:
    from matplotlib.colors import to_rgb

    from ppsens.report import style

    table = view.result.outcome_map
    x, y = table["x"].iloc[0], table["y"].iloc[0]
    across = np.unique(table[["x_low", "x_high"]])
    up = np.unique(table[["y_low", "y_high"]])
    if min(len(across), len(up)) < 2:
        return
    i, j = np.searchsorted(across, table["x_low"]), np.searchsorted(up, table["y_low"])
    seen = [name for name in style.OUTCOME_COLOURS if (table["outcome"] == name).any()]
    figure, (ax,) = style.panels(1, height=3.8 if y else 2.6)
    if y:
        # The commonest outcome, paler where it is less sure; a blend would look like a third one.
        image = np.ones((len(up) - 1, len(across) - 1, 3))
        for k in np.argsort(table["share"].to_numpy(), kind="stable"):
            strength = np.interp(table["share"].iloc[k], [0.4, 1], [0.25, 1])
            image[j[k], i[k]] = 1 - strength * (
                1 - np.array(to_rgb(style.OUTCOME_COLOURS[table["outcome"].iloc[k]]))
            )
        ax.pcolormesh(across, up, image, rasterized=True)
        ax.set_ylabel(style.plain(view.label(y), 50))
        caption = (
            "The commonest long-run outcome over the two inputs that matter most for it. Paler "
            "cells are mixed; white ones hold no run."
        )
    else:
        floor = np.zeros(len(across) - 1)
        for name in seen:
            own = (table["outcome"] == name).to_numpy()
            height = np.bincount(i[own], table["share"][own], len(floor))
            ax.stairs(
                floor + height, across, baseline=floor, fill=True, color=style.OUTCOME_COLOURS[name]
            )
            floor = floor + height
        ax.set(ylabel="share of runs", ylim=(0, 1), xlim=(across[0], across[-1]))
        caption = "Long-run outcomes over the uncertain input."
    ax.set_xlabel(style.plain(view.label(x), 80))
    style.legend(
        figure, {name.replace("_", " "): style.patch(style.OUTCOME_COLOURS[name]) for name in seen}
    )
    yield Plate("outcome_map", caption, figure)
