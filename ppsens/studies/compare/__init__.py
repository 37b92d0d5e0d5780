"""study=compare: several methods on one problem, and whether they rank the inputs alike."""

from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd

from ppsens import checks, words
from ppsens.errors import refuse
from ppsens.inputs import designs
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies import study_module
from ppsens.studies.indices.tables import COLUMNS

_OF_A_SAMPLE = ("prcc", "pawn", "delta")
# What each method needs beyond n.
_KEYS: dict[str, dict[str, Any]] = {
    "sobol": {"tolerance": None, "times": None, "pairs": False, "fate": True, "keep_runs": False},
    "shapley": {},
    "morris": {"levels": 8},
    "fast": {"repeats": 4},
    **{name: {} for name in _OF_A_SAMPLE},
}


@dataclass(frozen=True)
class Settings:
    parts: dict[str, Any]

    @property
    def runs(self) -> int:
        return sum(part.runs for part in self.parts.values())

    @classmethod
    def read(cls, section: dict[str, Any], problem: Problem) -> Self:
        methods = checks.sequence(section["methods"], "study.methods")
        if section["data"] is not None:
            valid: tuple[str, ...] = _OF_A_SAMPLE
        elif problem.space.grouped:
            valid = ("sobol", "shapley", "morris")
        else:
            valid = tuple(_KEYS) if problem.space.independent else ("shapley", *_OF_A_SAMPLE)
        methods = [
            checks.choice(m, "study.methods", valid, "method for these inputs")
            for m in methods or valid
        ]
        if len({*methods}) < 2:
            raise refuse("study.methods", "needs two methods or more", got=methods, fix="Add one.")
        n = designs.power_of_two(section["n"])
        sizes = {"morris": max(n // 8, 16), "fast": max(n // 2, 64 * len(problem.space.names))}
        return cls(
            {
                name: study_module(name).Settings.read(
                    section | _KEYS[name] | {"n": sizes.get(name, n)}, replace(problem, kind=name)
                )
                for name in methods
            }
        )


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
