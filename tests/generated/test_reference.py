"""The reference solver against SciPy and closed forms, since everything else is held against it."""

import math
import subprocess
import sys
from dataclasses import replace
from itertools import pairwise, permutations
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from benchmarks.zoo import exact, parts, samples, shapes, studies
from benchmarks.zoo.builder import Builder
from benchmarks.zoo.reference import Reference, equations, harvesting
from benchmarks.zoo.reference.kernel import advance
from benchmarks.zoo.webs import Policy

FUNCTIONS = {
    **{name: getattr(math, name) for name in ("exp", "log", "sqrt", "sin", "pi")},
    "mod": lambda t, period: t % period,
    "where": lambda condition, then, otherwise: then if condition else otherwise,
}
WEBS = [shapes.generate(5, number) for number in range(2 * shapes.ROUND)]


def written_rates(web):
    """The formulas that ppsens is given, as Python reads them."""
    formulas = ", ".join(studies.equations(web).values()).replace("^", "**")
    code = compile(f"[{formulas}]", "<equations>", "eval")
    return lambda values: np.array(eval(code, FUNCTIONS, values))


def by_scipy(web, days, decide=lambda day, stock: ({}, 0)):
    """Logarithms after so many days, or None if a population is nearly emptied.

    `decide` gives the day's changes of parameters, and a removal per unit time from the stock.
    """
    rates = written_rates(web)
    stock = web.states.index(web.harvest.own)

    def slope(t, x, values, removal):
        found = rates(values | dict(zip(web.states, abs(x), strict=True)) | {"t": t})
        found[stock] -= removal
        return found

    def emptied(t, x, *_):
        return x.min() - 1e-6

    emptied.terminal = True
    x = np.array([web.nominal[state] for state in web.states])
    for day in range(days):
        changes, removal = decide(day, x[stock])
        span = (day, np.nextafter(day + 1, 0))
        extra = (web.nominal | changes, removal)
        path = solve_ivp(slope, span, x, "DOP853", events=emptied, args=extra, rtol=1e-10, atol=0)
        if path.status:
            return None
        x = path.y[:, -1]
    return np.log(x)


def by_reference(web, days, policy=None):
    logs = np.log([web.nominal[state] for state in web.states])
    arrays = equations(web, web.nominal, policy)
    advance(arrays, harvesting(web, policy), logs, 0.0, float(days), 1e-10, 10**6)
    return logs


def builder():
    return Builder(np.random.default_rng(0))


def fate(web):
    web = web.finish()
    return Reference(web).fate(web.nominal)


def test_it_imports_nothing_from_ppsens():
    script = "import sys, benchmarks.zoo.exact; sys.exit('ppsens' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[2], check=True)


def test_every_part_moves_as_scipy_moves_its_formula():
    compared = set()
    for web in WEBS:
        expected = by_scipy(web, 5)
        if expected is not None:
            assert by_reference(web, 5) == pytest.approx(expected, abs=1e-6), web
            compared |= web.kinds
    assert compared == set(parts.KINDS)


@pytest.mark.parametrize(
    ("policy", "rule"),
    [
        (Policy("constant", 0.3), lambda day, stock: (0.3, 0)),
        (Policy("quota", 0.05), lambda day, stock: (0, 0.05)),
        (Policy("seasonal", 0.6, period=4, open_for=1), lambda day, _: (0.6 * (day % 4 == 0), 0)),
        (Policy("threshold", 0.6, 2, 0.5), lambda day, stock: (0.6 * (stock > 0.5), 0)),
        (Policy("escapement", 0.8, 2, 0.5), lambda day, stock: (0, 0.4 * max(stock - 0.5, 0))),
        (
            Policy("hockey_stick", 0.6, 2, 0.4, 0.9),
            lambda day, stock: (np.interp(stock, [0.4, 0.9], [0, 0.6]), 0),
        ),
    ],
    ids=samples.RULES,
)
def test_every_policy_acts_as_described(policy, rule):
    web = builder()
    web.add("logistic", web.state("x", start=1), r=1, K=1.5)
    web.add("holling_2", "x", web.state("y", start=0.2), "y", a=1.5, h=1, e=0.5)
    web.add("death", "y", d=0.3)
    web.add("effort", "x")
    web = web.finish()
    decisions = []

    def decide(day, stock):
        if day % policy.interval == 0:
            decisions.append(rule(day, stock))
        rate, removal = decisions[-1]
        return {web.control: rate}, removal

    assert by_reference(web, 24, policy) == pytest.approx(by_scipy(web, 24, decide), abs=1e-7)


