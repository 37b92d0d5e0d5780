"""Dates as people and spreadsheets spell them."""

import calendar
import contextlib
import datetime as dt
import re

#: In days.
TIME_UNITS = {
    "years": 365.25,
    "months": 365.25 / 12,
    "weeks": 7.0,
    "days": 1.0,
    "hours": 1 / 24,
    "minutes": 1 / 1440,
    "seconds": 1 / 86_400,
}
_SHORT_UNITS = {
    **dict.fromkeys(("y", "yr", "yrs", "a"), "years"),
    **dict.fromkeys(("mo", "mon"), "months"),
    **dict.fromkeys(("wk", "wks"), "weeks"),
    **dict.fromkeys(
        ("d", "doy", "yday", "jday", "daynum", "julian", "julianday", "dayofyear"), "days"
    ),
    **dict.fromkeys(("h", "hr", "hrs"), "hours"),
    **dict.fromkeys(("min", "mins"), "minutes"),
    **dict.fromkeys(("s", "sec", "secs"), "seconds"),
}

_MULTIPLE = re.compile(r"[(\[] ?[0-9]")  # as in Time (10 days)

# Not calendar.month_name, which changes with the locale.
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_SHORTEST_MONTH = 3  # letters
MONTHS_IN_QUARTER = 3

