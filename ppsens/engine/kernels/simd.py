"""Teaches numba the lanes of codegen/lanes.py: their operators, and the functions of them."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model

from ppsens.engine.codegen import lanes, random, vmath
from ppsens.engine.codegen.lanes import Mask, Vec

#: For a kernel's helpers, which become part of it.
inline = numba.njit(
    error_model="numpy", forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True
)

# numba's compiler objects have no published types.
Context = Any


class PlainType(types.Type):
    """A numba type that is one value of LLVM's."""

    def __init__(self, name: str, llvm: ir.Type) -> None:
        self.llvm = llvm
        super().__init__(name)

    def can_convert_from(self, _: Context, other: types.Type) -> Any:
        if self.name == "Vec" and is_number(other):
            return numba.core.typeconv.Conversion.safe
        return None


@register_model(PlainType)
class _PlainModel(models.PrimitiveModel):
    def __init__(self, manager: Context, kind: PlainType) -> None:
        super().__init__(manager, kind, kind.llvm)


VEC = PlainType("Vec", Vec.llvm)
MASK = PlainType("Mask", Mask.llvm)


def is_number(kind: types.Type) -> bool:
    return isinstance(kind, types.Number | types.IntEnumMember)


def as_lanes(context: Context, kind: types.Type, value: ir.Value) -> Vec | Mask:
    """One of numba's values, with a plain number repeated in every lane."""
    if kind == MASK:
        return Mask(value)
    if kind == VEC:
        return Vec(value)
    return Vec.of(context.cast(lanes.builder(), value, kind, types.float64))


@lower_cast(types.IntEnumMember, types.Float)
def _code_as_double(_: Context, builder: ir.IRBuilder, __: Any, ___: Any, code: ir.Value) -> Any:
    """A lane's status is stored as a double, like the rest of its record."""
    return builder.sitofp(code, lanes.DOUBLE)


@lower_cast(types.IntEnumMember, VEC)
@lower_cast(types.Number, VEC)
def _spread(
    context: Context, builder: ir.IRBuilder, kind: types.Type, _: types.Type, value: ir.Value
) -> ir.Value:
    with lanes.writing_with(builder):
        return as_lanes(context, kind, value).value


def typed_by(function: Callable, typer: Callable[..., types.Type | None]) -> None:
    """Let kernels call `function`. `typer` gives the result's type, or None for other arguments."""

    class Template(AbstractTemplate):
        key = function

        def generic(self, args: Sequence[types.Type], _: object) -> Any:
            result = typer(*args)
            return None if result is None else result(*args)

    infer_global(function)(Template)


def _lowering(function: Callable) -> Callable:
    def lower(context: Context, builder: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
        with lanes.writing_with(builder):
            pairs = zip(signature.args, args, strict=True)
            result = function(*(as_lanes(context, kind, value) for kind, value in pairs))
        if isinstance(result, tuple):
            return context.make_tuple(builder, signature.return_type, [x.value for x in result])
        return result.value if isinstance(result, lanes.Lanes) else result

    return lower


def _teach_function(function: Callable, result: types.Type) -> None:
    typed_by(function, lambda *_: result)
    lower_builtin(function, types.VarArg(types.Any))(_lowering(function))


def _teach_operator(function: Callable, operand: types.Type, result: types.Type) -> None:
    def typer(*args: types.Type) -> types.Type | None:
        fits = all(kind == operand or is_number(kind) for kind in args)
        return result if fits and operand in args else None

    typed_by(function, typer)
    forms = [(operand,), (operand, operand), (operand, types.IntEnumMember)]
    for form in [*forms, (operand, types.Number), (types.Number, operand)]:
        lower_builtin(function, *form)(_lowering(function))


def _teach() -> None:
    for name in ("add", "sub", "mul", "truediv", "iadd", "isub", "imul", "neg"):
        _teach_operator(getattr(operator, name), VEC, VEC)
    for name in ("lt", "le", "gt", "ge", "eq", "ne"):
        _teach_operator(getattr(operator, name), VEC, MASK)
    for name in ("and_", "or_", "invert"):
        _teach_operator(getattr(operator, name), MASK, MASK)
    _teach_operator(abs, VEC, VEC)
    basics = (lanes.splat, lanes.select, lanes.at_least, lanes.at_most, lanes.floor, lanes.sqrt)
    for function in (*basics, vmath.exp, vmath.log, vmath.population, vmath.rough_power):
        _teach_function(function, VEC)
    for pair in (random.uniforms, random.normals, random.bridge_step):
        _teach_function(pair, types.UniTuple(VEC, 2))
    _teach_function(lanes.lanes_of, types.int64)


_teach()


@intrinsic
def first_lane(_: Context, marked: types.Type) -> Any:
    """The position of the lowest set bit."""

    def emit(_: Context, builder: ir.IRBuilder, __: Any, args: Any) -> ir.Value:
        return builder.cttz(args[0], ir.IntType(1)(0))

    return types.int64(types.int64), emit


@intrinsic
def count_lanes(_: Context, marked: types.Type) -> Any:
    return types.int64(types.int64), lambda _, builder, __, args: builder.ctpop(args[0])


@inline
def without_first(marked: int) -> int:
    return marked & (marked - 1)
