"""A table's times: numbers, dates, or a date in several columns such as year and month."""

import datetime as dt
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ppsens.errors import refuse
from ppsens.inputs import dates
from ppsens.inputs.headers import fold_name
from ppsens.inputs.tables import Table
from ppsens.notices import notify

# The parts of a date, from the longest, by their usual headings.
_PARTS = {
    "year": ("year", "yr", "yyyy", "year4"),
    "quarter": ("quarter", "qtr"),
    "month": ("month", "mon", "mo", "mth", "mm"),
    "week": ("week", "wk"),
    "doy": ("doy", "yday", "jday", "daynum", "dayofyear", "julianday", "julian"),
    "day": ("day", "dy", "dd", "dom", "dayofmonth"),
    "hour": ("hour", "hr", "hh"),
    "minute": ("minute",),
}
_PART_OF = {heading: part for part, headings in _PARTS.items() for heading in headings}
BY_POSITION = ("year", "month", "day", "hour", "minute")
# Of the parts that making a date of them would not check. No other is above the longest year.
_SPANS = {"year": (1, 9999), "doy": (1, 366), "hour": (0, 24), "minute": (0, 59)}
_CENTURY = 100
_IN_YEARS = {"year", "quarter", "month"}
_DATE_HEADINGS = ("date", "datetime")

# Spreadsheets keep dates as days since 1900. These are 1927 and 2064.
_DAY_NUMBERS = (10_000, 60_000)
_UNIX_SECONDS = (1e8, 4e9)  # 1973 and 2096
_YEARLY_GAP = 300  # days: a yearly survey may come some weeks early
_SPLIT_YEAR = re.compile("([0-9]{4})[-/–_]?([0-9]{2}|[0-9]{4})")
# Numbers that would jump at each new year: a year, with its month, week or quarter run on.
_YEAR = "(1[7-9]|2[01])[0-9]{2}"
_RUN_TOGETHER = (
    re.compile(rf"{_YEAR}\.(0[1-9]|1[0-2]?)"),
    re.compile(rf"{_YEAR}(0[1-9]|[1-4][0-9]|5[0-3])"),
    re.compile(rf"{_YEAR}[1-4]"),
    re.compile(rf"[0-3]?[0-9][0-3][0-9]{_YEAR}"),
)
_FEWEST_TO_SUSPECT = 3  # different times
_SHORT_DATE = re.compile("[0-9]{5,6}")
_WRITE_DATES = "Write dates as 2024-03-31."


class Times(NamedTuple):
    values: np.ndarray  # (rows,)
    unit: str | None  # of dates.TIME_UNITS, if they were dates


def is_part_of_date(heading: str) -> bool:
    return part_named(heading) is not None or "date" in fold_name(heading)


def read_times(table: Table, columns: Sequence[int], unit: str | None, key: str) -> Times:
    """Numbers as they are, or dates in `unit`, which the setting `key` would give.

    By default that is years if the dates are yearly or in columns down to the month, else days.
    """
    natural = None
    if (days := _elapsed_days(table, columns)) is not None:
        if unit is None:
            notify(f"{table.name}: its times were turned into days. Set {key} to change that.")
        return Times(days / dates.TIME_UNITS[unit or "days"], unit or "days")
    if len(columns) > 1 and not is_dated(table, columns[0]):
        parts = _parts(table, columns)
        moments = _from_parts(table, parts)
        natural = "years" if set(parts) <= _IN_YEARS else None
    elif (years := _split_years(table, columns[0])) is not None:
        return Times(years, None)
    elif is_dated(table, columns[0]):
        moments = _with_clock(table, _dates(table, columns[0]), columns[1:])
    else:
        return Times(_numbers(table, columns[0]), None)
    change = "" if unit else f" Set {key} to change that."
    unit = unit or natural or _natural_unit(moments)
    headings = " and ".join(f"'{table.header[column]}'" for column in columns)
    notify(f"{table.name}: the dates in {headings} were turned into {unit}.{change}")
    return Times(np.array([dates.as_time(moment, unit) for moment in moments]), unit)


