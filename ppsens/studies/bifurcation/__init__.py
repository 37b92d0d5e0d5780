"""study=bifurcation: branches of equilibria, bifurcations and stable cycles in one parameter."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ppsens import words
from ppsens.dynamics.bifurcations import Bifurcation, Diagram, diagram
from ppsens.model.model import Model
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.bifurcation.cycles import stable_cycles
from ppsens.studies.bifurcation.settings import Settings
from ppsens.studies.bifurcation.threshold_spread import threshold_spread


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    model, (name, *span) = problem.model, settings.axis
    whole = diagram(settings.conditions, model.parameters, (span[0], span[1]))
    found = Findings(
        {"bifurcations": _bifurcations(model, whole), "branches": _branches(model, whole)}
    )
    found.sentences = [
        _sentence(model, name, point) for point in whole.bifurcations if point.changes_stability
    ]
    if hidden := len(whole.bifurcations) - len(found.sentences):
        found.sentences.append(
            f"{words.counted(hidden, 'bifurcation')} on unstable branches "
            f"{'is' if hidden == 1 else 'are'} in the table."
        )
    if not whole.bifurcations:
        found.sentences.append(
            f"No equilibrium bifurcates for {name} from {span[0]:g} to {span[1]:g}."
        )
    for what, values in (
        (
            "A branch could not be followed past",
            [value for b in whole.branches for value in b.stuck],
        ),
        ("Stability changes by a jump, with no smooth bifurcation, at", whole.jumps),
    ):
        if values:
            places = words.listed(dict.fromkeys(f"{value:.6g}" for value in values))
            found.warnings.append(
                f"{what} {name} = {places}. A kink (min, max, where) does that; use "
                "study=equilibria on each side."
            )
    if whole.continuum:
        found.warnings.append(
            "Some equilibria form a continuum and were not followed. Remove a state that the "
            "others determine, such as one fixed by a conserved total."
        )
    found.methods.append(
        "Branches were started from a search for equilibria at 41 values of the parameter and from "
        "every transcritical point, and followed by pseudo-arclength continuation. Bifurcations "
        "were "
        "located by bisection on the eigenvalues of the exact Jacobian, and Hopf points "
        "classified by "
        "the first Lyapunov coefficient (Kuznetsov 2004)."
    )
    for point in whole.bifurcations:
        earlier = sum(key.startswith(point.kind) for key in found.headline)
        found.headline[f"{point.kind}_{earlier + 1}"] = point.point.z[-1]
    found.include(stable_cycles(problem, settings.axis, whole, settings.points, context.workers))
    if settings.n and whole.bifurcations:
        others = replace(problem, space=problem.space.without(name))
        found.include(
            threshold_spread(
                others, settings.conditions, whole, settings.axis, settings.n, context.workers
            )
        )
    return found


def _criticality(point: Bifurcation) -> str:
    if point.kind != "hopf":
        return ""
    return (
        "supercritical"
        if point.lyapunov < 0
        else "subcritical"
        if point.lyapunov > 0
        else "degenerate"
    )


def _bifurcations(model: Model, whole: Diagram) -> pd.DataFrame:
    points = whole.bifurcations
    z = np.reshape([point.point.z for point in points], (len(points), len(model.states) + 1)).T
    return pd.DataFrame(
        {
            "type": pd.array([point.kind for point in points], dtype=str),
            "value": z[-1],
            **dict(zip(model.states, z[:-1], strict=True)),
            "criticality": pd.array([_criticality(point) for point in points], dtype=str),
            "period": np.array([point.period for point in points], float),
            "lyapunov": np.array([point.lyapunov for point in points], float),
            "invader": pd.array(
                ["+".join(np.array(model.states)[p.invaders]) for p in points], dtype=str
            ),
            "changes_stability": np.array([point.changes_stability for point in points], bool),
            "branch": np.array([point.branch for point in points], int),
        }
    )


def _branches(model: Model, whole: Diagram) -> pd.DataFrame:
    rows = []
    for number, branch in enumerate(whole.branches):
        own = [
            (p.z, p.stable, np.concatenate([p.inner.real, p.outer.real]).max())
            for p in branch.points
        ]
        first, last = (
            [] if z is None else [(z, *own[i][1:])]
            for z, i in zip(branch.exits, (0, -1), strict=True)
        )
        rows += [
            (number, z[-1], *z[:-1], stable, real) for z, stable, real in (*first, *own, *last)
        ]
    table = pd.DataFrame(rows, columns=["branch", "value", *model.states, "stable", "max_real"])
    return table.astype(dict.fromkeys(table, float) | {"branch": int, "stable": bool})


def _sentence(model: Model, name: str, point: Bifurcation) -> str:
    where = f"{name} = {point.point.z[-1]:.7g}"
    unstable, stable = ("above", "below") if point.rising else ("below", "above")
    if point.kind == "fold":
        return (
            f"At {where} a stable equilibrium meets an unstable one and both vanish (fold), so "
            "the state can jump."
        )
    if point.kind == "hopf":
        sequel = {
            "supercritical": f"small stable cycles of period {point.period:.4g} appear",
            "subcritical": "no small stable cycle takes over, so the change is abrupt",
        }.get(_criticality(point), "the first Lyapunov coefficient cannot say what follows")
        return (
            f"The equilibrium is unstable {unstable} {where} ({_criticality(point)} Hopf): "
            f"{sequel}."
        )
    if not point.invaders.any():
        return f"At {where} two branches cross and exchange stability."
    who = words.listed(words.named(model, x) for x in np.array(model.states)[point.invaders])
    return f"{who} cannot recover from low numbers {stable} {where} (transcritical)."
