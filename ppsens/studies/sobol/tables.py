"""Sobol indices as tables and sentences."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ppsens import words
from ppsens.sensitivity.intervals import Estimate
from ppsens.sensitivity.sobol import MOST_DROPPED, Indices
from ppsens.simulation.problem import Findings

WIDE = 0.05  # half-width of an interval that deserves a warning
_MOST_SENTENCES = 8
_STRONG_INTERACTION = 0.1


def widest(*indices: Indices) -> float:
    halves = [part.half_width.ravel() for each in indices for part in (each.first, each.total)]
    return float(np.nanmax(np.concatenate([[0.0], *halves])))


def _frame(outputs: Any, factors: Any, **indices: Estimate) -> pd.DataFrame:
    table = {
        "output": np.repeat(outputs, len(factors)),
        "parameter": np.tile(factors, len(outputs)),
    }
    for name, estimate in indices.items():
        for suffix, part in zip(("", "_low", "_high"), estimate, strict=True):
            table[name + suffix] = part.T.ravel()
    return pd.DataFrame(table)


def _notes(indices: Indices) -> list[str]:
    notes = []
    for j in range(len(indices.usable)):
        lost = f"{indices.dropped[j]:,} of {indices.blocks[j]:,} blocks hold a run with no value"
        for first, total in zip(indices.first.value[:, j], indices.total.value[:, j], strict=True):
            if indices.incomplete[j]:
                said = [f"no index: {lost}"]
            elif indices.constant[j]:
                said = ["no index: the output is constant, up to numerical error"]
            elif len(indices.first.value) == 1:
                said = ["the only input or group, so 1 by definition"]
            elif total == 0:
                said = ["no effect in any run"]
            else:
                floor = indices.noise_floor[j]
                said = ["cannot be told from zero (under the noise floor)"] * bool(total <= floor)
                said += ["S1 is under the noise floor"] * bool(0 <= first <= floor < total)
                said += ["S1 below 0 is sampling noise"] * bool(first < 0)
                said += ["S1 above ST is sampling noise"] * bool(first > total)
            notes.append(
                "; ".join(
                    said + [f"left out: {lost}"] * bool(indices.usable[j] and indices.dropped[j])
                )
            )
    return notes


def describe(
    indices: Indices, outputs: Sequence[str], factors: Sequence[str], check_width: bool
) -> Findings:
    table = _frame(outputs, factors, S1=indices.first, ST=indices.total)
    table["note"] = pd.array(_notes(indices), dtype=str)
    table["noise_floor"] = np.repeat(indices.noise_floor, len(factors))
    j, k = np.triu_indices(len(factors) if len(indices.second.value) else 0, 1)
    names = np.array(factors)
    pairs = _frame(outputs, names[j], S2=indices.second).rename(
        columns={"parameter": "parameter_1"}
    )
    pairs.insert(2, "parameter_2", np.tile(names[k], len(outputs)))
    found = Findings({"sobol": table, "sobol_pairs": pairs})
    found.headline = {f"ST({row.output}, {row.parameter})": row.ST for row in table.itertuples()}
    found.methods.append(
        "First-order, total and second-order indices (Sobol' 2001) use the estimators of Saltelli "
        "et al. (2010), Jansen (1999) and Saltelli (2002); the noise floor is the index of a dummy "
        "input (Khorashadi Zadeh et al. 2017)."
    )
    for i, output in enumerate(outputs):
        share = words.percent(indices.dropped[i] / indices.blocks[i])
        if indices.incomplete[i]:
            found.warnings.append(
                f"{output} has no indices: {share} of the design's blocks hold a run with no "
                "value, "
                f"and beyond {MOST_DROPPED:.0%} the rest would mislead. Mend those runs or narrow "
                "the ranges."
            )
        elif indices.constant[i]:
            found.sentences.append(f"{output} is the same in every run, so it has no indices.")
        else:
            if indices.dropped[i]:
                found.warnings.append(
                    f"{output}: {indices.dropped[i]:,} blocks ({share}) hold a run with no value "
                    "and were "
                    "left out, so the indices describe the remaining runs."
                )
            found.sentences.append(_ranking(output, factors, indices, i))
    if len(found.sentences) > _MOST_SENTENCES:
        rest = len(found.sentences) - _MOST_SENTENCES
        found.sentences[_MOST_SENTENCES:] = [f"{rest} more outputs are in the table."]
    if check_width and (half := widest(indices)) > WIDE:
        found.warnings.append(
            f"The widest interval is ±{half:.2f}, too wide to rank close inputs. Raise study.n, or "
            "set study.tolerance; if a few extreme runs dominate an output, take its logarithm."
        )
    return found


def _ranking(output: str, factors: Sequence[str], indices: Indices, i: int) -> str:
    value, low, high = (part[:, i] for part in indices.total)
    order = np.argsort(-value, kind="stable")
    if len(order) == 1:
        return f"{output} varies with {factors[0]}, the only input or group."
    best, second = order[:2]
    sentence = f"{output} depends most on {factors[best]} (total index {value[best]:.2f})"
    if high[second] >= low[best]:
        sentence += f" and {factors[second]} ({value[second]:.2f}), which are too close to rank"
    elif value[second] > max(indices.noise_floor[i], 0.005):
        sentence += f", then {factors[second]} ({value[second]:.2f})"
    if 0 < len(idle := [factors[k] for k in order if value[k] == 0]) <= 3:
        sentence += f", and not at all on {words.listed(idle, 'or')}"
    if 1 - indices.first.high[:, i].sum() > _STRONG_INTERACTION:
        sentence += f"; interactions make {1 - indices.first.value[:, i].sum():.0%} of its variance"
    return f"{sentence}."


def add_times(
    found: Findings,
    indices: Indices,
    states: Sequence[str],
    times: np.ndarray,
    factors: Sequence[str],
) -> None:
    """Indices at each time, and a row for each whole trajectory in the main table."""
    table = _frame(np.repeat(states, len(times)), factors, S1=indices.first, ST=indices.total)
    table.insert(1, "t", np.repeat(np.tile(times, len(states)), len(factors)))
    table["note"] = pd.array(_notes(indices), dtype=str)
    table["sd"] = np.repeat(indices.sd, len(factors))
    edges = np.concatenate([times[:1], (times[1:] + times[:-1]) / 2, times[-1:]])
    weights = np.diff(edges) if len(times) > 1 else np.ones(1)
    pooled = {}
    for label, name in (("S1", "first"), ("ST", "total")):
        each = [
            indices.pooled(name, own, weights)
            for own in np.arange(len(states) * len(times)).reshape(len(states), -1)
        ]
        pooled[label] = Estimate(*np.transpose(each, (1, 2, 0)))
    whole = _frame([f"{state}_trajectory" for state in states], factors, **pooled)
    note = np.where(
        whole["ST"].isna(), "no index: see sobol_time.csv", "over study.times, weighted by variance"
    )
    whole = whole.assign(note=note, noise_floor=np.nan)
    found.tables["sobol"] = pd.concat([found.tables["sobol"], whole], ignore_index=True)
    found.tables["sobol_time"] = table
    found.methods.append(
        "Indices of a whole trajectory weight each time by its variance (Lamboni et al. 2011)."
    )
    for state, rows in table.dropna(subset="ST").groupby("output", sort=False):
        leaders = rows.loc[rows.groupby("t")["ST"].idxmax()]
        changes = leaders[leaders["parameter"] != leaders["parameter"].shift()]
        story = [f"{row.parameter} from t={row.t:.4g}" for row in changes.itertuples()]
        if len(story) == 1:
            story = [f"{changes['parameter'].iloc[0]} throughout"]
        elif len(story) > 4:
            story = [f"{words.listed(changes['parameter'].unique())} by turns"]
        found.sentences.append(f"Over time, {state} depends most on {', then '.join(story)}.")


def convergence(
    history: list[tuple[int, Indices]],
    outputs: Sequence[str],
    factors: Sequence[str],
    half: float,
    tolerance: float,
) -> Findings:
    steps = [_frame(outputs, factors, S1=at.first, ST=at.total).assign(n=n) for n, at in history]
    table = pd.concat(steps, ignore_index=True)
    found = Findings({"convergence": table[["n", *table.columns[:-1]]]})
    n, last = history[-1]
    found.counts["converged"] = int(half <= tolerance and not last.incomplete.any())
    if half > tolerance:
        found.warnings.append(
            f"The tolerance {tolerance:g} was not reached within the budget study.max_n={n}: the "
            "widest "
            f"interval is ±{half:.2g}. Raise study.max_n (to about "
            f"{n * (half / tolerance) ** 2:.0g}) or the tolerance."
        )
    elif last.usable.any():
        found.sentences.append(f"At n={n}, every S1 and ST interval is within ±{tolerance:g}.")
    return found
