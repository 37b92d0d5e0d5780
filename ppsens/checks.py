"""Typed reading of plain configuration values. `where` is the key that an error names."""

import contextlib
import math
import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any

from ppsens.errors import refuse, suggest, unknown_key

_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")
_LIKE_A_NUMBER = "Write it like 0.5."
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def number(
    value: object,
    where: str,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    finite: bool = True,
) -> float:
    """A real number within [low, high]. Numbers in quotes are accepted."""
    result = _real(value, where)
    if math.isnan(result) or (finite and math.isinf(result)):
        raise refuse(where, "must be a finite number", got=value, fix=_LIKE_A_NUMBER)
    if not low <= result <= high:
        raise refuse(where, f"must be {span(low, high)}", got=value, fix="Choose such a value.")
    return result


def _real(value: object, where: str) -> float:
    if _is_word_or_number(value):
        # Through text, so that a huge integer becomes infinite and does not overflow.
        spelled = str(value).strip().replace("−", "-")
        if _DECIMAL_COMMA.fullmatch(spelled):
            fix = "Use a decimal point, and no thousands separator."
            raise refuse(where, "a number cannot hold a comma", got=value, fix=fix)
        with contextlib.suppress(ValueError):
            return float(spelled)
    raise refuse(where, "must be a number", got=value, fix=_LIKE_A_NUMBER)


def _is_word_or_number(value: object) -> bool:
    return isinstance(value, str | numbers.Real) and not isinstance(value, bool)


def span(low: float, high: float) -> str:
    """An interval in words."""
    if high == math.inf:
        return f"at least {low:.12g}"
    if low == -math.inf:
        return f"at most {high:.12g}"
    return f"between {low:.12g} and {high:.12g}"


def positive(value: object, where: str, high: float = math.inf) -> float:
    result = number(value, where, high=high)
    if result <= 0:
        raise refuse(where, "must be above 0", got=value, fix="Choose a positive value.")
    return result


def integer(value: object, where: str, low: float = -math.inf, high: float = math.inf) -> int:
    result = number(value, where, low, high)
    if result != int(result):
        raise refuse(where, "must be a whole number", got=value, fix=f"Try {round(result)}.")
    # A float would lose the last digits of a large seed.
    return int(value) if isinstance(value, numbers.Integral) else int(result)


def flag(value: object, where: str) -> bool:
    if isinstance(value, bool | str) and str(value).lower() in _FLAGS:
        return _FLAGS[str(value).lower()]
    raise refuse(where, "must be true or false", got=value, fix="Write one of the two.")


def text(value: object, where: str) -> str:
    if _is_word_or_number(value):
        return str(value)
    raise refuse(where, "must be text", got=value, fix="Put it in quotes.")


def choice(value: object, where: str, options: Iterable[str], what: str = "choice") -> str:
    known = list(options)
    if not isinstance(value, str) or value not in known:
        raise refuse(where, f"must be a known {what}", got=value, fix=suggest(value, known))
    return value


def mapping(value: object, where: str, keys: Iterable[str] | None = None) -> dict[str, Any]:
    """A mapping with text keys (None reads as empty), limited to `keys` if they are given."""
    if value is None:
        return {}
    if not isinstance(value, Mapping):
        fix = "Write it as {name: value}, with a space after the colon."
        raise refuse(where, "must be a mapping", got=value, fix=fix)
    result = {str(key): item for key, item in value.items()}
    if keys is not None:
        known = list(keys)
        for key in result:
            if key not in known:
                raise unknown_key(where, key, known)
    return result


def sequence(value: object, where: str) -> list[Any]:
    """A list. A lone value reads as a list of one, and None as an empty list."""
    if value is None:
        return []
    if isinstance(value, Mapping):
        raise refuse(where, "must be a list", got=value, fix="Write it as [first, second].")
    return list(value) if isinstance(value, list | tuple) else [value]


def interval(value: object, where: str) -> tuple[float, float]:
    """[low, high] with low below high."""
    if not isinstance(value, list | tuple) or len(value) != 2:
        fix = "Write two numbers with decimal points, like [0.1, 0.5]."
        raise refuse(where, "must be [low, high]", got=value, fix=fix)
    low = number(value[0], where)
    high = number(value[1], where)
    if not low < high:
        fix = "Swap them." if low > high else "Widen the range."
        raise refuse(where, "the low end must be below the high end", got=list(value), fix=fix)
    return low, high
