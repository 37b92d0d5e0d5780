"""What study=yield_curve says of its curve, and of the conditions of its best yield."""

import numpy as np

from ppsens import words
from ppsens.dynamics.fate import OUTCOMES, Outcome, is_bounded
from ppsens.engine.solver import Solver
from ppsens.model.model import Model
from ppsens.simulation.axes import Axis
from ppsens.simulation.conditions import wording as said
from ppsens.simulation.conditions.edges import NEAR
from ppsens.simulation.conditions.starts import group_name
from ppsens.simulation.problem import Findings
from ppsens.studies.yield_curve.compute import Traced
from ppsens.studies.yield_curve.conditions import AtBest, Conditions, FromStart
from ppsens.studies.yield_curve.curves import Curve
from ppsens.studies.yield_curve.edges import Edge

_DIGITS = 4  # of the numbers in a condition


def sentences(model: Model, axis: Axis, traced: Traced, conditions: Conditions | None) -> list[str]:
    best = traced.best
    if best is None:
        opening = (
            f"No value of {axis.name} from {axis.low:g} to {axis.high:g} gives a lasting, "
            f"bounded yield, of the {len(traced.searched.values):,} that were tried."
        )
        return [opening, *_gaps(axis, traced.curve)]
    outcome = words.OUTCOME_WORDS[OUTCOMES[best.endings.outcome[0]]]
    place = f"{best.highest:.6g}, at {axis.name} = {best.values[0]:.6g}, with {outcome}"
    opening = f"The long-run yield is highest, {place}."
    if traced.runaway:
        opening = (
            "The long-run yield has no peak: it keeps rising up to where a population grows "
            f"without limit. The highest that was tried is {place}."
        )
    tried = traced.searched
    for edge in conditions.at_best.edges if conditions and conditions.at_best else []:
        if axis.low <= edge.quoted.values[0] <= axis.high:
            tried = tried.merged(edge.quoted)
    return [
        opening,
        *_already_lost(model, axis, tried, best),
        *_gaps(axis, traced.curve),
    ]


def _already_lost(model: Model, axis: Axis, curve: Curve, best: Curve) -> list[str]:
    gone = ~best.endings.persists[:, 0]
    persists = curve.endings.persists & is_bounded(curve.endings.outcome)
    elsewhere = gone & persists.any(axis=1)
    found = []
    if names := said.populations(model, elsewhere):
        sentence = f"At that {axis.name}, {said.are_lost(names)}."
        keeping = curve.take(np.flatnonzero(persists[elsewhere | ~gone].all(axis=0)))
        if keeping.highest:
            kept = keeping.take([keeping.best])
            sentence += f" The best yield tried without that loss is {_point(axis, kept)}."
        found.append(sentence)
    if names := said.populations(model, gone & ~elsewhere):
        found.append(f"At every {axis.name} whose fate is known, {said.are_lost(names)}.")
    return found


def _gaps(axis: Axis, curve: Curve) -> list[str]:
    """Where the curve has no yield to compare."""
    unbounded = curve.endings.outcome == Outcome.UNBOUNDED
    unknown = np.isnan(curve.catch) & ~unbounded
    found = []
    if unknown.any():
        where = _span(axis, curve.values[unknown])
        found.append(f"The yield is not known at {where}, so a higher one may lie there.")
    if unbounded.any():
        where = _span(axis, curve.values[unbounded])
        found.append(f"A population grows without limit at {where}, and those are left out.")
    return found


def _span(axis: Axis, values: np.ndarray) -> str:
    if len(values) == 1:
        return f"{axis.name} = {values[0]:.6g}"
    return f"{len(values):,} values of {axis.name} from {values[0]:.6g} to {values[-1]:.6g}"


def _point(axis: Axis, best: Curve) -> str:
    return f"{best.highest:.{_DIGITS}g}, at {axis.name} = {best.values[0]:.{_DIGITS}g}"


def warnings(axis: Axis, traced: Traced) -> list[str]:
    if traced.yield_from_nothing:
        return [
            "There is a yield where nothing is left alive. "
            "model.harvest should be the catch per unit time, such as E*x, and not the effort."
        ]
    if traced.best and (value := traced.best.values[0]) in (axis.low, axis.high):
        return [f"The highest yield is at the end of the range. Widen study.range past {value:g}."]
    return []


