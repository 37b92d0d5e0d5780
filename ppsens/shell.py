"""Command lines, as different shells pass and expect them."""

import re
import shlex
import sys
from collections.abc import Sequence

_SAFE_ON_WINDOWS = re.compile(r"[\w./\\:+-]+")
# A quote round a whole word, or round the value of an override.
_OPENS = re.compile(r"((?:[^'=\[{]+=)?)'(.*)", re.DOTALL)


def unquoted(words: Sequence[str]) -> list[str]:
    """As a POSIX shell would have passed them.

    cmd.exe leaves single quotes in place, and splits what they hold at its spaces. Quotes round a
    value that has come whole are left for Hydra, to which they mean that it is text.
    """
    result = []
    position = 0
    while position < len(words):
        opens = _OPENS.fullmatch(words[position])
        closing = _closing(opens[2], words, position) if opens else None
        if opens and closing is not None and (closing > position or not opens[1]):
            joined = " ".join([opens[2], *words[position + 1 : closing + 1]])[:-1]
            result.append(f"{opens[1]}'{joined}'" if opens[1] else joined)
            position = closing + 1
        else:
            result.append(words[position])
            position += 1
    return result


def _closing(rest: str, words: Sequence[str], position: int) -> int | None:
    """The position of the word that closes a quote, if `rest` follows its opening."""
    if rest.endswith("'"):
        return position
    return next((i for i in range(position + 1, len(words)) if words[i].endswith("'")), None)


def quoted(word: str) -> str:
    """For this platform's shell. Double quotes suit both cmd.exe and PowerShell."""
    if sys.platform != "win32":
        return shlex.quote(word)
    return word if _SAFE_ON_WINDOWS.fullmatch(word) else f'"{word}"'
