"""A numba type for one value of every lane, which LLVM maps onto vector registers.

Relying on the loop vectoriser would be shorter, but one call or one possible alias turns it off
without a word, and its scalar remainder loops round differently. Here every lane always takes
the same instructions, so a run's result does not depend on its position or its neighbours.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ppsens.engine.layout import LANES

# For annotations only: these exist inside compiled code.
Vec: TypeAlias = Any
Mask: TypeAlias = Any
Pointer: TypeAlias = Any

inline = numba.njit(
    error_model="numpy", forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
)

_I32, _I64 = ir.IntType(32), ir.IntType(64)
_REALS = ir.VectorType(ir.DoubleType(), LANES)
_WORDS = ir.VectorType(_I64, LANES)
_BITS = ir.VectorType(ir.IntType(1), LANES)


class _LaneType(types.Type):
    def __init__(self, name: str, llvm: ir.Type) -> None:
        self.llvm = llvm
        super().__init__(name)


@register_model(_LaneType)
class _LaneModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LaneType) -> None:
        super().__init__(manager, kind, kind.llvm)


_VEC, _MASK, _WORD = _LaneType("Vec", _REALS), _LaneType("Mask", _BITS), _LaneType("Word", _WORDS)


def _spread(context: Any, builder: Any, kinds: Any, values: Any, lanes: Any = _VEC) -> list[Any]:
    """The arguments, with plain numbers repeated across the lanes."""
    element = types.float64 if lanes is _VEC else types.int64
    result = []
    for kind, value in zip(kinds, values, strict=True):
        if isinstance(kind, types.Number):
            blank = ir.Constant(lanes.llvm, ir.Undefined)
            one = builder.insert_element(
                blank, context.cast(builder, value, kind, element), _I32(0)
            )
            value = builder.shuffle_vector(
                one, blank, ir.Constant(ir.VectorType(_I32, LANES), None)
            )
        result.append(value)
    return result


def _binary(function: Any, operand: _LaneType, result: _LaneType, emit: Callable) -> None:
    @type_callable(function)
    def typing(_: Any) -> Callable:
        def typer(a: Any, b: Any) -> Any:
            fits = all(x == operand or isinstance(x, types.Number) for x in (a, b))
            return result if fits and operand in (a, b) else None

        return typer

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return emit(builder, *_spread(context, builder, signature.args, args, operand))

    for pair in ((operand, operand), (operand, types.Number), (types.Number, operand)):
        lower_builtin(function, *pair)(lower)


def _unary(function: Any, kind: _LaneType, emit: Callable) -> None:
    type_callable(function)(lambda _: lambda a: kind if a == kind else None)
    lower_builtin(function, kind)(lambda _, builder, __, args: emit(builder, args[0]))


def _llvm(name: str) -> Callable:
    def emit(builder: Any, *args: Any) -> Any:
        kind = ir.FunctionType(_REALS, [_REALS] * len(args))
        full_name = f"llvm.{name}.v{LANES}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), args)

    return emit


def _instruction(name: str, **options: Any) -> Callable:
    return lambda builder, a, b: getattr(builder, name)(a, b, **options)


def _comparison(sign: str) -> Callable:
    name = "fcmp_unordered" if sign == "!=" else "fcmp_ordered"
    return lambda builder, a, b: getattr(builder, name)(sign, a, b)


def _register() -> None:
    # Fused multiply-add is the only liberty taken: NaN and infinity must stay visible.
    for name, code in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
        for prefix in ("", "i"):
            emit = _instruction(code, flags=["contract"])
            _binary(getattr(operator, prefix + name), _VEC, _VEC, emit)
    for name, sign in {
        "lt": "<",
        "le": "<=",
        "gt": ">",
        "ge": ">=",
        "eq": "==",
        "ne": "!=",
    }.items():
        _binary(getattr(operator, name), _VEC, _MASK, _comparison(sign))
    for kind in (_MASK, _WORD):
        _binary(operator.and_, kind, kind, _instruction("and_"))
        _binary(operator.or_, kind, kind, _instruction("or_"))
    for name, code in {"xor": "xor", "add": "add", "mul": "mul"}.items():
        _binary(getattr(operator, name), _WORD, _WORD, _instruction(code))
    _binary(operator.lshift, _WORD, _WORD, _instruction("shl"))
    _binary(operator.rshift, _WORD, _WORD, _instruction("lshr"))
    _unary(operator.neg, _VEC, lambda builder, a: builder.fneg(a))
    _unary(operator.invert, _MASK, lambda builder, a: builder.xor(a, _BITS([1] * LANES)))
    _unary(abs, _VEC, _llvm("fabs"))


_register()


def _lanewise(result: Any, emit: Callable) -> Callable:
    return intrinsic(
        lambda _, x: (
            result(x),
            lambda context, builder, signature, args: emit(
                builder, *_spread(context, builder, signature.args, args)
            ),
        )
    )


splat = _lanewise(_VEC, lambda _, x: x)
sqrt = _lanewise(_VEC, _llvm("sqrt"))
floor = _lanewise(_VEC, _llvm("floor"))
to_bits = _lanewise(_WORD, lambda builder, x: builder.bitcast(x, _WORDS))
from_bits = _lanewise(_VEC, lambda builder, x: builder.bitcast(x, _REALS))
#: A mask as an integer, with lane 0 as its lowest bit.
lanes_of = _lanewise(
    types.uint64, lambda builder, x: builder.zext(builder.bitcast(x, ir.IntType(LANES)), _I64)
)


@intrinsic
def select(_: Any, mask: Any, then: Any, otherwise: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(*_spread(context, builder, signature.args, args))

    return _VEC(mask, then, otherwise), emit


def _row(builder: Any, pointer: Any, row: Any) -> Any:
    return builder.gep(pointer, [builder.mul(row, _I64(LANES))])


@intrinsic
def rows(_: Any, pointer: Any, row: Any) -> Any:
    """The pointer moved on by whole rows."""
    return pointer(pointer, types.int64), lambda _, builder, __, args: _row(builder, *args)


@intrinsic
def load(_: Any, pointer: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(builder.bitcast(_row(builder, *args), _REALS.as_pointer()), align=8)

    return _VEC(pointer, types.int64), emit


@intrinsic
def store(_: Any, pointer: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        [lanes] = _spread(context, builder, signature.args[2:], args[2:])
        target = builder.bitcast(_row(builder, *args[:2]), _REALS.as_pointer())
        builder.store(lanes, target, align=8)

    return types.void(pointer, types.int64, value), emit


def combination(weights: Iterable[float]) -> Callable:
    """A function (pointer, stride) that sums weights[j] times row j*stride.

    It is unrolled, with the weights as constants and their zeros left out.
    """
    terms = [(j, float(weight)) for j, weight in enumerate(weights) if weight]

    @intrinsic
    def combine(_: Any, pointer: Any, stride: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            total = None
            for j, weight in terms:
                place = _row(builder, args[0], builder.mul(args[1], _I64(j)))
                row = builder.load(builder.bitcast(place, _REALS.as_pointer()), align=8)
                term = builder.fmul(row, _REALS([weight] * LANES), flags=["contract"])
                total = term if total is None else builder.fadd(total, term, flags=["contract"])
            return _REALS(None) if total is None else total

        return _VEC(pointer, types.int64), emit

    return combine


@intrinsic
def call(_: Any, address: Any, *pointers: Any) -> Any:
    """Call the compiled function at an address."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        values = cgutils.unpack_tuple(builder, args[1])
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), values)

    return types.void(types.int64, types.StarArgTuple.from_types(pointers)), emit


@intrinsic
def first_lane(_: Any, lanes: Any) -> Any:
    """The position of the lowest set bit."""
    return types.int64(types.uint64), lambda _, builder, __, args: builder.cttz(
        args[0], ir.IntType(1)(0)
    )


@intrinsic
def count_lanes(_: Any, lanes: Any) -> Any:
    return types.int64(types.uint64), lambda _, builder, __, args: builder.ctpop(args[0])


@inline
def without_first(lanes: int) -> int:
    return lanes & (lanes - types.uint64(1))


@inline
def at_least(x: Vec, low: Vec) -> Vec:
    """The larger of the two; a NaN in `x` stays."""
    return select(x < low, low, x)


@inline
def at_most(x: Vec, high: Vec) -> Vec:
    return select(x > high, high, x)
