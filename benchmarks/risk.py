"""Risk studies beside 0.1.0, and six noisy policies beside a NumPy loop."""

import functools

import numpy as np

import ppsens
from benchmarks import release
from benchmarks.timing import best_in_turns, rounded, table
from ppsens import runner
from ppsens.engine.backends import Parallel
from ppsens.engine.parallel import Workers
from ppsens.harvest.trials import try_policies
from ppsens.harvest.worlds import sample_worlds

RUNS = 16384
YEARS = 300
STEPS = 2
NOISE = np.array([[0.1], [0.05]])
LIMITS = np.array([[2.0], [0.5]])
POLICIES = {
    "light": {"rule": "constant", "rate": 0.1},
    "medium": {"rule": "constant", "rate": 0.2},
    "heavy": {"rule": "constant", "rate": 0.3},
    "threshold": {"rule": "threshold", "rate": 0.3, "limit": 10},
    "hockey": {"rule": "hockey_stick", "rate": 0.3, "limit": 5, "trigger": 20},
    "careful": {"rule": "hockey_stick", "rate": 0.2, "limit": 10, "trigger": 40},
}
NOISY = {
    "kind": "risk",
    "policies": POLICIES,
    "steps": STEPS,
    "noise": {"N": 0.1, "P": 0.05},
    "limits": {"prey": 2, "predator": 0.5},
    "safe_limit": False,
    "explain": False,
}


def decide(policy: dict, prey: np.ndarray) -> np.ndarray:
    if policy["rule"] == "hockey_stick":
        return policy["rate"] * np.clip(
            (prey - policy["limit"]) / (policy["trigger"] - policy["limit"]), 0, 1
        )
    return policy["rate"] * (prey > policy.get("limit", 0))


def with_numpy(c3: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """Prob2 for each policy and population. Noise is drawn once for all policies."""
    random, dt = np.random.default_rng(1), 1 / STEPS
    attack, gain = 0.05 * (1 - sigma), 0.01 * (1 - sigma)
    states = np.tile([[40.0], [9.0]], (len(POLICIES), 1, RUNS))
    fell, catches = np.zeros(states.shape, bool), np.zeros((len(POLICIES), RUNS))
    below, rates = np.zeros((len(POLICIES), YEARS, 2)), np.zeros_like(catches)

    def slopes(x: np.ndarray, mu: np.ndarray) -> np.ndarray:
        n, p = x
        return np.array(
            [n * (0.5 - mu - 0.005 * n - attack * p), p * (gain * n - 0.08 - c3 * p / (1 + p))]
        )

    for number in range(YEARS * STEPS):
        half = np.exp(
            0.5 * NOISE * np.sqrt(dt) * random.standard_normal((2, RUNS)) - NOISE**2 * dt / 4
        )
        reach = 0.5 * NOISE**2 * dt * random.standard_exponential((2, RUNS))
        for i, policy in enumerate(POLICIES.values()):
            if number % STEPS == 0:
                rates[i] = decide(policy, states[i, 0])
            x = states[i] * half
            k1 = slopes(x, rates[i])
            k2 = slopes(x + dt * k1, rates[i])
            middle = x + dt / 4 * (k1 + k2)
            after = (x + dt / 6 * (k1 + k2 + 4 * slopes(middle, rates[i]))) * half
            catches[i] += dt * rates[i] * middle[0]
            fell[i] |= np.log(states[i] / LIMITS) * np.log(after / LIMITS) < reach
            states[i] = after
            if number % STEPS == STEPS - 1:
                below[i, number // STEPS] = (after < LIMITS).sum(axis=1)
    return fell.mean(axis=2)


def beside_the_release() -> None:
    old = release.released()
    if old is None:
        return
    studies = {
        "the default risk study": {"kind": "risk"},
        "the same with noise": {"kind": "risk", "noise": NOISY["noise"]},
        "six given policies with noise, and no search": NOISY,
    }
    with table("whole study, two workers", f"{release.LABEL} (s)", "now (s)", "share") as row:
        for name, study in studies.items():
            works = [functools.partial(package.run, {"study": study}) for package in (old, ppsens)]
            before, now = best_in_turns(works, 3)
            row(name, rounded(before), rounded(now), rounded(now / before))


def beside_numpy() -> None:
    settings = runner.prepare({"study": NOISY}, []).settings
    management = settings.management
    policies = list(settings.policies.values())
    worlds = sample_worlds(settings.space, RUNS, 1, management.noise, YEARS)

    def ours(count: int) -> np.ndarray:
        with Workers(Parallel(workers=count)) as workers:
            trials = try_policies(management, policies, worlds, workers, long_run=False)
            return np.array([np.isfinite(trial.fell).mean(axis=1) for trial in trials])

    gap = abs(ours(2) - with_numpy(**worlds.inputs)).max()
    works = [lambda: with_numpy(**worlds.inputs), lambda: ours(1), lambda: ours(2)]
    slow, one, two = best_in_turns(works, 4)
    with table("six noisy policies, to the horizon", "seconds", "times NumPy's speed") as row:
        row("a NumPy loop with the same step and scheme", rounded(slow), 1)
        row("ppsens, one worker", rounded(one), rounded(slow / one))
        row("ppsens, two workers", rounded(two), rounded(slow / two))
    print(f"The largest difference in Prob2 is {gap:.3f}.\n")


def main() -> None:
    beside_the_release()
    beside_numpy()
