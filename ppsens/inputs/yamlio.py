"""YAML as data only, read the way people mean it.

PyYAML follows YAML 1.1, in which `NO` and `on` are booleans, `1e-3` is text, `010` is eight and
a repeated key silently wins. So it only parses here, and values are built from its nodes.
"""

import math
import re
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from ppsens.errors import InputError, refuse
from ppsens.inputs.cells import PLAIN_NUMBER
from ppsens.inputs.text import MEBIBYTE, decode, read_bytes

MAX_BYTES = MEBIBYTE
# Aliases let a small file stand for a huge one, so these are counted with aliases expanded.
MAX_VALUES = 200_000
MAX_DEPTH = 30
_CHARACTERS_PER_VALUE = 100  # long text counts as several values

Scalar = str | int | float | bool | None

_KEYWORDS: dict[str, Scalar] = {
    "": None,
    "~": None,
    "null": None,
    "true": True,
    "false": False,
    ".inf": math.inf,
    "-.inf": -math.inf,
    ".nan": math.nan,
}
_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")  # a longer one is read as a float
_STANDARD = "tag:yaml.org,2002:"
_PLAIN_TAGS = {_STANDARD + name for name in ("str", "map", "seq", "int", "float", "bool", "null")}
_MERGE_KEY = "<<"
_INDENT = re.compile(r"[ \t]+(?=[^\s#])")  # of a line that is neither empty nor a comment
_CHANGED_ON_READING = re.compile("[\t\r\xa0\u202f\u2009\u200b\u2060]")
_LONGEST_KEY_SHOWN = 60


class Document(NamedTuple):
    data: Any  # whatever the user wrote: scalars in lists and dicts
    lines: dict[str, int]  # of each dotted key


def read(path: Path) -> Document:
    return parse(decode(read_bytes(path, MAX_BYTES), path.name), path.name)


def parse(text: str, name: str) -> Document:
    """`name` is what errors call the text."""
    text = _untab(text, name)
    try:
        root = yaml.compose(text, _Loader)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, name) from None
    except yaml.YAMLError as error:
        raise refuse(name, f"is not valid YAML ({error})", fix="Remove that character.") from None
    if root is None:
        return Document(None, {})
    builder = _Builder(name)
    data = builder.value(root, path="", depth=0)
    return Document(data, builder.lines)


def scalar(text: str) -> Scalar:
    """The value of an unquoted word."""
    spelled = text.replace("−", "-")
    if _INTEGER.fullmatch(spelled):
        return int(spelled)
    if PLAIN_NUMBER.fullmatch(spelled):
        return float(spelled)
    return _KEYWORDS.get(text.lower(), text)


def dump(data: object) -> str:
    """Text that `parse` turns back into the same data."""
    return yaml.dump(
        data,
        Dumper=_Dumper,
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=False,
        width=100,
    )


def _untab(text: str, name: str) -> str:
    """Tabs as spaces. Their width matters only where some lines are indented with spaces."""
    matches = enumerate(map(_INDENT.match, text.split("\n")), 1)
    indents = {number: match[0] for number, match in matches if match}
    tabbed = [number for number, indent in indents.items() if "\t" in indent]
    if tabbed and any(indent.startswith(" ") for indent in indents.values()):
        rule = "the file is indented with both tabs and spaces, so its nesting is unclear"
        raise refuse(f"{name}, line {tabbed[0]}", rule, fix="Replace the tabs with spaces.")
    return text.replace("\t", "    ")


def _syntax_error(error: yaml.MarkedYAMLError, text: str, name: str) -> InputError:
    opening = error.context_mark
    mark = error.problem_mark or opening
    # The scanner notices an open quote or a missing colon only lines later.
    if opening and "scanning" in (error.context or ""):
        mark = opening
    index = mark.line if mark else 0
    rule = str(error.problem)
    if opening and opening.line != index:
        rule += f", in what starts on line {opening.line + 1}"
    lines = text.split("\n")
    line = lines[index].strip() if index < len(lines) else ""
    fix = (
        "Check indentation and brackets, put a space after each colon, and quote text with : or #."
    )
    return refuse(f"{name}, line {index + 1}", rule, got=line, fix=fix)


