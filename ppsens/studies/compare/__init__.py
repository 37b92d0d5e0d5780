"""study=compare: several methods on one problem, and whether they rank the inputs alike."""

from dataclasses import replace

import pandas as pd

from ppsens import words
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies import study_module
from ppsens.studies.compare.settings import Settings
from ppsens.studies.indices.tables import COLUMNS


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    found, tables = Findings(), []
    for name, part in settings.parts.items():
        own = study_module(name).run(replace(problem, kind=name), part, Context(context.workers))
        tables.append(
            _from_sobol(own.tables["sobol"]) if name == "sobol" else own.tables["indices"]
        )
        found.warnings += [f"{name}: {warning}" for warning in own.warnings]
        found.methods += [sentence for sentence in own.methods if sentence not in found.methods]
        for key in own.counts.keys() & {"runs", "failed", "undetermined"}:
            found.counts[key] = found.counts.get(key, 0) + own.counts[key]
    found.counts = dict(sorted(found.counts.items()))
    table = pd.concat(tables, ignore_index=True)
    ranks = table[table["index"] == table.groupby("method")["index"].transform("first")].dropna(
        subset="value"
    )
    place = (
        ranks["value"]
        .abs()
        .groupby([ranks["method"], ranks["output"]])
        .rank(method="min", ascending=False)
    )
    ranks = ranks[COLUMNS[:5]].assign(rank=place.astype(int)).reset_index(drop=True)
    found.tables = {"indices": table, "rankings": ranks}
    for output, rows in ranks[ranks["rank"] == 1].groupby("output", sort=False):
        votes = [
            f"{name} comes first by {words.listed(own['method'])}"
            for name, own in rows.groupby("parameter", sort=False)
        ]
        found.sentences.append(f"For {output}, {'; '.join(votes)}.")
    return found


def _from_sobol(table: pd.DataFrame) -> pd.DataFrame:
    parts = [
        table.assign(
            method="sobol",
            index=name,
            value=table[name],
            low=table[f"{name}_low"],
            high=table[f"{name}_high"],
        )
        for name in ("ST", "S1")
    ]
    return pd.concat(parts)[COLUMNS]
