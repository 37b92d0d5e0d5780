"""Holding what ppsens says against the truth."""

from dataclasses import dataclass
from enum import StrEnum

from benchmarks.zoo.product import Said, ask
from benchmarks.zoo.reference import Answer, Reference
from benchmarks.zoo.samples import Batch


class Mark(StrEnum):
    RIGHT = "right"
    WRONG = "wrong fate"
    WRONG_REGIME = "wrong regime"
    UNDETERMINED = "undetermined"
    BOTH_UNSURE = "undetermined, reference too"  # as on a heteroclinic cycle
    FAILED = "failed"
    UNCLEAR = "reference unclear"  # ppsens gave a fate, which could not be checked


@dataclass(frozen=True)
class Marked:
    mark: Mark
    said: Said
    truth: Answer
    aimed: bool
    revised: bool  # whether the reference changed its fate on a second look


def check(batch: Batch) -> list[Marked]:
    """Where the two differ, the reference looks again, far longer, and that answer stands."""
    study = batch.study
    states = study.web.states
    answers = ask(study, [sample.values for sample in batch.samples])
    marked = []
    with Reference(study.web, study.policy) as reference:
        for sample, said in zip(batch.samples, answers, strict=True):
            truth = sample.truth
            if not batch.exact and mark(said, truth, states) in (Mark.WRONG, Mark.WRONG_REGIME):
                truth = reference.second_look(sample.values)
            revised = (truth.sure, truth.persists) != (sample.truth.sure, sample.truth.persists)
            marked.append(Marked(mark(said, truth, states), said, truth, sample.aimed, revised))
    return marked


def mark(said: Said, truth: Answer, states: list[str]) -> Mark:
    alive = survivors(truth, states)
    differs = any(
        persists == set(alive).isdisjoint(members) for members, persists in said.persists.items()
    )
    # Every generated web is bounded.
    if said.trouble == "unbounded" or (truth.sure and differs):
        return Mark.WRONG
    if said.trouble == "undetermined" and not truth.sure:
        return Mark.BOTH_UNSURE
    if said.trouble:
        return Mark(said.trouble)
    if not truth.sure:
        return Mark.UNCLEAR
    if truth.regime and said.regime not in (None, "undetermined", truth.regime):
        return Mark.WRONG_REGIME
    return Mark.RIGHT


def survivors(truth: Answer, states: list[str]) -> list[str]:
    return [state for state, persists in zip(states, truth.persists, strict=True) if persists]


def describe(run: Marked, states: list[str]) -> str:
    said = run.said
    kept = ["+".join(members) for members, own in said.persists.items() if own]
    lost = ["+".join(members) for members, own in said.persists.items() if not own]
    ours = f"keeps {_ending(kept, said.regime)} and loses {_ending(lost, None)}"
    if not said.persists:
        ours = f"says {said.trouble}"
    truth = _ending(survivors(run.truth, states), run.truth.regime) if run.truth.sure else "unclear"
    return f"{run.mark}: ppsens {ours}; the truth is {truth}"


def _ending(states: list[str], regime: str | None) -> str:
    return f"[{' '.join(states)}] {regime or ''}".strip()