class _Loader(yaml.BaseLoader):
    def fetch_more_tokens(self) -> None:
        # Checked while scanning, because the scanner is quadratic in the depth of brackets.
        if self.flow_level + len(self.indents) > MAX_DEPTH:
            problem = f"nesting goes deeper than {MAX_DEPTH} levels"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=self.get_mark())
        super().fetch_more_tokens()


class _Builder:
    """Turns nodes into plain values, and notes the line of each key."""

    def __init__(self, name: str) -> None:
        self.lines: dict[str, int] = {}
        self._name = name
        self._count = 0

    def value(self, node: yaml.Node, path: str, depth: int) -> object:
        """`path` is the dotted key under which the node stands."""
        self._admit(node, depth)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, path, depth)
        if isinstance(node, yaml.SequenceNode):
            return [self.value(item, path, depth + 1) for item in node.value]
        return scalar(node.value) if _is_unquoted(node) else node.value

    def _admit(self, node: yaml.Node, depth: int) -> None:
        self._count += 1
        if isinstance(node, yaml.ScalarNode):
            self._count += len(node.value) // _CHARACTERS_PER_VALUE
        if self._count > MAX_VALUES or depth > MAX_DEPTH:
            limits = f"{MAX_VALUES:,} values in {MAX_DEPTH} levels"
            rule = f"a study holds at most {limits}, aliases expanded"
            raise self._fault(node, rule, "Remove aliases that repeat or contain themselves.")
        if node.tag not in _PLAIN_TAGS:
            rule = f"a study file is plain data; got the tag {node.tag}"
            raise self._fault(node, rule, "Remove it.")

    def _mapping(self, node: yaml.MappingNode, path: str, depth: int) -> dict[str, object]:
        merged: dict[str, object] = {}
        own: dict[str, object] = {}
        for key, item in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self._fault(key, "a key must be a name", "Check the brackets.")
            dotted = f"{path}.{key.value}".lstrip(".")
            if key.value in own:
                rule = f"'{dotted}' is given twice (first on line {self.lines[dotted]})"
                raise self._fault(key, rule, "Keep one of them.")
            if node.flow_style and _is_unquoted(item) and not item.value:
                raise self._stray_key(key)
            self.lines[dotted] = key.start_mark.line + 1
            value = self.value(item, dotted, depth + 1)
            if key.value == _MERGE_KEY:
                merged |= self._merge(key, value)
            else:
                own[key.value] = value
        return merged | own

    def _merge(self, key: yaml.Node, value: object) -> dict[str, object]:
        """What a merge key brings in. Of several mappings, the first wins."""
        parts = value if isinstance(value, list) else [value]
        merged: dict[str, object] = {}
        for part in reversed(parts):
            if not isinstance(part, dict):
                raise self._fault(key, "<< merges mappings only", "Refer to a mapping.")
            merged |= part
        return merged

    def _stray_key(self, key: yaml.Node) -> InputError:
        """To YAML, {a: 0,5} has a second key 5, and {a:1} has the key a:1."""
        rule = f"inside {{ }}, '{key.value[:_LONGEST_KEY_SHOWN]}' has no value"
        fix = (
            "Use a decimal point and no thousands separator, a space after the colon, "
            "and quotes round text with commas."
        )
        return self._fault(key, rule, fix)

    def _fault(self, node: yaml.Node, rule: str, fix: str) -> InputError:
        return refuse(f"{self._name}, line {node.start_mark.line + 1}", rule, fix=fix)


def _is_unquoted(node: yaml.Node) -> bool:
    return isinstance(node, yaml.ScalarNode) and not node.style


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: object) -> bool:
        return True

    def represent_text(self, text: str) -> yaml.Node:
        style = None
        if _CHANGED_ON_READING.search(text):
            style = '"'  # the one style that has escapes
        elif scalar(text) != text:
            style = "'"
        return self.represent_scalar(_STANDARD + "str", text, style)

    def represent_items(self, items: list[object]) -> yaml.Node:
        on_one_line = not any(isinstance(item, dict) for item in items)
        return self.represent_sequence(_STANDARD + "seq", items, flow_style=on_one_line)


_Dumper.add_representer(str, _Dumper.represent_text)
_Dumper.add_representer(list, _Dumper.represent_items)
