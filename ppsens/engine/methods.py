"""Which stepper takes a run, and handing runs to the driver until all are done."""

from typing import NamedTuple

import numpy as np

from ppsens.engine import compile
from ppsens.engine.linalg import eigenvalues
from ppsens.engine.program import INPUT
from ppsens.engine.solver import RK23_FROM, RK45_FROM
from ppsens.engine.status import Status
from ppsens.engine.system import System
from ppsens.engine.workspace import Records, Setting, Workspace


class Method(NamedTuple):
    stepper: str  # in kernels/steppers.py
    error_order: int  # the power of the step to which its error estimate is proportional
    closing_stage: int = 0  # one that is taken at the step's end


DOP853 = Method("dop853", 8, 11)
RK45 = Method("rk45", 5, 6)
RK23 = Method("rk23", 3, 1)
RODAS5 = Method("rodas5", 5)
FIXED = Method("fixed", 1)

# `auto` reviews a run's method after this many steps, and again each time that count doubles.
_FIRST_REVIEW = 256
_LONGEST_SPELL = 50_000  # also bounds the wait for Ctrl-C
# Steps that end at ticks are no sign of stiffness, and are allowed on top of any budget.
_STEPS_PER_TICK_BEFORE_REVIEW = 2
_STEPS_PER_TICK = 4
# Step times fastest rate. The explicit methods are stable up to about 6, 3.3 and 2.5, but when
# accuracy is what limits the step, it stays below 1.
_TURN_STIFF = 2.0
_TURN_EXPLICIT = 1.0
_MOST_JACOBIAN_ENTRIES = 2**22  # at once, in a review


def usual_method(system: System) -> Method:
    """The method of a run that is not stiff."""
    solver = system.solver
    if solver.fixed:
        return FIXED
    if solver.method != "auto":
        return RK45
    if system.terms.ticking and solver.rtol >= RK45_FROM:
        return RK23 if solver.rtol >= RK23_FROM else RK45
    # The eighth-order error estimate is unreliable across a kink that no step lands on.
    return DOP853 if system.smooth else RK45


class Stepping:
    """Drives the records of one leg. `settings` fills the frame, all but its method."""

    def __init__(self, system: System, records: Records, settings: dict[str, Setting]) -> None:
        self.system = system
        self.records = records
        self.settings = settings

    def run(self, stiff: np.ndarray, budget: float | np.ndarray | None) -> np.ndarray:
        """Go on until each run is done, has failed, or has used its budget of steps.

        `stiff` marks the runs that start under the stiff method. Returns those that end under it.
        """
        records = self.records
        solver = self.system.solver
        ticks = 0.0
        if self.system.terms.ticking:
            ticks = (records["stop"] - records["t"]) / self.system.terms.shortest_tick
        if budget is None:
            budget = solver.max_steps + _STEPS_PER_TICK * ticks
            if solver.dt:
                budget = budget + (records["stop"] - records["t"]) / solver.dt
        review = _FIRST_REVIEW if solver.method == "auto" else _LONGEST_SPELL
        stiff = stiff.copy()
        todo = np.arange(records.count)
        while todo.size:
            records["pause"] = np.minimum(review + _STEPS_PER_TICK_BEFORE_REVIEW * ticks, budget)
            if stiff.any():
                self._drive(usual_method(self.system), todo[~stiff[todo]])
                self._drive(RODAS5, todo[stiff[todo]])
            else:
                self._drive(usual_method(self.system), todo)
            paused = records["status"] == Status.STEP_LIMIT
            todo = np.flatnonzero(paused & (records["steps"] < budget))
            if solver.method == "auto" and todo.size:
                stiff[todo] = self._stiffness(todo) > np.where(
                    stiff[todo], _TURN_EXPLICIT, _TURN_STIFF
                )
            review += min(review, _LONGEST_SPELL)
        return stiff

    def _stiffness(self, todo: np.ndarray) -> np.ndarray:
        """Each run's step times its fastest rate."""
        records = self.records
        n = self.system.size
        fastest = []
        for some in np.array_split(todo, 1 + len(todo) * n * n // _MOST_JACOBIAN_ENTRIES):
            fields = {
                "clock": records["t"][None, some],
                INPUT: records["y"][:n, some],
                "memory": records["memory"][:, some],
                "constants": records["constants"][:, some],
                "shared": np.asarray(self.settings["shared"]),
            }
            fastest.append(abs(eigenvalues(self.system.code.local_jacobian(fields))).max(axis=1))
        step = np.minimum(records["h"][todo], self.system.terms.shortest_tick)
        return np.minimum(step, self.system.solver.max_step) * np.concatenate(fastest)

    def _drive(self, method: Method, todo: np.ndarray) -> None:
        if not todo.size:
            return
        shape = self.records.shape._replace(implicit=method is RODAS5)
        workspace = Workspace(shape)
        workspace.use(self.records)
        workspace.set(**self.settings)
        workspace.set(
            todo=todo,
            stepper=compile.kernel(f"steppers.{method.stepper}"),
            closing_stage=method.closing_stage,
            exponent=0.5 / method.error_order,
            jacobian=self.system.code.jacobian(shape.active) if shape.implicit else None,
        )
        workspace.call(compile.kernel("driver.drive"))
