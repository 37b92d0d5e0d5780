"""Numbers as people and spreadsheets spell them."""

import math
import re
from collections.abc import Collection, Iterable
from typing import Literal, NamedTuple

from ppsens.inputs import dates

DecimalMark = Literal[".", ","]

_MISSING_WORDS = {"na", "n/a", "n.a.", "n.a", "nan", "nd", "n.d.", "null", "none", "nil", "missing"}
_MISSING_CODES = {"#n/a", "#na", "<na>", "\\n"}  # of spreadsheets, pandas and database dumps
_MISSING_SIGNS = {"", "-", "--", "–", "—", ".", "?"}
_MISSING = _MISSING_WORDS | _MISSING_CODES | _MISSING_SIGNS

# The words for 1 and for 0. Spreadsheets write them in their own language.
_FLAG_WORDS = (
    *(("true", "false"), ("yes", "no"), ("wahr", "falsch"), ("vrai", "faux")),
    ("verdadero", "falso"),
)
_FLAG_LETTERS = (("t", "f"), ("y", "n"))  # one alone may well mean something else

_EXPONENT = r"([eE][-+]?[0-9]+)?"
_FIRST_GROUP = r"[1-9][0-9]{0,2}"
PLAIN_NUMBER = re.compile(rf"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+){_EXPONENT}")  # 1234.5
_DECIMAL_COMMA = re.compile(  # 1234,5 and 1.234,5
    rf"[-+]?([0-9]*|{_FIRST_GROUP}(\.[0-9]{{3}})+),[0-9]+{_EXPONENT}"
)
_COMMA_GROUPS = re.compile(rf"[-+]?{_FIRST_GROUP}(,[0-9]{{3}})+(\.[0-9]*)?")  # 1,234.5
POINT_GROUPS = re.compile(rf"[-+]?{_FIRST_GROUP}(\.[0-9]{{3}})+")  # 1.234.567
_SPACE_GROUPS = re.compile(rf"[-+]?{_FIRST_GROUP}([ '’][0-9]{{3}})+([.,][0-9]+)?")  # 1 234,5
_NUMBERS = (PLAIN_NUMBER, _DECIMAL_COMMA, _COMMA_GROUPS, POINT_GROUPS)


class UnreadableError(ValueError):
    """A cell that cannot be read. Whoever catches it knows where the cell is."""

    def __init__(self, cause: str, fix: str) -> None:
        super().__init__(cause, fix)
        self.cause = cause
        self.fix = fix


class AmbiguousError(UnreadableError):
    """One that could be read if its table's decimal mark were known."""


class Marks(NamedTuple):
    """What is known of a table's way with numbers."""

    decimal: DecimalMark | None = None
    sure: bool = False  # whether the other mark is then known to set off thousands


class Exact(str):
    """A cell that held a number, and not text. Its point can only be a decimal one."""

    __slots__ = ()


def is_missing(cell: str) -> bool:
    return cell.casefold() in _MISSING


def is_value(cell: str) -> bool:
    """Whether the cell is a number or a date in some spelling."""
    cell = _tidy(cell)
    return any(form.fullmatch(cell) for form in _NUMBERS) or dates.is_date(cell)


def is_word(cell: str) -> bool:
    """Whether the cell could not stand in a column of numbers or dates."""
    return not (is_value(cell) or is_missing(cell))


def flags(column: Collection[str]) -> dict[str, float] | None:
    """The value of each word, in lower case, if the column holds only the likes of True."""
    words = {cell.casefold() for cell in set(column)} - _MISSING
    for pair in _FLAG_WORDS + _FLAG_LETTERS:
        if words == set(pair) or (words and words < set(pair) and pair in _FLAG_WORDS):
            return dict(zip(pair, (1.0, 0.0), strict=True))
    return None


def marks(cells: Iterable[str]) -> Marks:
    """What the cells that can be read in only one way prove, unless they conflict."""
    proved: set[DecimalMark] = set()
    point_groups = False
    for cell in cells:
        if "," in cell or cell.count(".") > 1:
            possible = _possible_marks(_tidy(cell))
            if len(possible) == 1:
                proved |= possible
                point_groups |= possible == {","} and "." in cell
    if len(proved) != 1:
        return Marks()
    return Marks(proved.pop(), sure=point_groups)


def number(cell: str, known: Marks) -> float:
    """The cell's value, or NaN if it is missing."""
    if is_missing(cell):
        return math.nan
    if not isinstance(cell, Exact):
        cell = _with_decimal_point(_tidy(cell), known)
    if not PLAIN_NUMBER.fullmatch(cell) or math.isinf(float(cell)):
        raise UnreadableError("this is not a number", "Correct it, or write NA if it is missing.")
    return float(cell)


def ambiguous(cell: str, mark: DecimalMark) -> AmbiguousError:
    whole = re.sub("[.,]", "", cell)
    fraction = re.sub("[.,]", mark, cell) + "0"  # a fourth decimal rules out thousands
    cause = "the separator could mark thousands or decimals"
    return AmbiguousError(cause, f"Write {whole} or {fraction}")


def _with_decimal_point(cell: str, known: Marks) -> str:
    if "," not in cell and "." not in cell:
        return cell
    possible = _possible_marks(cell)
    if known.sure:
        if possible and known.decimal not in possible:
            cause = f"the table's decimal mark is '{known.decimal}', and this number has the other"
            raise UnreadableError(cause, "Correct it.")
    elif len(possible) > 1 and "," in cell and known.decimal is None:
        raise ambiguous(cell, ".")
    elif len(possible) > 1 and "," not in cell and known.decimal == ",":
        # It may hold a thousands mark, or have come from elsewhere.
        raise ambiguous(cell, ",")
    mark = known.decimal if len(possible) > 1 else next(iter(possible), None)
    if mark == ",":
        return cell.replace(".", "").replace(",", ".")
    return cell.replace(",", "") if possible else cell


def _tidy(cell: str) -> str:
    """With an ASCII minus, and without the thousands marks that can mean nothing else."""
    cell = cell.replace("−", "-")
    return re.sub("[ '’]", "", cell) if _SPACE_GROUPS.fullmatch(cell) else cell


def _possible_marks(cell: str) -> set[DecimalMark]:
    """The decimal marks under which a cell is a number: both, for 1,234 and for 1.234."""
    possible: set[DecimalMark] = set()
    if _DECIMAL_COMMA.fullmatch(cell) or POINT_GROUPS.fullmatch(cell):
        possible.add(",")
    if PLAIN_NUMBER.fullmatch(cell) or _COMMA_GROUPS.fullmatch(cell):
        possible.add(".")
    return possible
