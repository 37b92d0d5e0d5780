"""Reading a user's file, in the encodings that editors and spreadsheets save."""

import codecs
import re
from pathlib import Path

from ppsens.errors import refuse, suggest
from ppsens.notices import notify

MEBIBYTE = 2**20

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SNIFFED_BYTES = 400
_UTF16_ZERO_SHARE = 0.25  # Latin text in UTF-16 is half zero bytes, and in UTF-8 has none

_DOS_END_OF_FILE = "\x1a"
_CONTROL = re.compile("[\0-\x08\x0e-\x1f]")
_INVISIBLE = re.compile("[\ufeff\u200b\u2060]")
_ODD_SPACE = re.compile("[\xa0\u202f\u2009]")
_LINE_END = re.compile("\r+\n|\r")


def read_bytes(path: Path, limit: int) -> bytes:
    """The file's contents. One of more than `limit` bytes is refused without being read whole."""
    where = str(path)
    try:
        if path.is_dir():
            raise refuse(where, "is a folder, not a file", fix="Name a file in it.")
        with path.open("rb") as file:
            size = path.stat().st_size or limit  # a pipe has no size
            data = file.read(min(size, limit) + 1)
    except FileNotFoundError:
        raise refuse(where, "there is no such file", fix=_nearest_file(path)) from None
    except (OSError, ValueError) as error:
        raise refuse(where, f"cannot be read ({error})", fix="Check the path.") from None
    if len(data) > limit:
        rule = f"the file is larger than the limit of {limit / MEBIBYTE:g} MiB"
        raise refuse(where, rule, fix="Check that it is the right file, or cut it down.")
    return data


def decode(data: bytes, name: str) -> str:
    """The text, with line ends as newlines and without invisible characters."""
    text = _characters(data, name)
    if text is None or _CONTROL.search(text.rstrip(_DOS_END_OF_FILE)):
        raise refuse(name, "is not a text file", fix="Save it as UTF-8 text.")
    text = _INVISIBLE.sub("", text.rstrip(_DOS_END_OF_FILE))
    text = _LINE_END.sub("\n", text)
    return _ODD_SPACE.sub(" ", text)


def readable(text: str) -> str:
    """A path or an argument as text. An ASCII locale leaves the bytes of its accents undecoded."""
    if text.isascii():
        return text
    try:
        return text.encode("utf-8", "surrogateescape").decode("utf-8", "replace")
    except UnicodeEncodeError:
        return text.encode("utf-8", "replace").decode("utf-8")


def _nearest_file(path: Path) -> str:
    if path.suffix:
        alike = [other.name for other in path.parent.glob(f"*{path.suffix}")]
        if alike:
            return suggest(path.name, alike)
    return "Check the path."


def _characters(data: bytes, name: str) -> str | None:
    """None if the bytes are text in no likely encoding."""
    encoding = _encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8" or b"\0" in data:
            return None
    notify(f"{name} is not UTF-8, so it was read as Windows-1252. Check accented names.")
    return data.decode("cp1252", errors="replace")


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:_SNIFFED_BYTES]
    if head.count(0) <= _UTF16_ZERO_SHARE * len(head):
        return "utf-8"
    high_byte_second = head[1::2].count(0) > head[::2].count(0)
    return "utf-16-le" if high_byte_second else "utf-16-be"
