"""A model under management: compiles policies, and runs them side by side on the same noise."""

import copy
import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ppsens.engine import codegen, layout, native
from ppsens.engine import managed_layout as at
from ppsens.engine.batch import workspace
from ppsens.engine.layout import LANES
from ppsens.engine.system import System, hold_at_zero
from ppsens.harvest.policies import RATE, Policy
from ppsens.harvest.stock import Populations, Stock
from ppsens.harvest.worlds import Worlds
from ppsens.model import forcing, schemes
from ppsens.model.calculus import differentiate, per_capita
from ppsens.model.expr import ZERO, Evaluator, Expr, apply, num, substitute, sym, where

# Of the second-order estimate in each step; the third-order result is some 50 times better. Beyond
# the horizon only signs of growth rates are wanted.
_TOLERANCE_QUIET, _TOLERANCE_NOISY, _TOLERANCE_BEYOND = 1e-4, 5e-4, 2e-3
_SETTING = sym("#setting")


@dataclass(frozen=True)
class Plant:
    system: System  # in which the control and the uncertain inputs vary
    stock: Stock
    populations: Populations
    mixing: np.ndarray
    interval: float
    years: int
    yield_years: tuple[int, int]
    steps: int  # in a year

    @property
    def noisy(self) -> bool:
        return bool(self.mixing.size)


class _Code(NamedTuple):
    rates: native.Function
    clearance: native.Function | None
    decide: native.Function
    constants: Evaluator


@functools.lru_cache(maxsize=64)
def _compile(system: System, stock: Stock, decision: Expr, season: Expr, quota: bool) -> _Code:
    states, control = system.model.states, _SETTING * season
    [catch] = system.without_zeros([stock.catch])
    if quota:
        [per_effort] = substitute(differentiate([catch], stock.control), {stock.control: ZERO})
        control = where(apply("eq", per_effort, 0), 0, control / per_effort)
    *rates, timed_catch = substitute([*system.equations, catch], {stock.control: control})
    switching = forcing.analyse([*rates, timed_catch], states)
    if system.solver.fixed:
        rows = [*system.map, *schemes.step_means([catch], states, system.map)]
        rows = substitute(rows, {stock.control: control})
    else:
        held = [
            alive and per_capita(f, x) is None
            for x, f, alive in zip(states, system.equations, system.population, strict=True)
        ]
        rows, catch = hold_at_zero(states, system.equations, catch, np.array(held))
        rows = substitute([*rows, catch], {stock.control: control})
    clock = ("t", schemes.STEP.value, schemes.STEP_END.value, _SETTING.value)
    inputs = {name: f"load(clock, {row})" for row, name in enumerate(clock)}
    inputs |= {state: f"load(y, {row})" for row, state in enumerate(states)}
    # The model's constants come first, so that rules which differ only in deciding share its code.
    (*rows, clearance, decision), constants = codegen.hoist(
        [*rows, switching.clearance or num(0), decision], inputs
    )

    def build(outputs: list[Expr]) -> native.Function:
        return native.compiled(codegen.source(outputs, inputs), codegen.ARGUMENTS)

    wanted = switching.switches if system.solver.fixed else switching.clearance
    return _Code(
        build(rows),
        build([clearance]) if wanted else None,
        build([decision]),
        Evaluator(list(constants.values())),
    )


