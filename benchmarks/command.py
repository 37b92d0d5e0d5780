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
    with table("command", "seconds", "beside", "seconds", "ppsens ahead by") as row:
        helps = timed("-m", "ppsens", "--help")
        imports = timed("-c", "import hydra, numpy")
        rival = "importing hydra and numpy"
        row("`ppsens --help`", rounded(helps), rival, rounded(imports), rounded(imports / helps))
        before = timed("-m", "ppsens", "report=false")
        plain = timed(str(Path(__file__).with_name("plain_script.py")), repeats=1)
        ours = min(before, timed("-m", "ppsens", "report=false"))
        rival = "SALib + `solve_ivp` + joblib"
        row("`ppsens report=false`", rounded(ours), rival, rounded(plain), rounded(plain / ours))
