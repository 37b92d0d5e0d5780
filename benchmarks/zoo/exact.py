"""Webs whose fates follow from a formula, with runs on both sides of its threshold."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.zoo.builder import Builder, log_uniform, short
from benchmarks.zoo.reference import Answer
from benchmarks.zoo.samples import VANISHING_NOISE, Batch, Sample
from benchmarks.zoo.studies import Study
from benchmarks.zoo.webs import Policy, Web

_DISTANCES = (1e-3, 1e-1)  # relative, from the threshold
# Under real noise a growth rate is known only to noise/sqrt(time), so nearer runs take too long.
_NOISY_DISTANCES = (5e-2, 5e-1)


@dataclass(frozen=True)
class Threshold:
    """Who persists changes where one parameter, or one start, passes a known value."""

    study: Study
    name: str
    value: float
    below: tuple[bool, ...]  # by state
    above: tuple[bool, ...]


def _unharvested(web: Web) -> Study:
    return Study(web, Policy("constant", 0.0))


def invasion(web: Builder) -> Threshold:
    """A predator invades if it gains more than it loses at the prey's harvested equilibrium."""
    r = short(web.random.uniform(0.6, 2))
    capacity = short(web.random.uniform(1, 4))
    x = capacity * (1 - 0.2 / r)
    intakes = {
        "holling_2": 2 * x / (1 + 0.7 * x),
        "beddington": 2 * x / (1 + 0.7 * x),
        "ivlev": 2 * (1 - math.exp(-0.7 * x)),
    }
    response = web.pick(intakes)
    web.add("logistic", web.state("x"), r=r, K=capacity)
    web.add("effort", "x", F=0.2)
    web.add(response, "x", web.state("y"), "y", a=2, h=0.7, e=0.5)
    death = web.add("death", "y").names["d"]
    study = Study(web.finish(), Policy("constant", 0.2))
    return Threshold(study, death, 0.5 * intakes[response], (True, True), (True, False))


def stages(web: Builder) -> Threshold:
    """A stock of two stages persists if an adult leaves more than one adult when rare."""
    maturing = short(web.random.uniform(0.2, 1))
    effort = short(web.random.uniform(0.1, 1))
    young = web.state("young", "x")
    adult = web.state("adult", "x")
    births = web.add(web.pick(["beverton_holt", "ricker"]), young, adult).names["b"]
    web.add("maturing", young, adult, g=maturing)
    web.add("death", young, d=0.3)
    web.add("death", adult, d=0.2)
    web.add("effort", adult, F=effort)
    replacement = (0.2 + effort) * (maturing + 0.3) / maturing
    study = Study(web.finish(), Policy("constant", effort))
    return Threshold(study, births, replacement, (False, False), (True, True))


def greatest_quota(web: Builder) -> Threshold:
    """From a large stock, a quota can be kept up if it is under r*K/4."""
    quota = short(web.random.uniform(0.05, 0.4))
    growth = web.add("logistic", web.state("x", start=2), K=2).names["r"]
    web.add("quota", "x", F=quota)
    return Threshold(
        Study(web.finish(), Policy("quota", quota)), growth, 2 * quota, (False,), (True,)
    )


def start_under_quota(web: Builder) -> Threshold:
    """A smaller quota empties any stock that starts below the lower of its two equilibria."""
    quota = short(web.random.uniform(0.05, 0.2))
    web.add("logistic", web.state("x"), r=1, K=1)
    web.add("quota", "x", F=quota)
    lower = (1 - math.sqrt(1 - 4 * quota)) / 2
    return Threshold(Study(web.finish(), Policy("quota", quota)), "x", lower, (False,), (True,))


def allee_start(web: Builder) -> Threshold:
    """A population persists if it starts above its Allee threshold."""
    threshold = short(web.random.uniform(0.05, 0.4))
    web.add("strong_allee", web.state("x"), A=threshold, K=1)
    web.add("effort", "x", F=0)
    return Threshold(_unharvested(web.finish()), "x", threshold, (False,), (True,))


def seasonal_harvest(web: Builder) -> Threshold:
    """A logistic stock persists if it grows faster than the mean rate of harvest."""
    open_for = int(web.random.integers(1, 12))
    rate = short(web.random.uniform(0.5, 2))
    growth = web.add("logistic", web.state("x")).names["r"]
    web.add("effort", "x")
    study = Study(web.finish(), Policy("seasonal", rate, period=12, open_for=open_for))
    return Threshold(study, growth, rate * open_for / 12, (False,), (True,))


def noisy_logistic(web: Builder) -> Threshold:
    """Noise lowers the growth rate when rare by half its variance."""
    noise = short(web.random.uniform(0.2, 0.8))
    effort = short(web.random.uniform(0.1, 0.5))
    growth = web.add("logistic", web.state("x")).names["r"]
    web.add("effort", "x")
    study = Study(web.finish(), Policy("constant", effort), {"x": noise})
    return Threshold(study, growth, effort + noise**2 / 2, (False,), (True,))


def noisy_predator(web: Builder) -> Threshold:
    """A Lotka-Volterra predator invades by the mean of its prey, which noise and harvest lower."""
    noise = {name: short(web.random.uniform(0.1, 0.5)) for name in "xy"}
    web.add("logistic", web.state("x"), r=1, K=2)
    web.add("effort", "x")
    web.add("holling_1", "x", web.state("y"), "y", a=1, e=0.5)
    death = web.add("death", "y").names["d"]
    mean_prey = 2 * (1 - 0.2 - noise["x"] ** 2 / 2)
    study = Study(web.finish(), Policy("constant", 0.2), noise)
    gain = 0.5 * mean_prey - noise["y"] ** 2 / 2
    return Threshold(study, death, gain, (True, True), (True, False))


RULES: tuple[Callable[[Builder], Threshold], ...] = (
    invasion,
    stages,
    greatest_quota,
    start_under_quota,
    allee_start,
    seasonal_harvest,
    noisy_logistic,
    noisy_predator,
)


def batches(seed: int, number: int, runs: int = 24) -> list[Batch]:
    """Of one rule, with values of its own: under every study that can express it."""
    random = np.random.default_rng([seed, number, 2])
    threshold = RULES[number % len(RULES)](Builder(random))
    study = replace(threshold.study, end=float(random.choice([10, 50, 200])))
    distances = _NOISY_DISTANCES if study.noise else _DISTANCES
    samples = [_sample(threshold, (-1) ** i * log_uniform(random, *distances)) for i in range(runs)]
    if study.noise:
        return [Batch("exact rules, risk with real noise", study, samples, exact=True)]
    noisy = replace(study, noise=dict.fromkeys(study.web.states, VANISHING_NOISE))
    found = [Batch("exact rules, risk", own, samples, exact=True) for own in (study, noisy)]
    if study.policy and study.policy.rule != "seasonal":  # the web's own harvest is the same
        found.append(Batch("exact rules, outcomes", replace(study, policy=None), samples, True))
    return found


def _sample(threshold: Threshold, offset: float) -> Sample:
    values = threshold.study.web.nominal | {threshold.name: threshold.value * (1 + offset)}
    persists = threshold.above if offset > 0 else threshold.below
    return Sample(values, Answer(persists, sure=True), aimed=True)
