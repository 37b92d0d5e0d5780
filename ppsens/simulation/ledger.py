"""Keeping account of a study's runs: what went wrong, how they ended, and their rows."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from ppsens import words
from ppsens.dynamics.fate import OUTCOMES, REGIMES, Outcome, Regime, possible_outcomes
from ppsens.engine.parallel import Arrays
from ppsens.engine.status import STATUS_NAMES, TROUBLES, Status
from ppsens.inputs.space import Inputs
from ppsens.model.model import Model
from ppsens.results.rows import Rows
from ppsens.sensitivity.intervals import proportion
from ppsens.simulation.problem import Findings
from ppsens.simulation.simulator import ModelSimulator, Simulator, join

_WORDS = {"outcome": OUTCOMES, "regime": REGIMES, "status": STATUS_NAMES}
_TROUBLES = {
    **{STATUS_NAMES[status]: trouble for status, trouble in TROUBLES.items()},
    "held": (
        "took a population to zero while its equation was still negative, and it was held there",
        "That is right for a quota; a state that may be negative belongs under model.signed.",
    ),
    "undetermined": (
        "had not settled when their steps ran out, so their fate is undetermined",
        "They lie near a threshold or never settle. Raise solver.max_steps to follow them further.",
    ),
    "lost_late": (
        "failed beyond time.end, while their fate was being decided",
        "Simulate one for longer to see why.",
    ),
    "no_regime": (
        "have a known outcome, but motion that changed too slowly to call steady, cyclic or "
        "irregular",
        "Raise solver.max_steps if the regime matters.",
    ),
}


def digest(inputs: Inputs, result: Arrays, independent: Any, keep: Any) -> Arrays:
    """What a worker hands back: counts over all runs, and the rows marked in `keep`."""
    status = result["status"]
    x = np.array(list(inputs.values())).reshape(len(inputs), len(status))
    flags = {STATUS_NAMES[code]: status == code for code in Status}
    flags["held"] = result.get("held", status < 0)
    summary = {
        "runs": np.array([len(status)]),
        "missing": (~np.isfinite(result["y"])).sum(1, keepdims=True),
    }
    if "outcome" in result:
        outcome, regime = result["outcome"], result["regime"]
        flags["undetermined"] = outcome == Outcome.UNDETERMINED
        flags["lost_late"] = (outcome > Outcome.UNDETERMINED) & (status == Status.OK)
        flags["no_regime"] = (outcome < Outcome.UNBOUNDED) & (regime == Regime.UNDETERMINED)
        sets, which = np.unique(result["survivors"][independent], return_inverse=True)
        kinds, counts = np.unique(
            which * 64 + (outcome * 8 + regime)[independent], return_counts=True
        )
        parts = (sets[kinds // 64], kinds % 64 // 8, kinds % 8, counts)
        summary["fates"] = np.array([part.astype(np.uint64) for part in parts])
    if "never_fell" in result:
        summary["never_fell"] = result["never_fell"].sum(axis=1, keepdims=True)
    marks = np.array([flags.get(name, status < 0) for name in _TROUBLES])
    summary["troubles"] = marks.sum(axis=1, keepdims=True)
    summary["examples"] = x[:, marks.argmax(axis=1), None]
    rows = {"x": x, **{key: result[key] for key in ("y", *_WORDS) if key in result}}
    rows["independent"] = np.broadcast_to(independent, status.shape)
    keep = np.broadcast_to(keep, status.shape)
    return summary | {key: v if keep.all() else v[..., keep] for key, v in rows.items()}


class Ledger:
    """Adds up digests. It holds at most `sample_size` independent rows, however many it sees."""

    def __init__(
        self,
        simulator: Simulator,
        inputs: tuple[str, ...],
        rows: Rows | None,
        sample_size: float = np.inf,
    ) -> None:
        self.simulator, self.inputs, self._rows, self._room = simulator, inputs, rows, sample_size
        self.runs = 0
        self.fates: Counter[tuple[int, ...]] = Counter()
        self._troubles: Counter[str] = Counter()
        self._examples: dict[str, np.ndarray] = {}
        self._missing = self._never_fell = np.zeros(1, int)
        self._sample: list[Arrays] = []

    def check_room(self, runs: int) -> None:
        if self._rows:
            columns = len(self.inputs) + len(self.simulator.names) + len(_WORDS)
            self._rows.check_room(runs, columns, "Set study.keep_runs=false, or lower study.n.")

    def add(self, part: Arrays) -> None:
        self.runs += int(part["runs"].sum())
        self._missing = self._missing + part["missing"].sum(axis=1)
        self._never_fell = self._never_fell + part.get("never_fell", np.zeros((1, 1), int)).sum(
            axis=1
        )
        for i, (name, counts) in enumerate(zip(_TROUBLES, part["troubles"], strict=True)):
            if counts.any():
                self._troubles[name] += int(counts.sum())
                self._examples.setdefault(name, part["examples"][:, i, np.argmax(counts > 0)])
        for *kind, count in part["fates"].T.tolist() if "fates" in part else []:
            self.fates[tuple(kind)] += count
        if self._room > 0:
            keys = [key for key in ("x", "y", "outcome") if key in part]
            self._sample.append({key: part[key][..., part["independent"]] for key in keys})
            self._room -= part["independent"].sum()
        if self._rows:
            import pyarrow

            columns = dict(
                zip((*self.inputs, *self.simulator.names), [*part["x"], *part["y"]], strict=True)
            )
            labels = {
                k: pyarrow.array(names).take(part[k]) for k, names in _WORDS.items() if k in part
            }
            self._rows.append(columns | labels)

    @property
    def sample(self) -> Arrays:
        self._sample = [join(self._sample)]
        return self._sample[0]

    def findings(self) -> Findings:
        """The counts, the warnings and the table of runs."""
        failed = sum(self._troubles[name] for name in (*STATUS_NAMES, "lost_late"))
        found = Findings(counts={"runs": self.runs, "failed": failed - self._troubles["blew_up"]})
        found.counts |= {"undetermined": 0, **self._troubles}
        for name, example in self._examples.items():
            meaning, step = _TROUBLES[name]
            case = words.settings(dict(zip(self.inputs[:8], example.tolist(), strict=False)))
            case = f" (for example {case})" if case else ""
            found.warnings.append(
                f"{words.of_runs(self._troubles[name], self.runs)} {meaning}{case}. {step}"
            )
        for name, count in zip(self.simulator.names, self._missing.tolist(), strict=True):
            if count > failed + self._troubles["undetermined"]:
                found.warnings.append(
                    f"{name} has no finite value in {words.of_runs(count, self.runs)}. A period "
                    "needs a "
                    "cycle, a return rate an equilibrium, and a logarithm a positive value; "
                    "where(condition, value, otherwise) can give the other runs one."
                )
        if isinstance(self.simulator, ModelSimulator):
            found.include(self._of_model(self.simulator))
        if self._rows:
            found.tables["runs"] = self._rows.finish()
        return found

    def _of_model(self, simulator: ModelSimulator) -> Findings:
        found = Findings(methods=[words.solver_method(simulator.system.solver)])
        for (row, _), count in zip(
            simulator.outputs.falls.values(), self._never_fell.tolist(), strict=False
        ):
            if count:
                found.warnings.append(
                    f"In {words.of_runs(count, self.runs)}, {simulator.model.states[row]} never "
                    "fell "
                    "below the level of first_below, which then counts time.end. Read it as time "
                    "spent above the level within the horizon, or lengthen time.end."
                )
        if simulator.fate:
            found.methods.append(words.FATE_METHOD)
            if simulator.system.forcing.aperiodic:
                found.warnings.append(
                    "The equations change with t in a way that does not repeat, so fate is read "
                    "from "
                    "the trend over many multiples of time.end. A change later than that is not "
                    "seen."
                )
        return found

    def outcomes(self, model: Model) -> Findings:
        """Probabilities, from the independent rows alone."""
        total = self.fates.total()

        def with_chances(table: pd.DataFrame) -> pd.DataFrame:
            share = proportion(table["count"].to_numpy(), total)
            return table.assign(probability=share.value, low=share.low, high=share.high)

        kinds = [
            (survivors_in_words(model, bits, outcome), OUTCOMES[outcome], REGIMES[regime], count)
            for (bits, outcome, regime), count in sorted(
                self.fates.items(), key=lambda kv: (-kv[1], kv[0])
            )
        ]
        survivors = pd.DataFrame(kinds, columns=["survivors", "outcome", "regime", "count"])
        counts = [
            (name, sum(k[3] for k in kinds if k[1] == name)) for name in possible_outcomes(model)
        ]
        table = with_chances(pd.DataFrame(counts, columns=["outcome", "count"]))
        chances = [
            f"{words.OUTCOME_WORDS[row.outcome]} {words.chance(row.probability, row.low, row.high)}"
            for row in table[table["count"] > 0]
            .sort_values("count", ascending=False, kind="stable")
            .itertuples()
        ]
        found = Findings({"outcomes": table, "survivors": with_chances(survivors)})
        found.sentences.append(f"In the long run: {'; '.join(chances)}.")
        if len(model.states) > 2 or not model.roles:
            for row, state in enumerate(model.states):
                lost = sum(
                    n
                    for (bits, o, _), n in self.fates.items()
                    if o < Outcome.UNBOUNDED and not bits >> row & 1
                )
                if lost and state not in model.signed:
                    chance = words.chance(*map(float, proportion(lost, total)))
                    found.sentences.append(f"{words.named(model, state)} dies out in {chance}.")
        found.headline = {f"P({name})": count / total for name, count in counts}
        found.counts["independent_runs"] = total
        found.methods.append(
            f"Probabilities come from {total:,} independently sampled runs, with exact 95% "
            "intervals "
            "(Clopper and Pearson 1934), which are cautious for a Sobol' design."
        )
        return found


def survivors_in_words(model: Model, bits: int, outcome: int) -> str:
    if outcome >= Outcome.UNBOUNDED:
        return "unknown"
    return "+".join(state for row, state in enumerate(model.states) if bits >> row & 1) or "none"
