"""One value for every lane, as Python objects whose operators write LLVM's vector instructions.

Straight-line arithmetic written with these serves twice: generated formulas call it directly, and
the numba kernels call it as an intrinsic (kernels/simd.py).

Relying on the loop vectoriser would be shorter, but one call or one possible alias turns it off
without a word, and its scalar remainder loops round differently. Here every lane always takes
the same instructions, so a run's result does not depend on its position or its neighbours.
"""

from __future__ import annotations

import contextlib
import contextvars
from collections.abc import Callable, Iterator, Sequence
from typing import ClassVar, Self, TypeVar

from llvmlite import ir

from ppsens.engine.record import LANES

DOUBLE = ir.DoubleType()
VOID = ir.VoidType()
INT32 = ir.IntType(32)
INT64 = ir.IntType(64)
# Fused multiply-add is the only liberty taken: NaN and infinity must stay visible.
_FUSED = ("contract",)
_BUILDER: contextvars.ContextVar[ir.IRBuilder] = contextvars.ContextVar("builder")
_WIDTH = contextvars.ContextVar("width", default=LANES)


@contextlib.contextmanager
def writing_with(builder: ir.IRBuilder) -> Iterator[None]:
    token = _BUILDER.set(builder)
    try:
        yield
    finally:
        _BUILDER.reset(token)


def builder() -> ir.IRBuilder:
    return _BUILDER.get()


@contextlib.contextmanager
def narrowed_to(count: int) -> Iterator[None]:
    """What is written within works on so many lanes at once."""
    token = _WIDTH.set(count)
    try:
        yield
    finally:
        _WIDTH.reset(token)


def width() -> int:
    return _WIDTH.get()


class _VectorOf:
    """A class's type in LLVM, at the width that is being written."""

    def __init__(self, element: ir.Type) -> None:
        self._element = element

    def __get__(self, instance: object, owner: type) -> ir.VectorType:
        return ir.VectorType(self._element, width())


class _Repeated(ir.Value):
    """A number in every lane, in LLVM's short notation. llvmlite would spell out each lane, and
    that text is slow to write and to read."""

    def __init__(self, kind: ir.VectorType, number: object) -> None:
        self.type = kind
        self._text = f"splat ({kind.element(number)})"

    def get_reference(self) -> str:
        return self._text

    def __str__(self) -> str:
        return f"{self.type} {self._text}"


class Lanes:
    llvm: ClassVar[_VectorOf]

    def __init__(self, value: ir.Value) -> None:
        self.value = value

    @classmethod
    def of(cls, x: Lanes | ir.Value | float) -> Self:
        """`x` itself, or a number or a scalar of LLVM's repeated in every lane."""
        if isinstance(x, cls):
            return x
        if not isinstance(x, ir.Value):
            return cls(_Repeated(cls.llvm, x))
        blank = cls.llvm(ir.Undefined)
        first = builder().insert_element(blank, x, INT32(0))
        return cls(builder().shuffle_vector(first, blank, ir.VectorType(INT32, width())(None)))

    def _with(self, instruction: str, other: Lanes | float) -> Self:
        return type(self)(getattr(builder(), instruction)(self.value, self.of(other).value))


class Mask(Lanes):
    llvm = _VectorOf(ir.IntType(1))

    def __and__(self, other: Mask) -> Mask:
        return self._with("and_", other)

    def __or__(self, other: Mask) -> Mask:
        return self._with("or_", other)

    def __invert__(self) -> Mask:
        return self._with("xor", 1)


class Word(Lanes):
    """64 bits, which wrap round, and shift in zeros."""

    llvm = _VectorOf(INT64)

    def __add__(self, other: Word | int) -> Word:
        return self._with("add", other)

    def __mul__(self, other: Word | int) -> Word:
        return self._with("mul", other)

    def __and__(self, other: Word | int) -> Word:
        return self._with("and_", other)

    def __or__(self, other: Word | int) -> Word:
        return self._with("or_", other)

    def __xor__(self, other: Word | int) -> Word:
        return self._with("xor", other)

    def __lshift__(self, other: int) -> Word:
        return self._with("shl", other)

    def __rshift__(self, other: int) -> Word:
        return self._with("lshr", other)


