"""Two instructions of AVX-512 that LLVM does not find by itself."""

from collections.abc import Callable, Sequence

from llvmlite import ir

from ppsens.engine import native
from ppsens.engine.codegen.lanes import DOUBLE, INT32, Lanes, Vec, Word, builder, declared

WIDTH = 8  # doubles in a register
TABLE_SIZE = 2 * WIDTH
_REGISTER = ir.VectorType(DOUBLE, WIDTH)
_ALL_LANES = ir.IntType(WIDTH)(-1)
_USUAL_ROUNDING = INT32(4)


def available() -> bool:
    return "+avx512f" in native.processor()[1].split(",")


def look_up(table: Sequence[float], index: Word) -> Vec:
    """The entry of TABLE_SIZE that each lane's lowest bits point to."""
    low = _REGISTER(list(table[:WIDTH]))
    high = _REGISTER(list(table[WIDTH:]))
    return _by_register(lambda part: _call("vpermi2var.pd.512", low, part, high), index)


def scaled(x: Vec, doublings: Vec) -> Vec:
    """x * 2^floor(doublings)."""

    def scale(part: ir.Value, by: ir.Value) -> ir.Value:
        return _call("mask.scalef.pd.512", part, by, part, _ALL_LANES, _USUAL_ROUNDING)

    return _by_register(scale, x, doublings)


def _call(name: str, *arguments: ir.Value) -> ir.Value:
    kinds = [argument.type for argument in arguments]
    return builder().call(declared(f"llvm.x86.avx512.{name}", _REGISTER, *kinds), arguments)


def _by_register(instruction: Callable[..., ir.Value], *operands: Lanes) -> Vec:
    parts = [
        instruction(*(_pick(x.value, x.value, range(first, first + WIDTH)) for x in operands))
        for first in range(0, Vec.llvm.count, WIDTH)
    ]
    while len(parts) > 1:
        both = range(2 * parts[0].type.count)
        parts = [_pick(a, b, both) for a, b in zip(parts[::2], parts[1::2], strict=True)]
    return Vec(parts[0])


def _pick(first: ir.Value, second: ir.Value, lanes: range) -> ir.Value:
    return builder().shuffle_vector(first, second, ir.VectorType(INT32, len(lanes))(list(lanes)))
