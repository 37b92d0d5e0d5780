"""Searching over rates: a default set of policies, and each rule's safe limit."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ppsens.engine.parallel import Workers
from ppsens.engine.status import Status
from ppsens.errors import refuse
from ppsens.harvest import curves, metrics
from ppsens.harvest.curves import Curve, Effort, Line, Reading
from ppsens.harvest.metrics import Criterion, Risk, Verdict
from ppsens.harvest.policies import Policy, Sets, constant
from ppsens.harvest.tolerance import loosened
from ppsens.harvest.trials import Trial, paths, try_in_stock_units, try_policies
from ppsens.harvest.worlds import Worlds
from ppsens.studies.risk.settings import Settings

# For choosing the default policies and the ranges to search, which need only be about right.
_SURVEY_RTOL = 1e-4
_CHECKED_RATES = 5  # across each range, to see what tolerance the search can do with
_PILOT_RUNS = 256
_SCAN_SHARE = 8  # a scan uses one run in so many
_LEAST_SCAN_RUNS = 1024
_SCALING_RATES = 25  # tried to find the yield that the default policies are scaled by
_PLAUSIBLE_STOCK = (1e-100, 1e100)


@dataclass(frozen=True)
class SafeLimit:
    """Of policies that differ only in their rate."""

    names: list[str]
    curve: Curve
    rate: float  # the largest at which the runs are within the accepted risk; NaN if there is none
    low: float
    high: float
    unsafe_below: np.ndarray  # lower rates that were shown unsafe
    unknown_below: np.ndarray  # and those whose verdict hangs on runs without an answer
    unknown_above: np.ndarray
    landed_share: float  # of a quota near the limit; NaN for other rules
    best_yield: float  # at the curve's best rate; and there, for each population:
    best_risks: list[Risk]
    best_extinction: list[Risk]
    shown: bool  # whether the interval of any rate's risk is within it too

    @property
    def at_top(self) -> bool:
        return self.low == self.curve.top


class Search:
    def __init__(self, settings: Settings, worlds: Worlds, workers: Workers) -> None:
        self.settings = settings
        self.management = settings.management.at_tolerance(_SURVEY_RTOL)
        self.worlds = worlds
        self.workers = workers
        self.runs = 0
        self.failures: Counter[Status] = Counter()

    def _try(
        self, policies: Sequence[Policy], worlds: Worlds, *criteria: Criterion
    ) -> Iterator[Trial]:
        """With what is needed to judge by these criteria."""
        trials = try_policies(
            self.management,
            policies,
            worlds,
            self.workers,
            long_run=Criterion.EXTINCT in criteria,
            falls=Criterion.PROB2 in criteria,
            sample_of_fates=self.settings.criterion is not Criterion.EXTINCT,
        )
        for trial in trials:
            self.runs += trial.count
            self.failures.update(map(Status, trial.status[trial.failed]))
            yield trial

    def _evaluate(self, policies: Sequence[Policy], effort: Effort) -> list[Reading]:
        scan = max(self.worlds.count // _SCAN_SHARE, _LEAST_SCAN_RUNS)
        runs = {Effort.PILOT: _PILOT_RUNS, Effort.FULL: self.worlds.count}.get(effort, scan)
        # Only the yield is read round the peak, so the cheapest criterion will do.
        criterion = Criterion.PROB3 if effort is Effort.PEAK else self.settings.criterion
        return [
            Reading(
                metrics.worst(trial, criterion),
                metrics.mean_yield(trial),
                metrics.landed_share(trial),
                effort,
            )
            for trial in self._try(policies, self.worlds[:runs], criterion)
        ]

    def _top(self, policy: Policy) -> float:
        keys = self.settings.keys
        ceiling = self.settings.reader.highest_rate(policy.rule, policy.sets)
        if keys.max_rate and policy.sets is Sets.RATE:
            return min(keys.max_rate, ceiling)
        return curves.survey(policy, ceiling, keys.max_risk, self._evaluate)

    def default_policies(self) -> dict[str, Policy]:
        """Scaled to the model's rate of highest yield, that yield, and its unharvested stock."""
        management = self.management
        model = management.system.model
        nominal = constant(model.parameters[management.stock.control])
        rates = np.linspace(0, self._top(nominal), _SCALING_RATES)
        readings = self._evaluate([constant(rate) for rate in rates], Effort.PILOT)
        yields = np.nan_to_num([reading.yield_mean for reading in readings])
        final = paths(
            management, constant(0), self.worlds[:_PILOT_RUNS], np.array([management.years])
        )
        sizes = final[np.isin(model.states, management.stock.states), 0].sum(axis=0)
        stock = float(np.median(sizes[np.isfinite(sizes)])) if np.isfinite(sizes).any() else 0.0
        if not (yields.max() > 0 and _PLAUSIBLE_STOCK[0] < stock < _PLAUSIBLE_STOCK[1]):
            rule = "no rate gives a lasting yield to scale the default policies by"
            fix = (
                "Give study.policies, or check that the harvested population persists unharvested."
            )
            if self.failures:
                fix += f" The solver gave up on {self.failures.total():,} of {self.runs:,} runs."
            raise refuse("study.policies", rule, fix=fix)
        entries = _default_entries(
            rates[np.argmax(yields)], yields.max(), stock, management.interval
        )
        return {name: self.settings.reader.read(entry, name) for name, entry in entries.items()}

    def safe_limits(self, policies: dict[str, Policy]) -> list[SafeLimit]:
        families: dict[Policy, list[str]] = {}
        for name, policy in policies.items():
            if policy.scalable:
                families.setdefault(policy.at(0), []).append(name)
        traced = []
        for family, names in families.items():
            highest = family.at(max(policies[name].rate for name in names))
            traced.append(Curve(highest, self._top(highest)))
        across = [
            curve.policy.at(rate)
            for curve in traced
            for rate in np.linspace(0, curve.top, _CHECKED_RATES)
        ]
        self.management = loosened(self.settings.management, across, self.worlds)
        curves.trace(traced, self.settings.keys.max_risk, self._evaluate)
        best = [curve.policy.at(curve.best_rate) for curve in traced]
        trials = self._try(best, self.worlds, self.settings.criterion, Criterion.EXTINCT)
        return [self._limit(*own) for own in zip(families.values(), traced, trials, strict=True)]

    def landed_share(self, policy: Policy, of_catch: float) -> float:
        """`of_catch` for a quota. A removal has other units, so pilot runs measure it."""
        if policy.sets is not Sets.REMOVAL:
            return of_catch
        pilot = self.worlds[:_PILOT_RUNS]
        return metrics.landed_share(try_in_stock_units(self.management, policy, pilot))

    def _limit(self, names: list[str], curve: Curve, at_best: Trial) -> SafeLimit:
        accepted = self.settings.keys.max_risk
        rates = curve.rates
        verdicts = np.array([curve.readings[rate].risk.verdict(accepted) for rate in rates])
        rate = curve.last_safe(Line.ESTIMATE, accepted)
        low = curve.last_safe(Line.HIGH, accepted)
        lower = rates < rate
        unknown = verdicts == Verdict.UNKNOWN
        if (unknown & ~lower).any() and np.isfinite(rate):
            # Nothing can be interpolated towards a rate whose risk is not known.
            rate = rates[verdicts == Verdict.SAFE].max()
            low = np.minimum(low, rate)
        landed = np.nan
        if np.isfinite(rate):
            nearest = rates[rates <= rate].max()
            landed = self.landed_share(
                curve.policy.at(nearest), curve.readings[nearest].landed_share
            )
        return SafeLimit(
            names,
            curve,
            rate=float(rate),
            low=0.0 if np.isnan(low) and np.isfinite(rate) else float(low),
            high=curve.last_safe(Line.LOW, accepted),
            unsafe_below=rates[lower & (verdicts == Verdict.UNSAFE)],
            unknown_below=rates[lower & unknown],
            unknown_above=rates[~lower & unknown],
            landed_share=landed,
            best_yield=metrics.mean_yield(at_best),
            best_risks=metrics.risks(at_best, self.settings.criterion),
            best_extinction=metrics.risks(at_best, Criterion.EXTINCT),
            shown=bool(np.isfinite(low)),
        )


def _default_entries(
    rate: float, catch: float, stock: float, interval: float
) -> dict[str, dict[str, object]]:
    """A spread from cautious to heavy. `rate` gives the highest yield, which is `catch`."""

    def rounded(value: float) -> float:
        return float(f"{value:.2g}")

    return {
        "constant": {"rule": "constant", "rate": rounded(0.3 * rate)},
        "heavy": {"rule": "constant", "rate": rounded(rate)},
        "quota": {"rule": "quota", "rate": rounded(0.05 * catch)},
        "seasonal": {"rule": "seasonal", "rate": rounded(0.6 * rate), "closed": [0, interval / 2]},
        "escapement": {
            "rule": "escapement",
            "rate": rounded(min(0.5, 0.4 * rate * interval)),
            "limit": rounded(0.5 * stock),
        },
        "hockey_stick": {
            "rule": "hockey_stick",
            "rate": rounded(0.6 * rate),
            "limit": rounded(0.25 * stock),
            "trigger": rounded(stock),
        },
    }
