"""The look of every figure, in Okabe and Ito's palette for colour-blind readers."""

import contextlib
import math
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import matplotlib
import seaborn
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

BLUE, ORANGE, GREEN, RED, PINK, SKY, YELLOW = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#F0E442",
)  # fmt: skip
INK, GREY = "#222222", "#8C8C8C"
SERIES = (BLUE, ORANGE, GREEN, RED, PINK, SKY, INK, GREY)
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
MOST_PANELS = 12
_WIDTH = 7.2  # inches: the text width of a journal page


@contextlib.contextmanager
def theme() -> Iterator[None]:
    """Applied only while drawing, so a user's own settings stay as they were."""
    settings: Any = {
        "font.family": "DejaVu Sans",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.titlesize": 9.5,
        "axes.labelsize": 9,
        "axes.formatter.useoffset": False,
        "legend.frameon": False,
        "text.usetex": False,
        "text.parse_math": True,
        "svg.hashsalt": "ppsens",
        "pdf.fonttype": 42,
    }
    with (
        seaborn.axes_style("ticks"),
        seaborn.plotting_context("paper"),
        matplotlib.rc_context(settings),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        yield


def plain(text: Any, width: int = 44) -> str:
    """A user's text as a label: no mathtext, and wrapped to fit."""
    lines = textwrap.wrap(str(text), width, max_lines=3, placeholder="…")
    return "\n".join(lines).replace("$", r"\$")


def colour(i: int) -> str:
    return SERIES[i % len(SERIES)]


def dashes(i: int) -> Any:
    return ("-", "--", ":", "-.")[i // len(SERIES) % 4]


def panels(
    count: int, columns: int = 2, height: float = 2.4, **options: Any
) -> tuple[Figure, list[Axes]]:
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(_WIDTH, rows * height + 0.5), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).ravel())
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def line(colour: str, style: Any = "-", marker: str = "") -> Line2D:
    return Line2D([], [], color=colour, linestyle=style, marker=marker)


def patch(colour: Any, alpha: float = 1.0) -> Patch:
    return Patch(facecolor=colour, alpha=alpha, edgecolor="none")


def legend(figure: Figure, entries: Mapping[str, Any]) -> None:
    """Under the panels, where it hides nothing."""
    labels = [plain(label) for label in entries]
    longest = max(map(len, labels), default=1)
    columns = max(1, min(len(labels), 105 // (longest + 8)))
    # A label that starts with an underscore would be left out.
    labels = [f" {label}" if label.startswith("_") else label for label in labels]
    figure.legend(entries.values(), labels, loc="outside lower center", ncols=columns)


def series_legend(figure: Figure, labels: Sequence[str], **more: Any) -> None:
    legend(figure, {label: line(colour(i), dashes(i)) for i, label in enumerate(labels)} | more)


def first_few(names: Sequence[str], what: str, most: int = MOST_PANELS) -> tuple[list[str], str]:
    """As many as a figure can hold, and a sentence for its caption if that is not all."""
    return list(names[:most]), f" The first {most} of {len(names)} {what} are shown." * (
        len(names) > most
    )
