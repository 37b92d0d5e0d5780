"""A number, which may be written as a formula of numbers, such as 10^-3 or log(2)/5."""

import math
import re

from ppsens import checks
from ppsens.errors import InputError, refuse
from ppsens.model.parser import parse

_OPERATION = re.compile(r"[-−–+*×·⋅/÷^(⁰¹²³⁴-⁹π]|^pi$")
_DIFFERENCE = re.compile(r"([0-9.]+)( *)[-−–] *([0-9.]+)")


def constant(value: object, where: str, low: float = -math.inf, high: float = math.inf) -> float:
    """As `checks.number`."""
    if isinstance(value, str) and _is_formula(value.strip()):
        value = _evaluated(value.strip(), where)
    return checks.number(value, where, low, high)


def _is_formula(text: str) -> bool:
    try:
        float(text.replace("−", "-"))
    except ValueError:
        return bool(_OPERATION.search(text)) and ("," not in text or "(" in text)
    return False


def _evaluated(text: str, where: str) -> float:
    try:
        value = parse(text, (), where).value
    except InputError as error:
        if "unknown symbol" not in str(error):
            raise
        fix = "Leave out any unit. A formula of other parameters belongs under model.definitions."
        raise refuse(
            where, "must be a number, or a formula of numbers", got=text, fix=fix
        ) from None
    difference = _DIFFERENCE.fullmatch(text)
    if difference and (value < 0 or not difference[2]):
        rule = "this could be a range, a power of ten or a subtraction"
        fix = f"Write [low, high] under uncertain, or 10^-3, or ({text})."
        raise refuse(where, rule, got=text, fix=fix)
    return value
