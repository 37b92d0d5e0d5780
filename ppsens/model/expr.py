"""Expression graphs.

Equal expressions are one object, so shared sub-formulas cost nothing and `is` tests equality.
SymPy would do this too, but it takes longer to import than a default study takes to simulate,
and it reorders arithmetic.
"""

from __future__ import annotations

import threading
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


def _truth(test: Callable[..., Any]) -> Callable[..., Any]:
    # A NaN must not turn into a confident "false".
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))


OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "neg": np.negative,
    "pow": np.power,
    "lt": _truth(np.less),
    "le": _truth(np.less_equal),
    "eq": _truth(np.equal),
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "tanh": np.tanh,
    "log10": np.log10,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    "mod": np.mod,
    "floor": np.floor,
    "where": lambda c, a, b: np.where(np.isnan(c), np.nan, np.where(c != 0, a, b)),
}
COMPARISONS = frozenset({"lt", "le", "eq"})
NON_SMOOTH = COMPARISONS | {"abs", "min", "max", "mod", "floor", "where"}


class Expr:
    """A node, built with num, sym, apply or operation.

    `op` is "num" or "sym", with the number or name as `value`; or a key of OPERATIONS; or an
    operation that brings its own function as `value`. `names` holds the symbols below it.
    """

    __slots__ = ("__weakref__", "args", "names", "op", "value")
    op: str
    args: tuple[Expr, ...]
    value: Any
    names: frozenset[str]

    def __add__(self, other: Expr | float) -> Expr:
        return apply("add", self, other)

    def __radd__(self, other: float) -> Expr:
        return apply("add", other, self)

    def __sub__(self, other: Expr | float) -> Expr:
        return apply("sub", self, other)

    def __rsub__(self, other: float) -> Expr:
        return apply("sub", other, self)

    def __mul__(self, other: Expr | float) -> Expr:
        return apply("mul", self, other)

    def __rmul__(self, other: float) -> Expr:
        return apply("mul", other, self)

    def __truediv__(self, other: Expr | float) -> Expr:
        return apply("div", self, other)

    def __rtruediv__(self, other: float) -> Expr:
        return apply("div", other, self)

    def __pow__(self, other: Expr | float) -> Expr:
        return apply("pow", self, other)

    def __neg__(self) -> Expr:
        return apply("neg", self)

    def __reduce__(self) -> tuple[Any, ...]:
        # Flat, because pickle recurses and a long sum is a deep graph.
        nodes = walk([self])
        place = {node: i for i, node in enumerate(nodes)}
        return _unflatten, ([(n.op, [place[a] for a in n.args], n.value) for n in nodes],)


_NODES: weakref.WeakValueDictionary[tuple[Any, ...], Expr] = weakref.WeakValueDictionary()
_LOCK = threading.Lock()


def _node(op: str, args: tuple[Expr, ...], value: Any = None) -> Expr:
    key = (op, tuple(map(id, args)), repr(value))
    with _LOCK:
        node = _NODES.get(key)
        if node is None:
            node = _NODES[key] = Expr()
            node.op = op
            node.args = args
            node.value = value
            own = frozenset([value] if op == "sym" else [])
            node.names = own.union(*(arg.names for arg in args))
        return node


def _unflatten(rows: list[tuple[str, list[int], Any]]) -> Expr:
    nodes: list[Expr] = []
    for op, args, value in rows:
        nodes.append(_node(op, tuple(nodes[i] for i in args), value))
    return nodes[-1]


def num(value: float) -> Expr:
    return _node("num", (), float(value) + 0.0)


def sym(name: str) -> Expr:
    return _node("sym", (), name)


ZERO = num(0)
ONE = num(1)
TIME = sym("t")


def apply(op: str, *operands: Expr | float) -> Expr:
    """The node op(operands), with constants folded and identities such as 1*x removed."""
    args = _as_nodes(operands)
    if all(arg.op == "num" for arg in args):
        with np.errstate(all="ignore"):
            return num(OPERATIONS[op](*(arg.value for arg in args)))
    return _identity(op, args) or _node(op, args)