def methods(solver: Solver, traced: Traced) -> list[str]:
    found = [
        words.solver_method(solver),
        words.FATE_METHOD,
        "Yield is the mean catch per unit time on the attractor; "
        "its maximum was found on ever finer grids.",
    ]
    if viable := traced.viable:
        found.append(
            f"Only values of {viable.name} below {viable.high:.3g} gave a yield, "
            "so that stretch got a grid of its own."
        )
    return found


def of_conditions(model: Model, axis: Axis, traced: Traced, conditions: Conditions) -> Findings:
    of_start = _of_start(model, axis, traced, conditions)
    found = Findings(sentences=[*of_start, *_of_absent(axis, conditions.others)])
    if at_best := conditions.at_best:
        found.sentences[:0] = [_edge(model, axis, edge) for edge in at_best.edges]
        found.sentences += _of_troughs(axis, at_best)
        found.methods += [
            f"Losses and jumps were looked for within {NEAR:.0%} of the best value.",
            said.TROUGH_METHOD,
        ]
    if others := [one for one in conditions.others if not one.start.introduced]:
        method = (
            f"The curve was compared with those from {words.counted(len(others), 'other start')} "
            f"({said.KINDS_OF_START}, or already settled)"
        )
        unchanged = ", and none of the starts tried changed the best yield"
        found.methods.append(f"{method}{'' if of_start else unchanged}.")
    return found


def _edge(model: Model, axis: Axis, edge: Edge) -> str:
    effects = []
    if names := said.populations(model, edge.lost):
        effects.append(said.are_lost(names))
    if gained := said.populations(model, edge.gained):
        effects.append(f"{words.listed(gained)} can persist")
    if edge.jumps:
        effects.append(f"the yield drops to {edge.quoted.catch[0]:.{_DIGITS}g}")
    what = "collapse" if edge.jumps else "loss"
    if gained and not names:
        what = "sudden drop"
    return (
        f"The best yield lies next to a {what}, which sets in with "
        f"{axis.name} {said.distance(edge.distance)}: "
        f"at {axis.name} = {edge.quoted.values[0]:.10g}, {', and '.join(effects)}."
    )


def _of_start(model: Model, axis: Axis, traced: Traced, conditions: Conditions) -> list[str]:
    def initial(x: np.ndarray) -> str:
        return said.shown(dict(zip(model.states, x.tolist(), strict=True)))

    others = [one for one in conditions.others if not one.start.introduced]
    by_name = {one.start.name: one for one in others}
    parts = []
    if conditions.featured:
        subject = "The best yield" if traced.best else "That"
        parts.append(f"{subject} depends on the start, which is {initial(conditions.own_start)}.")
    for one in map(by_name.__getitem__, conditions.featured):
        best = f"the best yield is {_point(axis, one.best)}" if one.best else "there is no yield"
        parts.append(f"From {initial(one.start.x[:, 0])} ({one.start.name}) {best}.")
    if losing := [one for one in others if one.loses]:
        assert traced.best
        sentence = (
            f"At {axis.name} = {traced.best.values[0]:.6g}, {len(losing)} of the {len(others)} "
            "other starts lose a population that the model's start keeps"
        )
        example = "" if parts else f", such as {initial(losing[0].start.x[:, 0])}"
        parts.append(f"{sentence}{example}.")
    if not parts and (elsewhere := [one for one in others if one.searched]):
        first = elsewhere[0].start
        parts.append(
            f"Away from the best value the yield depends on the start: the curve differs from "
            f"{initial(first.x[:, 0])} ({first.name})."
        )
    return [" ".join(parts)] if parts else []


def _of_absent(axis: Axis, others: list[FromStart]) -> list[str]:
    found = []
    for group in dict.fromkeys(one.start.introduced for one in others if one.start.introduced):
        differing = [one for one in others if one.start.introduced == group and one.differs]
        effect = "no other best yield is found"
        if differing:
            best = differing[0].best
            effect = f"the best yield is {_point(axis, best)}" if best else "there is no yield"
        found.append(f"{group_name(group)} starts at 0. When it is introduced, {effect}.")
    return found


def _of_troughs(axis: Axis, at_best: AtBest) -> list[str]:
    trough = said.deep_trough(at_best.groups, at_best.troughs, 0)
    row = at_best.troughs.worst(0)
    if not trough or row is None:
        return []
    sentence = f"At the best yield, {trough} {said.trough_advice(at_best.groups[row])}"
    if at_best.without_troughs:
        sentence += (
            " The best yield tried that keeps the same populations with no such trough is "
            f"{_point(axis, at_best.without_troughs)}."
        )
    return [sentence]
