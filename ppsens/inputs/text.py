"""Reading a user's file, in the encodings that editors and spreadsheets save."""

import codecs
import re
from pathlib import Path

from ppsens.errors import refuse, suggest
from ppsens.notices import notify

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if path.is_dir():
            raise refuse(str(path), "is a folder, not a file", fix="Name a file in it.")
        with path.open("rb") as file:
            data = file.read(min(limit, path.stat().st_size or limit) + 1)
    except FileNotFoundError:
        nearby = [p.name for p in path.parent.glob(f"*{path.suffix}")] if path.suffix else []
        fix = suggest(path.name, nearby) if nearby else "Check the path."
        raise refuse(str(path), "there is no such file", fix=fix) from None
    except (OSError, ValueError) as error:
        raise refuse(str(path), f"cannot be read ({error})", fix="Check the path.") from None
    if len(data) > limit:
        rule = f"the file is larger than the limit of {limit / 2**20:g} MiB"
        raise refuse(str(path), rule, fix="Check that it is the right file, or cut it down.")
    return data


def decode(data: bytes, name: str) -> str:
    """The text, with line ends as newlines and without invisible characters."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:400]
    if encoding == "utf-8" and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace") if encoding == "utf-8" else "\0"
        if "\0" not in text:
            notify(f"{name} is not UTF-8, so it was read as Windows-1252. Check accented names.")
    text = text.rstrip("\x1a")
    if re.search("[\0-\x08\x0e-\x1f]", text):
        raise refuse(name, "is not a text file", fix="Save it as UTF-8 text.")
    text = re.sub("[\ufeff\u200b\u2060]", "", text)
    return re.sub("[\xa0\u202f\u2009]", " ", re.sub("\r+\n|\r", "\n", text))
