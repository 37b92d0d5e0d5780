"""Runs of a generated web, at random and beside the boundaries between its fates."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from benchmarks.zoo import shapes
from benchmarks.zoo.builder import log_uniform, short
from benchmarks.zoo.parts import constants_of
from benchmarks.zoo.reference import GLANCE, USUAL, Answer, Effort, Reference
from benchmarks.zoo.studies import Study, Units
from benchmarks.zoo.webs import Policy, Values, Web

RULES = ("constant", "quota", "seasonal", "threshold", "escapement", "hockey_stick")
VANISHING_NOISE = 1e-6
#: Enough for the rules for noise to judge the run. It could carry an aimed sample across its
#: boundary, so only the random ones meet it.
SLIGHT_NOISE = 1e-4
#: A sample is taken on each side of a boundary from each of these ranges of relative distance.
DISTANCES = ((3e-2, 1e-1), (5e-3, 2e-2), (1e-3, 2e-3))
#: The nearest samples on its two sides are at most this far apart, unless the boundary is slow.
STRADDLED = 4e-3

_ATTEMPTS = 8
_UNCERTAIN = 4  # parameters of a web that differ between random samples, besides the starts
_SPREAD = 2.0  # the factor by which they do, either way
_CHAOTIC_SPREAD = 1.03  # chaos holds in small regions only
_START_SPREAD = 3.0
_REACH = 8.0  # the factor within which a boundary is looked for
_START_REACH = 100.0
_TRIES = 25  # for each boundary
_LOCATED = 2e-4  # relative width of a boundary's bracket; well within the least distance
# Once the reference needs longer than this, a run several times nearer would leave it unclear.
_SLOW = 1e5
_HORIZONS = (10.0, 50.0, 100.0, 300.0)


@dataclass(frozen=True)
class Sample:
    values: Values
    truth: Answer
    aimed: bool = False  # at a boundary


@dataclass(frozen=True)
class Batch:
    """Runs that ppsens makes together."""

    label: str  # the row in which they are counted
    study: Study
    samples: list[Sample]
    exact: bool = False  # whether the truth comes from a formula, and not from the reference


@dataclass(frozen=True)
class Size:
    random: int
    boundaries: int


OUTCOMES_SIZE = Size(random=16, boundaries=4)
RISK_SIZE = Size(random=6, boundaries=2)


def batches(
    seed: int, number: int, outcomes: Size = OUTCOMES_SIZE, risk: Size = RISK_SIZE
) -> list[Batch]:
    """Of one generated web: its outcomes, and its risk under a policy with and without noise."""
    web = lively_web(seed, number)
    random = np.random.default_rng([seed, number, 1])
    spread = _CHAOTIC_SPREAD if shapes.shape_of(number) in shapes.CHAOTIC else _SPREAD
    units = random_units(web, random) if random.random() < 1 / 3 else Units()
    plain = Study(web, end=float(random.choice(_HORIZONS)), units=units)
    # The sum brings every shape round to every rule.
    rule = RULES[sum(divmod(number, shapes.ROUND)) % len(RULES)]
    managed = replace(plain, policy=_policy(web, rule, random))
    noisy = replace(managed, noise=dict.fromkeys(web.states, VANISHING_NOISE))
    noisier = replace(managed, noise=dict.fromkeys(web.states, SLIGHT_NOISE))
    unmanaged_samples = sample(plain, outcomes, spread, random)
    managed_samples = sample(managed, risk, spread, random)
    return [
        Batch("outcomes", plain, unmanaged_samples),
        Batch("risk without noise", managed, managed_samples),
        Batch("risk with noise of 1e-6", noisy, managed_samples),
        Batch("risk with noise of 1e-4", noisier, managed_samples[: risk.random]),
    ]


def lively_web(seed: int, number: int) -> Web:
    """Of several webs of one shape, the first to keep the most species at its nominal values.

    A web that is drawn blindly has mostly collapsed, and has few boundaries within reach.
    """
    webs = [shapes.generate(seed, number, attempt) for attempt in range(_ATTEMPTS)]
    losses = []
    for web in webs:
        with Reference(web) as reference:
            losses.append(reference.fate(web.nominal, GLANCE).persists.count(False))
        if not losses[-1]:
            break
    return webs[int(np.argmin(losses))]


def random_units(web: Web, random: np.random.Generator) -> Units:
    """From grams to counts of millions, and from days to decades."""
    sizes = {species: 10.0 ** int(random.integers(-4, 8)) for species in web.species.values()}
    return Units(sizes, float(random.choice([1 / 12, 0.1, 7, 365])))


def sample(study: Study, size: Size, spread: float, random: np.random.Generator) -> list[Sample]:
    """Random runs, and then aimed ones. There are fewer of those if boundaries are not found."""
    ceilings = _ceilings(study)
    parameters = [name for name in ceilings if name not in study.web.species]
    uncertain = random.permutation(parameters)[:_UNCERTAIN].tolist()
    spreads = dict.fromkeys(uncertain, spread) | dict.fromkeys(study.web.states, _START_SPREAD)

    def draw() -> Values:
        values = dict(study.web.nominal)
        for name, factor in spreads.items():
            value = values[name] * log_uniform(random, 1 / factor, factor)
            values[name] = min(value, ceilings[name])
        return values

    with Reference(study.web, study.policy) as reference:
        drawn = [draw() for _ in range(size.random)]
        samples = [Sample(values, reference.fate(values)) for values in drawn]
        found = 0
        for _ in range(_TRIES * size.boundaries):
            base = draw()
            # Starts are few among the names, and their boundaries are of another kind.
            axis = str(random.choice(study.web.states if random.random() < 0.3 else parameters))
            reach = _START_REACH if axis in study.web.species else _REACH
            far = min(base[axis] * reach ** float(random.choice([-1, 1])), ceilings[axis])
            if aimed := _aim(_Line(reference, base, axis, ceilings[axis]), far, random):
                samples += aimed
                found += 1
            if found == size.boundaries:
                break
    return samples


def _ceilings(study: Study) -> Values:
    """The largest value of all that may differ between runs."""
    ceilings = dict.fromkeys(study.web.states, 20.0)
    for part in study.web.parts:
        for symbol, name in part.names.items():
            constant = constants_of(part.kind)[symbol]
            if not constant.whole and not (study.policy and name == study.web.control):
                ceilings[name] = constant.most
    return ceilings


@dataclass(frozen=True)
class _Line:
    """Runs that differ in one parameter or start."""

    reference: Reference
    base: Values
    axis: str
    ceiling: float

    def at(self, value: float) -> Values:
        return self.base | {self.axis: min(value, self.ceiling)}

    def survivors(self, value: float, effort: Effort = USUAL) -> tuple[bool, ...]:
        return self.reference.fate(self.at(value), effort).persists

    def is_slow(self, value: float) -> bool:
        answer = self.reference.fate(self.at(value))
        return answer.time > _SLOW or not answer.sure

    def bisect(self, near: float, far: float, width: float, effort: Effort) -> Iterator[float]:
        """The values tried in closing in on a change of survivors, to this relative width."""
        own = self.survivors(near, effort)
        while abs(math.log(far / near)) > width:
            middle = math.sqrt(near * far)
            yield middle
            if self.survivors(middle, effort) == own:
                near = middle
            else:
                far = middle


def _aim(line: _Line, far: float, random: np.random.Generator) -> list[Sample]:
    """Runs on both sides of a boundary between the line's base and `far`, if one is found."""
    near = line.base[line.axis]
    if line.survivors(near, GLANCE) == line.survivors(far, GLANCE):
        return []
    edge = [near, *line.bisect(near, far, _LOCATED, GLANCE)][-1]
    offsets = [[side * log_uniform(random, *span) for side in (-1, 1)] for span in DISTANCES]
    values: list[float] = []
    for pair in offsets:
        if not any(map(line.is_slow, values)):
            values += [edge * (1 + offset) for offset in pair]
    values.sort()
    changes = [(a, b) for a, b in pairwise(values) if line.survivors(a) != line.survivors(b)]
    if not changes:
        return []
    # A glance may misplace a boundary. The runs that then close in on it are samples too.
    bracket = min(changes, key=lambda pair: pair[1] / pair[0])
    for value in line.bisect(*bracket, STRADDLED, USUAL):
        if any(map(line.is_slow, values)):
            break
        values.append(value)
    return [Sample(run, line.reference.fate(run), True) for run in map(line.at, sorted(values))]


def _policy(web: Web, rule: str, random: np.random.Generator) -> Policy:
    if "leslie" in web.kinds and rule in ("quota", "escapement"):
        rule = "threshold"  # see shapes.generate
    rate = short(web.nominal[web.control] * log_uniform(random, 0.7, 3))
    interval = int(random.integers(1, 3))
    limit = short(log_uniform(random, 0.05, 0.6))
    match rule:
        case "quota":
            return Policy(rule, short(log_uniform(random, 0.003, 0.1)), interval)
        case "seasonal":
            period = int(random.choice([2, 4, 12]))
            open_for = int(random.integers(1, period))
            return Policy(rule, 2 * rate, interval, period=period, open_for=open_for)
        case "threshold":
            return Policy(rule, 2 * rate, interval, limit)
        case "escapement":
            return Policy(rule, short(random.uniform(0.2, 1)), interval, limit)
        case "hockey_stick":
            return Policy(rule, 2 * rate, interval, limit, short(limit * random.uniform(1.5, 4)))
    return Policy(rule, rate, interval)
