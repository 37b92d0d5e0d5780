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
from ppsens.simulation.conditions.troughs import DEEP_IN_WORDS
from ppsens.simulation.conditions.wording import power
from ppsens.simulation.problem import Findings
from ppsens.studies.bifurcation import places
from ppsens.studies.bifurcation.aftermath import Aftermath
from ppsens.studies.bifurcation.compute import Motion, Trough
from ppsens.studies.bifurcation.crises import CRISIS_LOOPS
from ppsens.studies.bifurcation.cycles import CycleSearch
from ppsens.studies.bifurcation.fates import Reason
from ppsens.studies.bifurcation.losses import Cause, CyclePoint

_MOST_OF_A_KIND = 3  # sentences, of points at which nothing is lost

_CAUSES = {
    Cause.CONNECTION: "the cycle runs into a saddle, and its period grows without limit",
    Cause.SADDLE_NODE: "an equilibrium appears on the cycle, whose period grows without limit",
    Cause.FOLD: "the stable cycle meets an unstable one and both vanish",
    Cause.INSTABILITY: "the cycle turns unstable, and nothing nearby takes over",
    Cause.INVASION: "this follows once an absent population invades the cycle",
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


def of_motion(
    model: Model, axis: Axis, motion: Motion, aftermath: Aftermath | None, *, forced: bool
) -> Findings:
    speaker = _Speaker(model, axis, motion.search, aftermath)
    found = Findings(methods=[_search_method(motion.search, forced)])
    found.sentences += speaker.of_points(motion.points)
    if forced and motion.followed and not motion.points:
        found.sentences.append(
            f"No periodic orbit that was followed bifurcates for {axis.name} from {axis.low:g} to "
            f"{axis.high:g}."
        )
    found.sentences += speaker.of_search()
    found.sentences += speaker.of_troughs(motion.troughs)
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
    aftermath: Aftermath | None  # None for a fixed-step scheme, which has no points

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
                said = (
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
        return said + (f" Runs {beyond} it grow without limit." if point.unbounded else "")

    def _collapse(self, point: CyclePoint, beyond: str) -> str:
        assert point.lost is not None and point.cause and self.aftermath
        verb = "is" if point.lost.sum() == 1 else "are"
        said = (
            f"{beyond}, {self._named(point.lost)} {verb} lost (collapse): {_CAUSES[point.cause]}."
        )
        if point.cause == Cause.CRISIS:
            said += " Just beyond it a run can wander for a long time first."
        return said + self.aftermath.of(point.value, point.error, point.side, point.lost)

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
        return places.located(self.axis, point.value, point.error, exact=point.branch is not None)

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

    def of_troughs(self, troughs: Sequence[Trough]) -> list[str]:
        if not troughs:
            return []
        worst = min(troughs, key=lambda trough: trough.depth)
        who = " + ".join(words.named(self.model, state) for state in worst.group)
        return [
            f"For {self._stretches([trough.value for trough in troughs])} a population persists "
            f"only through troughs below {DEEP_IN_WORDS} of its peak: at {self.axis.name} = "
            f"{worst.value:.4g}, {who} falls to "
            f"{power(worst.depth)} of it or less. Few real populations would come back from that."
        ]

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
        return places.listed(self.axis, values)

    def _stretches(self, chosen: Sequence[float]) -> str:
        return places.stretches(self.axis, self.search.grid, chosen)


def _ended(followed: CycleDiagram, *endings: Ending) -> list[float]:
    ends = [end for known in followed.branches for end in known.branch.ends]
    return [end.cycle.value for end in ends if end.ending in endings]


def of_nominal_points(motion: Motion) -> Findings:
    """For study.uncertain=true, which moves only the bifurcations of equilibria."""
    moved = (Reason.FOLD, Reason.HOPF)
    if not motion.points and all(shift.reason in moved for shift in motion.shifts.located):
        return Findings()
    warning = (
        "Points on cycles, and losses away from the bifurcations of equilibria, are not followed "
        "to the draws: they hold at the nominal values only. Run study=outcomes for the chance of "
        "a loss under uncertainty."
    )
    return Findings(warnings=[warning])
