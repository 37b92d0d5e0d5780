"""Expressions to the source of a lane function: formulas(clock, y, constants, out)."""

import math
from collections.abc import Collection, Mapping, Sequence

from ppsens.model.expr import Expr, apply, fold, replace, sym, walk

ARGUMENTS = "dddd"
_MAX_UNROLLED_POWER = 16
_SPELLING = {
    "add": "{0} + {1}",
    "sub": "{0} - {1}",
    "mul": "{0} * {1}",
    "div": "{0} / {1}",
    "neg": "-{0}",
    "lt": "truth({0} < {1}, {0}, {1})",
    "le": "truth({0} <= {1}, {0}, {1})",
    "eq": "truth({0} == {1}, {0}, {1})",
    "pow": "power({0}, {1})",
    "min": "minimum({0}, {1})",
    "max": "maximum({0}, {1})",
}


def hoist(roots: Sequence[Expr], varying: Collection[str]) -> tuple[list[Expr], dict[str, Expr]]:
    """Split off the parts that hold no varying name, to be worked out once for each run."""

    def constant(node: Expr) -> bool:
        return node.names.isdisjoint(varying)

    def multiply_instead(node: Expr, args: list[Expr]) -> Expr:
        if node.op == "div" and constant(args[1]) and not constant(node):
            return args[0] * (1 / args[1])
        return apply(node.op, *args) if args else node

    roots = fold(roots, multiply_instead)
    parts = [node for node in walk(roots, stop=constant) if constant(node) and node.names]
    constants = {f"#c{i}": part for i, part in enumerate(parts)}
    return replace(roots, {part: sym(name) for name, part in constants.items()}), constants


def source(
    outputs: Sequence[Expr], inputs: Mapping[str, str], logarithms: Mapping[str, str] | None = None
) -> str:
    """Code that stores each output in a row of `out`.

    `inputs` gives the code for each symbol but the hoisted constants. `logarithms` gives code
    for the logarithm of those that have one at hand, which halves the cost of a power.
    """
    names: dict[Expr, str] = {}
    lines = ["def formulas(clock, y, constants, out):"]
    for node in walk(outputs):
        args = [names[arg] for arg in node.args]
        if node.op == "num":
            code = f"splat({_literal(node.value)})"
        elif node.op == "sym":
            hoisted = node.value.startswith("#c")
            code = f"load(constants, {int(node.value[2:])})" if hoisted else inputs[node.value]
        elif node.op == "pow":
            code = _power(node, args, logarithms or {})
        else:
            code = _SPELLING.get(node.op, f"{node.op}({', '.join(args)})").format(*args)
        names[node] = f"v{len(names)}"
        lines.append(f"    {names[node]} = {code}")
        lines += [f"    store(out, {i}, {names[node]})" for i, o in enumerate(outputs) if o is node]
    return "\n".join(lines) + "\n"


def _literal(value: float) -> str:
    if math.isfinite(value):
        return repr(value)
    return "NAN" if math.isnan(value) else "INF" if value > 0 else "-INF"


def _power(node: Expr, args: list[str], logarithms: Mapping[str, str]) -> str:
    base, exponent = node.args
    halves = 2 * exponent.value if exponent.op == "num" else math.nan
    if abs(halves) <= 2 * _MAX_UNROLLED_POWER and halves == round(halves):
        whole, half = divmod(abs(round(halves)), 2)
        product = " * ".join([args[0]] * whole + [f"sqrt({args[0]})"] * half)
        return product if halves > 0 else f"1.0 / ({product})"
    if base.op == "sym" and base.value in logarithms:
        return f"power_of_log({logarithms[base.value]}, {args[1]})"
    return _SPELLING["pow"].format(*args)