def test_other_units_give_the_same_equations():
    random = np.random.default_rng(0)
    for web in WEBS:
        units = samples.random_units(web, random)
        written = studies.Study(web, units=units).written(web.nominal)
        rates = written_rates(web)
        sizes = np.array([units.sizes[species] for species in web.species.values()])
        expected = rates(web.nominal | {"t": 0.7}) * sizes / units.time
        assert rates(written | {"t": 0.7 * units.time}) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("number", range(len(exact.RULES)), ids=lambda i: exact.RULES[i].__name__)
def test_it_agrees_with_each_exact_rule(number):
    for batch in exact.batches(1, number, runs=12):
        study = batch.study
        values = [sample.values for sample in batch.samples]
        truths = [sample.truth.persists for sample in batch.samples]
        if "real noise" in batch.label:
            # In logarithms, Ito noise is a mortality of half its variance and shocks of mean 0.
            # Where rates are linear in the states, the shocks do not change who persists.
            study, values = with_noise_as_mortality(study, values)
        found = [Reference(study.web, study.policy).fate(own) for own in values]
        assert [(own.sure, own.persists) for own in found] == [(True, own) for own in truths]


def with_noise_as_mortality(study, runs):
    deaths = [studies.Part("death", {"d": f"noise_{x}"}, x) for x in study.noise]
    rates = {f"noise_{x}": size**2 / 2 for x, size in study.noise.items()}
    web = replace(study.web, parts=(*study.web.parts, *deaths))
    return replace(study, web=web), [values | rates for values in runs]


def test_a_ratio_is_right_far_below_the_smallest_double():
    web = builder()
    web.add("logistic", web.state("x", start=0.1), r=1, K=1)
    web.add("ratio", "x", web.state("y", start=1), "y", a=3, w=1, e=0.2)
    web.add("effort", "y", F=0.5)
    # The prey falls the faster, so it comes to lose a/w a head, and the predator to gain nothing.
    fall = by_reference(web.finish(), 3000) - by_reference(web.finish(), 2000)
    assert fall == pytest.approx([(1 - 3) * 1000, -0.5 * 1000])
    assert fate(web).persists == (False, False)


@pytest.mark.parametrize(("capacity", "regime"), [(2, "steady"), (3.3, "cycle"), (150, "cycle")])
def test_enrichment_brings_cycles_whose_troughs_are_no_extinction(capacity, regime):
    web = builder()
    web.add("logistic", web.state("x"), r=1, K=capacity)
    web.add("holling_2", "x", web.state("y"), "y", a=1, h=1, e=1)
    web.add("effort", "y", F=0.5)  # the prey rests at 1, so the Hopf point is at K = 3
    answer = fate(web)
    assert (answer.sure, answer.persists, answer.regime) == (True, (True, True), regime)


@pytest.mark.parametrize(("b1", "regime"), [(2.0, "steady"), (2.2, "cycle"), (3.0, "irregular")])
def test_the_regimes_of_hastings_and_powell(b1, regime):
    web = builder()
    shapes.hastings_powell(web, b1)
    web.add("effort", "x", F=0)
    answer = fate(web)
    assert (answer.sure, answer.persists, answer.regime) == (True, (True,) * 3, regime)


def test_a_heteroclinic_cycle_is_unclear():
    web = builder()  # May and Leonard (1975), with alpha + beta > 2
    for name in "xyz":
        web.add("logistic", web.state(name), r=1, K=1)
    for i, j in permutations(range(3), 2):
        web.add("competition", "xyz"[i], "xyz"[j], c=0.8 if (j - i) % 3 == 1 else 1.4)
    web.add("effort", "x", F=0)
    assert not fate(web).sure


@pytest.mark.parametrize("number", range(4))
def test_aimed_samples_lie_close_on_both_sides_of_a_boundary(number):
    [outcomes, *_] = samples.batches(1, number, samples.Size(0, 1), samples.Size(0, 0))
    gaps = [
        max(abs(math.log(value / above.values[name])) for name, value in below.values.items())
        for below, above in pairwise(outcomes.samples)
        if below.truth.persists != above.truth.persists
    ]
    slow = max(run.truth.time for run in outcomes.samples) > 1e5
    assert min(gaps) <= (0.2 if slow else samples.STRADDLED)
