"""The formula language: text to expression graph, against a whitelist.

Python's own parser is no use here: it reserves `lambda`, rewrites `c₃` to `c3` and gives `^`
the wrong precedence.
"""

import enum
import math
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from functools import partial, reduce
from typing import NamedTuple

from ppsens.errors import InputError, refuse, suggest
from ppsens.model.expr import ONE, ZERO, Expr, apply, num, sym

MAX_LENGTH = 10_000
MAX_DEPTH = 60  # each level takes several frames of Python's stack
MAX_NAME = 64
#: Keyboards give the first, and Greek text the second. Nobody can tell them apart.
MICRO = "\N{MICRO SIGN}"
MU = "\N{GREEK SMALL LETTER MU}"

#: Builds the node for a call from its arguments.
Builder = Callable[[list[Expr]], Expr]


class Arity(NamedTuple):
    least: int
    most: int

    def __str__(self) -> str:
        return str(self.least) if self.least == self.most else f"{self.least} to {self.most}"


_UNARY = ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "tanh", "abs", "floor")
FUNCTIONS = {
    **dict.fromkeys(_UNARY, Arity(1, 1)),
    "min": Arity(2, 64),
    "max": Arity(2, 64),
    "mod": Arity(2, 2),
    "where": Arity(3, 3),
}
_ARITHMETIC = {"+": "add", "-": "sub", "*": "mul", "/": "div"}
_COMPARISONS: dict[str, Callable[[Expr, Expr], Expr]] = {
    "<": lambda left, right: apply("lt", left, right),
    "<=": lambda left, right: apply("le", left, right),
    ">": lambda left, right: apply("lt", right, left),
    ">=": lambda left, right: apply("le", right, left),
    "==": lambda left, right: apply("eq", left, right),
    "!=": lambda left, right: 1 - apply("eq", left, right),
}

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_LOWERED = str.maketrans(_RAISED, "0123456789-")
# Other spellings of signs, most of them from text pasted out of a paper.
_SYNONYMS = {
    **dict.fromkeys("−–", "-"),
    **dict.fromkeys("×·⋅∗", "*"),
    "÷": "/",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "**": "^",
}
# Python counts superscripts as letters, but not combining accents.
_NAME = rf"[^\W\d{_RAISED}](?:[^\W{_RAISED}]|[\u0300-\u036f])*"
_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)|(?P<name>{_NAME})"
    rf"|(?P<raised>⁻?[{_RAISED[:-1]}]+)|(?P<sign>\*\*|[<>=!]=|\S)"
)
# As 4.6×10⁻³ and 2×10⁴ come out of a PDF. Typed with *, only a whole value is suspect.
_FLATTENED_POWER = re.compile(
    r"[0-9] ?[×·⋅] ?10(?:[-−–][0-9]{1,2}|[1-9][0-9]?)(?![0-9.])|^[0-9.]+ ?[*∗] ?10[-−–][0-9]{1,2}$"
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


class _Kind(enum.Enum):
    """The values are the names of the groups in `_TOKEN`."""

    NUMBER = "number"
    NAME = "name"
    RAISED = "raised"  # an exponent in superscript
    SIGN = "sign"  # any other character, so that the parser can name what it did not expect
    END = "end"


class _Token(NamedTuple):
    kind: _Kind
    text: str
    column: int


def check_name(name: str, where: str) -> str:
    """A name that formulas can refer to."""
    if not re.fullmatch(_NAME, name) or len(name) > MAX_NAME:
        rule = f"a name starts with a letter, and holds up to {MAX_NAME} letters, digits or _"
        fix = "Rename it, and put its meaning under labels."
        rate = re.fullmatch(rf"d({_NAME}) ?/ ?dt|({_NAME})['′]", name)
        if rate:
            fix = f"An equation's key is just its state: write '{rate[1] or rate[2]}:'."
        raise refuse(where, rule, got=name, fix=fix)
    if name == "t":
        raise refuse(where, "the name 't' is reserved for time", fix="Rename it, say to t0.")
    return name


def parse(
    formula: object, names: Collection[str], where: str, extra: Mapping[str, Builder] | None = None
) -> Expr:
    """Parse a formula (or a plain number) that may use `names`, and `pi` unless it is one.

    `where` is the key that errors name, and `extra` holds further functions.
    """
    if isinstance(formula, bool) or not isinstance(formula, str | int | float):
        fix = "Put it in quotes if it holds commas or brackets."
        raise refuse(where, "must be a formula or a number", got=formula, fix=fix)
    text = str(formula)
    if len(text) > MAX_LENGTH:
        rule = f"a formula holds at most {MAX_LENGTH} characters"
        raise refuse(where, rule, got=len(text), fix="Split it with definitions.")
    if flattened := _FLATTENED_POWER.search(text):
        fix = "Write a power like 10^-3. If it is none, write * for × and put spaces round a minus."
        raise refuse(
            where,
            "this looks like a power of ten that has lost its superscript",
            got=flattened[0],
            fix=fix,
        )
    return _Parser(text, names, where, extra or {}).formula()


class _Parser:
    """Recursive descent, with a method for each rule.

    comparison = sum {("<" | "<=" | ">" | ">=" | "==" | "!=") sum}
    sum        = product {("+" | "-") product}
    product    = signed {("*" | "/") signed}
    signed     = ("+" | "-") signed | power
    power      = atom [superscript] ["^" signed]
    atom       = number | name | name "(" comparison {"," comparison} ")" | "(" comparison ")"
    """

    def __init__(
        self, text: str, names: Collection[str], where: str, extra: Mapping[str, Builder]
    ) -> None:
        self.text = text
        self.names = names
        self.where = where
        self.extra = extra
        self.depth = 0
        #: Those still to be read, with the next one last.
        self.tokens = _tokenise(text)[::-1]

    def formula(self) -> Expr:
        result = self.comparison()
        if self.tokens[-1].kind is not _Kind.END:
            raise self.unexpected()
        return result

    def comparison(self) -> Expr:
        """As in mathematics, a < b < c means both a < b and b < c."""
        left = self.sum()
        tests = []
        while token := self.take(*_COMPARISONS):
            right = self.sum()
            tests.append(_COMPARISONS[token.text](left, right))
            left = right
        return math.prod(tests, start=ONE) if tests else left

    def sum(self) -> Expr:
        result = self.product()
        while token := self.take("+", "-"):
            result = self.build(token, _ARITHMETIC[token.text], result, self.product())
        return result

    def product(self) -> Expr:
        result = self.signed()
        while token := self.take("*", "/"):
            result = self.build(token, _ARITHMETIC[token.text], result, self.signed())
        return result

    def signed(self) -> Expr:
        # Every kind of nesting passes through this rule.
        self.depth += 1
        if self.depth > MAX_DEPTH:
            rule = f"nesting goes deeper than {MAX_DEPTH} levels"
            raise self.error(self.tokens[-1], rule, "Split the formula with definitions.")
        if self.take("-"):
            result = -self.signed()
        elif self.take("+"):
            result = self.signed()
        else:
            result = self.power()
        self.depth -= 1
        return result

    def power(self) -> Expr:
        result = self.atom()
        if self.tokens[-1].kind is _Kind.RAISED:
            raised = self.tokens.pop()
            exponent = num(float(raised.text.translate(_LOWERED)))
            result = self.build(raised, "pow", result, exponent)
        caret = self.take("^")
        if caret:
            result = self.build(caret, "pow", result, self.signed())
        return result

    def atom(self) -> Expr:
        if self.take("("):
            inner = self.comparison()
            self.close()
            return inner
        if self.tokens[-1].kind not in (_Kind.NAME, _Kind.NUMBER):
            raise self.unexpected()
        token = self.tokens.pop()
        if token.kind is _Kind.NUMBER:
            return self.finite(token, num(float(token.text.replace("−", "-"))))
        # A bracket after one of the model's names is a forgotten *, and is reported as that.
        may_be_function = token.text in FUNCTIONS or token.text not in self.names
        if may_be_function and self.take("("):
            return self.call(token)
        return self.symbol(token)

    def symbol(self, token: _Token) -> Expr:
        name = token.text
        if name in self.names:
            return sym(name)
        for twin in (name.replace(MICRO, MU), name.replace(MU, MICRO)):
            if twin in self.names:
                return sym(twin)
        if name in ("pi", "π"):
            return num(math.pi)
        raise self.error(token, f"unknown symbol '{name[:MAX_NAME]}'", _remedy(name, self.names))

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
        arity = FUNCTIONS[name]
        if not arity.least <= len(args) <= arity.most:
            rule = f"{name}() takes {arity} argument(s), not {len(args)},"
            raise self.error(token, rule, "Check the commas.")
        if arity.most > arity.least:  # the graph's min and max take two at a time
            return reduce(partial(apply, name), args)
        return self.build(token, name, *args)

    def take(self, *signs: str) -> _Token | None:
        """Read the next token if it is one of these."""
        return self.tokens.pop() if self.tokens[-1].text in signs else None

    def close(self) -> None:
        if not self.take(")"):
            raise self.unexpected()

    def build(self, token: _Token, op: str, *args: Expr) -> Expr:
        """The node op(args). Constants are folded at once, so faults in them show here."""
        if op in ("div", "mod") and args[1] is ZERO:
            raise self.error(token, "division by zero", "Check the divisor.")
        return self.finite(token, apply(op, *args))

    def finite(self, token: _Token, node: Expr) -> Expr:
        if node.op == "num" and not math.isfinite(node.value):
            raise self.error(token, "the value is not a finite number", "Check the constants.")
        return node

    def unexpected(self) -> InputError:
        token = self.tokens[-1]
        if token.kind is _Kind.END:
            return self.error(token, "the formula ends too early", "Complete it or close the (.")
        if token.kind in (_Kind.NAME, _Kind.NUMBER) or token.text == "(":
            fix = "Add * to multiply, as in 2*x or a*(1 - x)."
            return self.error(token, f"an operator is missing before '{token.text}'", fix)
        return self.error(token, f"unexpected {token.text!r}", _HINTS.get(token.text, _GRAMMAR))

    def error(self, token: _Token, rule: str, fix: str) -> InputError:
        return refuse(self.where, f"{rule} at column {token.column}", got=self.text, fix=fix)


def _tokenise(text: str) -> list[_Token]:
    tokens = [
        _Token(_Kind(match.lastgroup), _SYNONYMS.get(match[0], match[0]), match.start() + 1)
        for match in _TOKEN.finditer(text)
    ]
    return [*tokens, _Token(_Kind.END, "", len(text) + 1)]


def _remedy(unknown: str, names: Collection[str]) -> str:
    """The likeliest mend for a symbol that is none of `names`."""
    # c3 and c₃ look the same at a glance.
    plain = {unicodedata.normalize("NFKC", name): name for name in names}
    twin = plain.get(unicodedata.normalize("NFKC", unknown))
    if twin:
        return f"Did you mean '{twin}'? It is written with different characters."
    if unknown in FUNCTIONS:
        return f"It is a function: write {unknown}(...)."
    if unknown == "e":
        return "For a power of e, write exp(...). If it is a parameter, give it a value."
    for cut in range(1, min(len(unknown), MAX_NAME)):
        if unknown[:cut] in plain and unknown[cut:] in plain:
            return f"Did you mean '{unknown[:cut]}*{unknown[cut:]}'? Add * to multiply."
    return suggest(unknown, names)
