"""A program to object code.

The instructions are written straight from the expression graph. Going through numba would cost
half a second of imports, and minutes of type inference for a model of 64 species.
"""

import contextlib
import dataclasses
import functools
import math
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence

import llvmlite.binding as llvm
from llvmlite import ir

from ppsens.engine.codegen import avx512, lanes, random, views, vmath
from ppsens.engine.codegen.lanes import INT64, Mask, Vec, select
from ppsens.engine.codegen.parts import Part, split
from ppsens.engine.codegen.views import Items, View
from ppsens.engine.program import INPUT, OUTPUT, Form, Place, Program
from ppsens.engine.ranges import LOG_FLOOR
from ppsens.engine.record import IDLE, LANES
from ppsens.model.expr import Expr, walk
from ppsens.model.inverse import Arithmetic

_MAX_UNROLLED_POWER = 16
_USUAL_REGISTER = 4  # doubles

_OPERATIONS: dict[str, Callable[..., Vec]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "abs": abs,
    "lt": lambda a, b: vmath.truth(a < b, a, b),
    "le": lambda a, b: vmath.truth(a <= b, a, b),
    "eq": lambda a, b: vmath.truth(a == b, a, b),
    "sqrt": lanes.sqrt,
    "floor": lanes.floor,
    "exp": vmath.exp,
    "log": vmath.log,
    "log10": vmath.log10,
    "sin": vmath.sin,
    "cos": vmath.cos,
    "tan": vmath.tan,
    "tanh": vmath.tanh,
    "min": vmath.minimum,
    "max": vmath.maximum,
    "mod": vmath.mod,
    "where": vmath.where,
}
_ARGUMENTS = (views.TABLE, views.ADDRESS, INT64, views.ADDRESS, INT64)


def object_code(program: Program, symbol: str, machine: llvm.TargetMachine) -> bytes:
    module = ir.Module()
    module.triple = machine.triple
    _write(module, symbol, program)
    parsed = llvm.parse_assembly(str(module))
    passes = llvm.create_new_module_pass_manager()
    passes.add_instruction_combine_pass()
    tuning = llvm.create_pipeline_tuning_options(speed_level=2)
    passes.run(parsed, llvm.create_pass_builder(machine, tuning))
    return machine.emit_object(parsed)


@contextlib.contextmanager
def _function(module: ir.Module, name: str, arguments: Sequence[ir.Type]) -> Iterator[ir.Function]:
    function = ir.Function(module, ir.FunctionType(lanes.VOID, arguments), name)
    function.attributes.alignstack = 64  # or else LLVM spills registers across cache lines
    builder = ir.IRBuilder(function.append_basic_block())
    with lanes.writing_with(builder):
        yield function
    builder.ret_void()


def _write(module: ir.Module, symbol: str, program: Program) -> ir.Function:
    """A program that follows has its own function, so it cannot change how the first rounds."""
    with _function(module, symbol, _ARGUMENTS) as whole:
        if program.then:
            first = _write(module, f"{symbol}_first", dataclasses.replace(program, then=None))
            first.linkage = "internal"
            lanes.builder().call(first, whole.args)
            _write_by_register(whole, program.then)
        else:
            _write_parts(whole, program, INT64(0))
    return whole


def _write_by_register(whole: ir.Function, program: Program) -> None:
    """For a costly program that few lanes need: it skips each register's worth that holds none.

    Narrow code is also several times quicker to compile.
    """
    width = avx512.WIDTH if avx512.available() else _USUAL_REGISTER
    with (
        lanes.narrowed_to(width),
        _function(whole.module, f"{whole.name}_then", [*_ARGUMENTS, INT64]) as function,
    ):
        function.linkage = "internal"
        first_lane = function.args[-1]
        status = views.view(function.args[0], "status").from_lane(first_lane)
        with lanes.if_any(Vec(status.load(INT64(0))) != IDLE):
            _write_parts(function, program, first_lane)
    for lane in range(0, LANES, width):
        lanes.builder().call(function, [*whole.args, INT64(lane)])


def _write_parts(whole: ir.Function, program: Program, first_lane: ir.Value) -> None:
    """A long program calls a function for each part in turn, with a shelf on its stack."""
    parts = split(program)
    slots = 1 + max(slot for part in parts for slot in (0, *part.leaves.values()))
    shelf = lanes.builder().alloca(Vec.llvm, slots)
    arguments = [*whole.args[: len(_ARGUMENTS)], first_lane, shelf]
    writer = _Writer(program, parts[0], arguments)
    with lanes.if_any(writer.chosen) if program.only else contextlib.nullcontext():
        if len(parts) == 1:
            writer.write()
            return
        for number, part in enumerate(parts):
            name = f"{whole.name}_{number}"
            with _function(whole.module, name, [value.type for value in arguments]) as function:
                function.linkage = "internal"
                _Writer(program, part, function.args).write()
            lanes.builder().call(function, arguments)