_YEAR = re.compile("[0-9]{4}")
NUMERIC = re.compile(r"([0-9]{1,4})([-/.])([0-9]{1,2})\2([0-9]{1,4})(?:[ T]+(.+))?")
_Y = "(?P<year>[0-9]{4})"
_D = "(?P<day>[0-9]{1,2})(?:st|nd|rd|th)?"
_NAMED = "(?P<month>[a-z]{3,9})"
_NUMBERED = "(?P<month>[0-9]{1,2})"
_GAP = "[-,/. ]*"
_WORDED = [
    re.compile(_GAP.join(parts), re.IGNORECASE)
    for parts in (
        (_D, _NAMED, _Y),
        (_NAMED, f"{_D}(?![0-9])", _Y),
        (_Y, _NAMED, _D),
        (_NAMED, _Y),
        (_Y, _NAMED),
        (f"{_Y}(?:[-/ ]|-?m){_NUMBERED}",),
        (f"{_NUMBERED}[-/]{_Y}",),
        (_Y, "q(?P<quarter>[1-4])"),
        ("q(?P<quarter>[1-4])", _Y),
        (_Y, "w(?P<week>[0-9]{1,2})"),
    )
]
_ENDS_IN_CLOCK = re.compile(r"(.+?),? ([0-9]{1,2}:[0-9:.]+(?: ?[ap]m)?)", re.IGNORECASE)
_TWELVE_HOURS = re.compile(r"(1[0-2]|0?[1-9])(:[0-9:.]+)? ?([ap])\.?m\.?", re.IGNORECASE)
_NOON = 12
_DURATION = re.compile(
    r"(?:([0-9]{1,6}) days?,? ?)?(?:([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?)?"
)
# By their number of digits.
_COMPACT = {6: "%Y%m", 7: "%Y%j", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
#: A run of digits with another year is taken for a number.
LIKELY_YEARS = range(1700, 2200)
_EPOCH = dt.datetime(1970, 1, 1)
_SECONDS_PER_DAY = 86_400


def unit_named(word: str) -> str | None:
    """The one of TIME_UNITS that a word such as Year or yr stands for."""
    word = word.strip().casefold()
    plural = f"{word.removesuffix('s')}s"
    return plural if plural in TIME_UNITS else _SHORT_UNITS.get(word)


def unit_in(heading: str) -> str | None:
    """The unit that a heading such as Year, time_h or Time (days) ends in."""
    words = re.findall(r"[^\W\d_]+", heading)
    if not words or len(heading) == 1 or _MULTIPLE.search(heading):  # d could be anything
        return None
    # The words of "day of year" and "days since 1 May" say more than the last does.
    units = [unit for word in words if len(word) > 1 and (unit := unit_named(word))]
    return units[0] if units else unit_named(words[-1])


def month_named(word: str) -> int | None:
    """From 1, for an English name or the start of one."""
    start = word.casefold().rstrip(".")
    if len(start) < _SHORTEST_MONTH:
        return None
    return next((i for i, name in enumerate(_MONTHS, 1) if name.startswith(start)), None)


def is_date(cell: str) -> bool:
    # Looking for a year first spares most words the trial of each form.
    return bool(NUMERIC.fullmatch(cell) or (_YEAR.search(cell) and _worded(cell)))


def date(cell: str, day_first: bool) -> dt.datetime | None:
    """The moment, in UTC if the cell gives a zone; None if it is not a date.

    `day_first` decides 01/02/2024. With points, as in 01.02.2024, the day is always first.
    """
    match = NUMERIC.fullmatch(cell)
    if not match:
        return _worded(cell)
    first, separator, middle, last, clock = match.groups()
    if _YEAR.fullmatch(first):
        year_month_day = (first, middle, last)
    elif not _YEAR.fullmatch(last):
        return None
    elif day_first or separator == ".":
        year_month_day = (last, middle, first)
    else:
        year_month_day = (last, first, middle)
    try:
        moment = dt.datetime.combine(
            dt.date(*map(int, year_month_day)), time_of_day(clock or "0:00")
        )
    except ValueError:
        return None
    return moment.replace(tzinfo=None) - (moment.utcoffset() or dt.timedelta())


def time_of_day(cell: str) -> dt.time:
    """Raises a ValueError if it is none."""
    twelve = _TWELVE_HOURS.fullmatch(cell)
    if twelve:
        hour = int(twelve[1]) % _NOON + (_NOON if twelve[3] in "pP" else 0)
        cell = f"{hour}{twelve[2] or ':00'}"
    return dt.time.fromisoformat(re.sub("^([0-9]:)", r"0\1", cell))


def duration(cell: str) -> float | None:
    """In days, from 36:00, 1 day, 12:00:00 or 7 days; None if it is no duration."""
    match = _DURATION.fullmatch(cell)
    if not (cell and match):
        return None
    days, hours, minutes, seconds = (float(part or 0) for part in match.groups())
    span = dt.timedelta(days=days, hours=hours, minutes=minutes, seconds=seconds)
    return span.total_seconds() / _SECONDS_PER_DAY


def compact(cell: str) -> dt.datetime | None:
    """A date with no separators and its year first, such as 20240331."""
    digits = cell.removesuffix(".0").replace("T", "")
    form = _COMPACT.get(len(digits))
    if form and digits.isdecimal() and int(digits[:4]) in LIKELY_YEARS:
        with contextlib.suppress(ValueError):
            moment = dt.datetime.strptime(digits, form)
            # strptime also takes fields of one digit.
            return moment if moment.strftime(form) == digits else None
    return None


def from_parts(
    year: int, month: int = 1, day: int = 1, *, quarter: int | None = None, week: int | None = None
) -> dt.datetime:
    """The start of the day, month, quarter or ISO week. Raises a ValueError if there is none."""
    if week is not None:
        return dt.datetime.fromisocalendar(year, week, 1)
    if quarter is not None:
        month = MONTHS_IN_QUARTER * (quarter - 1) + 1
    return dt.datetime(year, month, day)


def as_time(moment: dt.datetime, unit: str) -> float:
    """Years and months follow the calendar, so that yearly counts are whole years apart."""
    if unit not in ("years", "months"):
        return _days_between(_EPOCH, moment) / TIME_UNITS[unit]
    _, days_in_month = calendar.monthrange(moment.year, moment.month)
    days = _days_between(dt.datetime(moment.year, moment.month, 1), moment)
    months = moment.month - 1 + days / days_in_month
    if unit == "years":
        return moment.year + months / 12
    return 12 * moment.year + months


def _worded(cell: str) -> dt.datetime | None:
    """A date that names its month, or has no day."""
    timed = _ENDS_IN_CLOCK.fullmatch(cell)
    day, clock = timed.groups() if timed else (cell, "0:00")
    for form in _WORDED:
        if match := form.fullmatch(day):
            with contextlib.suppress(ValueError):
                parts = match.groupdict().items()
                start = from_parts(**{name: month_named(text) or int(text) for name, text in parts})
                return dt.datetime.combine(start, time_of_day(clock))
    return None


def _days_between(start: dt.datetime, end: dt.datetime) -> float:
    return (end - start).total_seconds() / _SECONDS_PER_DAY
