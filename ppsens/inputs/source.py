"""Where a table is and how to read it: a path alone, or with options."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self, cast

from ppsens import checks
from ppsens.errors import refuse
from ppsens.inputs.cells import DecimalMark

KEYS = ("file", "sheet", "where", "columns", "missing", "decimal")


def has_options(entry: object) -> bool:
    """Whether this is the long form. In {column: [values]}, `file` would be a column's name."""
    return isinstance(entry, Mapping) and isinstance(entry.get("file"), str | Mapping)


@dataclass(frozen=True)
class Source:
    key: str  # the setting that names it, for messages
    file: str | Mapping[object, object]  # a path, or {column: [values]}
    sheet: str | None = None
    where: Mapping[str, object] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)  # the file's heading: its new name
    missing: tuple[str, ...] | None = None  # codes; None if the user has said nothing of them
    decimal: DecimalMark | None = None

    @classmethod
    def read(cls, entry: object, key: str, also: Sequence[str] = ()) -> Self:
        """`also` are further keys that the caller reads."""
        if isinstance(entry, Mapping) and not has_options(entry):
            if entry and set(entry) <= {*KEYS, *also}:
                raise refuse(key, "must name its table", got=entry, fix="Add file: PATH.")
            return cls(key, entry)
        if isinstance(entry, str):
            return cls(key, entry)
        if not has_options(entry):
            raise refuse(key, "must be the path of a table", got=entry, fix="Name a CSV file, say.")
        given = checks.mapping(entry, key, (*KEYS, *also))
        sheet = given.get("sheet")
        renamed = checks.mapping(given.get("columns"), f"{key}.columns")
        return cls(
            key,
            given["file"],
            sheet=None if sheet is None else checks.text(sheet, f"{key}.sheet"),
            where=checks.mapping(given.get("where"), f"{key}.where"),
            columns={old: checks.text(new, f"{key}.columns.{old}") for old, new in renamed.items()},
            missing=_codes(given.get("missing"), f"{key}.missing"),
            decimal=_mark(given.get("decimal"), f"{key}.decimal"),
        )

    def option(self, text: str) -> str:
        """How to give an option, for a message."""
        return f"{self.key}: {{file: ..., {text}}}"


def _codes(entry: object, where: str) -> tuple[str, ...] | None:
    if entry is None:
        return None
    return tuple(checks.text(code, where).strip() for code in checks.sequence(entry, where))


def _mark(entry: object, where: str) -> DecimalMark | None:
    if entry is None:
        return None
    if entry not in (".", ","):
        raise refuse(where, "must be a point or a comma", got=entry, fix='Write "." or ",".')
    return cast(DecimalMark, entry)
