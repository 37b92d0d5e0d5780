"""Teaches numba the frame, so that kernels use the fields of record.py by name.

    frame.rtol              a number
    frame.t                 a single row: one value for each lane
    frame.y[row]            one of several rows
    frame.times[k]          an item of an array
    lane_of(frame, 3).t     one lane's value, and likewise lane_of(frame, 3).y[row]

All but numbers can be assigned to.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, lower_builtin, models, register_model

from ppsens.engine.codegen import views
from ppsens.engine.codegen.lanes import INT64, Vec, builder, writing_with
from ppsens.engine.codegen.views import Items, View
from ppsens.engine.kernels.simd import VEC, Context, PlainType, typed_by
from ppsens.engine.record import FIELDS, IN_LANES, Role

# For annotations. These exist inside compiled code only, where numba checks their use.
Frame: TypeAlias = Any
Rows: TypeAlias = Any

_VIEW = ir.LiteralStructType([views.TABLE, INT64, views.ADDRESS, INT64])
_ITEM_TYPES = {
    Items.ROWS: VEC,
    Items.CELLS: types.float64,
    Items.REALS: types.float64,
    Items.INTEGERS: types.int64,
}


class _FrameType(PlainType):
    """A whole frame, or one lane of it."""


class _ViewType(PlainType):
    def __init__(self, items: Items) -> None:
        self.items = items
        super().__init__(f"View({items.name})", _VIEW)


@register_model(_FrameType)
@register_model(_ViewType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Context, kind: PlainType) -> None:
        super().__init__(manager, kind, kind.llvm)


FRAME = _FrameType("Frame", views.TABLE)
_LANE = _FrameType("Lane", ir.LiteralStructType([views.TABLE, INT64]))


def _packed(kind: ir.Type, *parts: ir.Value) -> ir.Value:
    whole = kind(ir.Undefined)
    for position, part in enumerate(parts):
        whole = builder().insert_value(whole, part, position)
    return whole


def _pack(view: View) -> ir.Value:
    return _packed(_VIEW, view.table, view.slot, view.address, view.length)


def _unpack(kind: _ViewType, value: ir.Value) -> View:
    parts = [builder().extract_value(value, position) for position in range(len(_VIEW))]
    return View(kind.items, *parts)


def _is_single_row(name: str) -> bool:
    return FIELDS[name].role in IN_LANES and not FIELDS[name].rows


def _field(owner: _FrameType, value: ir.Value, name: str) -> View:
    if owner == FRAME:
        return views.view(value, name)
    whole = views.view(builder().extract_value(value, 0), name)
    return whole.in_lane(builder().extract_value(value, 1))


@infer_getattr
class _Attributes(AttributeTemplate):
    key = _FrameType

    def generic_resolve(self, owner: _FrameType, name: str) -> types.Type | None:
        role = FIELDS[name].role if name in FIELDS else None
        if role is None or (owner == _LANE and role not in IN_LANES):
            return None
        if role in (Role.REAL, Role.INTEGER):
            return types.float64 if role is Role.REAL else types.int64
        items = views.items_of(name) if owner == FRAME else Items.CELLS
        return _ITEM_TYPES[items] if _is_single_row(name) else _ViewType(items)


@lower_getattr_generic(_FrameType)
def _get(_: Context, write: ir.IRBuilder, owner: _FrameType, value: ir.Value, name: str) -> Any:
    with writing_with(write):
        if FIELDS[name].role in (Role.REAL, Role.INTEGER):
            return views.setting(value, name)
        view = _field(owner, value, name)
        return view.load(INT64(0)) if _is_single_row(name) else _pack(view)


@lower_setattr_generic(_FrameType)
def _set(context: Context, write: ir.IRBuilder, signature: Any, args: Any, name: str) -> None:
    if not _is_single_row(name):
        raise TypeError(f"a kernel cannot assign to the whole of frame.{name}")
    with writing_with(write):
        view = _field(signature.args[0], args[0], name)
        _store(context, view, INT64(0), signature.args[1], args[1])


def _store(context: Context, view: View, index: ir.Value, kind: Any, value: ir.Value) -> None:
    view.store(index, context.cast(builder(), value, kind, _ITEM_TYPES[view.items]))


def _on_views(function: Callable, result: Callable[[_ViewType], types.Type]) -> None:
    typed_by(function, lambda kind, *_: result(kind) if isinstance(kind, _ViewType) else None)


_on_views(operator.getitem, lambda kind: _ITEM_TYPES[kind.items])
_on_views(operator.setitem, lambda _: types.void)
_on_views(len, lambda _: types.int64)


@lower_builtin(operator.getitem, _ViewType, types.Integer)
def _get_item(_: Context, write: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
    with writing_with(write):
        return _unpack(signature.args[0], args[0]).load(args[1])


@lower_builtin(operator.setitem, _ViewType, types.Integer, types.Any)
def _set_item(context: Context, write: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
    with writing_with(write):
        _store(context, _unpack(signature.args[0], args[0]), args[1], signature.args[2], args[2])
    return context.get_dummy_value()


@lower_builtin(len, _ViewType)
def _length(_: Context, write: ir.IRBuilder, signature: Any, args: Any) -> ir.Value:
    with writing_with(write):
        return _unpack(signature.args[0], args[0]).length


def _emitting(body: Callable[..., ir.Value | None]) -> Callable:
    """An intrinsic's code generator, from a function of its arguments' values."""

    def emit(_: Context, write: ir.IRBuilder, __: Any, args: Any) -> ir.Value | None:
        with writing_with(write):
            return body(*args)

    return emit


@intrinsic
def lane_of(_: Context, frame: types.Type, lane: types.Type) -> Any:
    return _LANE(FRAME, types.int64), _emitting(lambda *parts: _packed(_LANE.llvm, *parts))


@intrinsic
def skip(_: Context, view: _ViewType, count: types.Type) -> Any:
    """A view without its first `count` items."""
    emit = _emitting(lambda value, first: _pack(_unpack(view, value).skip(first)))
    return view(view, types.int64), emit


def _call(address: ir.Value, *arguments: ir.Value) -> None:
    kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
    builder().call(builder().inttoptr(address, kind.as_pointer()), arguments)


@intrinsic
def call(_: Context, address: types.Type, frame: types.Type) -> Any:
    """Call the kernel at an address."""
    return types.void(types.int64, FRAME), _emitting(_call)


@intrinsic
def evaluate(_: Context, address: Any, frame: Any, states: _ViewType, results: _ViewType) -> Any:
    """Call the generated formulas at an address, for these states and the time on the clock."""

    def body(function: ir.Value, table: ir.Value, source: ir.Value, target: ir.Value) -> None:
        given = _unpack(states, source)
        found = _unpack(results, target)
        _call(function, table, given.address, given.length, found.address, found.length)

    rows = _ViewType(Items.ROWS)
    return types.void(types.int64, FRAME, rows, rows), _emitting(body)


def combination(weights: Iterable[float]) -> Callable:
    """A function (rows, stride) that sums weights[j] times rows[j*stride].

    It is unrolled, with the weights as constants and their zeros left out.
    """
    terms = [(j, float(weight)) for j, weight in enumerate(weights) if weight]

    @intrinsic
    def combine(_: Context, rows: _ViewType, stride: types.Type) -> Any:
        def body(value: ir.Value, step: ir.Value) -> ir.Value:
            view = _unpack(rows, value)
            parts = [Vec(view.load(builder().mul(step, INT64(j)))) * w for j, w in terms]
            return (sum(parts[1:], parts[0]) if parts else Vec.of(0.0)).value

        return VEC(rows, types.int64), _emitting(body)

    return combine
