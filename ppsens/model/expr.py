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
    """A node: `op` is "num", "sym" or a key of OPERATIONS. Build with num, sym and apply."""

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
            node.op, node.args, node.value = op, args, value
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


ZERO, ONE, TIME = num(0), num(1), sym("t")


def apply(op: str, *operands: Expr | float) -> Expr:
    """The node op(operands), with constants folded and identities such as 1*x removed."""
    args = tuple(arg if isinstance(arg, Expr) else num(arg) for arg in operands)
    if all(arg.op == "num" for arg in args):
        with np.errstate(all="ignore"):
            return num(OPERATIONS[op](*(arg.value for arg in args)))
    return _identity(op, args) or _node(op, args)


def _identity(op: str, args: tuple[Expr, ...]) -> Expr | None:
    a, b = args[0], args[-1]
    if op == "add":
        return b if a is ZERO else a if b is ZERO else None
    if op == "sub":
        return a if b is ZERO else -b if a is ZERO else ZERO if a is b else None
    if op == "mul":
        return ZERO if ZERO in args else b if a is ONE else a if b is ONE else None
    if op == "div":
        return a if a is ZERO or b is ONE else None
    if op == "pow":
        return a if b is ONE or a is ONE else ONE if b is ZERO else None
    if op == "neg":
        return a.args[0] if a.op == "neg" else None
    if op == "where":
        if a.op == "num" and not np.isnan(a.value):
            return b if a is ZERO else args[1]
        return b if args[1] is b else None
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
        return swaps.get(node) or (apply(node.op, *args) if args else node)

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
                    done[node] = OPERATIONS[node.op](*[done[arg] for arg in node.args])
                else:
                    done[node] = values[node.value] if node.op == "sym" else node.value
        if shape is None:
            shape = np.broadcast_shapes(*(np.shape(value) for value in values.values()))
        result = np.empty((len(self.roots), *np.atleast_1d(shape).astype(int)))
        for row, root in enumerate(self.roots):
            result[row] = done[root]
        return result
