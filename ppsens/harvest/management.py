"""A model under a policy, as terms for the engine: its equations, and its yearly assessment."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from ppsens.engine.ensemble import Ensemble
from ppsens.engine.observers import PerRun
from ppsens.engine.system import System
from ppsens.harvest.policies import RATE, Policy, Sets
from ppsens.harvest.populations import Populations
from ppsens.harvest.quotas import under_quota
from ppsens.harvest.stock import Stock
from ppsens.harvest.worlds import Worlds
from ppsens.model import expr, schemes
from ppsens.model.calculus import has_kink
from ppsens.model.expr import ZERO, Expr, apply, below, substitute, sym, where
from ppsens.model.terms import CATCH, FIRED, Event, Motion, Noise, Terms, draw, recalled

# The memory of a policy that decides afresh each year.
_SETTING = sym("#setting")  # what is done until the next assessment
_LAST_DECISION = sym("#last_decision")


class Routine(NamedTuple):
    """An event, and the memory that it needs, with first values."""

    event: Event
    memory: tuple[tuple[str, Expr], ...]

    @classmethod
    def of(cls, event: Event, states: tuple[str, ...]) -> Routine:
        """All that the event changes, but states and the catch, is memory that starts at 0."""
        names = [name for name, _ in event.changes if name not in (*states, CATCH.value)]
        return cls(event, tuple((name, ZERO) for name in names))


@dataclass(frozen=True, eq=False)
class Management:
    """All that policies have in common."""

    system: System  # the model's own, in which the control and the uncertain inputs vary
    stock: Stock
    populations: Populations
    noise: Noise | None
    interval: float  # between assessments; a "year"
    years: int
    yield_years: range

    @property
    def end(self) -> float:
        return self.years * self.interval

    def at_tolerance(self, rtol: float) -> Management:
        """With an adaptive solver loosened to `rtol`, if it is tighter than that."""
        solver = self.system.solver
        if solver.fixed or solver.rtol >= rtol:
            return self
        return replace(self, system=self.system.with_solver(replace(solver, rtol=rtol)))

    def system_under(self, policy: Policy, *routines: Routine) -> System:
        """The `routines` come before the assessment whenever they fall at the same time."""
        if not policy.steady:
            routines = (*routines, _assessment(self.system, policy.at(0), self.interval))
        terms = Terms(
            motion(self.system, self.stock, policy.at(0)),
            tuple(variable for routine in routines for variable in routine.memory),
            tuple(routine.event for routine in routines),
            self.noise,
        )
        return self.system.with_terms(terms)

    def start(self, policy: Policy, worlds: Worlds, *routines: Routine) -> Ensemble:
        system = self.system_under(policy, *routines)
        return Ensemble.start(system, inputs_under(policy, worlds), worlds.count, worlds.luck)


def inputs_under(policy: Policy, worlds: Worlds) -> dict[str, PerRun]:
    return {**worlds.inputs, RATE.value: policy.rate}


def setting(policy: Policy) -> Expr:
    """The rate or quota that is in force."""
    return apply("max", policy.decision, 0) if policy.steady else _SETTING


@functools.lru_cache(maxsize=256)
def motion(system: System, stock: Stock, policy: Policy) -> Motion:
    if policy.sets is not Sets.RATE:
        return under_quota(system, stock, setting(policy), policy.sets is Sets.REMOVAL)
    model = system.model
    solver = system.solver
    closed = expr.replace([*model.rates, stock.catch], dict.fromkeys(policy.closes, ZERO))
    *rates, catch = system.without_zeros(closed)
    smooth = not has_kink([*rates, catch], model.states)
    control = {stock.control: _within_range(setting(policy), system, stock) * policy.season}
    after = []
    step_catch = ZERO
    if solver.fixed:
        after = schemes.next_state(model, rates, solver.method, solver.denominator)
        [step_catch] = schemes.step_means([catch], model.states, after)
        step_catch, *after = substitute([step_catch, *after], control)
    catch, *rates = substitute([catch, *rates], control)
    return Motion(tuple(rates), catch, smooth, (), tuple(after), step_catch)


def _within_range(value: Expr, system: System, stock: Stock) -> Expr:
    """A formula or an error can ask for more than the control's valid range allows."""
    highest = system.model.valid_range(stock.control)[1]
    return apply("min", value, highest) if highest < math.inf else value


@functools.lru_cache(maxsize=256)
def _assessment(system: System, policy: Policy, interval: float) -> Routine:
    """Observe the states, apply the rule to an estimate that may be old, and set the harvest."""
    states = system.model.states
    flaws = policy.imperfections
    changes: dict[str, Expr] = {}
    as_logarithms = system.logarithms_needed(policy.decision)
    known = {}
    for row, state in enumerate(states):
        if state not in policy.decision.names:
            continue
        fresh = estimate = _with_error(sym(state), flaws.observation_error, draw(row))
        for age in range(1, flaws.lag + 1):
            slot = f"#estimate{age}:{state}"
            changes[slot] = apply("log", estimate) if state in as_logarithms else estimate
            kept = recalled(slot) if state in as_logarithms else sym(slot)
            estimate = where(FIRED, kept, fresh)  # at first, the start is all that is known
        known[state] = estimate
    decision = apply("max", substitute([policy.decision], known)[0], 0)
    if flaws.max_change is not None:
        least = (1 - flaws.max_change) * _LAST_DECISION
        most = (1 + flaws.max_change) * _LAST_DECISION
        capped = apply("min", apply("max", decision, least), most)
        # A share of nothing is nothing, so reopening is not capped.
        decision = where(below(0, _LAST_DECISION), capped, decision)
        changes[_LAST_DECISION.value] = decision
    changes[_SETTING.value] = _with_error(decision, flaws.implementation_error, draw(len(states)))
    draws = assessment_draws(len(states)) if policy.random else 0
    return Routine.of(Event(0.0, interval, tuple(changes.items()), draws), states)


def assessment_draws(states: int) -> int:
    """An error of observation for each state, and one of implementation."""
    return states + 1


def _with_error(value: Expr, size: float, normal: Expr) -> Expr:
    """Times a lognormal factor with mean 1."""
    return value * apply("exp", size * normal - 0.5 * size * size)
