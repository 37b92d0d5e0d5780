"""The findings of study=compare, with the warnings and methods of its parts."""

from ppsens import words
from ppsens.simulation.problem import Findings
from ppsens.studies.compare.compute import Comparison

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
    for output, leaders in rankings[rankings["rank"] == 1].groupby("output", sort=False):
        votes = [
            f"{factor} comes first by {words.listed(rows['method'])}"
            for factor, rows in leaders.groupby("parameter", sort=False)
        ]
        found.sentences.append(f"For {output}, {'; '.join(votes)}.")
    return found
