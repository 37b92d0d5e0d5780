"""The default study as it is usually written: SALib, solve_ivp and joblib."""

import joblib
import numpy as np
from SALib.analyze import sobol as analyze
from SALib.sample import sobol as sample
from scipy.integrate import solve_ivp

PROBLEM = {
    "num_vars": 3,
    "names": ["c3", "mu", "sigma"],
    "bounds": [[0.01, 0.2], [0, 0.6], [0, 0.9]],
}


def rates(_: float, x: np.ndarray, c3: float, mu: float, sigma: float) -> list[float]:
    n, p = x
    return [
        n * (0.5 - mu - 0.005 * n - 0.05 * (1 - sigma) * p),
        p * (0.01 * (1 - sigma) * n - 0.08 - c3 * p / (1 + p)),
    ]


def finals(rows: np.ndarray) -> list[np.ndarray]:
    return [
        solve_ivp(rates, (0, 300), (40, 9), "LSODA", args=row, rtol=1e-8, atol=1e-10).y[:, -1]
        for row in rows.tolist()
    ]


if __name__ == "__main__":
    design = sample.sample(PROBLEM, 16384, seed=1)
    parts = joblib.Parallel(-1)(joblib.delayed(finals)(rows) for rows in np.array_split(design, 64))
    prey, predator = np.concatenate(parts).T
    for output in (prey, predator, design[:, 1] * prey, (prey > 1e-2) * (predator > 1e-2) * 1.0):
        print(analyze.analyze(PROBLEM, output, seed=1)["ST"])
