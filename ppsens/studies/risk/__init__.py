"""study=risk: what each harvest policy yields and risks, and how much is safe."""

from collections import Counter

import numpy as np
import pandas as pd

from ppsens import words
from ppsens.engine import layout
from ppsens.engine.status import TROUBLES
from ppsens.harvest import metrics
from ppsens.harvest.plant import Fleet
from ppsens.harvest.policies import BASELINE, Policy, constant
from ppsens.harvest.trials import Trial, try_policies
from ppsens.harvest.worlds import Worlds, sample_worlds
from ppsens.simulation import portraits
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.studies.risk import causes
from ppsens.studies.risk.search import RISK_WORDS, Search
from ppsens.studies.risk.settings import Settings

__all__ = ["Settings", "run"]
_FAN_VALUES = 2**21  # bounds the paths that are held for the fan charts
_FAN_RUNS, _FAN_POINTS = 1024, 600


def run(problem: Problem, settings: Settings, context: Context) -> Findings:
    plant, workers = settings.plant, context.workers
    grid = plant.years * plant.steps, plant.interval / plant.steps
    worlds = sample_worlds(settings.space, settings.n, problem.seed, plant.mixing.shape[1], *grid)
    search = Search(settings, worlds, workers)
    harvesting = settings.policies or search.default_policies()
    policies = {BASELINE: constant(0), **harvesting}
    trials = dict(
        zip(
            policies,
            try_policies(plant, list(policies.values()), worlds, workers, long_run=True),
            strict=True,
        )
    )
    found = _comparison(settings, policies, trials)
    table = found.tables["policies"][1:]
    # Causes are told for the policy that is nearest to being acceptable without being so.
    featured = table.sort_values(["safe", "risk"], kind="stable")["policy"].iloc[0]
    found.include(search.safe_limits(harvesting))
    found.include(causes.failure_conditions(settings, worlds, trials, featured))
    found.include(causes.worth_measuring(settings, policies, problem.seed, workers, featured))
    found.tables["fans"] = _fans(settings, policies, worlds)
    found.include(_troubles(settings, trials))
    found.methods[:0] = _methods(problem, settings)
    return found


def _comparison(
    settings: Settings, policies: dict[str, Policy], trials: dict[str, Trial]
) -> Findings:
    plant, watched = settings.plant, settings.plant.populations
    risk, summary = [], []
    for name, trial in trials.items():
        for population, limit, row in zip(
            watched.names, watched.limits, metrics.risk_rows(trial), strict=True
        ):
            risk.append({"policy": name, "population": population, "limit": limit, **row})
        policy, (value, low, high) = policies[name], metrics.worst(trial, settings.criterion)
        rule = {
            "rule": policy.rule,
            "rate": policy.rate if policy.scalable else np.nan,
            "details": policy.details,
        }
        row = metrics.yield_row(trial, plant.years * plant.interval) | {
            "risk": value,
            "risk_low": low,
            "risk_high": high,
        }
        summary.append({"policy": name, **rule, **row, "safe": value <= settings.max_risk})
    table = pd.DataFrame(summary)
    table["pareto"] = metrics.undominated(table["yield_mean"].to_numpy(), table["risk"].to_numpy())
    found = Findings({"policies": table, "risk": pd.DataFrame(risk)})
    for key in ("yield_mean", "risk"):
        found.headline |= {
            f"{key}({name})": value for name, value in zip(table["policy"], table[key], strict=True)
        }

    def risk_of(row: pd.Series) -> str:
        return words.chance(row["risk"], row["risk_low"], row["risk_high"])

    others, standard = (
        table[1:],
        f"the {RISK_WORDS[settings.criterion]} within {100 * settings.max_risk:.3g}%",
    )
    if others["safe"].any():
        best = (
            others[others["safe"]].sort_values("yield_mean", ascending=False, kind="stable").iloc[0]
        )
        found.sentences.append(
            f"Of the policies that keep {standard}, {best['policy']} yields most: "
            f"{best['yield_mean']:.3g} per unit time, with risk {risk_of(best)}."
        )
    else:
        best = others.sort_values("risk", kind="stable").iloc[0]
        found.sentences.append(
            f"No policy keeps {standard}. The lowest is that of {best['policy']}: {risk_of(best)}."
        )
    baseline = table.iloc[0]
    beyond = "; even closing the harvest is not safe" * (not baseline["safe"])
    found.sentences.append(f"With no harvest the risk is {risk_of(baseline)}{beyond}.")
    found.sentences.append(_terms(settings))
    if beaten := list(others["policy"][~others["pareto"]]):
        found.sentences.append(
            f"Another policy yields at least as much at no more risk than {words.listed(beaten)}."
        )
    if close := list(
        table["policy"][
            (table["risk_low"] <= settings.max_risk) & (settings.max_risk < table["risk_high"])
        ]
    ):
        found.warnings.append(
            f"The risk of {words.listed(close)} is too near the accepted risk to call. Raise "
            "study.n."
        )
    return found


