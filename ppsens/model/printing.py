"""Expressions written out again, as plain text and as MathML."""

import enum
import html
import math
import re
from typing import NamedTuple

from ppsens.model.expr import Expr, fold


class _Binding(enum.IntEnum):
    """How tightly an operator holds its operands."""

    COMPARISON = enum.auto()
    SUM = enum.auto()
    PRODUCT = enum.auto()
    POWER = enum.auto()
    ATOM = enum.auto()  # names, numbers and calls


class _Operator(NamedTuple):
    binding: _Binding
    text: str
    mathml: str = ""  # empty for those that are laid out without an infix sign


_OPERATORS = {
    "lt": _Operator(_Binding.COMPARISON, " < ", "&lt;"),
    "le": _Operator(_Binding.COMPARISON, " <= ", "≤"),
    "eq": _Operator(_Binding.COMPARISON, " == ", "="),
    "add": _Operator(_Binding.SUM, " + ", "+"),
    "sub": _Operator(_Binding.SUM, " - ", "−"),
    "mul": _Operator(_Binding.PRODUCT, "*"),
    "div": _Operator(_Binding.PRODUCT, "/"),
    "neg": _Operator(_Binding.PRODUCT, "-"),
    "pow": _Operator(_Binding.POWER, "^"),
}
# Without xi, which is more often x with the subscript i.
_GREEK = {
    "alpha": "α",
    "beta": "β",
    "gamma": "γ",
    "delta": "δ",
    "epsilon": "ε",
    "zeta": "ζ",
    "eta": "η",
    "theta": "θ",
    "kappa": "κ",
    "lambda": "λ",
    "mu": "μ",
    "nu": "ν",
    "pi": "π",
    "rho": "ρ",
    "sigma": "σ",
    "tau": "τ",
    "phi": "φ",
    "chi": "χ",
    "psi": "ψ",
    "omega": "ω",
}
_SUBSCRIPTED = re.compile(r"([^\W\d_]+)(?:_(\w+)|(\d+))")


def as_text(formula: Expr) -> str:
    """In the formula language, with no more brackets than its structure needs."""
    return fold([formula], _text)[0]


def as_mathml(formula: Expr) -> list[str]:
    """The formula's top-level terms, so that a page can break the line between them."""
    # A sum is a chain down its left operands, with one term hanging from each link.
    chain: list[Expr] = []
    head = formula
    bracketed = False
    while _is_infix(head) and not bracketed:
        chain.append(head)
        bracketed = _needs_brackets(head, 0)
        head = head.args[0]
    chain.reverse()
    first, *others = fold([head, *(link.args[1] for link in chain)], _mathml)
    if bracketed:
        first = _bracketed(first)
    return [first, *map(_signed_term, chain, others)]


def symbol(name: str) -> str:
    """A name in MathML: `mu` as a Greek letter, and `c3` or `x_s` with a subscript."""
    match = _SUBSCRIPTED.fullmatch(name)
    stem = match[1] if match else name
    letter = f"<mi>{html.escape(_GREEK.get(stem, stem))}</mi>"
    if not match:
        return letter
    return f"<msub>{letter}<mn>{html.escape(match[2] or match[3])}</mn></msub>"


def _binding(node: Expr) -> _Binding:
    if node.op in _OPERATORS:
        return _OPERATORS[node.op].binding
    if node.op == "num" and node.value < 0:
        return _OPERATORS["neg"].binding
    return _Binding.ATOM


def _needs_brackets(node: Expr, position: int) -> bool:
    """Whether the operator's operand at `position` does."""
    inner = _binding(node.args[position])
    outer = _binding(node)
    if inner != outer:
        return inner < outer
    if node.op == "neg" or outer is _Binding.COMPARISON:
        return True
    # Powers group to the right, and sums and products to the left.
    return position == (0 if node.op == "pow" else 1)


def _text(node: Expr, operands: list[str]) -> str:
    if node.op == "sym":
        return node.value
    if node.op == "num":
        return f"{node.value:.15g}"
    if node.op not in _OPERATORS:
        return f"{node.op}({', '.join(operands)})"
    sign = _OPERATORS[node.op].text
    parts = [f"({part})" if _needs_brackets(node, i) else part for i, part in enumerate(operands)]
    return sign + parts[0] if node.op == "neg" else sign.join(parts)


def _mathml(node: Expr, operands: list[str]) -> str:
    match node.op:
        case "sym":
            return symbol(node.value)
        case "num" if node.value == math.pi:
            return symbol("pi")
        case "num":
            return f"<mn>{node.value:.10g}</mn>".replace("-", "−")
        case "sqrt":
            return f"<msqrt>{operands[0]}</msqrt>"
        case "div":
            return f"<mfrac><mrow>{operands[0]}</mrow><mrow>{operands[1]}</mrow></mfrac>"
        case "pow":
            base = _operand(node, 0, operands[0])
            return f"<msup><mrow>{base}</mrow><mrow>{operands[1]}</mrow></msup>"
        case "neg":
            return f"<mo>−</mo>{_operand(node, 0, operands[0])}"
        case "mul":
            return _product(node, *operands)
        case _ if _is_infix(node):
            return _operand(node, 0, operands[0]) + _signed_term(node, operands[1])
        case _:
            return f"<mi>{node.op}</mi>{_bracketed('<mo>,</mo>'.join(operands))}"


def _is_infix(node: Expr) -> bool:
    return node.op in _OPERATORS and bool(_OPERATORS[node.op].mathml)


def _signed_term(node: Expr, right: str) -> str:
    """An infix operator with its right operand."""
    return f'<mo form="infix">{_OPERATORS[node.op].mathml}</mo>{_operand(node, 1, right)}'


def _product(node: Expr, left: str, right: str) -> str:
    if node.args[1].op != "div":  # a fraction's bar holds it together
        right = _operand(node, 1, right)
    # Without a dot, a number would seem to be part of the factor before it.
    gap = "<mo>·</mo>" if right.startswith("<mn>") else '<mspace width="0.2em"></mspace>'
    return _operand(node, 0, left) + gap + right


def _operand(node: Expr, position: int, mathml: str) -> str:
    return _bracketed(mathml) if _needs_brackets(node, position) else mathml


def _bracketed(mathml: str) -> str:
    return f"<mrow><mo>(</mo>{mathml}<mo>)</mo></mrow>"
