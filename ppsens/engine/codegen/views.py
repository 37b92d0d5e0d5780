"""Compiled code's side of the declarations in record.py: fields by name, with checked indices."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum, auto

from llvmlite import ir

from ppsens.engine.codegen.lanes import DOUBLE, INT32, INT64, VOID, Mask, Vec, builder, declared
from ppsens.engine.record import CHECKED, FAULT_SLOT, FIELDS, IN_LANES, LANES, SLOTS, Role

TABLE = INT64.as_pointer()
ADDRESS = DOUBLE.as_pointer()
#: Stands for the slot of a field that was passed on as a function's input or output.
UNNAMED = FAULT_SLOT


class Items(Enum):
    """What an index into a view picks out."""

    ROWS = auto()
    CELLS = auto()  # one lane's value in each row
    REALS = auto()
    INTEGERS = auto()


@dataclass(frozen=True)
class View:
    """All or the tail of a field. Every attribute but `items` is a value of LLVM's."""

    items: Items
    table: ir.Value
    slot: ir.Value
    address: ir.Value
    length: ir.Value

    def load(self, index: ir.Value) -> ir.Value:
        return builder().load(self._item(index), align=8)

    def store(self, index: ir.Value, value: ir.Value) -> None:
        builder().store(value, self._item(index), align=8)

    def store_where(self, mask: Mask, row: ir.Value, value: Vec) -> None:
        """In these lanes only."""
        arguments = [value.value, self._item(row), INT32(8), mask.value]
        kinds = [argument.type for argument in arguments]
        builder().call(
            declared(f"llvm.masked.store.v{Vec.llvm.count}f64.p0", VOID, *kinds), arguments
        )

    def skip(self, count: ir.Value) -> View:
        """Without its first `count` items."""
        count = self._checked(count, "<=")
        length = builder().sub(self.length, count)
        return View(self.items, self.table, self.slot, self._address_of(count), length)

    def from_lane(self, first: ir.Value) -> View:
        """For code that is narrower than a row."""
        if self.items is not Items.ROWS:
            return self
        return replace(self, address=builder().gep(self.address, [first]))

    def in_lane(self, lane: ir.Value) -> View:
        lanes = View(Items.REALS, self.table, self.slot, self.address, INT64(LANES))
        address = lanes._address_of(lanes._checked(lane, "<"))
        return View(Items.CELLS, self.table, self.slot, address, self.length)

    def _item(self, index: ir.Value) -> ir.Value:
        kind = {Items.ROWS: Vec.llvm, Items.INTEGERS: INT64}.get(self.items, DOUBLE)
        address = self._address_of(self._checked(index, "<"))
        if CHECKED:  # an array that was never given has no first item to fall back on
            empty = builder().icmp_signed("==", self.length, INT64(0))
            address = builder().select(empty, _spare_row(self.table), address)
        return builder().bitcast(address, kind.as_pointer())

    def _address_of(self, index: ir.Value) -> ir.Value:
        if self.items in (Items.ROWS, Items.CELLS):
            index = builder().mul(index, INT64(LANES))
        return builder().gep(self.address, [index])

    def _checked(self, index: ir.Value, bound: str) -> ir.Value:
        """In checked code a bad index is noted and becomes 0, since a kernel cannot raise."""
        if not CHECKED:
            return index
        write = builder()
        inside = write.icmp_unsigned(bound, index, self.length)
        fault = write.gep(self.table, [INT64(FAULT_SLOT)])
        write.store(write.select(inside, write.load(fault), write.add(self.slot, INT64(1))), fault)
        return write.select(inside, index, INT64(0))


def items_of(name: str) -> Items:
    role = FIELDS[name].role
    if role in IN_LANES:
        return Items.ROWS
    return {Role.REALS: Items.REALS, Role.INTEGERS: Items.INTEGERS}[role]


def view(table: ir.Value, name: str) -> View:
    """A field that is an array, or is held in lanes."""
    slot = SLOTS[name]
    address = _word(table, slot, ADDRESS)
    return View(items_of(name), table, INT64(slot), address, _word(table, slot + 1, INT64))


def setting(table: ir.Value, name: str) -> ir.Value:
    """A field that is one number."""
    return _word(table, SLOTS[name], DOUBLE if FIELDS[name].role is Role.REAL else INT64)


def _spare_row(table: ir.Value) -> ir.Value:
    whole = view(table, "workspace")
    return builder().gep(whole.address, [builder().sub(whole.length, INT64(LANES))])


def _word(table: ir.Value, slot: int, kind: ir.Type) -> ir.Value:
    write = builder()
    value = write.load(write.bitcast(write.gep(table, [INT64(slot)]), kind.as_pointer()))
    # Without this promise, every store to a row would make LLVM read the table again.
    value.set_metadata("invariant.load", write.module.add_metadata([]))
    return value
