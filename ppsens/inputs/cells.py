"""Numbers and dates as people and spreadsheets spell them."""

import calendar
import contextlib
import datetime as dt
import math
import re
from collections.abc import Iterable
from typing import Literal

#: In days.
TIME_UNITS = {"years": 365.25, "months": 365.25 / 12, "weeks": 7.0, "days": 1.0, "hours": 1 / 24}

DecimalMark = Literal[".", ","]

_MISSING_WORDS = {"na", "n/a", "n.a.", "n.a", "nan", "nd", "n.d.", "null", "none", "nil", "missing"}
_MISSING_CODES = {"#n/a", "#na", "<na>", "\\n"}  # of spreadsheets, pandas and database dumps
_MISSING_SIGNS = {"", "-", "--", "–", "—", ".", "?"}
_MISSING = _MISSING_WORDS | _MISSING_CODES | _MISSING_SIGNS

_EXPONENT = r"([eE][-+]?[0-9]+)?"
_FIRST_GROUP = r"[1-9][0-9]{0,2}"
PLAIN_NUMBER = re.compile(rf"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+){_EXPONENT}")  # 1234.5
_DECIMAL_COMMA = re.compile(  # 1234,5 and 1.234,5
    rf"[-+]?([0-9]*|{_FIRST_GROUP}(\.[0-9]{{3}})+),[0-9]+{_EXPONENT}"
)
_COMMA_GROUPS = re.compile(rf"[-+]?{_FIRST_GROUP}(,[0-9]{{3}})+(\.[0-9]*)?")  # 1,234.5
_POINT_GROUPS = re.compile(rf"[-+]?{_FIRST_GROUP}(\.[0-9]{{3}})+")  # 1.234.567
_SPACE_GROUPS = re.compile(rf"[-+]?{_FIRST_GROUP}([ '’][0-9]{{3}})+([.,][0-9]+)?")  # 1 234,5

_YEAR = re.compile("[0-9]{4}")
_DATE = re.compile(r"([0-9]{1,4})([-/.])([0-9]{1,2})\2([0-9]{1,4})(?:[ T]+(.+))?")
_OTHER_DATES = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%b %Y", "%B %Y", "%Y %m")
_VALUES = (PLAIN_NUMBER, _DECIMAL_COMMA, _COMMA_GROUPS, _POINT_GROUPS, _DATE)
_EPOCH = dt.datetime(1970, 1, 1)
_SECONDS_PER_DAY = 86_400


class UnreadableError(ValueError):
    """A cell that cannot be read. Whoever catches it knows where the cell is."""

    def __init__(self, cause: str, fix: str) -> None:
        super().__init__(cause, fix)
        self.cause = cause
        self.fix = fix


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def is_value(cell: str) -> bool:
    """Whether the cell is a number or a date in some spelling."""
    cell = _tidy(cell)
    if any(form.fullmatch(cell) for form in _VALUES):
        return True
    # Looking for a year first spares most words the slow trial of each format.
    return bool(_YEAR.search(cell)) and _other_date(cell) is not None


def is_word(cell: str) -> bool:
    """Whether the cell could not stand in a column of numbers or dates."""
    return not (is_value(cell) or is_missing(cell))


def decimal_mark(cells: Iterable[str]) -> DecimalMark | None:
    """The mark that cells with a comma prove, or None if there is no proof or it conflicts."""
    proved: set[DecimalMark] = set()
    for cell in cells:
        if "," in cell:
            marks = _possible_marks(_tidy(cell))
            if len(marks) == 1:
                proved |= marks
    return proved.pop() if len(proved) == 1 else None


def number(cell: str, mark: DecimalMark | None) -> float:
    """The cell's value, or NaN if it is missing. `mark` is what the rest of its table proves."""
    if is_missing(cell):
        return math.nan
    cell = _tidy(cell)
    marks = _possible_marks(cell)
    if len(marks) > 1:
        if mark is None:
            raise _ambiguous(cell, ".")
        marks = {mark}
    # Among decimal commas, 1.234 may hold a thousands mark or have come from elsewhere.
    if mark == "," and _POINT_GROUPS.fullmatch(cell):
        raise _ambiguous(cell, ",")
    if "," in marks:
        cell = cell.replace(".", "").replace(",", ".")
    elif "." in marks:
        cell = cell.replace(",", "")
    if not PLAIN_NUMBER.fullmatch(cell) or math.isinf(float(cell)):
        raise UnreadableError("this is not a number", "Correct it, or write NA if it is missing.")
    return float(cell)


def date(cell: str, day_first: bool) -> dt.datetime | None:
    """The moment, in UTC if the cell gives a zone; None if it is not a date.

    `day_first` decides 01/02/2024. With points, as in 01.02.2024, the day is always first.
    """
    match = _DATE.fullmatch(cell)
    if not match:
        return _other_date(cell)
    first, separator, middle, last, clock = match.groups()
    if _YEAR.fullmatch(first):
        year_month_day = (first, middle, last)
    elif not _YEAR.fullmatch(last):
        return None
    elif day_first or separator == ".":
        year_month_day = (last, middle, first)
    else:
        year_month_day = (last, first, middle)
    two_digit_hour = re.sub("^([0-9]:)", r"0\1", clock or "00:00")
    try:
        day = dt.date(*map(int, year_month_day))
        moment = dt.datetime.combine(day, dt.time.fromisoformat(two_digit_hour))
    except ValueError:
        return None
    return moment.replace(tzinfo=None) - (moment.utcoffset() or dt.timedelta())


def date_as_time(moment: dt.datetime, unit: str) -> float:
    """Years and months follow the calendar, so that yearly counts are whole years apart."""
    if unit not in ("years", "months"):
        return _days_between(_EPOCH, moment) / TIME_UNITS[unit]
    _, days_in_month = calendar.monthrange(moment.year, moment.month)
    days = _days_between(dt.datetime(moment.year, moment.month, 1), moment)
    months = moment.month - 1 + days / days_in_month
    if unit == "years":
        return moment.year + months / 12
    return 12 * moment.year + months


def _tidy(cell: str) -> str:
    """With an ASCII minus, and without the thousands marks that can mean nothing else."""
    cell = cell.replace("−", "-")
    return re.sub("[ '’]", "", cell) if _SPACE_GROUPS.fullmatch(cell) else cell


def _possible_marks(cell: str) -> set[DecimalMark]:
    """The decimal marks under which a cell with a comma is a number: both, for 1,234."""
    marks: set[DecimalMark] = set()
    if _DECIMAL_COMMA.fullmatch(cell):
        marks.add(",")
    if _COMMA_GROUPS.fullmatch(cell):
        marks.add(".")
    return marks


def _ambiguous(cell: str, mark: DecimalMark) -> UnreadableError:
    whole = re.sub("[.,]", "", cell)
    fraction = re.sub("[.,]", mark, cell) + "0"  # a fourth decimal rules out thousands
    cause = "the separator could mark thousands or decimals"
    return UnreadableError(cause, f"Write {whole} or {fraction}.")


def _other_date(cell: str) -> dt.datetime | None:
    """A date that names its month, or has no day."""
    spaced = re.sub("[-,/ ]+", " ", cell)
    for form in _OTHER_DATES:
        with contextlib.suppress(ValueError):
            return dt.datetime.strptime(spaced, form)
    return None


def _days_between(start: dt.datetime, end: dt.datetime) -> float:
    return (end - start).total_seconds() / _SECONDS_PER_DAY
