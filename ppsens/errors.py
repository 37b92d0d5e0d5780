"""The one exception for bad input, and the wording of its messages."""

import difflib
import reprlib
from collections.abc import Iterable

_NOT_SHOWN = object()
# A value or a name may be a whole pasted file, so messages cut them to this length.
_LONGEST_SHOWN = 100
_MOST_LISTED = 24
_LEAST_LIKENESS = 0.5  # difflib's ratio; its own 0.6 misses one slip in a name of two letters

_SHORT = reprlib.Repr()
_SHORT.maxstring = _LONGEST_SHOWN
_SHORT.maxother = _LONGEST_SHOWN


class InputError(ValueError):
    """Input that ppsens cannot use. The message gives the rule, the value and the fix."""

    where = ""  # the key or file at fault, by which its line in a study file is found


def refuse(where: str, rule: str, *, got: object = _NOT_SHOWN, fix: str = "") -> InputError:
    """Build (not raise) an InputError in the standard wording."""
    received = "" if got is _NOT_SHOWN else f"; got {_SHORT.repr(got)}"
    error = InputError(f"{where}: {rule}{received}. {fix}".rstrip())
    error.where = where
    return error


def unknown_key(where: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that the mapping at `where` cannot hold."""
    error = refuse(where, f"unknown key '{name[:_LONGEST_SHOWN]}'", fix=suggest(name, known))
    error.where = f"{where}.{name}"
    return error


def nearest(name: object, known: Iterable[str]) -> str | None:
    """The known name that this is most likely a misspelling of, if any."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    folded = str(name)[:_LONGEST_SHOWN].casefold()
    near = difflib.get_close_matches(folded, by_folded, n=1, cutoff=_LEAST_LIKENESS)
    return by_folded[near[0]] if near else None


def suggest(name: object, known: Iterable[str]) -> str:
    """A sentence naming the nearest known name, or listing them if none is near."""
    names = list(known)
    near = nearest(name, names)
    if near is not None:
        return f"Did you mean '{near}'?"
    if not names:
        return "There are none to choose from here."
    more = ", ..." if len(names) > _MOST_LISTED else ""
    return f"Choose from: {', '.join(names[:_MOST_LISTED])}{more}."
