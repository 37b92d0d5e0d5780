"""Numbers and dates as people and spreadsheets spell them."""

import calendar
import contextlib
import datetime as dt
import math
import re
from collections.abc import Iterable

_MISSING = {"", "na", "n/a", "n.a.", "n.a", "#n/a", "#na", "<na>", "nan", "null", "none", "nil"}
_MISSING |= {"nd", "n.d.", "missing", "-", "--", "–", "—", ".", "?", "\\n"}
_PLAIN = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_COMMA = re.compile(r"[-+]?([0-9]*|[1-9][0-9]{0,2}(\.[0-9]{3})+),[0-9]+([eE][-+]?[0-9]+)?")
_COMMA_GROUPS = re.compile(r"[-+]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?")
_POINT_GROUPS = re.compile(r"[-+]?[1-9][0-9]{0,2}(\.[0-9]{3})+")
_SPACED = re.compile(r"[-+]?[1-9][0-9]{0,2}([ '’][0-9]{3})+([.,][0-9]+)?")
_DATE = re.compile(r"([0-9]{1,4})([-/.])([0-9]{1,2})\2([0-9]{1,4})(?:[ T]+(.+))?")
_NAMED_MONTH = ("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%b %Y", "%B %Y", "%Y %m")
TIME_UNITS = {"years": 365.25, "months": 365.25 / 12, "weeks": 7.0, "days": 1.0, "hours": 1 / 24}


class UnreadableError(ValueError):
    """A cell that cannot be read. Its arguments are the cause and the fix."""


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def _tidy(cell: str) -> str:
    cell = cell.replace("−", "-")
    return re.sub("[ '’]", "", cell) if _SPACED.fullmatch(cell) else cell


def is_value(cell: str) -> bool:
    """Whether the cell is a number or a date in some spelling."""
    cell = _tidy(cell)
    if any(form.fullmatch(cell) for form in (_PLAIN, _COMMA, _COMMA_GROUPS, _POINT_GROUPS, _DATE)):
        return True
    return bool(re.search("[0-9]{4}", cell)) and _named_month(cell) is not None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that cells with a comma prove, or None if there is no proof or it conflicts."""
    marks = set()
    for cell in (_tidy(cell) for cell in cells if "," in cell):
        decimal, grouped = bool(_COMMA.fullmatch(cell)), bool(_COMMA_GROUPS.fullmatch(cell))
        if decimal != grouped:
            marks.add("," if decimal else ".")
    return marks.pop() if len(marks) == 1 else None


def number(cell: str, mark: str | None) -> float:
    """The cell's value; NaN if it is missing."""
    if is_missing(cell):
        return math.nan
    cell = _tidy(cell)
    decimal, grouped = bool(_COMMA.fullmatch(cell)), bool(_COMMA_GROUPS.fullmatch(cell))
    if (decimal and grouped and not mark) or (mark == "," and _POINT_GROUPS.fullmatch(cell)):
        whole, fraction = re.sub("[.,]", "", cell), cell.replace(",", mark or ".")
        fraction = fraction.replace(".", mark or ".") + "0"
        cause = "the separator could mark thousands or decimals"
        raise UnreadableError(cause, f"Write {whole} or {fraction}.")
    if decimal and not (grouped and mark == "."):
        cell = cell.replace(".", "").replace(",", ".")
    elif grouped:
        cell = cell.replace(",", "")
    if not _PLAIN.fullmatch(cell) or math.isinf(float(cell)):
        raise UnreadableError("this is not a number", "Correct it, or write NA if it is missing.")
    return float(cell)


def _named_month(cell: str) -> dt.datetime | None:
    for form in _NAMED_MONTH:
        with contextlib.suppress(ValueError):
            return dt.datetime.strptime(re.sub("[-,/ ]+", " ", cell), form)
    return None


def date(cell: str, day_first: bool) -> dt.datetime | None:
    match = _DATE.fullmatch(cell)
    if not match:
        return _named_month(cell)
    first, separator, middle, last, clock = match.groups()
    if len(first) == 4:
        year, month, day = first, middle, last
    elif len(last) == 4:
        year = last
        day, month = (first, middle) if day_first or separator == "." else (middle, first)
    else:
        return None
    with contextlib.suppress(ValueError):
        time = dt.time.fromisoformat(re.sub("^([0-9]:)", r"0\1", clock or "00:00"))
        moment = dt.datetime.combine(dt.date(int(year), int(month), int(day)), time)
        return moment.replace(tzinfo=None) - (moment.utcoffset() or dt.timedelta())
    return None


def date_as_time(moment: dt.datetime, unit: str) -> float:
    """Years and months follow the calendar, so that yearly counts are whole years apart."""
    if unit not in ("years", "months"):
        return (moment - dt.datetime(1970, 1, 1)).total_seconds() / 86400 / TIME_UNITS[unit]
    days = (moment - dt.datetime(moment.year, moment.month, 1)).total_seconds() / 86400
    months = moment.month - 1 + days / calendar.monthrange(moment.year, moment.month)[1]
    return moment.year + months / 12 if unit == "years" else 12 * moment.year + months
