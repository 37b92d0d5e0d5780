"""The rule for a run that has come within reach of a stable equilibrium.

One Newton step tells, with no threshold on size: it barely moves a population that persists, and
takes away all of one that is decaying at its growth rate when rare. A second step, from where the
first lands, checks that there is an equilibrium there.
"""

from typing import NamedTuple

import numpy as np

from ppsens.dynamics.fate.pending import Pending
from ppsens.dynamics.field import Field, Values, field_of, pick
from ppsens.engine.ranges import FLOOR

# Steps are shares of a population, or of a signed state's size.
_NEAR = 1e-2  # the longest step of a state that persists
_GONE = 0.05  # how much of a vanishing population the step may leave, or overshoot by
_CLOSING_IN = 0.1 * _NEAR  # the longest second step, if Newton's method is converging
_EXACT = 1e-9  # a second step this short makes no difference to stability
_NO_INFLOW = 1e-100  # far below any real immigration, and far above the growth of FLOOR
# Stability here and at the equilibrium must agree this well, or the run is outside the region
# where linear theory holds (near a fold, or round a weak focus).
_AGREEMENT = 0.5
# A hundredth of a state can be much, as of a temperature in kelvin. So the equations must be nearly
# linear as far out as the run may yet swing: twice its step, or what its pace and slowness imply.
_SWING = 2.0
_WIDEST_SWING = 0.05
_NO_SWING = 1e-4


class Rest(NamedTuple):
    """The others mean nothing where `found` is false."""

    found: np.ndarray  # (runs,)
    lost: np.ndarray  # (states, runs)
    return_rate: np.ndarray  # (runs,); NaN if every state is absent


class _Approach(NamedTuple):
    """Runs whose first Newton step points to an equilibrium. Arrays are (states, runs)."""

    landing: np.ndarray  # where the step ends
    scale: np.ndarray
    present: np.ndarray  # not zero, or being fed from zero
    vanishing: np.ndarray  # present, but removed by the step

    @property
    def staying(self) -> np.ndarray:
        return self.present & ~self.vanishing

    @property
    def target(self) -> np.ndarray:
        """One vanishing population is put at the floor. Two are put at zero, so that any ratio of
        them is NaN and the verdict is left to simulation."""
        alone = self.vanishing & (self.vanishing.sum(axis=0) == 1)
        return np.where(self.staying, self.landing, alone * FLOOR)


def judge(runs: Pending) -> Rest:
    system = runs.system
    field = field_of(system)
    values = runs.values
    population = system.population[:, None]
    # Only a population that is exactly zero is empty, and not one whose logarithm underflows.
    empty = population & (runs.ensemble.y == np.where(system.logarithmic, -np.inf, 0.0)[:, None])
    x = np.maximum(runs.ensemble.states, np.where(population, FLOOR, -np.inf))
    x[empty] = 0.0
    scale = x if population.all() else np.where(population, x, runs.sizes)

    local = field(x, values)
    present = ~empty | (local.rates > 0)
    step = local.newton_step(scale, present)
    vanishing = population & present & (abs(step + 1) <= _GONE)
    found = (vanishing | (abs(step) <= _NEAR)).all(axis=0)
    rest = Rest(found, vanishing | ~present, np.full(runs.count, np.nan))
    near = found.nonzero()[0]
    if not near.size:
        return rest

    parts = (x + scale * step, scale, present, vanishing)
    approach = _Approach(*(part.take(near, axis=1) for part in parts))
    here = field.leading(local.jacobian.take(near, axis=2), approach.present)
    there, arrival = _on_arrival(field, approach, pick(values, near))
    settles = (there < 0) & (abs(here - there) <= _AGREEMENT * abs(there))
    ahead = np.maximum(abs(step[:, near]), abs(local.rates[:, near] / approach.scale / there))
    swing = _SWING * np.where(approach.staying, ahead, 0.0).max(axis=0)
    wide = (settles & (swing > _NO_SWING)).nonzero()[0]
    if wide.size:
        own = _Approach(*(part.take(wide, axis=1) for part in approach))
        reach = np.minimum(swing[wide], _WIDEST_SWING)
        settles[wide] = _is_linear(
            field, own, arrival.take(wide, axis=2), reach, pick(values, near[wide])
        )
    rest.found[near] = settles
    rest.return_rate[near] = np.where(approach.present.any(axis=0), -there, np.nan)
    return rest


def _is_linear(
    field: Field, approach: _Approach, jacobian: np.ndarray, reach: np.ndarray, values: Values
) -> np.ndarray:
    """Whether the equilibrium's `jacobian` leads back to it from this share above and below."""
    staying = approach.staying
    linear = np.ones(len(reach), bool)
    for offset in (reach * staying, -reach * staying):
        local = field(approach.target + approach.scale * offset, values)
        back = local._replace(jacobian=jacobian).newton_step(approach.scale, staying)
        linear &= (abs(back + offset) <= _AGREEMENT * reach).all(axis=0)
    return linear


def _on_arrival(field: Field, approach: _Approach, values: Values) -> tuple[np.ndarray, np.ndarray]:
    """The leading growth rate at the equilibrium ahead, NaN if there is none, and the Jacobian."""
    staying = approach.staying
    target = approach.target
    local = field(target, values)
    correction = local.newton_step(approach.scale, staying)
    distance = abs(correction)
    converging = staying & (distance <= _CLOSING_IN)
    staying_out = ~staying & ~(local.rates > _NO_INFLOW)
    arrives = (converging | staying_out).all(axis=0)

    # Round a neutral centre the damping at Newton's first guess is only that guess's error.
    rough = (arrives & (distance > _EXACT).any(axis=0)).nonzero()[0]
    if rough.size:
        better = (target + approach.scale * correction).take(rough, axis=1)
        local.jacobian[:, :, rough] = field(better, pick(values, rough)).jacobian
    return np.where(
        arrives, field.leading(local.jacobian, approach.present), np.nan
    ), local.jacobian
