"""YAML as data only, read the way people mean it.

PyYAML follows YAML 1.1, in which `NO` and `on` are booleans, `1e-3` is text, `010` is eight and
a repeated key silently wins. So it only parses here, and values are built from its nodes.
"""

import re
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from ppsens.errors import InputError, refuse
from ppsens.inputs.text import decode, read_bytes

MAX_BYTES = 2**20
MAX_VALUES = 200_000  # counted after aliases are expanded
MAX_DEPTH = 30
_WORDS = {"null": None, "~": None, "": None, "true": True, "false": False}
_WORDS_AND_NUMBERS = _WORDS | {".inf": float("inf"), "-.inf": -float("inf"), ".nan": float("nan")}
_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")
_REAL = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_STANDARD = "tag:yaml.org,2002:"
_PLAIN_TAGS = {_STANDARD + name for name in ("str", "map", "seq", "int", "float", "bool", "null")}


class Document(NamedTuple):
    data: Any
    lines: dict[str, int]  # of each dotted key


def scalar(text: str) -> Any:
    """The value of an unquoted word."""
    spelled = text.replace("−", "-")
    if _INTEGER.fullmatch(spelled):
        return int(spelled)
    return (
        float(spelled) if _REAL.fullmatch(spelled) else _WORDS_AND_NUMBERS.get(text.lower(), text)
    )


def read(path: Path) -> Document:
    return parse(decode(read_bytes(path, MAX_BYTES), path.name), path.name)


def parse(text: str, name: str) -> Document:
    text = _untab(text, name)
    try:
        root = yaml.compose(text, _Loader)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, name) from None
    except yaml.YAMLError as error:
        raise refuse(name, f"is not valid YAML ({error})", fix="Remove that character.") from None
    builder = _Builder(name)
    return Document(None if root is None else builder.value(root, "", 0), builder.lines)


def dump(data: Any) -> str:
    options = {"sort_keys": False, "allow_unicode": True, "default_flow_style": False, "width": 100}
    return yaml.dump(data, Dumper=_Dumper, **options)  # type: ignore[call-overload]


def _untab(text: str, name: str) -> str:
    """Tabs as spaces. Their width matters only where some lines are indented with spaces."""
    lines = text.split("\n")
    indents = [
        (i, m[1]) for i, line in enumerate(lines, 1) if (m := re.match(r"([ \t]+)[^\s#]", line))
    ]
    tabbed = [i for i, indent in indents if "\t" in indent]
    if tabbed and any(indent[0] == " " for _, indent in indents):
        rule = "the file is indented with both tabs and spaces, so its nesting is unclear"
        raise refuse(f"{name}, line {tabbed[0]}", rule, fix="Replace the tabs with spaces.")
    return text.replace("\t", "    ")


def _syntax_error(error: yaml.MarkedYAMLError, text: str, name: str) -> InputError:
    mark = error.problem_mark or error.context_mark
    if error.context_mark and "scanning" in (error.context or ""):
        mark = error.context_mark
    number = mark.line if mark else 0
    opened = error.context_mark.line + 1 if error.context_mark else number + 1
    start = f", in what starts on line {opened}" if opened != number + 1 else ""
    fix = (
        "Check indentation and brackets, put a space after each colon, and quote text with : or #."
    )
    line = [*text.split("\n"), ""][number].strip()
    return refuse(f"{name}, line {number + 1}", f"{error.problem}{start}", got=line, fix=fix)


class _Loader(yaml.BaseLoader):
    def fetch_more_tokens(self) -> None:
        # Checked while scanning, because the scanner is quadratic in the depth of brackets.
        if self.flow_level + len(self.indents) > MAX_DEPTH:
            problem = f"nesting goes deeper than {MAX_DEPTH} levels"
            raise yaml.MarkedYAMLError(problem=problem, problem_mark=self.get_mark())
        super().fetch_more_tokens()


class _Builder:
    def __init__(self, name: str) -> None:
        self.name, self.count = name, 0
        self.lines: dict[str, int] = {}

    def fault(self, node: yaml.Node, rule: str, fix: str) -> InputError:
        return refuse(f"{self.name}, line {node.start_mark.line + 1}", rule, fix=fix)

    def value(self, node: yaml.Node, path: str, depth: int) -> Any:
        self.count += 1 + (len(node.value) // 100 if isinstance(node, yaml.ScalarNode) else 0)
        if self.count > MAX_VALUES or depth > MAX_DEPTH:
            rule = (
                f"a study holds at most {MAX_VALUES:,} values in {MAX_DEPTH} levels, aliases "
                "expanded"
            )
            raise self.fault(node, rule, "Remove aliases that repeat or contain themselves.")
        if node.tag not in _PLAIN_TAGS:
            raise self.fault(
                node, f"a study file is plain data; got the tag {node.tag}", "Remove it."
            )
        if isinstance(node, yaml.ScalarNode):
            return node.value if node.style else scalar(node.value)
        if isinstance(node, yaml.SequenceNode):
            return [self.value(item, path, depth + 1) for item in node.value]
        return self.mapping(node, path, depth)

    def mapping(self, node: yaml.Node, path: str, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, item in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self.fault(key, "a key must be a name", "Check the brackets.")
            dotted = f"{path}.{key.value}".lstrip(".")
            if key.value in own:
                rule = f"'{dotted}' is given twice (first on line {self.lines[dotted]})"
                raise self.fault(key, rule, "Keep one of them.")
            if getattr(node, "flow_style", False) and item.value == "" and not item.style:
                fix = (
                    "Use a decimal point and no thousands separator, a space after the colon, and "
                    "quotes round text with commas."
                )
                raise self.fault(key, f"inside {{ }}, '{key.value[:60]}' has no value", fix)
            self.lines[dotted] = key.start_mark.line + 1
            value = self.value(item, dotted, depth + 1)
            if key.value != "<<":
                own[key.value] = value
                continue
            for part in reversed(value if isinstance(value, list) else [value]):
                if not isinstance(part, dict):
                    raise self.fault(key, "<< merges mappings only", "Refer to a mapping.")
                merged |= part
        return merged | own


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_text(self, text: str) -> yaml.Node:
        style = "'" if scalar(text) != text else None
        # These would be changed on reading, unless they are written as escapes.
        style = '"' if re.search("[\t\r\xa0\u202f\u2009\u200b\u2060]", text) else style
        return self.represent_scalar(_STANDARD + "str", text, style)

    def represent_items(self, items: list[Any]) -> yaml.Node:
        flat = not any(isinstance(item, dict) for item in items)
        return self.represent_sequence(_STANDARD + "seq", items, flow_style=flat)


_Dumper.add_representer(str, _Dumper.represent_text)
_Dumper.add_representer(list, _Dumper.represent_items)