def _elapsed_days(table: Table, columns: Sequence[int]) -> np.ndarray | None:
    """From durations such as 36:00, or from a count of days and then the time of day."""
    first, *finer = columns
    if not finer:
        texts = table.texts(first)
        return None if dates.duration(texts[0]) is None else _durations(table, first)
    if part_named(table.header[first]) not in ("day", "doy") or is_dated(table, first):
        return None
    if any(part_named(table.header[column]) in ("year", "month") for column in finer):
        return None
    days = table.complete(first)
    for column, (part, unit) in zip(
        finer, (("hour", "hours"), ("minute", "minutes")), strict=False
    ):
        if table.is_numeric(column):
            values = table.complete(column)
            fix = "Name just one column of times."
            table.forbid(values > _SPANS[part][1], column, f"this is no {part} of a day", fix)
            days = days + values * dates.TIME_UNITS[unit]
        else:
            days = days + _durations(table, column)
    headings = " and ".join(f"'{table.header[column]}'" for column in columns)
    notify(f"{table.name}: times are from {headings} together.")
    return days


def _durations(table: Table, column: int) -> np.ndarray:
    days = np.array([dates.duration(text) for text in table.texts(column)], float)
    table.forbid(np.isnan(days), column, "this is not a span of time", "Write hours:minutes.")
    return days


def part_named(heading: str) -> str | None:
    """The part of a date that a column with this heading holds."""
    return _PART_OF.get(re.sub("[ _.-]", "", fold_name(heading)).removesuffix("s"))


def _parts(table: Table, columns: Sequence[int]) -> dict[str, int]:
    """Each part's column: by its heading, or else by its place in year, month, day."""
    parts = {
        part_named(table.header[column]) or usual: column
        for column, usual in zip(columns, BY_POSITION, strict=False)
    }
    if "day" in parts and "month" not in parts and "doy" not in parts:
        parts["doy"] = parts.pop("day")
    within_year = [part for part in ("quarter", "month", "week", "doy") if part in parts]
    if len(parts) < len(columns) or "year" not in parts or len(within_year) != 1:
        rule = (
            "a date in columns is a year, with a month and a day, or a quarter, week or day of it"
        )
        headings = [table.header[column] for column in columns]
        raise refuse(table.name, rule, got=headings, fix="Name such columns, the year first.")
    return parts


def _from_parts(table: Table, parts: dict[str, int]) -> list[dt.datetime]:
    numbers = {part: _whole_numbers(table, column, part) for part, column in parts.items()}
    moments = []
    for row in range(len(table.rows)):
        own = {part: values[row] for part, values in numbers.items()}
        later = dt.timedelta(
            days=own.pop("doy", 1) - 1, hours=own.pop("hour", 0), minutes=own.pop("minute", 0)
        )
        try:
            moments.append(dates.from_parts(**own) + later)
        except (ValueError, OverflowError) as error:
            where = f"{table.name}, line {table.rows[row].line}"
            fix = "Correct it. If these are not calendar dates, add one column of times."
            raise refuse(where, f"this is not a date ({error})", got=own, fix=fix) from None
    return moments


def _whole_numbers(table: Table, column: int, part: str) -> list[int]:
    texts = table.texts(column)
    if part == "month" and not table.is_numeric(column):
        values = np.array([dates.month_named(text) for text in texts], float)
        table.forbid(
            np.isnan(values), column, "this is not a month", "Write 1 to 12, or Jan to Dec."
        )
    elif part == "quarter" and not table.is_numeric(column):
        quarters = {f"q{number}": number for number in range(1, 5)}
        values = np.array([quarters.get(text.casefold()) for text in texts], float)
        table.forbid(np.isnan(values), column, "this is not a quarter", "Write 1 to 4.")
    else:
        values = table.complete(column)
    low, high = _SPANS.get(part, _SPANS["doy"])
    odd = (values % 1 > 0) | (values < low) | (values > high)
    fix = "Correct it, or name just one column of times."
    table.forbid(odd, column, f"this is not a whole {part} of a date", fix)
    if part == "year" and (np.diff(values) < -_CENTURY / 2).any() and values.max() < _CENTURY:
        table.forbid(values >= 0, column, "the century is unclear", "Write years in full.")
    return values.astype(int).tolist()


