"""What must not change a fate, tried on runs that lie beside the boundaries between fates."""

import functools
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.zoo import samples, shapes
from benchmarks.zoo.product import ask
from benchmarks.zoo.studies import Units
from benchmarks.zoo.webs import Part, Policy

SEED = 3
FEW = samples.Size(random=2, boundaries=1)
NUMBERS = (1, 2, 14, 22)
# A species with only these parts is limited by its food alone, and so is its copy.
LINEAR_IN_ITSELF = {"death", "effort", "maturing", "season", "lean_season"}
LINEAR_IN_THE_EATER = {"holling_1", "holling_2", "holling_3", "holling_4", "ivlev", "fixed_refuge"}


def in_other_units(study, random):
    return replace(study, units=Units(samples.random_units(study.web, random).sizes))


def on_another_time_scale(study, random):
    return replace(study, units=Units(time=float(random.choice([1 / 365, 1 / 12, 52, 3600]))))


def with_a_very_short_horizon(study, random):
    return replace(study, end=2.0)


def with_a_long_horizon(study, random):
    return replace(study, end=3000.0)


def in_reverse_order(study, random):
    web = study.web
    backwards = replace(web, species=dict(reversed(web.species.items())), parts=web.parts[::-1])
    return replace(study, web=backwards)


def with_vanishing_noise(study, random):
    policy = study.policy or Policy("constant", study.web.nominal[study.web.control])
    return replace(study, policy=policy, noise=dict.fromkeys(study.web.states, 1e-9))


@functools.cache
def case(number):
    """A study in plain units, its runs, and their fates. Every other web is under a policy."""
    batch = samples.batches(SEED, number, FEW, FEW)[NUMBERS.index(number) % 2]
    study = replace(batch.study, units=Units())
    control = study.web.control
    runs = [run.values | {control: study.web.nominal[control]} for run in batch.samples]
    return study, runs, survivors(study, runs)


def survivors(study, runs):
    found = ask(study, runs)
    assert [said.trouble for said in found] == [None] * len(runs)
    return [{state for state in study.web.states if said.persists[state,]} for said in found]


@pytest.mark.parametrize(
    "change",
    [
        in_other_units,
        on_another_time_scale,
        with_a_very_short_horizon,
        with_a_long_horizon,
        in_reverse_order,
        with_vanishing_noise,
    ],
)
@pytest.mark.parametrize("number", NUMBERS)
def test_fate_is_the_same(number, change):
    study, runs, expected = case(number)
    assert survivors(change(study, np.random.default_rng(number)), runs) == expected


def can_be_copied(web, states):
    own = {part.kind for part in web.parts if part.own in states}
    eating = {part.kind for part in web.parts if part.other in states and part.own not in states}
    return own <= LINEAR_IN_ITSELF and eating <= LINEAR_IN_THE_EATER


def with_a_weaker_copy(web, states):
    """The copy falls behind its original at exactly the rate `extra`, whatever else happens."""
    twin = {state: f"{state}_copy" for state in states}
    parts = [Part("death", {"d": "extra"}, copy) for copy in twin.values()]
    for part in web.parts:
        if part.own in twin or part.other in twin:
            own, other, births = (twin.get(x, x) for x in (part.own, part.other, part.births))
            parts.append(Part(part.kind, part.names, own, other, births))
    return replace(
        web,
        species=web.species | {copy: web.species[state] for state, copy in twin.items()},
        parts=(*web.parts, *parts),
        nominal=web.nominal | {copy: web.nominal[state] for state, copy in twin.items()},
        roles={},
    )


def copied(number):
    """The first web of this shape whose last species can be copied, with its copy."""
    for seed in range(100):
        web = samples.lively_web(seed, number)
        last = web.species[web.states[-1]]
        states = [state for state, species in web.species.items() if species == last]
        if can_be_copied(web, states):
            return with_a_weaker_copy(web, states)
    raise AssertionError("no such web")


@pytest.mark.parametrize("policy", [None, Policy("seasonal", 0.002, period=4, open_for=1)])
@pytest.mark.parametrize("number", [0, 1, 6, 25, 28], ids=shapes.shape_of)
def test_a_copy_with_extra_mortality_is_lost(number, policy):
    web = copied(number)
    runs = [web.nominal | {"extra": extra} for extra in (1e-1, 1e-2, 1e-3, 1e-4, 1e-5)]
    for alive in survivors(samples.Study(web, policy), runs):
        assert not any(state.endswith("_copy") for state in alive)
