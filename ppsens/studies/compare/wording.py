"""The findings of study=compare, with the warnings and methods of its parts."""

import pandas as pd

from ppsens import words
from ppsens.sensitivity.intervals import Estimate
from ppsens.sensitivity.ranking import rank, sizes
from ppsens.simulation.problem import Findings
from ppsens.studies.compare.compute import Comparison
from ppsens.studies.fast.wording import BIAS
from ppsens.studies.indices.wording import SIGNED

_SUMMED_COUNTS = ("failed", "runs", "undetermined")


def describe(comparison: Comparison) -> Findings:
    rankings = comparison.rankings
    found = Findings({"indices": comparison.indices, "rankings": rankings})
    for method, own in comparison.findings.items():
        found.warnings += [f"{method}: {warning}" for warning in own.warnings]
        found.methods += [sentence for sentence in own.methods if sentence not in found.methods]
    for name in _SUMMED_COUNTS:
        counts = [own.counts[name] for own in comparison.findings.values() if name in own.counts]
        if counts:
            found.counts[name] = sum(counts)
    first = comparison.indices.merge(rankings[["method", "output", "index"]].drop_duplicates())
    found.sentences += [
        _votes(str(name), rows) for name, rows in first.groupby("output", sort=False)
    ]
    # Every method that study.given restricts says so first.
    for own in comparison.findings.values():
        if "given" in own.counts:
            found.sentences.insert(0, own.sentences[0])
            break
    return found


def _votes(output: str, table: pd.DataFrame) -> str:
    """`table` has the index by which each method ranks the inputs."""
    votes: dict[str | None, list[str]] = {}
    for method, rows in table.groupby("method", sort=False):
        estimate = Estimate(*rows[["value", "low", "high"]].to_numpy().T)
        size = sizes(estimate) if method in SIGNED else estimate
        leader = rank(size, bias=BIAS if method == "fast" else 0.0).leader
        factor = None if leader is None else rows["parameter"].iloc[leader]
        votes.setdefault(factor, []).append(str(method))
    unclear = votes.pop(None, [])
    said = [f"{factor} comes first by {words.listed(methods)}" for factor, methods in votes.items()]
    if unclear:
        said.append(f"no input clearly leads by {words.listed(unclear, 'or')}")
    return f"For {output}, {'; '.join(said)}."
