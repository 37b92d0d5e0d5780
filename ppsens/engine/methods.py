"""Which stepper takes a run, and handing runs to the driver until all are done."""

from typing import NamedTuple

import numpy as np

from ppsens.engine import compile
from ppsens.engine.compile import Constants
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
# Steps that end at ticks are no sign of stiffness, and are allowed on top of the solver's budget.
_STEPS_PER_TICK_BEFORE_REVIEW = 2
_STEPS_PER_TICK = 4
# Step times fastest rate. The explicit methods are stable up to about 6, 3.3 and 2.5, but when
# accuracy is what limits the step, it stays below 1.
_TURN_STIFF = 2.0
_TURN_EXPLICIT = 1.0
# Where samples or switches cut every step short, the natural step grows untested. It is believed
# up to this many times the mean of those taken.
_MOST_PACES = 3.0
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

    def __init__(
        self, system: System, records: Records, settings: dict[str, Setting], samples: int
    ) -> None:
        self.system = system
        self.records = records
        self.settings = settings
        self.samples = samples  # how many each run lands on

    def run(self, stiff: np.ndarray, budget: float | np.ndarray | None) -> np.ndarray:
        """Go on until each run is done, has failed, or has used its budget of steps.

        `stiff` marks the runs that start under the stiff method. Returns those that end under it.
        """
        records = self.records
        solver = self.system.solver
        began = records["t"].copy()
        span = records["stop"] - began
        ticks = span / self.system.terms.shortest_tick if self.system.terms.ticking else 0.0
        if budget is None:
            budget = solver.max_steps + _STEPS_PER_TICK * ticks
            if solver.dt:
                budget = budget + span / solver.dt
        review = _FIRST_REVIEW if solver.method == "auto" else _LONGEST_SPELL
        expected = _STEPS_PER_TICK_BEFORE_REVIEW * ticks + self.samples
        stiff = stiff.copy()
        todo = np.arange(records.count)
        steps = np.zeros(records.count)
        while todo.size:
            records["pause"] = np.minimum(review + expected, budget)
            self._drive(usual_method(self.system), todo[~stiff[todo]])
            self._drive(RODAS5, todo[stiff[todo]])
            todo = todo[records["status"][todo] == Status.STEP_LIMIT]
            todo = todo[records["steps"][todo] < np.broadcast_to(budget, records.count)[todo]]
            if solver.method == "auto" and todo.size:
                pace = (records["t"] - began)[todo] / (records["steps"] - steps)[todo]
                stiff[todo] = self._is_stiff(todo, stiff[todo], pace)
                began = records["t"].copy()
                steps = records["steps"].copy()
            review += min(review, _LONGEST_SPELL)
        return stiff

    def _is_stiff(self, todo: np.ndarray, was_stiff: np.ndarray, pace: np.ndarray) -> np.ndarray:
        """`pace` is each run's mean step since its last review."""
        longest = min(self.system.terms.shortest_tick, self.system.solver.max_step)
        step = np.minimum(self.records["h"][todo], longest)
        step = np.where(was_stiff, step, np.minimum(step, _MOST_PACES * pace))
        limit = np.where(was_stiff, _TURN_EXPLICIT, _TURN_STIFF)
        return step * self._fastest_rates(todo) > limit

    def _fastest_rates(self, todo: np.ndarray) -> np.ndarray:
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
        return np.concatenate(fastest)

    def _drive(self, method: Method, todo: np.ndarray) -> None:
        if not todo.size:
            return
        shape = self.records.shape._replace(implicit=method is RODAS5)
        workspace = Workspace(shape)
        workspace.use(self.records)
        workspace.set(**self.settings)
        constants = Constants(self.records["constants"], np.asarray(self.settings["shared"]))
        workspace.set(
            todo=todo,
            stepper=compile.kernel(f"steppers.{method.stepper}"),
            closing_stage=method.closing_stage,
            exponent=0.5 / method.error_order,
            jacobian=self.system.code.jacobian(shape.active, constants) if shape.implicit else None,
        )
        workspace.call(compile.kernel("driver.drive"))
