"""The rule for motion that never repeats: under noise, in chaos, or on a torus.

`losses` says which groups a survey shows to be dying out, and `survivors` whether the others are
staying. Where some of those could not recover from rarity, `traps` asks whether they will keep
clear of it.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ppsens.dynamics.fate.course import BLOCKS, Course, watch
from ppsens.dynamics.fate.lyapunov import Divergence, divergence
from ppsens.dynamics.fate.outcomes import Regime
from ppsens.dynamics.fate.pending import Pending
from ppsens.dynamics.fate.records import RunRecord, batches
from ppsens.dynamics.fate.rules import losses, survivors, traps
from ppsens.dynamics.fate.rules.survivors import Community
from ppsens.dynamics.fate.survey import most_runs, survey
from ppsens.dynamics.fate.verdict import UNTIL_STEPS_RUN_OUT, Verdict

_WINDOWS = 2  # for a verdict that growth when rare does not settle alone
_WINDOWS_IN_DOUBT = 4  # and where a rare copy was still changing, as the run may be too
_TWIN_BLOCKS = 2  # in a block of the twin, which stops as soon as its answer is clear
_NEW_RECORD = 0.1  # in levels
_TWINS_UNDER_NOISE = 2  # surveys beside a trap in which chaos is looked for


@dataclass(frozen=True)
class Known(RunRecord):
    """What a run's surveys have shown so far. Arrays are (runs,)."""

    community: Community  # in the latest
    calm: np.ndarray  # in how many it was steady beside a trap
    chaotic: np.ndarray
    length: np.ndarray  # of the latest

    @classmethod
    def nothing(cls, states: int, count: int) -> Self:
        never = np.zeros(count, int)
        return cls(Community.unknown(states, count), never, never > 0, np.zeros(count))


@dataclass(frozen=True)
class Request(RunRecord):
    length: np.ndarray  # (runs,), of the survey
    may_be_torus: np.ndarray  # whether it has gone round often enough, and without closing
    known: Known


@dataclass(frozen=True)
class Surveyed(RunRecord):
    runs: Pending  # at the end of the survey
    verdict: Verdict
    known: Known
    upset: np.ndarray  # (runs,): whether one that was steady beside a trap has fallen in


def judge(runs: Pending, request: Request, regimes: bool) -> Surveyed:
    """Survey the runs. Without `regimes` it is enough to know who persists."""
    most = most_runs(runs.system, len(runs.structure.groups))
    # Once a trap is known, rare copies have no more to tell, and only the run itself is watched.
    community = request.known.community
    watched = community.accounted & community.certain & community.trapped
    order = list(batches(watched, most))
    parts = [
        _judge(runs.take(some), request.take(some), watched[some[0]], regimes) for some in order
    ]
    return Surveyed.join(parts).take(np.argsort(np.concatenate(order)))


def _judge(runs: Pending, request: Request, trap_known: bool, regimes: bool) -> Surveyed:
    known = request.known
    block = runs.rounded_up(request.length / BLOCKS)
    if trap_known:
        course = watch(runs, block)
        community = survivors.still(known.community, course, known.chaotic)
    else:
        found = survey(runs, block)
        course = found.course
        community = survivors.find(found, losses.find(found))
    accepted = community.accounted & course.finished
    if regimes:
        accepted &= ~_breaks_records(runs, course)
    staying = ~community.lost & ~course.ended
    drifting = _drifting_causes(course, staying, community.plain)
    accepted &= ~(drifting & ~course.slowing).any(axis=0)
    trapped = community.trapped
    calm = accepted & trapped

    chaotic = known.chaotic & trap_known
    wanted = accepted & (trapped | regimes) & staying.any(axis=0) & ~chaotic
    if runs.system.terms.random:
        # One state can be chaotic only if it moves in jumps.
        system = runs.system
        may_be_chaotic = system.size > 1 or system.terms.events or system.solver.fixed
        wanted &= (known.calm < _TWINS_UNDER_NOISE) & bool(may_be_chaotic)
        shaken = traps.withstands_more_noise(runs, block, community, calm, known.calm)
        accepted &= shaken | ~trapped
    motion = _divergence(runs, block, staying, wanted)
    chaotic |= motion.chaotic
    steady = (course.steady() | ~staying).all(axis=0)
    torus = request.may_be_torus & steady
    # A run that forgets its start is on a long cycle, unless the forcing itself never repeats.
    if runs.forced or not runs.structure.driven:
        torus &= ~motion.contracting
    regime = np.select(
        [~staying.any(axis=0), chaotic | torus],
        [Regime.STEADY, Regime.IRREGULAR],
        Regime.UNDETERMINED,
    )

    windows = np.where(community.plain & ~trapped & ~drifting.any(axis=0), 1.0, _WINDOWS)
    if not runs.system.terms.random:  # noise would have shaken a copy out of a transient
        windows[~steady] = _WINDOWS
    windows[trapped & ~community.certain] = _WINDOWS_IN_DOUBT
    # Chaos beside a trap may be a long transient, and nothing but time can tell.
    windows[trapped & chaotic] = UNTIL_STEPS_RUN_OUT
    verdict = replace(
        Verdict.none(runs.system.size, runs.count),
        found=accepted,
        windows=windows,
        lost=community.lost,
        regime=regime,
        period=np.full(runs.count, np.nan),
    )
    upset = (known.community.at_risk & course.fading).any(axis=0) & (known.calm > 0)
    calm_so_far = np.where(upset, 0, known.calm + calm)
    return Surveyed(
        course.runs, verdict, Known(community, calm_so_far, chaotic, BLOCKS * block), upset
    )


def _drifting_causes(course: Course, staying: np.ndarray, plain: np.ndarray) -> np.ndarray:
    """(states, runs): those that drift and bear on another. Growth when rare will drift too."""
    structure = course.runs.structure
    affects = structure.affects & ~np.eye(len(staying), dtype=bool)
    # Beside a slow loser, its rivals drift as they take its place.
    replacing = np.logical_or.reduce(structure.groups)[:, None] & ~plain
    return staying & course.drifting & (affects @ staying) & ~replacing


def _breaks_records(start: Pending, course: Course) -> np.ndarray:
    """Growing when rare is also what a population does on its way to infinity."""
    rising = ~course.steady() & (course.high[:, -1] > start.peak + _NEW_RECORD)
    return (rising & start.system.population[:, None]).any(axis=0)


def _divergence(
    runs: Pending, block: np.ndarray, free: np.ndarray, asked: np.ndarray
) -> Divergence:
    motion = Divergence(np.zeros_like(asked), np.zeros_like(asked))
    if asked.any():
        own = divergence(runs.subset(asked), _TWIN_BLOCKS * block[asked], free[:, asked])
        motion.chaotic[asked] = own.chaotic
        motion.contracting[asked] = own.contracting
    return motion
