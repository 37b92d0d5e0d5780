"""The object that `run` and `load` return."""

from __future__ import annotations

import importlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame

FORMAT = 1
_LARGEST_EAGER_FILE = 64 * 2**20


class Tables(Mapping[str, "DataFrame"]):
    """Tables by name. One given as a Parquet file is read on first use."""

    def __init__(self, tables: Mapping[str, DataFrame | Path]) -> None:
        self.sources = dict(tables)

    def __getitem__(self, name: str) -> DataFrame:
        if isinstance(source := self.sources[name], Path):
            import pandas

            self.sources[name] = source = pandas.read_parquet(source)
        return source

    def fetch_small(self) -> None:
        """Read what easily fits in memory now, so that it outlives the folder."""
        for name, source in self.sources.items():
            if isinstance(source, Path) and source.stat().st_size <= _LARGEST_EAGER_FILE:
                self[name]

    def __contains__(self, name: object) -> bool:
        return name in self.sources

    def __iter__(self) -> Iterator[str]:
        return iter(self.sources)

    def __len__(self) -> int:
        return len(self.sources)


@dataclass(repr=False, eq=False)
class Result:
    """A study's tables, as DataFrames named after their files: `result.sobol`, `result.runs`."""

    config: dict[str, Any]
    manifest: dict[str, Any]
    tables: Tables
    path: Path | None = field(default=None)

    @property
    def kind(self) -> str:
        return self.manifest["study"]

    @property
    def findings(self) -> list[str]:
        """The answer, in sentences."""
        return self.manifest["findings"]

    @property
    def warnings(self) -> list[str]:
        """Whatever should lower trust in it, each with a next step."""
        return self.manifest["warnings"]

    def __getattr__(self, name: str) -> DataFrame:
        tables = self.__dict__.get("tables", {})
        if name not in tables:
            raise AttributeError(f"this result has no table '{name}'; it has {', '.join(tables)}")
        return tables[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def _repr_html_(self) -> str:
        # Looked up by name, because the report is a higher layer that only a notebook needs.
        return importlib.import_module("ppsens.report.page").fragment(self)

    def __repr__(self) -> str:
        return f"<ppsens result of {self.kind}: {', '.join(self.tables)}>"
