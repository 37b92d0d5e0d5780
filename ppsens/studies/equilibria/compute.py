"""The stability of each equilibrium, under the equations and under a fixed-step scheme."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from ppsens.dynamics.continuation import equilibria, stability
from ppsens.dynamics.continuation.equilibria import Equilibrium
from ppsens.dynamics.continuation.faces import Conditions, jacobian_at
from ppsens.dynamics.fate import decide, is_bounded
from ppsens.dynamics.field import field_of
from ppsens.engine.runs import run_from_start
from ppsens.engine.system import System
from ppsens.simulation.problem import Problem
from ppsens.studies.equilibria.settings import Settings

#: The type of a point that stands for a curve or surface of equilibria.
CONTINUUM = "continuum"

# A point with no Jacobian is tested by runs. Their starts differ by decades in each state, because
# under ratio dependence it is the direction of approach that matters.
_NEARBY_STARTS = 64
_NEARBY_DECADES = (-7, -3)  # from the typical sizes


@dataclass(frozen=True)
class UnderScheme:
    multipliers: np.ndarray  # the eigenvalues of one step's Jacobian
    longest_step: float | None  # that is stable; None for a scheme that has no formula for it

    @property
    def spectral_radius(self) -> float:
        return abs(self.multipliers).max()

    @property
    def stable(self) -> bool:
        return bool(self.spectral_radius < 1)


@dataclass(frozen=True)
class Analysed:
    place: dict[str, float]  # the value of each state
    present: list[str]
    eigenvalues: np.ndarray  # the leading one first; NaN at a singular point
    type: str
    attracted: float | None  # at a singular point, the share of nearby starts that end there
    scheme: UnderScheme | None

    @property
    def leading(self) -> float:
        return self.eigenvalues[0].real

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


def analyse_all(problem: Problem, settings: Settings) -> list[Analysed]:
    found = equilibria.find(settings.conditions, problem.model.parameters, settings.starts)
    return [_analyse(problem, settings.conditions, point) for point in found]


def _analyse(problem: Problem, conditions: Conditions, point: Equilibrium) -> Analysed:
    model = problem.model
    eigenvalues = stability.spectrum(jacobian_at(conditions.field, point.x, model.parameters))
    kind = CONTINUUM if point.continuum else stability.classify(eigenvalues)
    return Analysed(
        place=dict(zip(model.states, point.x.tolist(), strict=True)),
        present=list(compress(model.states, point.present)),
        eigenvalues=eigenvalues,
        type=kind,
        attracted=_attracted(problem, conditions, point) if kind == stability.SINGULAR else None,
        scheme=_under_scheme(conditions.system, point.x, eigenvalues),
    )


def _under_scheme(system: System, x: np.ndarray, eigenvalues: np.ndarray) -> UnderScheme | None:
    solver = system.solver
    if not solver.dt:
        return None
    change = jacobian_at(field_of(system), x, system.model.parameters)
    multipliers = stability.spectrum(np.eye(system.size) + solver.dt * change)
    if solver.method not in stability.GROWTH_FACTORS:
        return UnderScheme(multipliers, None)
    return UnderScheme(multipliers, stability.longest_stable_step(eigenvalues, solver.method))


def _attracted(problem: Problem, conditions: Conditions, point: Equilibrium) -> float:
    """The share of starts just off a singular point whose absent populations die out again."""
    system = conditions.system
    typical = equilibria.typical_sizes(conditions, problem.model.parameters)
    decades = np.random.default_rng(0).uniform(*_NEARBY_DECADES, (system.size, _NEARBY_STARTS))
    nearby = point.x[:, None] + typical[:, None] * 10**decades
    starts = dict(zip(problem.model.states, nearby, strict=True))
    fate = decide(run_from_start(system, starts, _NEARBY_STARTS, problem.end))
    same = (fate.persists == (point.present & system.population)[:, None]).all(axis=0)
    return float((same & is_bounded(fate.outcome)).mean())
