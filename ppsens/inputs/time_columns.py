"""Which of a table's columns hold its times."""

import re
from collections.abc import Sequence

from ppsens import checks
from ppsens.errors import refuse
from ppsens.inputs.headers import fold_name
from ppsens.inputs.tables import Table
from ppsens.inputs.times import BY_POSITION, is_dated, is_part_of_date, part_named
from ppsens.notices import notify

#: The headings that are looked for, in order.
USUAL_HEADINGS = (
    "t",
    "time",
    "year",
    "date",
    "day",
    "week",
    "month",
    "datetime",
    "yr",
    "years",
    "days",
)
_CLOCK = re.compile("[0-9]{1,2}:[0-9]{2}(:[0-9.]+)?( ?[aApP][mM])?")


def time_columns(table: Table, entry: object, key: str) -> list[int]:
    """The columns that the setting `key` names, or else those that usually hold times."""
    if entry is None:
        columns = _usual_columns(table, key)
    else:
        columns = [table.column(heading, key) for heading in checks.sequence(entry, key)]
    if not 0 < len(set(columns)) == len(columns) <= len(BY_POSITION):
        fix = "Write one column, or [year, month, day]."
        raise refuse(key, "must name the columns of times, each once", got=entry, fix=fix)
    if not any(is_dated(table, column) for column in columns):
        parts = [i for i, heading in enumerate(table.header) if is_part_of_date(heading)]
        _point_out_rivals(table, columns[0], [i for i in parts if i not in columns], key)
    return columns


def _usual_columns(table: Table, key: str) -> list[int]:
    found = [column for column in map(table.find, USUAL_HEADINGS) if column is not None]
    clocks = [column for column in found if _CLOCK.fullmatch(table.rows[0].cells[column])]
    found = [column for column in found if column not in clocks] or clocks
    if not any(part_named(table.header[column]) in (None, "year") for column in found):
        # A month or a day with no year gives way to a whole date, such as sample_date.
        found = _other_dates(table)[:1] or found
    if not found:
        fix = f"Choose from: {table.listing}."
        raise refuse(key, "must name the column of times", fix=fix)
    if len(found) > 1 and table.header[found[0]] == "T":  # a temperature
        found = found[1:]
    first = found[0]
    dated = [column for column in found if is_dated(table, column)]
    if first in dated:
        return [first, *(clocks[:1] or _hours_and_minutes(table)[:1])]
    if part_named(table.header[first]) != "year":
        rivals = [table.header[column] for column in found if part_named(table.header[column])]
        if dated and _is_time_of_day(table, first, dated[0]):
            fix = "Name one, or both with the date first."
            headings = [table.header[first], table.header[dated[0]]]
            raise refuse(key, "these columns could each be the times", got=headings, fix=fix)
        if part_named(table.header[first]) and len(rivals) > 1:
            fix = "Name one, or add a column of years."
            raise refuse(
                key, "these columns could each be the times, or parts of them", got=rivals, fix=fix
            )
        others = [column for column in found[1:] if not is_part_of_date(table.header[column])]
        _point_out_rivals(table, first, others, key)
        if part_named(table.header[first]) == "day":
            return [first, *(clocks[:1] or _hours_and_minutes(table))]
        return [first]
    dated = dated or _dates_in_year(table, first)
    if dated:  # the year is only a label, and may be that of a season
        _point_out_rivals(table, dated[0], [first], key)
        return [dated[0], *clocks[:1]]
    columns = _singular_parts(table)
    for parts in (("doy",), ("month", "day"), ("day",), ("week",), ("month",), ("quarter",)):
        if columns.keys() >= set(parts):
            finer = _hours_and_minutes(table) if parts[-1] in ("day", "doy") else []
            return [first, *(columns[part] for part in parts), *finer]
    return [first]


def _singular_parts(table: Table) -> dict[str | None, int]:
    """A column called days or hours is more likely the effort than part of a date."""
    headings = enumerate(map(fold_name, table.header))
    return {part_named(heading): i for i, heading in headings if not heading.endswith("s")}


def _dates_in_year(table: Table, year: int) -> list[int]:
    """Columns such as sample_date, whose dates all lie in the year of their row."""
    years = table.texts(year)
    return [
        column
        for column in _other_dates(table)
        if all(own in text for own, text in zip(years, table.texts(column), strict=True))
    ]


def _other_dates(table: Table) -> list[int]:
    headings = enumerate(map(fold_name, table.header))
    return [i for i, heading in headings if "date" in heading and is_dated(table, i)]


def _is_time_of_day(table: Table, column: int, dated: int) -> bool:
    """Unlike the time since a start, it has the same value on different dates."""
    times = table.texts(column)
    return len(set(times)) < len(set(zip(times, table.texts(dated), strict=True)))


def _hours_and_minutes(table: Table) -> list[int]:
    columns = _singular_parts(table)
    return [columns[part] for part in ("hour", "minute") if part in columns and "hour" in columns]


def _point_out_rivals(table: Table, chosen: int, others: Sequence[int], key: str) -> None:
    if others:
        rivals = " or ".join(f"'{table.header[column]}'" for column in others)
        notify(
            f"{table.name}: times are from '{table.header[chosen]}', and not from {rivals}. "
            f"Set {key} to change that."
        )
