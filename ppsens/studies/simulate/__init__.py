"""study=simulate: trajectories at the model's values, or for each entry of a list."""

import itertools
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ppsens import checks, words
from ppsens.dynamics import attractor, fate
from ppsens.dynamics.verdicts import REGIMES
from ppsens.engine.solver import Solver
from ppsens.engine.status import STATUS_NAMES
from ppsens.errors import refuse, suggest
from ppsens.inputs import designs
from ppsens.inputs.space import Space
from ppsens.model.model import Model
from ppsens.results.rows import require_room
from ppsens.simulation import portraits
from ppsens.simulation.ledger import Ledger, digest, survivors_in_words
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.simulation.simulator import ModelSimulator

MAX_CASES = 1_000
DEFAULT_POINTS = 1001
_MOST_GRID_POINTS = 5_000
_SOLVER_KEYS = ("method", "dt", "rtol", "denominator")
_MOST_SENTENCES = 8


class Case(NamedTuple):
    label: dict[str, Any]  # a column for each varied key
    values: dict[str, float]
    solver: Solver


@dataclass(frozen=True)
class Settings:
    points: int | None
    cases: list[Case]
    band_runs: int

    @property
    def runs(self) -> int:
        return len(self.cases) + self.band_runs

    @classmethod
    def read(cls, section: dict[str, Any], problem: Problem) -> Self:
        model, space, points = problem.model, problem.space, section["points"]
        if points is not None:
            points = checks.integer(points, "study.points", 2, 10**7)
        vary = checks.mapping(section["vary"], "study.vary")
        lists = [_options(key, values, model) for key, values in vary.items()]
        if (count := np.prod([len(options) for options in lists], dtype=float)) > MAX_CASES:
            fix = "Shorten the lists, or use study=regimes."
            raise refuse("study.vary", f"makes at most {MAX_CASES} cases", got=int(count), fix=fix)
        size = 8 * 4 * count * (points or DEFAULT_POINTS) * (len(model.states) + len(vary) + 1)
        require_room(size, "the trajectories", "Lower study.points.")
        problem.note_nominal_values(vary)
        cases = []
        for chosen in itertools.product(*lists):
            label, values, solver = (
                {k: v for part in chosen for k, v in part[i].items()} for i in range(3)
            )
            model.check_values(values)
            longest = {"max_step": None} if np.isinf(problem.solver.max_step) else {}
            cases.append(Case(label, values, Solver.read(vars(problem.solver) | longest | solver)))
        n = checks.integer(section["n"], "study.n", 0, 2**16)
        return cls(points, cases, designs.power_of_two(n) if n and space.names and not vary else 0)


def _options(key: str, entries: Any, model: Model) -> list[tuple[dict, dict, dict]]:
    """For each entry of one varied key: its label, the values it sets and its solver keys."""
    where, name = f"study.vary.{key}", key.rsplit(".", 1)[-1]
    entries = checks.sequence(entries, where)
    if not entries:
        raise refuse(where, "needs at least one value", fix="Write a list, like [0.1, 0.2].")
    if name in (*model.parameters, *model.states) and not key.startswith("solver."):
        column = f"initial.{key}" if key in model.states else key
        return [({column: x}, {name: x}, {}) for x in (checks.number(e, where) for e in entries)]
    if name in _SOLVER_KEYS:
        read = checks.text if name in ("method", "denominator") else checks.number
        return [({key: x}, {}, {name: x}) for x in (read(entry, where) for entry in entries)]
    if name != "initial":
        known = [
            *model.parameters,
            *model.states,
            "initial",
            *(f"solver.{k}" for k in _SOLVER_KEYS),
        ]
        raise refuse("study.vary", f"unknown key '{key}'", fix=suggest(key, known))
    options: list[tuple[dict, dict, dict]] = []
    for entry in entries:
        if isinstance(entry, list) and len(entry) == len(model.states):
            entry = dict(zip(model.states, entry, strict=True))
        start = {
            k: checks.number(v, where)
            for k, v in checks.mapping(entry, where, model.states).items()
        }
        options.append(({key: f"({words.settings(start)})"}, start, {}))
    return options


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
        ledger.add(digest({}, result, True, True))
        path = dict(zip(model.states, result["path"][:, :, 0], strict=True))
        paths.append(pd.DataFrame({"t": times, **path, **case.label}))
        outcome = int(destiny.outcome[0])
        row = case.label | dict(zip(simulator.names, result["y"][:, 0], strict=True))
        row |= {
            "outcome": fate.OUTCOMES[outcome],
            "regime": REGIMES[destiny.regime[0]],
            "status": STATUS_NAMES[runs.status[0]],
            "survivors": survivors_in_words(model, int(result["survivors"][0]), outcome),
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
    account = ledger.findings()
    found.include(replace(account, methods=[words.FATE_METHOD]))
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
