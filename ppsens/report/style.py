"""The look of every figure, in Okabe and Ito's palette for colour-blind readers.

The plotting libraries are slow to import, so they are loaded only by what draws.
"""

from __future__ import annotations

import contextlib
import math
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Literal, TypeVar

import numpy as np

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

Item = TypeVar("Item")
Dashes = Literal["-", "--", ":", "-.", ""]
Sharing = bool | Literal["col", "row"]

BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PINK = "#CC79A7"
SKY = "#56B4E9"
YELLOW = "#F0E442"
INK = "#222222"
GREY = "#8C8C8C"
SERIES = (BLUE, ORANGE, GREEN, RED, PINK, SKY, INK, GREY)  # yellow is too faint for a line
DASHES: tuple[Dashes, ...] = ("-", "--", ":", "-.")
OUTCOME_COLOURS = {
    "coexistence": BLUE,
    "predator_extinct": ORANGE,
    "prey_extinct": PINK,
    "some_extinct": GREEN,
    "all_extinct": "#5A2400",
    "unbounded": YELLOW,
    "undetermined": "#BBBBBB",
    "failed": "#000000",
}

# Opacities of two nested bands, and that which the inner one has when seen over the outer.
OUTER_BAND = 0.18
INNER_BAND = 0.3
BOTH_BANDS = 0.43

# What can still be read on a page.
MOST_PANELS = 12
MOST_BARS = 15

WIDTH = 7.2  # inches: the text width of a journal page
LABEL_WIDTH = 44  # characters that fit across one of two panels
_LEGEND_HEIGHT = 0.5  # inches
_LEGEND_WIDTH = 105  # characters
_HANDLE_WIDTH = 8  # characters, for an entry's sample and the gap after it


@contextlib.contextmanager
def theme() -> Iterator[None]:
    """Applied only while drawing, so a user's own settings stay as they were."""
    import matplotlib
    import seaborn

    with (
        seaborn.axes_style("ticks"),
        seaborn.plotting_context("paper"),
        matplotlib.rc_context(
            {
                "font.family": "DejaVu Sans",
                "axes.spines.top": False,
                "axes.spines.right": False,
                "axes.titlesize": 9.5,
                "axes.labelsize": 9,
                "axes.formatter.useoffset": False,
                "legend.frameon": False,
                "text.usetex": False,
                "text.parse_math": True,
                "svg.hashsalt": "ppsens",  # so that a repeat gives the same file
                "pdf.fonttype": 42,  # TrueType, which journals ask for
            }
        ),
        warnings.catch_warnings(),
    ):
        # A user's labels can cause either, and the figure is usable all the same.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        yield


def plain(text: object, width: int = LABEL_WIDTH) -> str:
    """A user's text as a label: no mathtext, and wrapped at `width` characters."""
    lines = textwrap.wrap(str(text), width, max_lines=3, placeholder="…")
    return "\n".join(lines).replace("$", r"\$")


def colour(i: int) -> str:
    """Of series number `i`."""
    return SERIES[i % len(SERIES)]


def dashes(i: int) -> Dashes:
    """Of series number `i`. They change each time that the colours start again."""
    return DASHES[i // len(SERIES) % len(DASHES)]


def staggered(choices: Sequence[Item], i: int) -> Item:
    """The choices in turn, one further on in each round, so that a colour meets all of them."""
    return choices[(i + i // len(choices)) % len(choices)]


def tint(colour: str, strength: float) -> np.ndarray:
    """Red, green and blue, from white at a strength of 0 to the colour at 1."""
    from matplotlib.colors import to_rgb

    return 1 - strength * (1 - np.array(to_rgb(colour)))


def panels(
    count: int,
    columns: int = 2,
    height: float = 2.4,
    *,
    sharex: Sharing = False,
    sharey: Sharing = False,
) -> tuple[Figure, list[Axes]]:
    """A figure of a page's width with `count` axes, row by row, each `height` inches high."""
    from matplotlib.figure import Figure

    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(WIDTH, rows * height + _LEGEND_HEIGHT), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, sharex=sharex, sharey=sharey).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def line(colour: str, style: Dashes = "-", marker: str = "") -> Line2D:
    """A legend's sample."""
    from matplotlib.lines import Line2D

    return Line2D([], [], color=colour, linestyle=style, marker=marker)


def patch(colour: str, alpha: float = 1.0) -> Patch:
    """A legend's sample."""
    from matplotlib.patches import Patch

    return Patch(facecolor=colour, alpha=alpha, edgecolor="none")


def series_lines(labels: Sequence[str]) -> dict[str, Artist]:
    """Legend entries for series drawn with `colour` and `dashes`."""
    return {label: line(colour(i), dashes(i)) for i, label in enumerate(labels)}


def legend(figure: Figure, entries: Mapping[str, Artist]) -> None:
    """Under the panels, where it hides nothing."""
    labels = [plain(label) for label in entries]
    longest = max(map(len, labels), default=1)
    columns = max(1, min(len(labels), _LEGEND_WIDTH // (longest + _HANDLE_WIDTH)))
    # Matplotlib leaves out a label that starts with an underscore.
    labels = [f" {label}" if label.startswith("_") else label for label in labels]
    figure.legend(entries.values(), labels, loc="outside lower center", ncols=columns)


def first_few(items: Sequence[Item], what: str, most: int = MOST_PANELS) -> tuple[list[Item], str]:
    """As many as a figure can hold, and a sentence for its caption if that is not all."""
    if len(items) <= most:
        return list(items), ""
    return list(items[:most]), f" The first {most} of {len(items)} {what} are shown."
