"""study=simulate: trajectories at the model's values, or for each entry of a list."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ppsens import words
from ppsens.dynamics import fate
from ppsens.dynamics.fate import REGIMES, attractor
from ppsens.engine.status import STATUS_NAMES
from ppsens.inputs.space import Space
from ppsens.model.model import Model
from ppsens.simulation import portraits
from ppsens.simulation.chances import survivors_label
from ppsens.simulation.ledger import Ledger
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.simulation.simulator import ModelSimulator
from ppsens.simulation.tally import Digest
from ppsens.simulation.wording import account
from ppsens.studies.simulate.settings import DEFAULT_POINTS, Settings

_MOST_GRID_POINTS = 5_000
_MOST_SENTENCES = 8


def _times(end: float, points: int | None, dt: float | None) -> np.ndarray:
    """By default a fixed-step scheme is shown at its own steps, or every so many of them."""
    if points is None and dt:
        stride = dt * np.ceil(end / dt / _MOST_GRID_POINTS)
        return np.append(np.arange(np.ceil(end / stride - 1e-9)) * stride, end)
    return np.linspace(0, end, points or DEFAULT_POINTS)


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    model, found = problem.model, Findings()
    names = tuple(dict.fromkeys(name for case in settings.cases for name in case.values))
    paths, rows, ledger = [], [], None
    for case in settings.cases:
        times = _times(problem.end, settings.points, case.solver.dt)
        simulator = ModelSimulator(
            replace(problem, solver=case.solver, space=Space(names)), True, times
        )
        inputs = {name: np.array([value]) for name, value in case.values.items()}
        runs = simulator.run(inputs, 1)
        destiny = fate.decide(runs)
        result, final = simulator.describe(runs, inputs, destiny), attractor.measure(runs, destiny)
        ledger = ledger or Ledger(simulator, (), None)
        ledger.add(Digest.of({}, result))
        path = dict(zip(model.states, runs.path[:, :, 0], strict=True))
        paths.append(pd.DataFrame({"t": times, **path, **case.label}))
        outcome = int(destiny.outcome[0])
        row = case.label | dict(zip(simulator.names, result.y[:, 0], strict=True))
        row |= {
            "outcome": fate.OUTCOMES[outcome],
            "regime": REGIMES[destiny.regime[0]],
            "status": STATUS_NAMES[runs.status[0]],
            "survivors": survivors_label(model, destiny.persists[:, 0], destiny.outcome[0]),
            "period": final.period[0],
            "return_rate": destiny.return_rate[0],
        }
        for i, state in enumerate(model.states):
            row |= {f"{state}_long_min": final.low[i, 0], f"{state}_long_max": final.high[i, 0]}
        rows.append(row)
        found.sentences.append(_sentence(model, case.label, row))
        found.methods += [m for m in [words.solver_method(case.solver)] if m not in found.methods]
    assert ledger
    found.tables = {"trajectory": pd.concat(paths, ignore_index=True), "cases": pd.DataFrame(rows)}
    if len(rows) > _MOST_SENTENCES:
        tally = pd.DataFrame(rows).groupby(["outcome", "regime"], sort=False).size()
        parts = [
            f"{words.OUTCOME_WORDS[o]}: {n}" + f" {r}" * (r != "undetermined")
            for (o, r), n in tally.items()
        ]
        found.sentences = [f"How the {len(rows)} cases end. {'; '.join(parts).capitalize()}."]
    if len(rows) == 1:
        found.headline = {name: rows[0][name] for name in (*simulator.names, "outcome", "regime")}
    found.include(replace(account(ledger), methods=[words.FATE_METHOD]))
    if settings.band_runs:
        found.tables["bands"] = bands = portraits.bands(problem, settings.band_runs)
        if lost := settings.band_runs - int(bands["runs"].min()):
            found.warnings.append(
                f"{words.of_runs(lost, settings.band_runs)} behind the bands stopped early, and "
                "the "
                "bands leave them out from then on. Run study=outcomes to see why."
            )
    return found


def _sentence(model: Model, label: dict[str, Any], row: dict[str, Any]) -> str:
    opening = f"With {words.settings(label)}, the" if label else "The"
    if row["survivors"] == "unknown":
        ending = {"unbounded": "grows without limit", "undetermined": "does not settle"}
        return f"{opening} run {ending.get(row['outcome'], 'fails (' + row['status'] + ')')}."
    ranges = [(x, row[f"{x}_long_min"], row[f"{x}_long_max"]) for x in model.states[:6]]
    if row["regime"] == "steady":
        how = "steady at " + words.settings({x: float(high) for x, _, high in ranges})
    else:
        how = (
            f"cycling with period {row['period']:.6g}"
            if row["regime"] == "cycle"
            else row["regime"]
        )
        how += ", " + words.listed(f"{x} from {low:.4g} to {high:.4g}" for x, low, high in ranges)
    return f"{opening} run ends in {words.OUTCOME_WORDS[row['outcome']]}, {how}."