def operation(op: str, function: Callable[..., np.ndarray], *operands: Expr | float) -> Expr:
    """A node that `function` evaluates. For derivatives, it also has `partials(node)`."""
    return _node(op, _as_nodes(operands), function)


def rebuild(node: Expr, args: Sequence[Expr]) -> Expr:
    """The node with other operands."""
    if all(new is old for new, old in zip(args, node.args, strict=True)):
        return node
    return operation(node.op, node.value, *args) if node.value else apply(node.op, *args)


def _as_nodes(operands: Iterable[Expr | float]) -> tuple[Expr, ...]:
    return tuple(arg if isinstance(arg, Expr) else num(arg) for arg in operands)


def _identity(op: str, args: tuple[Expr, ...]) -> Expr | None:
    """A simpler node that is equal to op(args), if there is one."""
    first = args[0]
    last = args[-1]
    match op:
        case "add" | "sub" if last is ZERO:
            return first
        case "add" if first is ZERO:
            return last
        case "sub" if first is ZERO:
            return -last
        case "sub" if first is last:
            return ZERO
        case "mul" if first is ZERO or last is ZERO:
            return ZERO
        case "mul" if first is ONE:
            return last
        case "mul" | "div" | "pow" if last is ONE:
            return first
        case "div" if first is ZERO:
            return ZERO
        case "pow" if first is ONE or last is ZERO:
            return ONE
        case "neg" if first.op == "neg":
            return first.args[0]
        case "where" if first is ZERO:
            return last
        case "where" if first.op == "num" and not np.isnan(first.value):
            return args[1]
        case "where" if args[1] is last:
            return last
    return None


def where(condition: Expr, then: Expr | float, otherwise: Expr | float) -> Expr:
    return apply("where", condition, then, otherwise)


def below(a: Expr | float, b: Expr | float) -> Expr:
    return apply("lt", a, b)


def walk(roots: Iterable[Expr], stop: Callable[[Expr], bool] | None = None) -> list[Expr]:
    """Each node once, operands first. Nodes for which `stop` holds are not entered."""
    seen: dict[Expr, None] = {}
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, ready = stack.pop()
        if node in seen:
            continue
        if ready or (stop is not None and stop(node)):
            seen[node] = None
        else:
            stack.append((node, True))
            stack.extend((arg, False) for arg in reversed(node.args))
    return list(seen)


def fold(roots: Sequence[Expr], rule: Callable[[Expr, list[T]], T]) -> list[T]:
    """Compute rule(node, results of its operands) bottom-up, and return those of the roots."""
    done: dict[Expr, T] = {}
    for node in walk(roots):
        done[node] = rule(node, [done[arg] for arg in node.args])
    return [done[root] for root in roots]


def replace(roots: Sequence[Expr], swaps: Mapping[Expr, Expr]) -> list[Expr]:
    """The roots with every node in `swaps` replaced, all at once."""

    def rule(node: Expr, args: list[Expr]) -> Expr:
        return swaps.get(node) or rebuild(node, args)

    return fold(roots, rule)


def substitute(roots: Sequence[Expr], values: Mapping[str, Expr]) -> list[Expr]:
    return replace(roots, {sym(name): value for name, value in values.items()})


class Evaluator:
    """Evaluates fixed expressions on NumPy arrays. Invalid arithmetic gives NaN, silently."""

    def __init__(self, roots: Sequence[Expr]) -> None:
        self.roots = list(roots)
        self._nodes = walk(self.roots)

    def __call__(self, values: Mapping[str, Any], shape: Any = None) -> np.ndarray:
        """One row per expression, each of `shape` (default: what the values broadcast to)."""
        done: dict[Expr, Any] = {}
        with np.errstate(all="ignore"):
            for node in self._nodes:
                if node.args:
                    function = node.value or OPERATIONS[node.op]
                    done[node] = function(*[done[arg] for arg in node.args])
                else:
                    done[node] = values[node.value] if node.op == "sym" else node.value
        if shape is None:
            shape = np.broadcast_shapes(*(np.shape(value) for value in values.values()))
        result = np.empty((len(self.roots), *np.atleast_1d(shape).astype(int)))
        for row, root in enumerate(self.roots):
            result[row] = done[root]
        return result
