"""What study=bifurcation says of cycles, of irregular motion, and of where they end."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from ppsens import words
from ppsens.dynamics.cycles.bifurcations import CycleKind
from ppsens.dynamics.cycles.diagram import MOST_LOOPS, CycleDiagram
from ppsens.dynamics.cycles.ends import Ending
from ppsens.model.model import Model
from ppsens.simulation.axes import Axis
from ppsens.simulation.problem import Findings
from ppsens.studies.bifurcation.compute import Motion
from ppsens.studies.bifurcation.crises import CRISIS_LOOPS
from ppsens.studies.bifurcation.cycles import CycleSearch
from ppsens.studies.bifurcation.losses import Cause, CyclePoint

# That a sentence names one by one.
_MOST_STRETCHES = 4
_MOST_PLACES = 5
_MOST_OF_A_KIND = 3  # sentences, of points at which nothing is lost
_DIGITS = 7

_CAUSES = {
    Cause.CONNECTION: "the cycle runs into a saddle, and its period grows without limit",
    Cause.SADDLE_NODE: "an equilibrium appears on the cycle, whose period grows without limit",
    Cause.FOLD: "the stable cycle meets an unstable one and both vanish",
    Cause.INSTABILITY: "the cycle turns unstable, and nothing nearby takes over",
    Cause.CRISIS: "irregular motion ends in a crisis",
    Cause.UNKNOWN: "a cycle that could not be followed ends",
}
# The kinds of point at which nothing need be lost.
_HARMLESS = {
    CycleKind.PERIOD_DOUBLING: "period doubling",
    CycleKind.FOLD: "fold",
    CycleKind.NEIMARK_SACKER: "Neimark–Sacker point",
    CycleKind.CROSSING: "crossing",
    CycleKind.END: "end",
}


def of_motion(model: Model, axis: Axis, motion: Motion, *, forced: bool) -> Findings:
    speaker = _Speaker(model, axis, motion.search)
    found = Findings(methods=[_search_method(motion.search, forced)])
    found.sentences += speaker.of_points(motion.points)
    if forced and motion.followed and not motion.points:
        found.sentences.append(
            f"No periodic orbit that was followed bifurcates for {axis.name} from {axis.low:g} to "
            f"{axis.high:g}."
        )
    found.sentences += speaker.of_search()
    if motion.followed:
        found.sentences += speaker.of_unfollowed(motion, motion.followed)
        found.warnings += speaker.of_troubles(motion, motion.followed)
        found.methods += _continuation_methods(motion, motion.followed)
    return found


def _search_method(search: CycleSearch, forced: bool) -> str:
    starts = "start and from scattered starts"
    levels = "each state once a period of the forcing"
    if not forced:
        starts = "start, from scattered starts and from beside each unstable focus"
        levels = "each state's local maxima"
    return (
        f"Attractors were found by simulation at {len(search.grid)} values, from the model's "
        f"{starts}. The orbit diagram shows {levels} on them."
    )


def _continuation_methods(motion: Motion, followed: CycleDiagram) -> list[str]:
    said = []
    if followed.branches:
        said.append(
            f"Cycles of up to {MOST_LOOPS} loops, stable or not, were followed by multiple "
            "shooting and pseudo-arclength continuation (Kuznetsov 2004). Their bifurcations were "
            "located on the Floquet multipliers and on the growth of absent populations when rare, "
            "and losses were found by simulating just beyond them."
        )
    if any(point.branch is None for point in motion.points):
        said.append(
            "Where an attractor could not be followed so, its end is the first value at which a "
            f"run from it lost a population within {CRISIS_LOOPS:,} loops."
        )
    return said


@dataclass(frozen=True)
class _Speaker:
    model: Model
    axis: Axis
    search: CycleSearch

    def of_points(self, points: Sequence[CyclePoint]) -> list[str]:
        """Every loss, and the first few of each other kind of point that a run can meet."""
        visible = [point for point in points if point.changes_stability]
        collapses = [point.value for point in visible if point.kind == CycleKind.COLLAPSE]
        chosen = [point for point in visible if point.kind not in _HARMLESS]
        more = []
        for kind, noun in _HARMLESS.items():
            own = [
                point for point in visible if point.kind == kind and point.value not in collapses
            ]
            first = sorted(own, key=lambda point: point.period)[:_MOST_OF_A_KIND]
            chosen += first
            if len(own) > len(first):
                more.append(words.counted(len(own) - len(first), f"more {noun}"))
        said = [self._point(point) for point in sorted(chosen, key=lambda point: point.value)]
        if more:
            said.append(f"The table has {words.listed(more)} of stable cycles.")
        if hidden := len(points) - len(visible):
            verb = "is" if hidden == 1 else "are"
            count = words.counted(hidden, "point")
            said.append(f"{count} on unstable cycles {verb} in the table.")
        return said

    def _point(self, point: CyclePoint) -> str:
        where = self._where(point)
        beyond, short = ("above", "below") if point.rising else ("below", "above")
        cycle = f"cycle of period {point.period:.4g}"
        match point.kind:
            case CycleKind.COLLAPSE:
                return self._collapse(point, f"{beyond.capitalize()} {where}")
            case CycleKind.INVASION:
                return (
                    f"{self._named(point.invaders)} cannot recover from low numbers {short} "
                    f"{where}, {self._residents(point)} (cycle invasion)."
                )
            case CycleKind.PERIOD_DOUBLING:
                said = f"The {cycle} is unstable {beyond} {where}, where its period doubles."
            case CycleKind.NEIMARK_SACKER:
                said = (
                    f"The {cycle} is unstable {beyond} {where}, where a second rhythm sets in "
                    "(Neimark–Sacker)."
                )
            case CycleKind.CROSSING:
                said = f"The {cycle} is unstable {beyond} {where}, where it meets other cycles."
            case CycleKind.FOLD:
                said = (
                    f"At {where} a stable {cycle} meets an unstable one, and both are gone "
                    f"{beyond} it (fold of cycles), so the state can jump.{self._spared(point)}"
                )
            case CycleKind.END:
                assert point.cause
                said = (
                    f"A stable cycle ends at {where}, and is gone {beyond} it: "
                    f"{_CAUSES[point.cause]}.{self._spared(point)}"
                )
        return said + (" Runs beyond it grow without limit." if point.unbounded else "")

    def _collapse(self, point: CyclePoint, beyond: str) -> str:
        assert point.lost is not None and point.cause
        verb = "is" if point.lost.sum() == 1 else "are"
        said = (
            f"{beyond}, {self._named(point.lost)} {verb} lost (collapse): {_CAUSES[point.cause]}."
        )
        if point.cause == Cause.CRISIS:
            said += " Just beyond it a run can wander for a long time first."
        values = self.search.grid[point.side * (self.search.grid - point.value) > 0]
        if values.size:
            nearest = values[np.argmin(abs(values - point.value))]
            there = [s for s in self.search.attractors if s.value == nearest]
            if any(sighting.persists[point.lost].all() for sighting in there):
                said += f" At {self.axis.name} = {nearest:.4g} other starts avoid that loss."
        return said

    def _spared(self, point: CyclePoint) -> str:
        return "" if point.lost is None else " No population is lost there."

    def _residents(self, point: CyclePoint) -> str:
        residents = point.present & ~point.invaders
        if not residents.any():
            return "where nothing else is present"
        ending = "s" if residents.sum() == 1 else ""
        if point.at_rest:
            return f"where {self._named(residents)} rest{ending} alone"
        how = "irregularly" if np.isnan(point.period) else f"with period {point.period:.4g}"
        return f"where {self._named(residents)} swing{ending} {how}"

    def _where(self, point: CyclePoint) -> str:
        """With no more digits than are known, and the error if it shows in them."""
        name = self.axis.name
        if point.branch is not None and not point.error > 10.0 ** (1 - _DIGITS) * abs(point.value):
            return f"{name} = {point.value:.{_DIGITS}g}"
        decimals = max(0, int(-np.floor(np.log10(point.error))))
        error = np.ceil(point.error * 10**decimals) / 10**decimals
        return f"{name} = {point.value:.{decimals}f} (to about {error:.{decimals}f})"

    def _named(self, states: np.ndarray) -> str:
        return words.listed(words.named(self.model, x) for x in compress(self.model.states, states))

    def of_search(self) -> list[str]:
        search = self.search
        said = []
        if stable := search.stable:
            periods = [cycle.period for cycle in stable]
            shortest, longest = f"{min(periods):.4g}", f"{max(periods):.4g}"
            which = f"periods from {shortest} to {longest}"
            if shortest == longest:
                which = f"period {shortest}"
            where = self._stretches([cycle.value for cycle in stable])
            said.append(f"Stable cycles were found for {where}, with {which}.")
        if search.neutral:
            where = self._stretches(search.neutral)
            said.append(f"For {where} each start keeps a cycle of its own, so none is stable.")
        if search.irregular:
            where = self._stretches(search.irregular)
            said.append(f"Irregular motion was found for {where}; the orbit diagram shows it.")
        return said

    def of_unfollowed(self, motion: Motion, followed: CycleDiagram) -> list[str]:
        """What was left by design."""
        said = []
        if followed.passed_over:
            said.append(
                f"The cycles of many loops that branch off at {self._places(followed.passed_over)} "
                "were not followed."
            )
        if motion.unfollowed:
            said.append(
                f"Stable cycles for {self._stretches(motion.unfollowed)} lie on no branch that was "
                "followed, so their own bifurcations are not listed."
            )
        if left := _ended(followed, Ending.UNSTABLE):
            said.append(f"Very unstable cycles were not followed past {self._places(left)}.")
        return said

    def of_troubles(self, motion: Motion, followed: CycleDiagram) -> list[str]:
        narrow = "Try a narrower study.range there, or look with study=simulate."
        said = []
        if stuck := _ended(followed, Ending.STUCK, Ending.UNFINISHED):
            said.append(
                f"A branch of cycles could not be followed past {self._places(stuck)}, so points "
                f"on it may be missing. {narrow}"
            )
        if followed.unstarted:
            said.append(
                f"The cycles that are born at {self._places(followed.unstarted)} could not be "
                f"followed from there. {narrow}"
            )
        if followed.jumps:
            said.append(
                f"A cycle's stability changes by a jump at {self._places(followed.jumps)}, with no "
                "smooth bifurcation. A kink (min, max, where) does that."
            )
        untold = [
            point.value
            for point in motion.points
            if point.changes_stability and point.kind in (CycleKind.FOLD, CycleKind.END)
            if point.lost is None and not point.unbounded
        ]
        if untold:
            said.append(
                f"Runs beyond the end of a cycle at {self._places(untold)} did not settle, so "
                "populations may be lost there. Raise solver.max_steps."
            )
        if motion.unlocated:
            said.append(
                f"Populations are also lost near {self._places(motion.unlocated)}, at places that "
                f"were not located. {narrow}"
            )
        return said

    def _places(self, values: Iterable[float]) -> str:
        places = list(dict.fromkeys(f"{value:.6g}" for value in sorted(values)))
        if len(places) > _MOST_PLACES:
            return f"{len(places)} values of {self.axis.name} from {places[0]} to {places[-1]}"
        return f"{self.axis.name} = {words.listed(places)}"

    def _stretches(self, chosen: Sequence[float]) -> str:
        """The unbroken runs of `chosen` values in the grid, as in "r from 1 to 2 and at 3"."""
        grid = self.search.grid
        edges = np.flatnonzero(np.diff(np.isin(grid, chosen), prepend=False, append=False))
        firsts = grid[edges[::2]]
        lasts = grid[edges[1::2] - 1]
        if len(firsts) > _MOST_STRETCHES:
            return f"{self.axis.name} at places from {firsts[0]:.4g} to {lasts[-1]:.4g}"
        stretches = words.listed(
            f"from {first:.4g} to {last:.4g}" if first < last else f"at {first:.4g}"
            for first, last in zip(firsts, lasts, strict=True)
        )
        return f"{self.axis.name} {stretches}"


def _ended(followed: CycleDiagram, *endings: Ending) -> list[float]:
    ends = [end for known in followed.branches for end in known.branch.ends]
    return [end.cycle.value for end in ends if end.ending in endings]


def of_nominal_points(points: Sequence[CyclePoint]) -> Findings:
    """For study.uncertain=true, which moves only the bifurcations of equilibria."""
    if not points:
        return Findings()
    warning = (
        "Points on cycles, collapses among them, are not followed to the draws: they hold at the "
        "nominal values only. Run study=outcomes for the chance of a loss under uncertainty."
    )
    return Findings(warnings=[warning])
