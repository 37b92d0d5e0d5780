"""What is said of how far a loss reaches, and of whether other starts avoid it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ppsens.dynamics.cycles.bifurcations import CycleKind
from ppsens.simulation.axes import Axis
from ppsens.studies.bifurcation.fates import Reason, Shift
from ppsens.studies.bifurcation.lasting import Evidence
from ppsens.studies.bifurcation.losses import CyclePoint


@dataclass(frozen=True)
class Aftermath:
    axis: Axis
    evidence: Evidence
    points: Sequence[CyclePoint]
    shifts: Sequence[Shift]

    def of(self, value: float, error: float, side: float, lost: np.ndarray) -> str:
        """To follow the sentence on a loss. With none `lost`, it is of growth without limit."""
        name = self.axis.name
        grid = self.evidence.search.grid
        ahead = grid[side * (grid - value) > np.nan_to_num(error)][:: int(side)]
        end = self._other_end(value, side, lost)
        if end is not None:
            ahead = ahead[side * (end - ahead) > 0]
        spared = next((v for v in ahead if self.evidence.can_last(v, lost)), None)
        what = "that loss" if lost.any() else "that growth"
        if spared is not None and spared == ahead[0]:
            return f" At {name} = {spared:.4g} other starts avoid {what}."
        if spared is not None:
            return f" Further on, at {name} = {spared:.4g}, {what} can be avoided again."
        if end is not None:
            return f" Beyond {name} = {end:.4g}, {what} can be avoided again."
        return ""

    def _other_end(self, value: float, side: float, lost: np.ndarray) -> float | None:
        """The nearest point ahead at which the same is lost on the side that faces this one."""
        ends: list[CyclePoint | Shift] = [p for p in self.points if p.kind == CycleKind.COLLAPSE]
        ends += [shift for shift in self.shifts if shift.reason != Reason.BASIN]
        facing = [
            end.value
            for end in ends
            if end.side != side and side * (end.value - value) > 0
            if end.lost is not None and (end.lost == lost).all()
        ]
        return min(facing, key=lambda other: abs(other - value), default=None)
