"""Advancing a batch of runs: fills the records, calls the kernels, and picks the method."""

from dataclasses import dataclass, field

import numpy as np

from ppsens.engine import layout as at
from ppsens.engine import native
from ppsens.engine.linalg import eigenvalues
from ppsens.engine.system import System

_KERNELS = "ppsens.engine.kernels"
_ERROR_ORDER = {"dop853": 8, "rk45": 5, "rodas5": 5, "fixed": 1}
# `auto` reviews a run's method after this many steps, and again each time that count doubles.
_FIRST_REVIEW = 256
_LONGEST_SPELL = 50_000  # also bounds the wait for Ctrl-C
# Step times fastest rate. The explicit methods are stable up to about 6 and 3.3, but when
# accuracy is what limits the step, it stays below 1.
_TURN_STIFF, _TURN_EXPLICIT = 2.0, 1.0

Times = float | np.ndarray


@dataclass
class Leg:
    """What to do between two times. Arrays hold one value for each run."""

    start: Times
    stop: Times
    window: tuple[Times, Times] | None = None
    catch: bool = False  # integrate the catch over the window
    means: bool = False  # and each state
    extrema: bool = False  # find extrema between steps; otherwise steps' ends are used
    times: np.ndarray = field(default_factory=lambda: np.empty(0))  # at origin + spacing*times
    origin: Times = 0.0
    spacing: Times = 1.0
    watch: int | np.ndarray = -1  # record when this state crosses `level` (in solver variables)
    level: Times = 0.0
    direction: float = 1.0
    ring: int = 0  # how many of the latest crossings to keep
    stop_at_crossing: bool = False
    budget: Times | None = None  # of steps; the solver's by default


