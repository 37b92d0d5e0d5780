"""The one exception for bad input, and the wording of its messages."""

import difflib
import reprlib
from collections.abc import Iterable
from typing import Any

_NOTHING: Any = object()
_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 100
_MOST_LISTED = 24


class InputError(ValueError):
    """Input that ppsens cannot use. The message gives the rule, the value and the fix."""

    where = ""  # the key or file at fault


def refuse(where: str, rule: str, *, got: Any = _NOTHING, fix: str = "") -> InputError:
    """Build (not raise) an InputError in the standard wording."""
    received = "" if got is _NOTHING else f"; got {_SHORT.repr(got)}"
    error = InputError(f"{where}: {rule}{received}. {fix}".rstrip())
    error.where = where
    return error


def suggest(name: object, known: Iterable[str]) -> str:
    """A sentence naming the nearest known name, or listing them if none is near."""
    names = list(known)
    folded = {candidate.casefold(): candidate for candidate in names}
    near = difflib.get_close_matches(str(name)[:100].casefold(), folded, n=1, cutoff=0.5)
    if near:
        return f"Did you mean '{folded[near[0]]}'?"
    if not names:
        return "There are none to choose from here."
    more = ", ..." if len(names) > _MOST_LISTED else ""
    return f"Choose from: {', '.join(names[:_MOST_LISTED])}{more}."
