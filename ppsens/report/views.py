"""What a page of the report is made of, and how numbers are shown."""

from __future__ import annotations

import importlib
import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from ppsens.model.model import Model
from ppsens.results.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Each module of `pages` shows the table of its name, with `tables(view)` and `figures(view)`.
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
)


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


class View:
    """A result, with what is needed to label it."""

    def __init__(self, result: Result) -> None:
        self.result, self.config, self.tables = result, result.config, result.tables
        self.study: dict[str, Any] = self.config.get("study", {})

    @cached_property
    def model(self) -> Model | None:
        spec = self.config.get("model")
        return Model(spec) if spec and "equations" in spec else None

    def meaning(self, name: str) -> str:
        labels = self.model.labels if self.model else {}
        state, _, statistic = name.rpartition("_")
        if name not in labels and state in labels:
            return f"{labels[state]}, {statistic}"
        return labels.get(name, "")

    def label(self, name: str) -> str:
        """Meaning and symbol, with the unit if there is one."""
        unit = self.model.units.get(name) if self.model else None
        symbol = f"{name}, {unit}" if unit else name
        return f"{meaning} ({symbol})" if (meaning := self.meaning(name)) else symbol

    def pages(self) -> Iterator[Any]:
        for name in PAGES:
            if name in self.tables:
                yield importlib.import_module(f"ppsens.report.pages.{name}")

    def displays(self) -> list[Display]:
        found = [page.tables(self) for page in self.pages() if hasattr(page, "tables")]
        return [display for displays in found for display in displays if display.rows]


def number(value: Any, digits: int = 4) -> str:
    if isinstance(value, float):
        return "-" if math.isnan(value) else f"{value + 0.0:.{digits}g}"
    return ("yes" if value else "no") if isinstance(value, bool) else str(value)


def with_error(value: float, low: float, high: float) -> str:
    if math.isnan(value) or math.isnan(low):
        return "-" if math.isnan(value) else f"{value:.3f}"
    # Rounded up, so that a small error never reads as none.
    return f"{value:.3f} ±{math.ceil(500 * (high - low) - 1e-9) / 1000:.3f}"


def share(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:.1e}" if 0 < value < 5e-5 else f"{value:.4f}"


def whole(title: str, table: Any, digits: int = 4, *, brief: bool = True) -> Display:
    rows = [[number(cell, digits) for cell in row] for row in table.to_dict("split")["data"]]
    return Display(title, [str(column) for column in table.columns], rows, brief)
