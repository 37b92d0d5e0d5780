"""What a page of the report is made of, and how numbers are shown."""

from __future__ import annotations

import importlib
import math
import re
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from ppsens.model.model import Model
from ppsens.report import style
from ppsens.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

#: Modules of `pages`, in the order shown. Each applies to results with a table of its name.
PAGES = (
    "multirun",
    "risk",
    "posterior",
    "sobol",
    "indices",
    "outcomes",
    "trajectory",
    "bands",
    "equilibria",
    "bifurcations",
    "regimes",
    "yield_curve",
    "starts",
)
MISSING = "-"
# The start of a number, perhaps after "<"; or a cell that a column of numbers may also hold.
_NUMERIC_CELL = re.compile(r"[-+<]? ?\.?\d|-$|$|-?inf")
_LEAST_PLAIN_SHARE = 5e-5  # a smaller one would read as 0.0000
_ROUND_OFF = 1e-9  # must not carry an error that is exact to the next digit up


class Display(NamedTuple):
    """A table as it is shown. The terminal leaves out those that are not `brief`."""

    title: str
    header: list[str]
    rows: list[list[str]]
    brief: bool = True


class Plate(NamedTuple):
    name: str  # of its files; never a user's text
    caption: str
    figure: Figure


def _nothing(view: View) -> tuple[()]:
    return ()


class _Page(NamedTuple):
    """What a module of `pages` defines. It may leave out either."""

    tables: Callable[[View], Iterable[Display]]
    figures: Callable[[View], Iterable[Plate]]


class View:
    """A result, with what is needed to label it."""

    def __init__(self, result: Result) -> None:
        self.result = result
        self.config = result.config
        self.tables = result.tables
        self.study = result.config.get("study", {})

    @cached_property
    def model(self) -> Model | None:
        """None for a study of a Python function or of given data."""
        spec = self.config.get("model")
        return Model(spec) if spec and "equations" in spec else None

    @property
    def states(self) -> tuple[str, ...]:
        return self.model.states if self.model else ()

    def meaning(self, name: str) -> str:
        """The model's label for a name, or for an output such as N_mean; empty if it has none."""
        labels = self.model.labels if self.model else {}
        state, _, statistic = name.rpartition("_")
        if name not in labels and state in labels:
            return f"{labels[state]}, {statistic}"
        return labels.get(name, "")

    def unit(self, name: str) -> str:
        return self.model.units.get(name, "") if self.model else ""

    def label(self, name: str) -> str:
        """Meaning and symbol, with the unit if there is one."""
        unit = self.unit(name)
        symbol = f"{name}, {unit}" if unit else name
        meaning = self.meaning(name)
        return f"{meaning} ({symbol})" if meaning else symbol

    @property
    def time_label(self) -> str:
        """As a figure can hold it."""
        unit = self.unit("t")
        return style.plain(
            f"{self.meaning('t') or 'time'} ({f't, {unit}' if unit else 't'})", style.LABEL_WIDTH
        )

    def axis_label(self, name: str, width: int = style.LABEL_WIDTH) -> str:
        """The label as a figure can hold it, wrapped at `width` characters."""
        return style.plain(self.label(name), width)

    def displays(self) -> list[Display]:
        """The tables of every page, without empty ones."""
        return [display for page in self._pages() for display in page.tables(self) if display.rows]

    def plates(self) -> Iterator[Plate]:
        """The figures of every page, drawn one at a time. Use it within `style.theme()`."""
        for page in self._pages():
            yield from page.figures(self)

    def _pages(self) -> Iterator[_Page]:
        for name in PAGES:
            if name in self.tables:
                module = importlib.import_module(f"ppsens.report.pages.{name}")
                yield _Page(*(getattr(module, part, _nothing) for part in _Page._fields))


def is_numeric(cells: Iterable[str]) -> bool:
    """Whether a column of shown cells should be aligned to the right."""
    return all(map(_NUMERIC_CELL.match, cells))


def number(value: object, digits: int = 4) -> str:
    """Any cell of a table as text. `digits` are significant ones."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    return MISSING if math.isnan(value) else f"{value:z.{digits}g}"


def with_error(value: float, low: float, high: float) -> str:
    """An index and half the width of its interval, to three decimals."""
    if math.isnan(value):
        return MISSING
    if math.isnan(low):
        return f"{value:.3f}"
    # Rounded up, so that a small error never reads as none.
    thousandths = math.ceil(1000 * (high - low) / 2 - _ROUND_OFF)
    return f"{value:.3f} ±{thousandths / 1000:.3f}"


def share(value: float) -> str:
    """A probability, which is never rounded to nothing."""
    if math.isnan(value):
        return MISSING
    return f"{value:.1e}" if 0 < value < _LEAST_PLAIN_SHARE else f"{value:.4f}"


def whole(title: str, table: DataFrame, digits: int = 4, *, brief: bool = True) -> Display:
    """Every row and column of a table, under its own headings."""
    rows = [[number(cell, digits) for cell in row] for row in table.to_dict("split")["data"]]
    return Display(title, [str(column) for column in table.columns], rows, brief)