class Fleet:
    """Every policy in every world. Arrays that it returns are (policies, ..., runs)."""

    def __init__(self, plant: Plant, policies: Sequence[Policy], worlds: Worlds) -> None:
        self.plant, self.policies, self.worlds = plant, list(policies), worlds
        system, n = plant.system, plant.system.size
        self.probes = [-1] * len(policies)
        self._codes = [
            _compile(system, plant.stock, p.decision, p.season, p.quota) for p in policies
        ]
        self._tallies = at.X + n
        self._constants = self._tallies + at.PER_POPULATION * len(plant.populations.names)
        self._constants += n * (1 + max(policy.lag for policy in policies))
        self._blocks, self.year = -(-worlds.count // LANES), 0
        shape = (
            self._blocks,
            len(policies),
            self._constants + max(len(c.constants.roots) for c in self._codes),
            LANES,
        )
        self.slots = workspace(int(np.prod(shape[:3]))).reshape(shape)
        start = system.model.start(worlds.inputs, worlds.count)
        self.write(at.X, start)
        self.slots[:, :, at.H] = plant.interval / plant.steps
        self.slots[-1, :, at.STATUS, (worlds.count - 1) % LANES + 1 :] = layout.IDLE
        sizes = np.einsum("ps,sr->pr", plant.populations.members, start)
        for i, (size, limit) in enumerate(zip(sizes, plant.populations.limits, strict=True)):
            self.write(
                self._tallies + i * at.PER_POPULATION + at.FELL,
                np.where((size < limit) | (size == 0), 0, np.inf)[None],
            )
        values = system.values(worlds.inputs)
        for i, (policy, code) in enumerate(zip(policies, self._codes, strict=True)):
            own = {**values, **dict(policy.numbers), RATE.value: policy.rate}
            self.write(self._constants, code.constants(own, worlds.count), i)

    def _in_lanes(self, rows: np.ndarray) -> np.ndarray:
        """(rows, runs) as (blocks, rows, lanes), with the last run repeated to fill up."""
        padded = (
            np.pad(rows, ((0, 0), (0, self._blocks * LANES - self.worlds.count)), "edge")
            if len(rows)
            else rows
        )
        return padded.reshape(len(rows), self._blocks, LANES).transpose(1, 0, 2)

    def write(self, first: int, rows: np.ndarray, slot: int | slice = slice(None)) -> None:
        lanes = self._in_lanes(rows)
        self.slots[:, slot, first : first + len(rows)] = (
            lanes if isinstance(slot, int) else lanes[:, None]
        )

    def read(self, rows: int | slice) -> np.ndarray:
        chosen = np.moveaxis(self.slots[:, :, rows], 0, -2)
        return chosen.reshape(*chosen.shape[:-2], -1)[..., : self.worlds.count].copy()

    def tally(self, field: int) -> slice:
        """The rows of FELL, YEARS_BELOW or PEAK, one for each population."""
        end = self._tallies + at.PER_POPULATION * len(self.plant.populations.names)
        return slice(self._tallies + field, end, at.PER_POPULATION)

    def part(self, slots: np.ndarray) -> "Fleet":
        """A copy that holds these slots, which may repeat."""
        part = copy.copy(self)
        part.slots = workspace(self.slots[:, slots, :, 0].size).reshape(
            self._blocks, len(slots), -1, LANES
        )
        part.slots[:] = self.slots[:, slots]
        part.policies, part._codes = (
            [self.policies[i] for i in slots],
            [self._codes[i] for i in slots],
        )
        part.probes = [-1] * len(slots)
        return part

    def probes_of(self) -> "Fleet":
        """A copy of all slots for each population, in which that one is kept rare."""
        members, count = self.plant.populations.members.astype(bool), len(self.policies)
        probes = self.part(np.tile(np.arange(count), len(members)))
        probes.probes = [i for i in range(len(members)) for _ in range(count)]
        for i, own in enumerate(members):
            x = probes.slots[:, i * count : (i + 1) * count, at.X : at.X + len(own)]
            size = x[:, :, own].sum(axis=2, keepdims=True)
            x[:, :, own] *= at.PROBE_SIZE / np.where(size > 0, size, 1)
        return probes

    def advance(self, years: int, *, paths: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Runs below each limit, (policies, years, populations), and the paths if asked for."""
        plant, system, n = self.plant, self.plant.system, self.plant.system.size
        watched, sources = len(plant.populations.names), plant.mixing.shape[1]
        knots = (
            self.worlds.knots if self.year == 0 and years == plant.years else self.worlds.knots[:0]
        )
        plan = np.zeros(at.KINDS, np.int64)
        plan[: at.CONSTANTS + 1] = (
            n,
            watched,
            sources,
            len(self.policies),
            self._blocks,
            self.slots.shape[2],
            self._constants,
        )
        plan[at.FIRST_YEAR : at.YIELD_TO + 1] = (
            self.year,
            self.year + years,
            plant.steps,
            len(knots),
            *plant.yield_years,
        )
        plan[at.FIXED], plan[at.ERRORS], plan[at.PATHS] = (
            system.solver.fixed,
            any(p.random for p in self.policies),
            paths,
        )
        per_slot = [
            (
                code.rates.address,
                code.clearance.address if code.clearance else 0,
                code.decide.address,
                p.lag,
                p.quota,
                probe,
            )
            for p, code, probe in zip(self.policies, self._codes, self.probes, strict=True)
        ]
        budget = (
            (system.solver.max_steps + 4 * plant.years * plant.steps)
            * (self.year + years)
            / plant.years
        )
        tolerance = _TOLERANCE_NOISY if plant.noisy else _TOLERANCE_QUIET
        reals = np.concatenate(
            [
                [
                    plant.interval,
                    tolerance if self.year < plant.years else _TOLERANCE_BEYOND,
                    budget,
                ],
                plant.populations.limits,
                plant.populations.members.ravel(),
                plant.mixing.ravel(),
                np.einsum("is,js->ij", plant.mixing, plant.mixing).ravel(),
                np.ravel(
                    [
                        (p.observation_error, p.implementation_error, p.max_change)
                        for p in self.policies
                    ]
                ),
            ]
        )
        given = np.vstack(
            [self.worlds.keys[None], knots.reshape(-1, self.worlds.count).view(np.uint64)]
        )
        work = workspace(
            at.CLOCK_ROWS + 6 * (n + 1) + 2 * sources + 2 + plant.steps * (3 * n + watched + 1)
        )
        below = np.zeros((len(self.policies), years, watched))
        record = np.empty((self._blocks * paths, *below.shape, LANES))
        kernel = native.compiled("ppsens.engine.kernels.managed.manage", "idddddd")
        full_plan = np.concatenate([plan, system.kinds, np.ravel(per_slot)]).astype(np.int64)
        kernel(
            full_plan,
            reals,
            self.slots,
            np.ascontiguousarray(self._in_lanes(given)),
            work,
            below,
            record,
        )
        self.year += years
        return below, np.moveaxis(record, 0, -2).reshape(*below.shape, -1)[..., : self.worlds.count]