class Vec(Lanes):
    llvm = _VectorOf(DOUBLE)
    _SUFFIX = "f64"

    def _built_in(self, name: str) -> Self:
        function = declared(f"llvm.{name}.v{width()}{self._SUFFIX}", self.llvm, self.llvm)
        return type(self)(builder().call(function, [self.value]))

    def _arithmetic(self, instruction: str, other: Real) -> Self:
        operands = (self.value, self.of(other).value)
        return type(self)(getattr(builder(), instruction)(*operands, flags=_FUSED))

    def _compare(self, sign: str, other: Real) -> Mask:
        return Mask(builder().fcmp_ordered(sign, self.value, self.of(other).value))

    def __add__(self, other: Real) -> Self:
        return self._arithmetic("fadd", other)

    def __sub__(self, other: Real) -> Self:
        return self._arithmetic("fsub", other)

    def __mul__(self, other: Real) -> Self:
        return self._arithmetic("fmul", other)

    def __truediv__(self, other: Real) -> Self:
        return self._arithmetic("fdiv", other)

    def __radd__(self, other: float) -> Self:
        return self.of(other) + self

    def __rsub__(self, other: float) -> Self:
        return self.of(other) - self

    def __rmul__(self, other: float) -> Self:
        return self.of(other) * self

    def __rtruediv__(self, other: float) -> Self:
        return self.of(other) / self

    def __neg__(self) -> Self:
        return type(self)(builder().fneg(self.value))

    def __abs__(self) -> Self:
        return self._built_in("fabs")

    def __lt__(self, other: Real) -> Mask:
        return self._compare("<", other)

    def __le__(self, other: Real) -> Mask:
        return self._compare("<=", other)

    def __gt__(self, other: Real) -> Mask:
        return self._compare(">", other)

    def __ge__(self, other: Real) -> Mask:
        return self._compare(">=", other)

    def __eq__(self, other: Real) -> Mask:  # type: ignore[override]
        return self._compare("==", other)

    def __ne__(self, other: Real) -> Mask:  # type: ignore[override]
        return Mask(builder().fcmp_unordered("!=", self.value, self.of(other).value))


class Single(Vec):
    """Seven digits, in half as many registers, and with much quicker roots and quotients."""

    llvm = _VectorOf(ir.FloatType())
    _SUFFIX = "f32"

    @classmethod
    def rounded(cls, x: Vec) -> Single:
        return cls(builder().fptrunc(x.value, cls.llvm))

    def widened(self) -> Vec:
        return Vec(builder().fpext(self.value, Vec.llvm))


Real = Vec | float
AnyWidth = TypeVar("AnyWidth", bound=Vec)


def declared(name: str, result: ir.Type, *arguments: ir.Type) -> ir.Function:
    """One of LLVM's own functions."""
    module = builder().module
    return module.globals.get(name) or ir.Function(module, ir.FunctionType(result, arguments), name)


def splat(x: Real) -> Vec:
    return Vec.of(x)


def sqrt(x: AnyWidth) -> AnyWidth:
    return x._built_in("sqrt")


def floor(x: Vec) -> Vec:
    return x._built_in("floor")


def to_bits(x: Vec) -> Word:
    return Word(builder().bitcast(x.value, Word.llvm))


def from_bits(x: Word) -> Vec:
    return Vec(builder().bitcast(x.value, Vec.llvm))


def select(mask: Mask, then: Real, otherwise: Real) -> Vec:
    return Vec(builder().select(mask.value, Vec.of(then).value, Vec.of(otherwise).value))


def at_least(x: Real, low: Real) -> Vec:
    """The larger of the two; a NaN in `x` stays."""
    bound = Vec.of(low)
    return select(Vec.of(x) < bound, bound, x)


def at_most(x: Real, high: Real) -> Vec:
    """The smaller of the two; a NaN in `x` stays."""
    bound = Vec.of(high)
    return select(Vec.of(x) > bound, bound, x)


def lanes_of(mask: Mask) -> ir.Value:
    """The mask as one integer, with lane 0 as its lowest bit. It is 0 if no lane is set."""
    return builder().zext(builder().bitcast(mask.value, ir.IntType(width())), INT64)


@contextlib.contextmanager
def if_any(mask: Mask) -> Iterator[None]:
    """What is written within is skipped if no lane is set."""
    with builder().if_then(builder().icmp_unsigned("!=", lanes_of(mask), INT64(0))):
        yield


def repeat(
    step: Callable[[Sequence[Vec]], tuple[Sequence[Vec], Mask]], start: Sequence[Real]
) -> Sequence[Vec]:
    """Apply `step` to the values until it marks no lane as unfinished."""
    write = builder()
    first = [Vec.of(x) for x in start]
    before = write.block
    body = write.append_basic_block()
    after = write.append_basic_block()
    write.branch(body)
    write.position_at_end(body)
    carried = [write.phi(Vec.llvm) for _ in first]
    following, unfinished = step([Vec(value) for value in carried])
    for value, initial, later in zip(carried, first, following, strict=True):
        value.add_incoming(initial.value, before)
        value.add_incoming(later.value, write.block)
    write.cbranch(write.icmp_unsigned("!=", lanes_of(unfinished), INT64(0)), body, after)
    write.position_at_end(after)
    return following