class _Writer:
    def __init__(self, program: Program, part: Part, arguments: Sequence[ir.Value]) -> None:
        self.program = program
        self.part = part
        self.table = arguments[0]
        self.first_lane, self.shelf = arguments[-2:]
        unnamed = INT64(views.UNNAMED)
        self.views = {
            INPUT: View(Items.ROWS, self.table, unnamed, *arguments[1:3]),
            OUTPUT: View(Items.ROWS, self.table, unnamed, *arguments[3:5]),
        }
        self.values: dict[Expr, Vec] = {}

    def write(self) -> None:
        for step in self.part.steps:
            if isinstance(step, Expr):
                self._known(step)
            else:
                self._store(step.place, self._known(step.formula))
        for node, slot in self.part.leaves.items():
            lanes.builder().store(self.values[node].value, self._slot(slot))

    def _slot(self, slot: int) -> ir.Value:
        return lanes.builder().gep(self.shelf, [INT64(slot)])

    def _known(self, node: Expr) -> Vec:
        if node in self.part.takes:  # read afresh, as a register would not hold it for long
            return Vec(lanes.builder().load(self._slot(self.part.takes[node])))
        if node not in self.values:
            self.values[node] = self._value(node, [self._known(arg) for arg in node.args])
        return self.values[node]

    def _store(self, place: Place, value: Vec) -> None:
        if self.program.only:
            self._view(place.field).store_where(self.chosen, INT64(place.row), value)
        else:
            self._view(place.field).store(INT64(place.row), value.value)

    @functools.cached_property
    def chosen(self) -> Mask:
        """The lanes that the program may change."""
        assert self.program.only
        symbols = {
            name: self._read(self.program.places[name]) for name in sorted(self.program.only.names)
        }
        return self._evaluate([self.program.only], symbols)[0] > 0.0

    def _view(self, field: str) -> View:
        if field not in self.views:
            self.views[field] = views.view(self.table, field)
        return self.views[field].from_lane(self.first_lane)

    def _stored(self, place: Place) -> Vec:
        view = self._view(place.field)
        value = view.load(INT64(place.row))
        return Vec(value) if view.items is Items.ROWS else Vec.of(value)

    def _read(self, place: Place) -> Vec:
        stored = self._stored(place)
        match place.form:
            case Form.POPULATION:
                return vmath.population(stored)
            case Form.ALIVE:
                return select(stored != -math.inf, 1.0, 0.0)
            case Form.ABOVE_FLOOR:
                return select(stored < LOG_FLOOR, 0.0, 1.0)
            case Form.FLAG:
                return select(stored != 0.0, 1.0, 0.0)
            case Form.DRAW:
                which = place.draw % 2
                counter = stored * random.DRAWS_PER_PERIOD + (place.draw - which)
                return random.normals(self._stored(Place("key")), counter)[which]
        return stored

    def _value(self, node: Expr, args: Sequence[Vec]) -> Vec:
        """The node's value, from those of its operands."""
        match node.op:
            case "num":
                return Vec.of(node.value)
            case "sym":
                return self._read(self.program.places[node.value])
            case "pow":
                return self._power(node, *args)
            case "lt" if (logarithm := self._logarithm(node.args[0])) and _is_positive(
                node.args[1]
            ):
                level = Vec.of(math.log(node.args[1].value))
                return vmath.truth(logarithm < level, logarithm, level)
            case "bounded_exp":
                return vmath.bounded_exp(args[0], node.value.least)
            case "inverse":
                arithmetic = Arithmetic(select, vmath.exp, vmath.log, lanes.repeat, self._evaluate)
                return node.value.solve(arithmetic, *args)
        return _OPERATIONS[node.op](*args)

    def _evaluate(self, roots: Sequence[Expr], symbols: Mapping[str, Vec]) -> list[Vec]:
        """Formulas whose symbols are not stored anywhere, but have these values."""
        values: dict[Expr, Vec] = {}
        for node in walk(roots):
            if node.op == "sym":
                values[node] = symbols[node.value]
            else:
                values[node] = self._value(node, [values[arg] for arg in node.args])
        return [values[root] for root in roots]

    def _power(self, node: Expr, base: Vec, exponent: Vec) -> Vec:
        of, to = node.args
        halves = 2 * to.value if to.op == "num" else math.nan
        if abs(halves) <= 2 * _MAX_UNROLLED_POWER and halves == round(halves):
            whole, half = divmod(abs(round(halves)), 2)
            factors = [base for _ in range(whole)]
            if half:
                factors.append(lanes.sqrt(base))
            product = functools.reduce(operator.mul, factors)
            return product if halves > 0 else 1.0 / product
        if logarithm := self._logarithm(of):
            return vmath.power_of_log(logarithm, exponent)
        return vmath.power(base, exponent)

    def _logarithm(self, node: Expr) -> Vec | None:
        """Of a state that is held as one. A power or a comparison then needs no exponential."""
        place = self.program.places.get(node.value) if node.op == "sym" else None
        if place and place.form is Form.POPULATION:
            return vmath.floored(self._stored(place))
        return None


def _is_positive(node: Expr) -> bool:
    return node.op == "num" and node.value > 0
