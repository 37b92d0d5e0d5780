"""Whole commands from an empty cache: the default study, and 64 species that all interact."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.timing import rounded, table

SPECIES = 64


def dense_study() -> dict[str, object]:
    """Lotka-Volterra competition, with a parameter of its own for each of 4,032 pairs."""
    random = np.random.default_rng(1)
    parameters = {"r": 1.0, "rivalry": 0.2}
    equations = {}
    for i in range(SPECIES):
        others = [j for j in range(SPECIES) if j != i]
        parameters |= {f"c{i}_{j}": round(random.uniform(0, 1 / SPECIES), 5) for j in others}
        crowding = " + ".join(f"c{i}_{j}*n{j}" for j in others)
        equations[f"n{i}"] = f"n{i}*(r - n{i} - rivalry*({crowding}))"
    model = {
        "initial": dict.fromkeys(equations, 1),
        "parameters": parameters,
        "equations": equations,
    }
    return {
        "model": model,
        "uncertain": {"r": [0.5, 1.5], "rivalry": [0, 0.4]},
        "time": {"end": 20},
        "study": {"kind": "sobol", "n": 32},
    }


def cold_seconds(*arguments: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "dense.yaml").write_text(json.dumps(dense_study()))
        environment = os.environ | {"PPSENS_CACHE": str(Path(folder, "cache"))}
        command = [sys.executable, "-m", "ppsens", *arguments, "report=false"]
        started = time.perf_counter()
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        return time.perf_counter() - started


def main() -> None:
    default = cold_seconds()
    studies = {
        "the default risk study": ["study=risk"],
        "64 species": ["dense.yaml"],
        "64 species, `solver=stiff`": ["dense.yaml", "solver=stiff"],
    }
    with table("cold study", "seconds", "times the default") as row:
        row("the default", rounded(default), 1)
        for name, arguments in studies.items():
            seconds = cold_seconds(*arguments)
            row(name, rounded(seconds), rounded(seconds / default))