def _split_years(table: Table, column: int) -> np.ndarray | None:
    """Seasons such as 2001/02, which would otherwise pass for February."""
    matches = [_SPLIT_YEAR.fullmatch(text) for text in table.texts(column)]
    years = [
        int(match[1]) for match in matches if match and str(int(match[1]) + 1).endswith(match[2])
    ]
    if len(years) < len(matches) or len(set(years)) == 1:
        return None
    notify(
        f"{table.name}: a season such as {table.rows[0].cells[column]} counts as its first year."
    )
    return np.array(years, float)


def is_dated(table: Table, column: int) -> bool:
    texts = table.texts(column)
    if any(dates.date(texts[0], day_first) for day_first in (True, False)):
        return True
    # A slip in one of them is then reported, and does not turn them all into numbers.
    compact = [dates.compact(text) is not None for text in texts]
    return sum(compact) > len(texts) / 2


def _dates(table: Table, column: int) -> list[dt.datetime]:
    """With the day and the month in the one order that suits the whole column."""
    texts = table.texts(column)
    readings = [
        [dates.date(text, day_first) or dates.compact(text) for text in texts]
        for day_first in (True, False)
    ]
    whole = [reading for reading in readings if None not in reading]
    if not whole:
        # The order that lasts longer is the one that was meant.
        row = max(reading.index(None) for reading in readings)
        raise table.fault(row, column, "this is not a date", _WRITE_DATES)
    differs = np.array(whole[0]) != np.array(whole[-1])
    table.forbid(differs, column, "the day and the month could be either way round", _WRITE_DATES)
    return [moment for moment in whole[0] if moment is not None]


def _with_clock(table: Table, days: list[dt.datetime], columns: Sequence[int]) -> list[dt.datetime]:
    if not columns:
        return days
    moments = []
    for row, (day, text) in enumerate(zip(days, table.texts(columns[0]), strict=True)):
        try:
            clock = dates.time_of_day(f"{text}:00" if text.isdecimal() else text)
        except ValueError:
            clock = None
        if clock is None or len(columns) > 1:
            fix = "After a column of dates, name at most one of times such as 06:30."
            raise table.fault(row, columns[-1], "this is not a time of day", fix)
        moments.append(dt.datetime.combine(day, clock, tzinfo=None))
    return moments


def _numbers(table: Table, column: int) -> np.ndarray:
    texts = table.texts(column)
    if dates.is_date(texts[0]):
        raise table.fault(0, column, "this date cannot be read for certain", _WRITE_DATES)
    values = table.complete(column)
    _refuse_hidden_dates(table, column, values)
    if _DAY_NUMBERS[0] < values.min() and values.max() < _DAY_NUMBERS[1]:
        notify(
            f"{table.name}: times such as {texts[0]} look like a spreadsheet's day numbers. "
            "They were read as they are, so rates are per day. "
            "For rates per year, format the column as dates."
        )
    elif _UNIX_SECONDS[0] < values.min() and values.max() < _UNIX_SECONDS[1]:
        notify(
            f"{table.name}: times such as {texts[0]} look like seconds since 1970. "
            "They were read as they are, so rates are per second."
        )
    return values


def _refuse_hidden_dates(table: Table, column: int, values: np.ndarray) -> None:
    """Such as 2001.12 for December, or 31032001. Even steps show that they are plain numbers."""
    steps = np.diff(np.unique(values))
    if len(steps) + 1 < _FEWEST_TO_SUSPECT or np.allclose(steps, steps[0]):
        return
    texts = table.texts(column)
    forms = list(_RUN_TOGETHER)
    if fold_name(table.header[column]) in _DATE_HEADINGS and values.min() > _DAY_NUMBERS[1]:
        forms.append(_SHORT_DATE)
    if table.source.decimal is None and any(all(map(form.fullmatch, texts)) for form in forms):
        plain = table.source.option('decimal: "."')
        fix = f"Write dates as 2024-03-31 or 2024-03. If they are plain numbers, write {plain}."
        raise table.fault(0, column, "these look like the parts of dates, run together", fix)


def _natural_unit(moments: list[dt.datetime]) -> str:
    gaps = np.diff(np.unique([dates.as_time(moment, "days") for moment in moments]))
    return "years" if gaps.size and np.median(gaps) > _YEARLY_GAP else "days"
