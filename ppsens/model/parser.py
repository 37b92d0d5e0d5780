"""The formula language: text to expression graph, against a whitelist.

Python's own parser is no use here: it reserves `lambda`, rewrites `c₃` to `c3` and gives `^`
the wrong precedence.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from functools import reduce
from typing import Any, NamedTuple

from ppsens.errors import InputError, refuse, suggest
from ppsens.model.expr import ONE, Expr, apply, num, sym

MAX_LENGTH = 10_000
MAX_DEPTH = 60
MAX_NAME = 64

# Least and most arguments.
FUNCTIONS = dict.fromkeys(
    ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "tanh", "abs", "floor"), (1, 1)
) | {"min": (2, 64), "max": (2, 64), "mod": (2, 2), "where": (3, 3)}

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_LOWERED = str.maketrans(_RAISED, "0123456789-")
_PASTED = {"−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "∗": "*", "÷": "/"}
_PASTED |= {"≤": "<=", "≥": ">=", "≠": "!=", "**": "^"}
_NAME = rf"[^\W\d{_RAISED}](?:[^\W{_RAISED}]|[\u0300-\u036f])*"
_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)|(?P<name>{_NAME})"
    rf"|(?P<raised>⁻?[{_RAISED[:-1]}]+)|(?P<sign>\*\*|[<>=!]=|\S)"
)
_HINTS = {
    "=": "Give the right-hand side only; to compare, use ==.",
    ",": "Use a decimal point and no thousands separator; commas only separate arguments.",
    "%": "Use mod(a, b).",
    "[": "Use round brackets.",
    "{": "Use round brackets.",
    ")": "Check the brackets, and that each operator has something on both sides.",
}
_GRAMMAR = "A formula holds numbers, names, + - * / ^, comparisons and functions such as exp()."


class _Token(NamedTuple):
    kind: str
    text: str
    column: int


def check_name(name: str, where: str) -> str:
    """A name that formulas can refer to."""
    if not re.fullmatch(_NAME, name) or len(name) > MAX_NAME:
        rule = f"a name starts with a letter, and holds up to {MAX_NAME} letters, digits or _"
        fix = "Rename it, and put its meaning under labels."
        if rate := re.fullmatch(rf"d({_NAME}) ?/ ?dt|({_NAME})['′]", name):
            fix = f"An equation's key is just its state: write '{rate[1] or rate[2]}:'."
        raise refuse(where, rule, got=name, fix=fix)
    if name == "t":
        raise refuse(where, "the name 't' is reserved for time", fix="Rename it, say to t0.")
    return name


def parse(
    formula: Any, names: Collection[str], where: str, extra: Mapping[str, Callable] | None = None
) -> Expr:
    """Parse a formula (or a plain number) that may use `names`, and `pi` unless it is one.

    `extra` holds further functions, each of which builds a node from a list of arguments.
    """
    if isinstance(formula, bool) or not isinstance(formula, str | int | float):
        fix = "Put it in quotes if it holds commas or brackets."
        raise refuse(where, "must be a formula or a number", got=formula, fix=fix)
    text = str(formula)
    if len(text) > MAX_LENGTH:
        rule = f"a formula holds at most {MAX_LENGTH} characters"
        raise refuse(where, rule, got=len(text), fix="Split it with definitions.")
    return _Parser(text, names, where, extra or {}).formula()


class _Parser:
    def __init__(self, text: str, names: Collection[str], where: str, extra: Mapping) -> None:
        self.text, self.names, self.where, self.extra = text, names, where, extra
        self.depth = 0
        found = [
            _Token(str(match.lastgroup), _PASTED.get(match[0], match[0]), match.start() + 1)
            for match in _TOKEN.finditer(text)
        ]
        self.tokens = [_Token("end", "", len(text) + 1), *reversed(found)]

    def formula(self) -> Expr:
        result = self.comparison()
        if self.tokens[-1].kind != "end":
            raise self.unexpected()
        return result

    def error(self, token: _Token, rule: str, fix: str) -> InputError:
        return refuse(self.where, f"{rule} at column {token.column}", got=self.text, fix=fix)

    def unexpected(self) -> InputError:
        token = self.tokens[-1]
        if token.kind == "end":
            return self.error(token, "the formula ends too early", "Complete it or close the (.")
        if token.kind in ("name", "number") or token.text == "(":
            fix = "Add * to multiply, as in 2*x or a*(1 - x)."
            return self.error(token, f"an operator is missing before '{token.text}'", fix)
        return self.error(token, f"unexpected {token.text!r}", _HINTS.get(token.text, _GRAMMAR))

    def take(self, *signs: str) -> _Token | None:
        top = self.tokens[-1]
        return self.tokens.pop() if top.kind == "sign" and top.text in signs else None

    def close(self) -> None:
        if not self.take(")"):
            raise self.unexpected()

    def build(self, token: _Token, op: str, *args: Expr) -> Expr:
        if op in ("div", "mod") and args[1].op == "num" and args[1].value == 0:
            raise self.error(token, "division by zero", "Check the divisor.")
        return self.finite(token, apply(op, *args))

    def finite(self, token: _Token, node: Expr) -> Expr:
        if node.op == "num" and not math.isfinite(node.value):
            raise self.error(token, "the value is not a finite number", "Check the constants.")
        return node

    def comparison(self) -> Expr:
        left, result = self.sum(), None
        while token := self.take("<", "<=", ">", ">=", "==", "!="):
            right = self.sum()
            op = {"<": "lt", ">": "lt", "<=": "le", ">=": "le"}.get(token.text, "eq")
            test = apply(op, right, left) if ">" in token.text else apply(op, left, right)
            result = (result or ONE) * (1 - test if token.text == "!=" else test)
            left = right
        return result or left

    def sum(self) -> Expr:
        result = self.product()
        while token := self.take("+", "-"):
            result = self.build(
                token, "add" if token.text == "+" else "sub", result, self.product()
            )
        return result

    def product(self) -> Expr:
        result = self.signed()
        while token := self.take("*", "/"):
            result = self.build(token, "mul" if token.text == "*" else "div", result, self.signed())
        return result

    def signed(self) -> Expr:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            rule = f"nesting goes deeper than {MAX_DEPTH} levels"
            raise self.error(self.tokens[-1], rule, "Split the formula with definitions.")
        if token := self.take("+", "-"):
            result = -self.signed() if token.text == "-" else self.signed()
        else:
            result = self.power()
        self.depth -= 1
        return result

    def power(self) -> Expr:
        result = self.atom()
        if self.tokens[-1].kind == "raised":
            raised = self.tokens.pop()
            result = self.build(raised, "pow", result, num(float(raised.text.translate(_LOWERED))))
        if token := self.take("^"):
            result = self.build(token, "pow", result, self.signed())
        return result

    def atom(self) -> Expr:
        if self.take("("):
            inner = self.comparison()
            self.close()
            return inner
        if self.tokens[-1].kind not in ("name", "number"):
            raise self.unexpected()
        token = self.tokens.pop()
        if token.kind == "number":
            return self.finite(token, num(float(token.text.replace("−", "-"))))
        if (token.text in FUNCTIONS or token.text not in self.names) and self.take("("):
            return self.call(token)
        return self.symbol(token)

    def symbol(self, token: _Token) -> Expr:
        name = token.text
        if name in self.names:
            return sym(name)
        if name in ("pi", "π"):
            return num(math.pi)
        # The micro sign and Greek mu look the same, and so do c3 and c₃ at a glance.
        plain = {unicodedata.normalize("NFKC", known): known for known in self.names}
        cuts = [i for i in range(1, min(len(name), MAX_NAME)) if {name[:i], name[i:]} <= {*plain}]
        if twin := plain.get(unicodedata.normalize("NFKC", name)):
            fix = f"Did you mean '{twin}'? It is written with different characters."
        elif name in FUNCTIONS:
            fix = f"It is a function: write {name}(...)."
        elif name == "e":
            fix = "For a power of e, write exp(...). If it is a parameter, give it a value."
        elif cuts:
            fix = f"Did you mean '{name[: cuts[0]]}*{name[cuts[0] :]}'? Add * to multiply."
        else:
            fix = suggest(name, self.names)
        raise self.error(token, f"unknown symbol '{name[:MAX_NAME]}'", fix)

    def call(self, token: _Token) -> Expr:
        name = token.text
        if name not in FUNCTIONS and name not in self.extra:
            known = [*FUNCTIONS, *self.extra]
            fix = "The natural logarithm is log()." if name == "ln" else suggest(name, known)
            raise self.error(token, f"unknown function '{name[:MAX_NAME]}'", fix)
        args = [self.comparison()]
        while self.take(","):
            args.append(self.comparison())
        self.close()
        if name in self.extra:
            return self.extra[name](args)
        least, most = FUNCTIONS[name]
        if not least <= len(args) <= most:
            wanted = str(least) if least == most else f"{least} to {most}"
            rule = f"{name}() takes {wanted} argument(s), not {len(args)},"
            raise self.error(token, rule, "Check the commas.")
        if most > least:
            return reduce(lambda a, b: apply(name, a, b), args)
        return self.build(token, name, *args)
