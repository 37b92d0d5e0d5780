"""What a Sobol study says of its indices over time."""

import itertools
from collections.abc import Sequence

import numpy as np

from ppsens import words
from ppsens.sensitivity.ranking import rank
from ppsens.sensitivity.sobol import Indices
from ppsens.simulation.problem import Findings
from ppsens.studies.indices import claims
from ppsens.studies.sobol import tables

_MOST_TURNS_TOLD = 4  # changes of the leading input
_MOST_LOOKS = 30  # further times lie close to others, and add no chance of a false lead
_POOLING = "Indices of a whole trajectory weight each time by its variance (Lamboni et al. 2011)."


def describe(
    indices: Indices, states: Sequence[str], times: np.ndarray, factors: Sequence[str]
) -> Findings:
    """`indices` has an output for each state at each time."""
    table = tables.of_times(indices, states, times, factors)
    found = Findings({"sobol_time": table}, methods=[_POOLING])
    positions = np.arange(len(indices.usable)).reshape(len(states), -1)
    for state, own in zip(states, positions, strict=True):
        varying = ~indices.constant[own]
        if indices.resolved[own].any():
            leaders = [_leader(indices, i, len(times)) for i in own[varying]]
            found.sentences.append(_story(state, times[varying], leaders, factors))
        if (unresolved := own[indices.unresolved[own]]).size:
            worst = unresolved[indices.tail.effective[unresolved].argmin()]
            subject = f"At {len(unresolved)} of {len(times)} times, {state}"
            n = int(indices.blocks[worst])
            found.warnings.append(
                claims.few_runs_warning(subject, factors, indices.tail.at(worst), n)
            )
    return found


def _leader(indices: Indices, output: int, times: int) -> int | None:
    return rank(indices.total.at(np.s_[:, output]), looks=min(times, _MOST_LOOKS)).leader


def _story(state: str, times: np.ndarray, leaders: list[int | None], factors: Sequence[str]) -> str:
    clear = [(leader, t) for leader, t in zip(leaders, times, strict=True) if leader is not None]
    if not clear:
        return f"Over time, no input clearly leads for {state}."
    spells = [
        (factors[leader], [t for _, t in spell])
        for leader, spell in itertools.groupby(clear, key=lambda pair: pair[0])
    ]
    unclear = len(times) - len(clear)
    if len(spells) == 1 and not unclear:
        story = f"{spells[0][0]} throughout"
    elif len(spells) > _MOST_TURNS_TOLD:
        story = f"{words.listed(dict.fromkeys(name for name, _ in spells))} by turns"
    else:
        story = ", then ".join(f"{name} {_during(own)}" for name, own in spells)
    if unclear:
        story += f"; at {unclear} of the {len(times)} times no input clearly leads"
    return f"Over time, {state} depends most on {story}."


def _during(times: list[float]) -> str:
    if len(times) == 1:
        return f"at t={times[0]:.4g}"
    return f"from t={times[0]:.4g} to {times[-1]:.4g}"
