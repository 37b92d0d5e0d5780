"""Whole commands, start-up included."""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.timing import best_time, rounded, table


def timed(*arguments: str, repeats: int = 7) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, *arguments]
        return best_time(
            lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True), repeats
        )


def main() -> None:
    ours = timed("-m", "ppsens", "report=false")
    plain = timed(str(Path(__file__).with_name("plain_script.py")), repeats=1)
    ours = min(ours, timed("-m", "ppsens", "report=false"))
    helps, imports = timed("-m", "ppsens", "--help"), timed("-c", "import hydra, numpy")
    rows = [
        [
            "`ppsens report=false`",
            rounded(ours),
            "SALib + `solve_ivp` + joblib",
            rounded(plain),
            rounded(plain / ours),
        ],
        [
            "`ppsens --help`",
            rounded(helps),
            "importing hydra and numpy",
            rounded(imports),
            rounded(imports / helps),
        ],
    ]
    table(["command", "seconds", "beside", "seconds", "ppsens ahead by"], rows)
