"""Expressions written out again, as plain text and as MathML."""

import html
import math
import re
import unicodedata

from ppsens.model.expr import Expr, fold

_SIGNS = {
    "add": "+",
    "sub": "-",
    "mul": "*",
    "div": "/",
    "pow": "^",
    "lt": "<",
    "le": "<=",
    "eq": "==",
}
_BINDING = {"lt": 0, "le": 0, "eq": 0, "add": 1, "sub": 1, "mul": 2, "div": 2, "neg": 2, "pow": 4}
_ATOM = 5
_GREEK = [
    "alpha",
    "beta",
    "gamma",
    "delta",
    "epsilon",
    "zeta",
    "eta",
    "theta",
    "kappa",
    "lambda",
    "mu",
    "nu",
    "xi",
    "pi",
    "rho",
    "sigma",
    "tau",
    "phi",
    "chi",
    "psi",
    "omega",
]


def _binding(node: Expr) -> int:
    return 2 if node.op == "num" and node.value < 0 else _BINDING.get(node.op, _ATOM)


def _needs_brackets(node: Expr, position: int) -> bool:
    inner, outer = _binding(node.args[position]), _BINDING[node.op]
    ties = position == 0 if node.op == "pow" else position == 1 or outer == 0 or node.op == "neg"
    return inner < outer or (inner == outer and ties)


def as_text(formula: Expr) -> str:
    def rule(node: Expr, parts: list[str]) -> str:
        if not parts:
            return node.value if node.op == "sym" else f"{node.value:.15g}"
        if node.op not in _BINDING:
            return f"{node.op}({', '.join(parts)})"
        parts = [f"({part})" if _needs_brackets(node, i) else part for i, part in enumerate(parts)]
        if node.op == "neg":
            return f"-{parts[0]}"
        return (f" {_SIGNS[node.op]} " if _BINDING[node.op] < 2 else _SIGNS[node.op]).join(parts)

    return fold([formula], rule)[0]


def symbol(name: str) -> str:
    """A name in MathML: `mu` as a Greek letter, and `c3` or `x_s` with a subscript."""
    match = re.fullmatch(r"([^\W\d_]+)(?:_(\w+)|(\d+))?", name)
    stem, index = (match[1], match[2] or match[3]) if match else (name, None)
    if stem in _GREEK and stem != "xi":  # xi is more often x with the subscript i
        stem = unicodedata.lookup(f"GREEK SMALL LETTER {stem.upper().replace('LAMBDA', 'LAMDA')}")
    letter = f"<mi>{html.escape(stem)}</mi>"
    return f"<msub>{letter}<mn>{html.escape(index)}</mn></msub>" if index else letter


def as_mathml(formula: Expr) -> list[str]:
    """The formula's top-level terms, so that a page can break the line between them."""

    def bracket(text: str) -> str:
        return f"<mrow><mo>(</mo>{text}<mo>)</mo></mrow>"

    def rule(node: Expr, lists: list[list[str]]) -> list[str]:
        parts = ["".join(terms) for terms in lists]
        if not parts:
            if node.op == "sym" or node.value == math.pi:
                return [symbol(node.value if node.op == "sym" else "pi")]
            return [f"<mn>{node.value:.10g}</mn>".replace("-", "−")]
        if node.op == "div":
            return [f"<mfrac><mrow>{parts[0]}</mrow><mrow>{parts[1]}</mrow></mfrac>"]
        if node.op == "sqrt":
            return [f"<msqrt>{parts[0]}</msqrt>"]
        if node.op not in _BINDING:
            return [f"<mi>{node.op}</mi>{bracket('<mo>,</mo>'.join(parts))}"]
        tight = [
            bracket(part) if _needs_brackets(node, i) else part for i, part in enumerate(parts)
        ]
        if node.op == "pow":
            return [f"<msup><mrow>{tight[0]}</mrow><mrow>{parts[1]}</mrow></msup>"]
        if node.op == "neg":
            return [f"<mo>−</mo>{tight[0]}"]
        if node.op == "mul":
            right = parts[1] if node.args[1].op == "div" else tight[1]
            gap = "<mo>·</mo>" if right.startswith("<mn>") else '<mspace width="0.2em"></mspace>'
            return [tight[0] + gap + right]
        sign = {"add": "+", "sub": "−", "lt": "&lt;", "le": "≤", "eq": "="}[node.op]
        left = [tight[0]] if _needs_brackets(node, 0) else lists[0]
        return [*left, f'<mo form="infix">{sign}</mo>{tight[1]}']

    return fold([formula], rule)[0]
