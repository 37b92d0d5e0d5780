"""Long-run outcomes: their probabilities, and a map over the two inputs that matter most."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ppsens.report import style
from ppsens.report.views import Display, Plate, View, share, whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

# A cell is palest where its commonest outcome has this share or less, yet is not white.
_MIXED_SHARE = 0.4
_PALEST = 0.25


def tables(view: View) -> list[Display]:
    result = view.result
    displays = [
        _probabilities("Long-run outcomes", result.outcomes, ["outcome"], brief=True),
        _probabilities(
            "Which states persist, and how",
            result.survivors,
            ["survivors", "regime"],
            brief=_says_more_than_outcomes(result.survivors),
        ),
    ]
    if "rare" in view.tables:
        displays.append(whole("The chance that was sought", result.rare, digits=3))
    if "rare_inputs" in view.tables:
        columns = ["parameter", "q05", "q50", "q95", "distance", "low", "high"]
        title = "The inputs where it happens, and their distance from the usual ones"
        displays.append(whole(title, result.rare_inputs[columns], digits=4))
    if "regional" in view.tables:
        title = "Inputs that separate extinction from coexistence"
        displays.append(whole(title, result.regional, digits=3))
    if "sobol" not in view.tables:  # whose page shows it
        displays.append(whole("Distribution of each output", result.summary, brief=False))
    return displays


def figures(view: View) -> Iterator[Plate]:
    table = view.result.outcome_map
    x_edges = np.unique(table[["x_low", "x_high"]])
    y_edges = np.unique(table[["y_low", "y_high"]])
    if len(x_edges) == 1 or len(y_edges) == 1:  # an input that does not vary gives no cells
        return
    x = table["x"].iloc[0]
    y = table["y"].iloc[0]  # empty if only one input is uncertain
    outcomes = [name for name in style.OUTCOME_COLOURS if (table["outcome"] == name).any()]
    figure, (ax,) = style.panels(1, height=3.8 if y else 2.6)
    if y:
        _draw_map(ax, table, x_edges, y_edges)
        ax.set_ylabel(view.axis_label(y, 50))
        caption = (
            "The commonest long-run outcome over the two inputs that matter most for it. "
            "Paler cells are mixed; white ones hold no run."
        )
    else:
        _draw_stack(ax, table, x_edges, outcomes)
        caption = "Long-run outcomes over the uncertain input."
    ax.set_xlabel(view.axis_label(x, 80))
    entries = {
        name.replace("_", " "): style.patch(style.OUTCOME_COLOURS[name]) for name in outcomes
    }
    style.legend(figure, entries)
    yield Plate("outcome_map", caption, figure)


def _probabilities(title: str, table: DataFrame, keys: list[str], *, brief: bool) -> Display:
    rows = [
        [
            *(row[key] for key in keys),
            f"{row['count']:,}",
            share(row["probability"]),
            f"{share(row['low'])} to {share(row['high'])}",
        ]
        for row in table.to_dict("records")
    ]
    return Display(title, [*keys, "runs", "probability", "95% interval"], rows, brief)


def _says_more_than_outcomes(survivors: DataFrame) -> bool:
    known = survivors[survivors["survivors"] != "unknown"]
    splits_an_outcome = known["outcome"].duplicated().any()
    return bool(splits_an_outcome or (known["regime"] != "steady").any())


def _draw_map(ax: Axes, table: DataFrame, x_edges: np.ndarray, y_edges: np.ndarray) -> None:
    """The commonest outcome, paler where it is less sure; a blend would look like a third one."""
    image = np.ones((len(y_edges) - 1, len(x_edges) - 1, 3))
    for cell in table.sort_values("share", kind="stable").itertuples():  # the commonest goes last
        row = np.searchsorted(y_edges, cell.y_low)
        column = np.searchsorted(x_edges, cell.x_low)
        strength = float(np.interp(cell.share, [_MIXED_SHARE, 1], [_PALEST, 1]))
        image[row, column] = style.tint(style.OUTCOME_COLOURS[cell.outcome], strength)
    ax.pcolormesh(x_edges, y_edges, image, rasterized=True)


def _draw_stack(ax: Axes, table: DataFrame, edges: np.ndarray, outcomes: list[str]) -> None:
    floor = np.zeros(len(edges) - 1)
    for outcome in outcomes:
        rows = table[table["outcome"] == outcome]
        bins = np.searchsorted(edges, rows["x_low"])
        top = floor + np.bincount(bins, weights=rows["share"], minlength=len(floor))
        ax.stairs(top, edges, baseline=floor, fill=True, color=style.OUTCOME_COLOURS[outcome])
        floor = top
    ax.set(ylabel="share of runs", ylim=(0, 1), xlim=(edges[0], edges[-1]))
