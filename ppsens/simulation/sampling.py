"""How many of a sampling study's rows are kept."""

from typing import Any

from ppsens import checks
from ppsens.notices import notify

MOST_RUNS_KEPT = 5_000_000  # by default
SAMPLE_SIZE = 2**17  # independent rows behind quantiles and the outcome map


def keeps_runs(setting: Any, runs: int) -> bool:
    if setting != "auto":
        return checks.flag(setting, "study.keep_runs")
    if runs > MOST_RUNS_KEPT:
        notify(f"The rows of up to {runs:,} runs are not kept; study.keep_runs=true keeps them.")
    return runs <= MOST_RUNS_KEPT
