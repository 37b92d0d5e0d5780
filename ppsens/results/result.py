"""The object that `run` and `load` return."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ppsens.results.arrow import arrow_file

if TYPE_CHECKING:
    from pandas import DataFrame

FORMAT = 1
_LARGEST_EAGER_FILE = 64 * 2**20  # bytes

#: The contents of manifest.json, which docs/results.md lists.
Manifest = dict[str, Any]


class Tables(Mapping[str, "DataFrame"]):
    """Tables by name. One given as a Parquet file is read on first use."""

    def __init__(self, tables: Mapping[str, DataFrame | Path]) -> None:
        self.sources = dict(tables)

    def __getitem__(self, name: str) -> DataFrame:
        self._fetch(name)
        return self.sources[name]

    def _fetch(self, name: str) -> None:
        source = self.sources[name]
        if isinstance(source, Path):
            import pandas

            with arrow_file(source, "rb") as file:
                self.sources[name] = pandas.read_parquet(file)

    def fetch_small(self) -> None:
        """Read what easily fits in memory now, so that it outlives the folder."""
        for name, source in self.sources.items():
            if isinstance(source, Path) and source.stat().st_size <= _LARGEST_EAGER_FILE:
                self._fetch(name)

    def moved_to(self, folder: Path) -> None:
        """Look in this folder for the files that are still unread."""
        for name, source in self.sources.items():
            if isinstance(source, Path):
                self.sources[name] = folder / source.name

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
    manifest: Manifest
    tables: Tables
    path: Path | None = None
    #: Supplied from above, by `ppsens.run` and `ppsens.load`, since the report reads results.
    render_html: Callable[[Result], str] | None = None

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
        # Not self.tables, which would recurse while an unpickled result is still empty.
        tables = self.__dict__.get("tables", {})
        if name not in tables:
            raise AttributeError(f"this result has no table '{name}'; it has {', '.join(tables)}")
        return tables[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def _repr_html_(self) -> str | None:
        """Given None, Jupyter falls back on the plain repr."""
        return self.render_html(self) if self.render_html else None

    def __repr__(self) -> str:
        return f"<ppsens result of {self.kind}: {', '.join(self.tables)}>"
