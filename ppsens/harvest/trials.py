"""Trying policies in a set of worlds: what happens within the horizon, and in the long run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ppsens.dynamics import fate
from ppsens.engine import layout
from ppsens.engine import managed_layout as at
from ppsens.engine.parallel import Arrays, Workers
from ppsens.engine.runs import run_from_start
from ppsens.harvest.plant import Fleet, Plant
from ppsens.harvest.policies import Policy
from ppsens.harvest.worlds import Worlds

_RUNS_PER_TASK = 512
_POLICIES_PER_PASS = 16
# A population that cannot recover when rare is doomed if it is falling at this share of that
# rate. Otherwise it is being held above an Allee threshold.
_FALLING = 0.3
_HIDDEN_BY_NOISE = 6.0  # e-folds in a window
_NEGLIGIBLE_GROWTH = 1e-9  # the same


@dataclass
class Trial:
    """One policy's runs. Runs lie along the last axis, after populations where there are any."""

    status: np.ndarray
    fell: np.ndarray  # when first below the limit; inf if never
    years_below: np.ndarray
    below: np.ndarray  # (years, populations): a count of runs
    yields: np.ndarray  # mean catch per unit time in the window
    catch: np.ndarray  # over the whole horizon
    change: np.ndarray
    closed: np.ndarray
    lost: np.ndarray | None = None  # in the long run
    unsure: np.ndarray | None = None  # of that

    @property
    def failed(self) -> np.ndarray:
        return (self.status != layout.RUNNING) & (self.status != layout.BLEW_UP)


def try_policies(
    plant: Plant, policies: Sequence[Policy], worlds: Worlds, workers: Workers, *, long_run: bool
) -> Iterator[Trial]:
    tasks = [worlds[i : i + _RUNS_PER_TASK] for i in range(0, worlds.count, _RUNS_PER_TASK)]
    for first in range(0, len(policies), _POLICIES_PER_PASS):
        some = policies[first : first + _POLICIES_PER_PASS]
        parts = list(
            workers.map(partial(_work, plant, some, long_run), tasks, len(some) * worlds.count)
        )
        below = sum(part.pop("below") for part in parts)
        whole = {key: np.concatenate([part[key] for part in parts], axis=-1) for key in parts[0]}
        for i in range(len(some)):
            yield Trial(
                below=np.asarray(below)[i], **{key: value[i] for key, value in whole.items()}
            )


def _work(plant: Plant, policies: Sequence[Policy], long_run: bool, worlds: Worlds) -> Arrays:
    fleet = Fleet(plant, policies, worlds)
    below, _ = fleet.advance(plant.years)
    status = fleet.read(at.STATUS)
    blank = np.where(status == layout.RUNNING, 1.0, np.nan)
    result = {
        "status": status.astype(np.int8),
        "below": below,
        "fell": fleet.read(fleet.tally(at.FELL)),
        "years_below": fleet.read(fleet.tally(at.YEARS_BELOW)).astype(np.int32),
        "yields": blank
        * fleet.read(at.WINDOW_CATCH)
        / (np.diff(plant.yield_years) * plant.interval),
        "catch": blank * fleet.read(at.TOTAL_CATCH),
        "change": blank * fleet.read(at.CHANGE),
        "closed": blank * fleet.read(at.CLOSED),
    }
    if long_run:
        lost, unsure = np.zeros((2, *result["fell"].shape), bool)
        plain = np.array(
            [
                p.rule == "constant" and not p.implementation_error and not plant.noisy
                for p in policies
            ]
        )
        for i in np.flatnonzero(plain).tolist():
            lost[i], unsure[i] = _fate_at_constant_rate(plant, policies[i].rate, worlds)
        if not plain.all():
            lost[~plain], unsure[~plain] = _fate_by_invasion(fleet.part(np.flatnonzero(~plain)))
        result |= {"lost": lost, "unsure": unsure}
    return result


def _fate_at_constant_rate(
    plant: Plant, rate: float, worlds: Worlds
) -> tuple[np.ndarray, np.ndarray]:
    inputs: dict[str, float | np.ndarray] = {**worlds.inputs, plant.stock.control: rate}
    destiny = fate.decide(
        run_from_start(plant.system, inputs, worlds.count, plant.years * plant.interval)
    )
    alive = (plant.populations.members[:, :, None] * destiny.persists).any(axis=1)
    return ~alive & (destiny.outcome < fate.Outcome.UNBOUNDED), np.broadcast_to(
        destiny.outcome >= fate.Outcome.UNBOUNDED, alive.shape
    )


def _fate_by_invasion(fleet: Fleet) -> tuple[np.ndarray, np.ndarray]:
    """Follow the runs further, beside copies in which one population is made rare."""
    plant, count = fleet.plant, len(fleet.policies)
    random = (plant.noisy | np.array([policy.random for policy in fleet.policies]))[:, None, None]

    def windows(fleet: Fleet, rows: int | slice, number: int) -> Iterator[np.ndarray]:
        for _ in range(number):
            fleet.slots[:, :, rows] = 0
            fleet.advance(max(plant.years // 2, 1))
            yield fleet.read(rows)

    def by_population(values: np.ndarray) -> np.ndarray:
        return values.reshape(-1, count, fleet.worlds.count).swapaxes(0, 1)

    [earlier] = windows(fleet, fleet.tally(at.PEAK), 1)
    states = fleet.read(slice(at.X, at.X + plant.system.size))
    gone = np.einsum("ps,isr->ipr", plant.populations.members, states) == 0
    probes = fleet.probes_of()
    _, later = windows(fleet, fleet.tally(at.PEAK), 2)
    # The first window lets the others settle without the rare one.
    _, second, third = map(by_population, windows(probes, at.GROWTH, 3))
    broken = by_population(probes.read(at.STATUS)) != layout.RUNNING
    with np.errstate(all="ignore"):
        growth = np.where(random, (second + third) / 2, third)
        falling = (np.log(earlier / later) / 2 >= _FALLING * -growth) | (later < 1e20 * at.FLOOR)
        doomed = (growth < -_NEGLIGIBLE_GROWTH) & (falling | random & (growth > -_HIDDEN_BY_NOISE))
        wavering = (second * third < 0) & (abs(growth) > _NEGLIGIBLE_GROWTH)
    return gone | doomed & ~broken, ~gone & (broken | wavering)
