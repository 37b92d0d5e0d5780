"""The stability of each equilibrium, under the equations and under a fixed-step scheme."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from ppsens.dynamics import conservation
from ppsens.dynamics.continuation import equilibria, stability
from ppsens.dynamics.continuation.equilibria import Effort, Equilibrium
from ppsens.dynamics.continuation.faces import Conditions, jacobian_at
from ppsens.dynamics.fate import Regime, decide, is_bounded
from ppsens.dynamics.fate.attractor import measure
from ppsens.dynamics.field import field_of
from ppsens.engine.runs import run_from_start
from ppsens.engine.solver import Solver
from ppsens.engine.system import system_for
from ppsens.simulation.problem import Problem
from ppsens.studies.equilibria.settings import Settings

#: The type of a point that stands for a curve or surface of equilibria.
CONTINUUM = "continuum"

# A point with no Jacobian is tested by runs. Their starts differ by decades in each state, because
# under ratio dependence it is the direction of approach that matters.
_NEARBY_STARTS = 64
_NEARBY_DECADES = (-7, -3)  # from the typical sizes
# Sizes at which a power of a population below 1 has a slope beyond any rate of the model's.
_SCARCE = 1e-9
_FAR_SCARCER = 1e-150
_DIVERGENT = 1e12
_SAME_PLACE = 0.02  # as a share of each state: a run nears a non-hyperbolic point only slowly


@dataclass(frozen=True)
class UnderScheme:
    multipliers: np.ndarray  # the eigenvalues of one step's Jacobian
    longest_step: float | None  # that is stable; None for a scheme that has no formula for it

    @property
    def spectral_radius(self) -> float:
        return abs(self.multipliers).max(initial=0)

    @property
    def stable(self) -> bool:
        return bool(self.spectral_radius < 1)


@dataclass(frozen=True)
class Analysed:
    place: dict[str, float]  # the value of each state
    present: list[str]
    emptied: list[str]  # at zero though their losses go on; they have no eigenvalues
    eigenvalues: np.ndarray  # the leading one first; NaN at a singular point
    type: str
    attracted: float | None  # at a singular point, the share of nearby starts that end there
    scheme: UnderScheme | None

    @property
    def leading(self) -> float:
        """With no state left free to move, every disturbance is gone in a finite time."""
        return self.eigenvalues[0].real if self.eigenvalues.size else -np.inf

    @property
    def stable(self) -> bool:
        """Asymptotically, which no point of a continuum is."""
        if self.attracted is not None:
            return self.attracted == 1
        return self.type != CONTINUUM and bool(self.leading < 0)

    @property
    def undecided(self) -> bool:
        """Whether it is an isolated point whose stability depends on nonlinear terms."""
        return self.type != CONTINUUM and self.leading == 0

    @property
    def reversed_by_scheme(self) -> bool:
        if self.scheme is None or self.leading == 0 or not np.isfinite(self.scheme.spectral_radius):
            return False
        return self.scheme.stable != self.stable


@dataclass(frozen=True)
class Survey:
    points: list[Analysed]
    emptied: list[Analysed]  # states of rest with a population held at zero
    efforts: list[Effort]
    #: Where the run from the model's start comes to rest, if it does though no point is stable.
    rest: dict[str, float] | None

    @property
    def unlisted(self) -> bool:
        """Whether no point that was found accounts for `rest`."""
        if self.rest is None:
            return False
        rest = list(self.rest.values())
        floor = _SAME_PLACE**2 * max(map(abs, rest))
        return not any(
            point.type == CONTINUUM
            or np.allclose(list(point.place.values()), rest, rtol=_SAME_PLACE, atol=floor)
            for point in (*self.points, *self.emptied)
        )


@np.errstate(all="ignore")
def survey(problem: Problem, settings: Settings) -> Survey:
    conditions = settings.conditions
    search = equilibria.find(conditions, problem.model.parameters, settings.starts)
    points = [_analyse(problem, conditions, point) for point in search.found]
    emptied = [_analyse(problem, conditions, point) for point in search.emptied]
    rest = None if any(point.stable for point in points) else _rest(problem)
    return Survey(points, emptied, search.efforts, rest)


def _rest(problem: Problem) -> dict[str, float] | None:
    runs = run_from_start(system_for(problem.model, Solver(), ()), {}, 1, problem.end)
    fate = decide(runs)
    if fate.regime[0] != Regime.STEADY or not is_bounded(fate.outcome)[0]:
        return None
    return dict(zip(problem.model.states, measure(runs, fate).high[:, 0].tolist(), strict=True))


def _analyse(problem: Problem, conditions: Conditions, point: Equilibrium) -> Analysed:
    model = problem.model
    jacobian = jacobian_at(conditions.field, point.x, model.parameters)
    pinned = conditions.totals.pin(jacobian[:, :, None], point.x[:, None], model.parameters)
    # An emptied state that is disturbed is soon empty again.
    eigenvalues = pinned.spectrum(~point.emptied)
    if _slopes_diverge(problem, conditions, point, jacobian):
        eigenvalues = np.full_like(eigenvalues, np.nan)
    kind = CONTINUUM if point.continuum else stability.classify(eigenvalues)
    return Analysed(
        place=dict(zip(model.states, point.x.tolist(), strict=True)),
        present=list(compress(model.states, point.present)),
        emptied=list(compress(model.states, point.emptied)),
        eigenvalues=eigenvalues,
        type=kind,
        attracted=_attracted(problem, conditions, point) if kind == stability.SINGULAR else None,
        scheme=None if point.emptied.any() else _under_scheme(conditions, point.x, eigenvalues),
    )


def _slopes_diverge(
    problem: Problem, conditions: Conditions, point: Equilibrium, jacobian: np.ndarray
) -> bool:
    """Whether the Jacobian holds only along the axes, as that of sqrt(x)*y does at the origin."""
    values = problem.model.parameters
    absent = np.flatnonzero((point.x == 0) & ~point.emptied & conditions.system.population)
    for rarest in absent if len(absent) > 1 else ():
        beside = point.x.copy()
        beside[absent] = _SCARCE
        beside[rarest] = _FAR_SCARCER
        slope = jacobian_at(conditions.field, beside, values)[rarest, rarest]
        if abs(slope) > _DIVERGENT * max(abs(jacobian).max(), 1):
            return True
    return False


def _under_scheme(
    conditions: Conditions, x: np.ndarray, eigenvalues: np.ndarray
) -> UnderScheme | None:
    system = conditions.system
    solver = system.solver
    if not solver.dt:
        return None
    change = jacobian_at(field_of(system), x, system.model.parameters)
    multipliers = stability.spectrum(np.eye(system.size) + solver.dt * change)
    # Each total leaves a multiplier of 1, even under a scheme that lets the total drift.
    trivial = np.argsort(abs(multipliers - 1))[: len(conditions.totals)]
    multipliers = np.delete(multipliers, trivial)
    if solver.method not in stability.GROWTH_FACTORS:
        return UnderScheme(multipliers, None)
    return UnderScheme(multipliers, stability.longest_stable_step(eigenvalues, solver.method))


def _attracted(problem: Problem, conditions: Conditions, point: Equilibrium) -> float:
    """The share of starts just off a singular point whose absent populations die out again."""
    system = conditions.system
    typical = equilibria.typical_sizes(conditions, problem.model.parameters)
    decades = np.random.default_rng(0).uniform(*_NEARBY_DECADES, (system.size, _NEARBY_STARTS))
    nearby = point.x[:, None] + typical[:, None] * 10**decades
    level = conditions.totals.level(problem.model.parameters, _NEARBY_STARTS)
    kept = conservation.onto_totals(level.weights, nearby, level.amounts)
    nearby = np.where(np.isnan(kept), nearby, kept)
    starts = dict(zip(problem.model.states, nearby, strict=True))
    fate = decide(run_from_start(system, starts, _NEARBY_STARTS, problem.end))
    same = (fate.persists == (point.present & system.population)[:, None]).all(axis=0)
    return float((same & is_bounded(fate.outcome)).mean())