def _terms(settings: Settings) -> str:
    plant = settings.plant
    rate = f"A rate is a value of {plant.stock.control}."
    if settings.criterion == "extinct":
        return rate
    return (
        f"{rate} Safe means up to t = {plant.years * plant.interval:g} and with the limits "
        f"{_limits(settings)}; a safe rate may still deplete a stock later."
    )


def _limits(settings: Settings) -> str:
    watched = settings.plant.populations
    return words.settings(dict(zip(watched.names, watched.limits.tolist(), strict=True)))


def _fans(settings: Settings, policies: dict[str, Policy], worlds: Worlds) -> pd.DataFrame:
    plant, tables = settings.plant, []
    worlds = worlds[: int(np.clip(_FAN_VALUES // plant.years, layout.LANES, _FAN_RUNS))]
    start = plant.populations.members @ plant.system.model.start(worlds.inputs, worlds.count)
    shown = np.unique(np.linspace(0, plant.years, _FAN_POINTS).round().astype(int))
    for name, policy in policies.items():
        _, paths = Fleet(plant, [policy], worlds).advance(plant.years, paths=True)
        sizes = np.concatenate([start[None], paths[0]])[shown].swapaxes(0, 1)
        bands = portraits.quantile_bands(plant.populations.names, shown * plant.interval, sizes)
        tables.append(bands.rename(columns={"state": "population"}))
        tables[-1].insert(0, "policy", name)
    return pd.concat(tables, ignore_index=True)


def _troubles(settings: Settings, trials: dict[str, Trial]) -> Findings:
    total = settings.n * len(trials)
    statuses = Counter(np.concatenate([trial.status for trial in trials.values()]).tolist())
    unsure = {
        name: int(trial.unsure.any(axis=0).sum())
        for name, trial in trials.items()
        if trial.unsure is not None
    }
    failed = sum(int(trial.failed.sum()) for trial in trials.values())
    found = Findings(counts={"runs": total, "failed": failed, "undetermined": sum(unsure.values())})
    for code in sorted(statuses.keys() - {layout.RUNNING}):
        meaning, step = TROUBLES[code]
        counted = "" if code == layout.BLEW_UP else " and count as below the limits from then on"
        found.warnings.append(
            f"{words.of_runs(statuses[code], total)} {meaning}; they have no yield{counted}. {step}"
        )
    if found.counts["undetermined"]:
        name = max(unsure, key=unsure.__getitem__)
        found.warnings.append(
            f"Long-run fate is in doubt in {words.of_runs(found.counts['undetermined'], total)}, "
            "most often "
            f"under {name}. The intervals of p_extinct allow for either answer; a longer time.end "
            "narrows them."
        )
    space = settings.space
    if not (space.names or settings.plant.noisy or settings.imperfections):
        found.warnings.append(
            "No input is uncertain and there is no noise. Unless a policy has errors, every run "
            "is the same, and a risk is 0 or 1."
        )
    return found


def _methods(problem: Problem, settings: Settings) -> list[str]:
    plant = settings.plant
    limits = _limits(settings)
    first, last = (year * plant.interval for year in plant.yield_years)
    motion = (
        words.solver_method(problem.solver)
        if problem.solver.fixed
        else "The equations were integrated by an adaptive third-order method."
    )
    noise = (
        f" Multiplicative Itô noise was applied in {plant.steps} steps between assessments, and "
        "dips "
        "between steps were counted by the Brownian bridge."
    )
    return [
        f"Each policy set {plant.stock.control} at assessments {plant.interval:g} apart, in the "
        "same "
        f"{settings.n:,} sampled runs to t = {problem.end:g}. The limits were {limits}. Yield is "
        "the mean catch "
        f"per unit time from t = {first:g} to {last:g}.",
        motion + noise * plant.noisy,
        "Prob1 and Prob3 count runs below a limit at assessments, and Prob2 at any time; long-run "
        "extinction rests on growth rates when rare. Intervals for risks are exact binomial ones "
        "(Clopper and Pearson 1934), which are cautious for a Sobol' design.",
    ]
