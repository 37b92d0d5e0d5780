"""Python's side of the declarations in record.py: records by name, and the table of a frame."""

import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ppsens.engine.native import Function
from ppsens.engine.record import FAULT_SLOT, FIELDS, IN_LANES, LANES, SLOTS, Role, Shape

_DOUBLE = 8  # bytes
_CACHE_LINE = 8  # doubles
_LANE_SLOTS = np.array([SLOTS[name] for name, field in FIELDS.items() if field.role in IN_LANES])

#: What a field that is not held in lanes can be set to.
Setting = ArrayLike | Function | None


class Layout(NamedTuple):
    rows: Mapping[str, slice]  # of each field that is held in lanes
    ends: Mapping[Role, int]  # the row at which the fields of each role end
    table: np.ndarray  # a frame's table for a workspace at address 0


@functools.lru_cache(maxsize=256)
def layout_of(shape: Shape) -> Layout:
    rows: dict[str, slice] = {}
    ends: dict[Role, int] = {}
    table = np.zeros(FAULT_SLOT + 1, np.int64)
    first = 0
    for role in IN_LANES:
        for name, field in FIELDS.items():
            if field.role is role:
                size = field.size(shape)
                rows[name] = slice(first, first + size)
                table[SLOTS[name]] = first * LANES * _DOUBLE
                table[SLOTS[name] + 1] = size
                first += size
        ends[role] = first
    return Layout(rows, ends, table)


class Records:
    """The records of many runs. A field is (rows, runs), or (runs,) if it is a single row."""

    def __init__(self, shape: Shape, count: int, values: Mapping[str, ArrayLike]) -> None:
        """Fields that are not in `values` start at 0."""
        self.shape = shape
        self.count = count
        self.layout = layout_of(shape)
        # An odd number of cache lines to a row keeps a record's fields in different cache sets.
        lines = -(-count // _CACHE_LINE) | 1
        self.memory = np.empty((self.layout.ends[Role.GIVEN], lines * _CACHE_LINE))
        for name, rows in self.layout.rows.items():
            if rows.start < min(rows.stop, len(self.memory)):
                self.memory[rows, :count] = values.get(name, 0.0)

    def __getitem__(self, name: str) -> np.ndarray:
        rows = self.memory[self.layout.rows[name], : self.count]
        return rows[0] if len(rows) == 1 and not FIELDS[name].rows else rows

    def __setitem__(self, name: str, value: ArrayLike) -> None:
        self.memory[self.layout.rows[name], : self.count] = value


class Workspace:
    """Rows of lanes, and the table through which compiled code finds them and all else."""

    def __init__(self, shape: Shape) -> None:
        self._layout = layout_of(shape)
        # A spare row is where checked code sends an access to a field that has none.
        count = (self._layout.ends[Role.SCRATCH] + 1) * LANES
        memory = np.zeros(count + _CACHE_LINE)
        aligned = -memory.ctypes.data // _DOUBLE % _CACHE_LINE
        self._lanes = memory[aligned : aligned + count].reshape(-1, LANES)
        self.table = self._layout.table.copy()
        self.table[_LANE_SLOTS] += self._lanes.ctypes.data
        self._arrays: dict[str, np.ndarray] = {}  # kept alive, as the table has only addresses
        self.set(workspace=self._lanes)

    def __getitem__(self, name: str) -> np.ndarray:
        """A field that is held in lanes, as (rows, lanes)."""
        return self._lanes[self._layout.rows[name]]

    def set(self, **values: Setting) -> None:
        """Fill in fields that are not held in lanes. A kernel writes to the very arrays given."""
        for name, value in values.items():
            slot = SLOTS[name]
            role = FIELDS[name].role
            if isinstance(value, Function):
                self.table[slot] = value.address
            elif role is Role.INTEGER:
                self.table[slot] = value or 0
            elif role is Role.REAL:
                self.table.view(float)[slot] = value or 0.0
            else:
                kind = {Role.REALS: np.float64, Role.INTEGERS: np.int64}[role]
                self._arrays[name] = array = np.ascontiguousarray(value, dtype=kind)
                self.table[slot] = array.ctypes.data
                self.table[slot + 1] = array.size

    def use(self, records: Records) -> None:
        """Make these the records that the driver takes up and puts back."""
        self.set(
            records=records.memory,
            stride=records.memory.shape[1],
            record_rows=records.layout.ends[Role.GIVEN],
            written_rows=records.layout.ends[Role.KEPT],
        )

    def call(self, kernel: Function) -> None:
        kernel(self.table.ctypes.data)
        self.raise_any_fault()

    def evaluate(self, formulas: Function, source: str, target: str) -> None:
        """Call generated formulas on the states in one field, with the results going to another."""
        views = [self.table[SLOTS[name] + word] for name in (source, target) for word in (0, 1)]
        formulas(self.table.ctypes.data, *map(int, views))
        self.raise_any_fault()

    def raise_any_fault(self) -> None:
        if fault := self.table[FAULT_SLOT]:
            names = {slot + 1: name for name, slot in SLOTS.items()}
            name = names.get(int(fault), "of a formula's input or output")
            raise IndexError(f"compiled code went outside the field {name}")
