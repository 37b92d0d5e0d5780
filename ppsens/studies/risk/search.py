"""Searching over rates: a default set of policies, and each rule's safe limit."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ppsens import words
from ppsens.engine import managed_layout as at
from ppsens.engine.parallel import Workers
from ppsens.errors import refuse
from ppsens.harvest import limits, metrics
from ppsens.harvest.limits import Curve, Reading
from ppsens.harvest.plant import Fleet
from ppsens.harvest.policies import Policy, constant, read_policy
from ppsens.harvest.trials import try_policies
from ppsens.harvest.worlds import Worlds
from ppsens.simulation.problem import Findings
from ppsens.studies.risk.settings import Settings

_PILOT_RUNS, _LEAST_SCAN_RUNS = 256, 1024
RISK_WORDS = {
    "extinct": "risk of long-run extinction",
    "prob2": "risk of ever falling below a limit (Prob2)",
    "prob3": "worst year's risk of being below a limit (Prob3)",
}
_COLUMNS = ["policy", "rate", "low", "high", "verdict", "searched_to", "best_rate", "best_yield"]


class Search:
    def __init__(self, settings: Settings, worlds: Worlds, workers: Workers) -> None:
        self.settings, self.worlds, self.workers = settings, worlds, workers
        self.plant = settings.plant
        self.runs = self.failed = 0

    def evaluate(self, policies: Sequence[Policy], size: int) -> list[Reading]:
        part = (
            _PILOT_RUNS if size == limits.PILOT else max(self.worlds.count // 8, _LEAST_SCAN_RUNS)
        )
        worlds = self.worlds if size == limits.FULL else self.worlds[:part]
        criterion = "prob2" if size == limits.PEAK else self.settings.criterion
        readings = []
        for trial in try_policies(
            self.plant, policies, worlds, self.workers, long_run=criterion == "extinct"
        ):
            self.runs, self.failed = self.runs + worlds.count, self.failed + int(trial.failed.sum())
            readings.append(
                Reading(
                    *metrics.worst(trial, criterion), float(metrics.mean(trial.yields).value), size
                )
            )
        return readings

    def _ceiling(self, policy: Policy) -> float:
        if policy.rule == "escapement":
            return 1.0
        scaled = policy.quota or policy.rule == "formula"
        return (
            np.inf if scaled else self.plant.system.model.valid_range(self.plant.stock.control)[1]
        )

    def _top(self, policy: Policy) -> float:
        if self.settings.max_rate and not policy.quota:
            return min(self.settings.max_rate, self._ceiling(policy))
        return limits.survey(policy, self._ceiling(policy), self.settings.max_risk, self.evaluate)

    def default_policies(self) -> dict[str, Policy]:
        """Scaled to the model's rate of highest yield, that yield, and its unharvested stock."""
        plant, model = self.plant, self.plant.system.model
        start = constant(model.parameters[plant.stock.control])
        rates = np.linspace(0, self._top(start), 25)
        yields = np.nan_to_num(
            [r.yield_mean for r in self.evaluate([start.at(x) for x in rates], limits.PILOT)]
        )
        fleet = Fleet(plant, [constant(0)], self.worlds[:_PILOT_RUNS])
        fleet.advance(plant.years)
        stock = np.median(
            fleet.read(slice(at.X, at.X + len(model.states)))[0][
                np.isin(model.states, plant.stock.states)
            ].sum(axis=0)
        )
        if not (yields.max() > 0 and 1e-100 < stock < 1e100):
            fix = (
                "Give study.policies, or check that the harvested population persists unharvested."
            )
            raise refuse(
                "study.policies",
                "no rate gives a lasting yield to scale the default policies by",
                fix=fix,
            )
        rate, catch = rates[np.argmax(yields)], yields.max()
        entries: dict[str, dict] = {
            "constant": {"rule": "constant", "rate": 0.3 * rate},
            "heavy": {"rule": "constant", "rate": rate},
            "quota": {"rule": "quota", "rate": 0.05 * catch},
            "seasonal": {"rule": "seasonal", "rate": 0.6 * rate, "closed": [0, plant.interval / 2]},
            "escapement": {
                "rule": "escapement",
                "rate": min(0.5, 0.4 * rate * plant.interval),
                "limit": 0.5 * stock,
            },
            "hockey_stick": {
                "rule": "hockey_stick",
                "rate": 0.6 * rate,
                "limit": 0.25 * stock,
                "trigger": stock,
            },
        }
        policies = {}
        for name, entry in entries.items():
            rounded = {
                k: float(f"{v:.2g}") if isinstance(v, float) else v for k, v in entry.items()
            }
            policies[name] = read_policy(
                self.settings.imperfections | rounded, name, model, plant.stock, plant.interval
            )
        return policies

    def safe_limits(self, policies: dict[str, Policy]) -> Findings:
        settings, names = self.settings, self.plant.populations.names
        families: dict[Policy, list[str]] = {}
        for name, policy in policies.items():
            if policy.scalable and settings.find_limits:
                families.setdefault(replace(policy, rate=0.0), []).append(name)
        leaders = [
            max((policies[name] for name in own), key=lambda p: p.rate) for own in families.values()
        ]
        curves = [Curve(policy, self._top(policy)) for policy in leaders]
        limits.trace(curves, settings.max_risk, self.evaluate)
        at_best = try_policies(
            self.plant,
            [c.policy.at(c.best_rate) for c in curves],
            self.worlds,
            self.workers,
            long_run=True,
        )
        found, rows, points = Findings(), [], []
        for own, curve, trial in zip(families.values(), curves, at_best, strict=True):
            rate, low, high = (
                curve.last_safe(column, settings.max_risk) for column in ("risk", "high", "low")
            )
            rates, risk = curve.column("risk")
            unsafe = rates[(risk > settings.max_risk) & (rates < rate)]
            verdict = (
                "no rate is safe"
                if np.isnan(rate)
                else "every rate is safe"
                if rate == curve.top
                else "limit found"
            )
            verdict = (
                f"{'safe at the top' if rate == curve.top else verdict}; some lower rates are not"
                if unsafe.size
                else verdict
            )
            low = 0.0 if np.isnan(low) and np.isfinite(rate) else low
            row = dict(
                zip(
                    _COLUMNS[1:],
                    (
                        rate,
                        low,
                        high,
                        verdict,
                        curve.top,
                        curve.best_rate,
                        float(metrics.mean(trial.yields).value),
                    ),
                    strict=True,
                )
            )
            chosen, extinct = (
                metrics.risks(trial, settings.criterion),
                metrics.risks(trial, "extinct"),
            )
            for i, population in enumerate(names):
                row |= {
                    f"best_risk_{population}": chosen.value[i],
                    f"best_p_extinct_{population}": extinct.value[i],
                }
            rows += [{"policy": name, **row} for name in own]
            points += [(name, x, *curve.readings[x][:4]) for name in own for x in rates]
            exposed = (
                names.index("predator") if "predator" in names else int(np.argmax(extinct.value))
            )
            found.sentences.append(
                self._sentence(
                    own,
                    curve.policy,
                    row,
                    unsafe,
                    names[exposed],
                    words.chance(*(float(part[exposed]) for part in extinct)),
                )
            )
            found.headline |= {f"safe_rate({name})": rate for name in own}
        types = dict.fromkeys(_COLUMNS, float) | {"policy": str, "verdict": str}
        found.tables["safe_limit"] = (
            pd.DataFrame(rows) if rows else pd.DataFrame(columns=_COLUMNS).astype(types)
        )
        if points:
            found.tables["risk_curve"] = pd.DataFrame(
                points, columns=["policy", "rate", "risk", "low", "high", "yield_mean"]
            )
            found.methods.append(
                "Each rule's rate was scanned from 0 on an eighth of the runs, and the last "
                "crossing of "
                "the accepted risk was narrowed down on all of them; the limit's interval is "
                "where the "
                "risk's own interval crosses."
            )
        if self.failed:
            found.warnings.append(
                f"{words.of_runs(self.failed, self.runs)} in the search over rates failed, and "
                "count as below the limits. Raise solver.max_steps, or lower study.max_rate."
            )
        return found

    def _sentence(
        self,
        names: list[str],
        policy: Policy,
        row: dict,
        unsafe: np.ndarray,
        exposed: str,
        chance: str,
    ) -> str:
        what = (
            "share of the surplus"
            if policy.rule == "escapement"
            else "quota"
            if policy.quota
            else "rate"
        )
        if np.isnan(row["rate"]):
            limit = f"no {what} from 0 to {row['searched_to']:.3g} is safe"
        elif row["rate"] == row["searched_to"]:
            limit = f"every {what} tried, up to {row['searched_to']:.3g}, is safe"
        else:
            limit = (
                f"the largest safe {what} is {row['rate']:.3g} ({row['low']:.3g} to "
                f"{row['high']:.3g})"
            )
        if unsafe.size:
            limit += (
                f", but lower ones from {unsafe.min():.3g} to {unsafe.max():.3g} are not all safe"
            )
        edge = ", the highest tried" * (row["best_rate"] == row["searched_to"])
        return (
            f"For {words.listed(names)}, {limit}. Yield peaks at {row['best_yield']:.3g} with a "
            f"{what} of "
            f"{row['best_rate']:.3g}{edge}, where long-run loss of "
            f"{'the ' * (exposed in ('prey', 'predator'))}{exposed} is {chance}."
        )
