"""study=equilibria: every non-negative equilibrium, with its eigenvalues and type."""

from typing import Any

import numpy as np
import pandas as pd

from ppsens import words
from ppsens.dynamics import equilibria, fate
from ppsens.dynamics.faces import Conditions, linearise
from ppsens.dynamics.field import field_of
from ppsens.engine.runs import run_from_start
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.equilibria.settings import COLUMNS, Settings

_NEARBY_STARTS = 64
# The polynomial that each explicit scheme puts in place of exp(z).
_GROWTH: dict[str, list[float]] = {"euler": [1, 1], "rk4": [1 / 24, 1 / 6, 1 / 2, 1, 1]}


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    conditions, model, solver = settings.conditions, problem.model, problem.solver
    found, rows, modes = Findings(), [], []
    for number, point in enumerate(
        equilibria.find(conditions, model.parameters, 1, settings.starts)
    ):
        x = point.x[:, None]
        values = equilibria.spectrum(linearise(conditions.field, x, model.parameters)[1][:, :, 0])
        row: dict[str, Any] = dict(zip(model.states, point.x.tolist(), strict=True))
        place = words.settings(row)
        row |= {
            "stable": bool(values[0].real < 0),
            "type": "continuum" if point.continuum else equilibria.classify(values),
            "max_real": values[0].real,
            "eigenvalues": _in_words(values),
            "note": "",
        }
        if point.continuum:
            row |= {
                "stable": False,
                "note": "one point of a continuum; others may differ in stability",
            }
            free = words.listed(
                x for x, here in zip(model.states, point.present, strict=True) if here
            )
            found.sentences.append(
                f"The equilibria with only {free} present form a continuum; {place} is one."
            )
        elif row["type"] == "singular":
            share = _attracted(problem, conditions, point)
            row |= {
                "stable": share == 1,
                "note": f"no Jacobian here; {share:.0%} of nearby starts end here",
            }
            found.sentences.append(
                f"The equations are singular at {place}, as with ratio dependence: {row['note']}."
            )
        elif values[0].real == 0:
            found.warnings.append(
                f"The leading eigenvalue at {place} has no real part, so the Jacobian cannot "
                "settle its "
                "stability. Use study=simulate from a start nearby."
            )
        mode = {"equilibrium": number, "real": values.real, "imag": values.imag}
        if solver.dt:
            change = linearise(field_of(conditions.system), x, model.parameters)[1][:, :, 0]
            multipliers = equilibria.spectrum(np.eye(len(x)) + solver.dt * change)
            radius = abs(multipliers).max()
            row |= {"spectral_radius": radius, "map_stable": bool(radius < 1)}
            mode |= {"multiplier_real": multipliers.real, "multiplier_imag": multipliers.imag}
            if solver.method in _GROWTH:
                row["dt_limit"] = _longest_stable_step(values, solver.method)
            if row["stable"] != row["map_stable"] and np.isfinite(radius) and values[0].real != 0:
                found.warnings.append(
                    f"At dt={solver.dt:g}, {solver.method} reverses the stability of {place} "
                    "(spectral "
                    f"radius {radius:.6g}). Shorten solver.dt."
                )
        rows.append(row)
        modes.append(pd.DataFrame(mode))
    table = (
        pd.DataFrame(rows)
        if rows
        else pd.DataFrame(dict.fromkeys([*model.states, *COLUMNS[:5]], np.empty(0)))
    )
    found.tables["equilibria"] = table
    found.tables["eigenvalues"] = (
        pd.concat(modes, ignore_index=True)
        if modes
        else pd.DataFrame(dict.fromkeys(["equilibrium", "real", "imag"], np.empty(0)))
    )
    stable = [
        f"{words.settings({x: row[x] for x in model.states})} ({row['type']})"
        for row in rows
        if row["stable"]
    ]
    verdict = (
        f"Stable: {'; '.join(stable[:8])}."
        if stable
        else "None is asymptotically stable." * bool(rows)
    )
    verdict += " Which one is reached depends on the start." * (len(stable) > 1)
    found.sentences.insert(
        0,
        (
            f"{words.counted(len(rows), 'non-negative equilibrium', 'non-negative equilibria')} "
            f"found. {verdict}"
        ).strip(),
    )
    found.counts = {"equilibria": len(rows), "stable": len(stable)}
    found.headline = dict(found.counts)
    found.methods.append(
        f"Equilibria were found by Newton's method from up to {settings.starts} starts, spread "
        "over 14 "
        "decades, for each combination of absent populations. This is a search and not a proof "
        "that "
        "there are no others. Eigenvalues are those of the exact Jacobian."
    )
    return found


def _in_words(values: np.ndarray) -> str:
    shown = [v for v in values if v.imag >= 0 and np.isfinite(v)]
    return ", ".join(f"{v.real:.6g}" + f" ± {v.imag:.6g}i" * bool(v.imag) for v in shown).join("[]")


def _longest_stable_step(values: np.ndarray, method: str) -> float:
    if not (values.real < 0).all():
        return np.nan
    limits = []
    for value in values:
        along = (
            np.array(_GROWTH[method])
            * (value / abs(value)) ** np.arange(len(_GROWTH[method]))[::-1]
        )
        roots = np.roots(np.polymul(along, along.conj()).real[:-1])  # of (|growth|^2 - 1)/step
        limits.append(roots.real[(roots.imag == 0) & (roots.real > 0)].min() / abs(value))
    return float(min(limits))


def _attracted(problem: Problem, conditions: Conditions, point: equilibria.Equilibrium) -> float:
    """The share of starts just off a singular point whose absent populations die out again."""
    model = problem.model
    typical = equilibria.typical_sizes(conditions, model.parameters)[:, None]
    offsets = typical * 10 ** np.random.default_rng(0).uniform(
        -7, -3, (len(typical), _NEARBY_STARTS)
    )
    starts = dict(zip(model.states, point.x[:, None] + offsets, strict=True))
    destiny = fate.decide(run_from_start(conditions.system, starts, _NEARBY_STARTS, problem.end))
    same = (destiny.persists == (point.present & conditions.system.population)[:, None]).all(axis=0)
    return float((same & (destiny.outcome < fate.Outcome.UNBOUNDED)).mean())
