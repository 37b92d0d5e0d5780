"""Why policies fail: readable conditions, and which input is worth measuring."""

import numpy as np
import pandas as pd

from ppsens.engine.parallel import Workers
from ppsens.harvest import metrics, scenarios
from ppsens.harvest.policies import Policy
from ppsens.harvest.trials import Trial, try_policies
from ppsens.harvest.worlds import Worlds, stream_keys
from ppsens.inputs import designs
from ppsens.notices import notify
from ppsens.sensitivity.intervals import proportion
from ppsens.sensitivity.noisy import indices_of_mean
from ppsens.simulation.problem import Findings
from ppsens.studies.risk.settings import Settings

_BOX_COLUMNS = {"policy": str, "box": int, "conditions": str}
_BOX_COLUMNS |= dict.fromkeys(
    [
        "coverage",
        "coverage_low",
        "coverage_high",
        "density",
        "density_low",
        "density_high",
        "failure_rate",
    ],
    float,
)
_LEAST_SOBOL_ROWS = 256


def failure_conditions(
    settings: Settings, worlds: Worlds, trials: dict[str, Trial], featured: str
) -> Findings:
    """Boxes are fitted to the first half of the scrambles, and measured on the second."""
    names, half = list(worlds.inputs), worlds.count // 2
    x = np.array(list(worlds.inputs.values())).reshape(len(names), worlds.count)
    found, rows = Findings(), []
    for policy, trial in trials.items() if names and settings.explain else []:
        failed = metrics.failures(trial, settings.criterion)
        for number, box in enumerate(scenarios.discover(x[:, :half], failed[:half]), 1):
            held, test = scenarios.inside(box, x[:, half:]), failed[half:]
            coverage, density = (
                proportion((held & test).sum(), whole.sum()) for whole in (test, held)
            )
            text = " and ".join(
                f"{names[c.input]} {'>' if c.above else '<'} {c.level:.10g}" for c in box
            )
            rows.append((policy, number, text, *map(float, (*coverage, *density)), test.mean()))
            if policy == featured and number == 1:
                found.sentences.append(
                    f"{policy} fails mostly when {text}: that holds {coverage.value:.0%} of its "
                    "failures, "
                    f"and {density.value:.0%} of such runs fail."
                )
    found.tables["scenarios"] = pd.DataFrame(rows, columns=list(_BOX_COLUMNS)).astype(_BOX_COLUMNS)
    if rows:
        found.methods.append(
            "Conditions for failure (Bryant and Lempert 2010) were fitted to half of the runs, "
            "and measured on the other half."
        )
    return found


def worth_measuring(
    settings: Settings, policies: dict[str, Policy], seed: int, workers: Workers, featured: str
) -> Findings:
    space, plant = settings.space, settings.plant
    if not (space.names and settings.explain):
        return Findings()
    if not space.independent:
        notify("The inputs are not independent, so risk has no Sobol indices; see scenarios.csv.")
        return Findings()
    rows = min(
        max(settings.n // 8, _LEAST_SOBOL_ROWS), designs.SCRAMBLES * designs.LONGEST_SCRAMBLE
    )
    parts = [designs.base_matrices(len(space.names), piece, seed) for piece in designs.pieces(rows)]
    unit = np.concatenate([designs.cross(a, b, space.groups, False) for a, b in parts])
    inputs, block = space.values(unit.reshape(-1, len(space.names))), unit.shape[1]
    random = plant.noisy or any(policy.random for policy in policies.values())
    outcomes = []
    for purpose in (1, 2)[: 1 + random]:
        worlds = Worlds(
            inputs,
            np.repeat(stream_keys(seed, purpose, rows), block),
            np.empty((0, 0, rows * block)),
        )
        trials = try_policies(
            plant,
            list(policies.values()),
            worlds,
            workers,
            long_run=settings.criterion == "extinct",
        )
        outcomes.append(
            [
                metrics.failures(trial, settings.criterion).reshape(rows, block) * 1.0
                for trial in trials
            ]
        )
    found, table = Findings(), []
    for name, first, second in zip(policies, outcomes[0], outcomes[-1], strict=True):
        s1, total, noise = indices_of_mean(first, second, designs.SCRAMBLES)
        rare = min(first[:, 0].sum(), rows - first[:, 0].sum()) < 10
        note = (
            "no index: nearly all runs end alike"
            if rare
            else "no index: it is nearly all noise" * bool(not noise.high[0] < 1)
        )
        blank = np.nan if note else 1.0
        for i, factor in enumerate(space.groups):
            table.append(
                (name, factor, *(blank * part[i] for part in (*s1, *total)), noise.value[0], note)
            )
        if name == featured and not note:
            best = int(np.argmax(s1.value))
            luck = (
                f" Noise alone makes {noise.value[0]:.0%} of the variance in whether a run fails."
                * random
            )
            factor = list(space.groups)[best]
            index = f"first-order index {s1.value[best]:.2f} ± {s1.half_width[best]:.2f}"
            clear = s1.low[best] > np.delete(s1.value, best).max(initial=0)
            found.sentences.append(
                f"Knowing {factor} would do most to pin down the risk of {name} ({index}).{luck}"
                if clear
                else f"No input is clearly the one to measure for the risk of {name}: {factor} "
                f"leads ({index}), but within its error. Raise study.n.{luck}"
            )
    columns = [
        "policy",
        "parameter",
        "S1",
        "S1_low",
        "S1_high",
        "ST",
        "ST_low",
        "ST_high",
        "noise_share",
        "note",
    ]
    found.tables["risk_sobol"] = pd.DataFrame(table, columns=columns)
    found.methods.append(
        f"Sobol indices of the chance of failure use {rows:,} base "
        f"rows{', each under two independent noises' * random}."
    )
    return found