class Batch:
    """Runs taken along one leg. Arrays are (states, runs), and in solver variables."""

    def __init__(
        self,
        system: System,
        constants: np.ndarray,
        y: np.ndarray,
        leg: Leg,
        stiff: np.ndarray | None = None,
    ) -> None:
        self.system, self.leg = system, leg
        n, runs = y.shape
        self._records = self._fill(constants, y)
        #: (runs, times, states)
        self.samples = np.full((runs, len(leg.times), n), np.nan)
        self._ring = np.full((runs, leg.ring, n + 1), np.nan)
        #: Which runs ended under the stiff method.
        self.stiff = (
            np.full(runs, system.solver.method == "stiff") if stiff is None else stiff.copy()
        )
        self._run()
        columns = self._records
        self.t, self.steps = columns[at.T], columns[at.STEPS]
        self.status, self.flags = columns[at.STATUS].astype(np.int8), columns[at.FLAGS]
        self.status[self.flags == at.WENT_NEGATIVE] = at.NEGATIVE
        self.crossed = columns[at.CROSSED]
        self.y, catch, self.integrals, self.low, self.high, self.sizes, _ = np.split(
            columns[at.Y :], [n, n + 1, 2 * n + 1, 3 * n + 1, 4 * n + 1, 5 * n + 1]
        )
        self.catch = catch[0]

    def crossings(self) -> np.ndarray:
        """(runs, ring, 1 + states): time and state, the latest first, padded with NaN."""
        ring = self.leg.ring
        order = (self.crossed.astype(int)[:, None] - 1 - np.arange(ring)) % max(ring, 1)
        return np.take_along_axis(self._ring, order[:, :, None], axis=1)

    def _fill(self, constants: np.ndarray, y: np.ndarray) -> np.ndarray:
        leg, (n, runs) = self.leg, y.shape
        opens, closes = leg.window or (np.inf, np.inf)
        first_sample = leg.origin + leg.spacing * leg.times[0] if len(leg.times) else np.inf
        header = {
            at.T: leg.start,
            at.STOP: leg.stop,
            at.FROM: opens,
            at.TO: closes,
            at.NEXT_SAMPLE: first_sample,
            at.ORIGIN: leg.origin,
            at.SPACING: leg.spacing,
            at.WATCH: leg.watch,
            at.LEVEL: leg.level,
            at.DIRECTION: leg.direction,
        }
        low, sizes = at.Y + 2 * n + 1, at.Y + 4 * n + 1
        # An odd number of cache lines to a field keeps a record's fields in different cache sets.
        records = np.empty((sizes + n + len(constants), (runs + 7) // 16 * 16 + 8))[:, :runs]
        for key in range(low):
            records[key] = header.get(key, 0.0)
        records[low : low + n], records[low + n : sizes] = np.inf, -np.inf
        records[at.Y : at.Y + n] = y
        records[sizes : sizes + n] = np.where(self.system.logarithmic[:, None], y, abs(y))
        records[sizes + n :] = constants
        return records

    def _run(self) -> None:
        system, solver, records = self.system, self.system.solver, self._records
        budget = self.leg.budget
        if budget is None:
            budget = solver.max_steps
            if solver.dt:
                budget = budget + np.subtract(self.leg.stop, self.leg.start) / solver.dt
        budget = np.broadcast_to(budget, records.shape[1])
        explicit = "dop853" if solver.method == "auto" and system.smooth else "rk45"
        todo = np.arange(records.shape[1])
        review = _FIRST_REVIEW if solver.method == "auto" else _LONGEST_SPELL
        while todo.size:
            records[at.PAUSE] = np.minimum(review, budget)
            stiff = self.stiff[todo]
            self._drive("fixed" if solver.fixed else explicit, todo[~stiff])
            self._drive("rodas5", todo[stiff])
            todo = todo[records[at.STATUS, todo] == at.PAUSED]
            todo = todo[records[at.STEPS, todo] < budget[todo]]
            if solver.method == "auto" and todo.size:
                limit = np.where(self.stiff[todo], _TURN_EXPLICIT, _TURN_STIFF)
                self.stiff[todo] = self._stiffness(records[:, todo]) > limit
            review += min(review, _LONGEST_SPELL)

    def _stiffness(self, columns: np.ndarray) -> np.ndarray:
        n = self.system.size
        y, constants = columns[at.Y : at.Y + n], columns[at.Y + 5 * n + 1 :]
        jacobian = self.system.local_jacobian(columns[at.T], y, constants)
        return columns[at.H] * abs(eigenvalues(jacobian)).max(axis=1)

    def _drive(self, method: str, todo: np.ndarray) -> None:
        if not todo.size:
            return
        system, leg, n = self.system, self.leg, self.system.size
        rows, width = 2 * n + 1, len(self._records)
        plan = np.zeros(at.KINDS + n, np.int64)
        plan[at.STATES], plan[at.WIDTH], plan[at.COUNT] = n, width, len(todo)
        plan[at.ACTIVE] = rows if leg.means else n + leg.catch
        plan[at.STRIDE], plan[at.WINDOW] = self._records.strides[0] // 8, leg.window is not None
        plan[at.RESULTS] = n if leg.window is None and system.logarithmic.all() else 5 * n + 1
        plan[at.TIMED] = not system.forcing.autonomous
        plan[at.RATES] = system.rates(int(plan[at.ACTIVE])).address
        plan[at.JACOBIAN] = system.jacobian.address if method == "rodas5" else 0
        plan[at.CLEARANCE] = system.clearance.address if system.clearance else 0
        plan[at.STEPPER] = native.compiled(f"{_KERNELS}.steppers.{method}", "idd").address
        plan[at.EXTREMA], plan[at.SAMPLES] = leg.extrema, len(leg.times)
        plan[at.RING], plan[at.STOP_AT_CROSSING] = leg.ring, leg.stop_at_crossing
        plan[at.SWITCHES], plan[at.KINDS :] = system.forcing.switches, system.kinds
        plan[at.SLOPES : at.MATRIX + 1] = np.cumsum(
            [at.RECORD + width, at.MAX_STAGES * rows, rows, rows, rows]
        )
        solver = system.solver
        reals = np.array([solver.rtol, solver.dt or 0, solver.max_step, 0.5 / _ERROR_ORDER[method]])
        work = workspace(plan[at.MATRIX] + (rows * (n + 1) if method == "rodas5" else 0))
        times = np.ascontiguousarray(leg.times, dtype=float)
        drive = native.compiled(f"{_KERNELS}.driver.drive", "idddiddd")
        drive(
            plan, reals, work, self._records, todo.astype(np.int64), times, self.samples, self._ring
        )


def workspace(rows: int) -> np.ndarray:
    """Zeroed rows of lanes that start on a cache line."""
    memory = np.zeros(rows * at.LANES + 8)
    first = -memory.ctypes.data % 64 // 8
    return memory[first : first + rows * at.LANES].reshape(rows, at.LANES)
