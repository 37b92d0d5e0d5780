"""What study=bifurcation says of losses and unbounded growth that no cycle's end explains."""

from itertools import compress

import numpy as np

from ppsens import words
from ppsens.dynamics.continuation.diagram import Diagram
from ppsens.dynamics.fate import is_bounded
from ppsens.model.model import Model
from ppsens.simulation.axes import Axis
from ppsens.simulation.problem import Findings
from ppsens.studies.bifurcation import places
from ppsens.studies.bifurcation.aftermath import Aftermath
from ppsens.studies.bifurcation.cycles import CycleSearch
from ppsens.studies.bifurcation.fates import Reason, Shift
from ppsens.studies.bifurcation.rests import brinks
from ppsens.studies.bifurcation.shifts import Shifts

_REASONS = {
    Reason.FOLD: "the stable equilibrium vanishes at the fold",
    Reason.HOPF: "runs spiral away from the equilibrium, and no cycle holds them",
    Reason.INVASION: "this follows once an absent population invades the equilibrium",
    Reason.ZERO: "the equilibrium shrinks to zero, with no bifurcation to announce it",
    Reason.INFINITY: "the equilibrium runs off to infinity",
    Reason.BASIN: "that start leaves the basin of its attractor",
    Reason.UNKNOWN: (
        "simulation shows this, but not whether it is sudden; "
        "no attractor that was followed is seen to bifurcate there"
    ),
}


def of_shifts(
    model: Model, axis: Axis, search: CycleSearch, shifts: Shifts, aftermath: Aftermath
) -> Findings:
    found = Findings(sentences=[_shift(model, axis, shift, aftermath) for shift in shifts.located])
    found.sentences += _of_runs(model, axis, search)
    if shifts.located:
        found.methods.append(
            "A run was tried just beyond each end of a stable equilibrium. Other changes in who "
            "survives, between neighbouring values, were located by bisection on the fate of runs."
        )
    if shifts.unlocated:
        found.warnings.append(
            f"Who survives also changes near {places.listed(axis, shifts.unlocated)}, at places "
            "that were not located. Try a narrower study.range there."
        )
    return found


def _shift(model: Model, axis: Axis, shift: Shift, aftermath: Aftermath) -> str:
    beyond = "Above" if shift.side > 0 else "Below"
    where = places.located(axis, shift.value, shift.error, exact=shift.branch is not None)
    what = "runs grow without limit" if shift.unbounded else _are_lost(model, shift.lost)
    if shift.reason == Reason.BASIN:
        return (
            f"{beyond} {where}, {what} from the model's own start: {_REASONS[shift.reason]}. "
            "Other starts avoid that, so this value depends on the start."
        )
    label = "" if shift.unbounded else " (collapse)"
    said = f"{beyond} {where}, {what}{label}: {_REASONS[shift.reason]}."
    return said + aftermath.of(shift.value, shift.error, shift.side, shift.lost)


def _are_lost(model: Model, states: np.ndarray) -> str:
    who = words.listed(words.named(model, x) for x in compress(model.states, states))
    return f"{who} {'is' if states.sum() == 1 else 'are'} lost"


def _of_runs(model: Model, axis: Axis, search: CycleSearch) -> list[str]:
    """What a list of changes does not show: growth without limit, and who never lasts."""
    fates = search.fates
    bounded = is_bounded(fates.outcome)
    said = []
    growing = fates.values[fates.unbounded]
    mixed = np.isin(growing, fates.values[bounded])
    for which, values in (
        ("Every run with a known fate", growing[~mixed]),
        ("Some runs", growing[mixed]),
    ):
        if values.size:
            where = places.stretches(axis, search.grid, values.tolist())
            said.append(f"{which} grew without limit for {where}.")
    kept = [*fates.persists.T[bounded], *(sighting.persists for sighting in search.sightings)]
    if kept and not growing.size:
        never = ~np.any(kept, axis=0) & ~np.isin(model.states, list(model.signed))
        if never.any():
            said.append(
                f"{_are_lost(model, never)} in every run that settled, at each of the "
                f"{len(search.grid)} values of {axis.name} that were tried."
            )
    return said


def of_unsought(axis: Axis, whole: Diagram) -> Findings:
    """Where losses are not looked for: with study.points=0, or under a fixed-step scheme."""
    emptied = [point.value for point in whole.emptyings]
    return Findings(
        sentences=[
            f"{'Above' if shift.side > 0 else 'Below'} {places.listed(axis, [shift.value])} "
            f"{_REASONS[shift.reason]}. What follows is looked for only with an adaptive solver "
            "and study.points above 0."
            for shift, _ in brinks(whole, axis)
            if shift.reason in (Reason.ZERO, Reason.INFINITY) and shift.value not in emptied
        ]
    )
