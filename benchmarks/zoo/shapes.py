"""The seeded generator: who eats or competes with whom, and by which parts."""

from collections.abc import Callable
from functools import partial
from itertools import permutations
from typing import NamedTuple

import numpy as np

from benchmarks.zoo.builder import Builder, log_uniform, short
from benchmarks.zoo.parts import GROWTH, HARVESTS, REFUGE, RESPONSES
from benchmarks.zoo.webs import Web

_NAMES = "xyzuv"


class _Species(NamedTuple):
    young: str  # the state that is born into
    adult: str  # the same state, if there are no stages


def _stages(web: Builder, name: str) -> _Species:
    young = web.state(f"{name}_young", name)
    adult = web.state(f"{name}_adult", name)
    web.add("maturing", young, adult)
    web.add("death", young)
    if web.chance(0.3):  # adults eat their young
        web.add("holling_1", young, adult, a=short(log_uniform(web.random, 0.1, 1)))
    return _Species(young, adult)


def _producer(web: Builder, name: str) -> _Species:
    law = web.pick([*GROWTH, "logistic", "mate_finding", "stages"])
    if law == "stages":
        species = _stages(web, name)
        web.add(web.pick(["beverton_holt", "ricker"]), species.young, species.adult)
        web.add("death", species.adult)
        return species
    web.state(name)
    web.add(law, name)
    if law == "mate_finding":
        web.add("death", name)
        web.add("crowding", name)
    return _Species(name, name)


def _consumer(web: Builder, name: str, level: int = 1) -> _Species:
    """Those higher up live longer, or few chains would hold."""
    species = _stages(web, name) if web.chance(0.15) else _Species(web.state(name), name)
    web.add("death", species.adult, d=short(log_uniform(web.random, 0.1, 0.5) / level**1.5))
    if web.chance(0.25):
        web.add("cannibalism", species.adult)
    return species


def _eats(web: Builder, predator: _Species, prey: _Species, response: str = "") -> None:
    # A square root would pin a stage beside zero while the other feeds it, which is too stiff for
    # the reference's explicit steps.
    options = [kind for kind in RESPONSES if kind != "square_root" or prey.young == prey.adult]
    response = response or web.pick([*options, "holling_2", "ratio"])
    refuge = {"m": web.draw(REFUGE)} if web.chance(0.2) else {}
    web.add(response, web.pick(prey), predator.adult, predator.young, **refuge)


def _chain(length: int, web: Builder) -> list[_Species]:
    members = [_producer(web, "x")]
    for level in range(1, length):
        members.append(_consumer(web, _NAMES[level], level))
        _eats(web, members[-1], members[-2])
    return members


def _frightened(web: Builder) -> None:
    prey = _Species(web.state("x"), "x")
    predator = _consumer(web, "y")
    web.add("fear", "x", predator.adult)
    web.add("death", "x")
    web.add("crowding", "x")
    _eats(web, predator, prey)


def _leslie(web: Builder) -> None:
    prey = _producer(web, "x")
    web.add("leslie", web.state("y"), prey.adult)
    web.add(web.pick(["holling_1", "holling_2", "holling_3", "beddington"]), prey.adult, "y")


def _competitors(count: int, web: Builder) -> list[_Species]:
    members = [_producer(web, name) for name in _NAMES[:count]]
    for one, other in permutations(members, 2):
        strength = short(log_uniform(web.random, 0.3, 2) / count)
        web.add("competition", one.adult, other.adult, c=strength)
    return members


def _shared_prey(web: Builder) -> None:
    prey, _ = _chain(2, web)
    _eats(web, _consumer(web, "z"), prey)


def _shared_predator(count: int, web: Builder) -> None:
    members = _competitors(count, web)
    predator = _consumer(web, _NAMES[count])
    for prey in members:
        _eats(web, predator, prey)


def _omnivory(length: int, web: Builder) -> None:
    members = _chain(length, web)
    _eats(web, members[-1], members[-3])


def _diamond(web: Builder) -> None:
    prey, first, top = _chain(3, web)
    second = _consumer(web, "u")
    _eats(web, second, prey)
    _eats(web, top, second)
    web.add("competition", first.adult, second.adult, c=0.05)


def hastings_powell(web: Builder, b1: float | None = None) -> None:
    """The chain of Hastings and Powell (1991), which is chaotic for most b1 above 2.4."""
    for name, start in zip("xyz", (0.8, 0.2, 8.0), strict=True):
        web.state(name, start=start)
    web.add("logistic", "x", r=1, K=1)
    web.add("holling_2", "x", "y", "y", a=5, h=b1 or short(web.random.uniform(2.2, 4)), e=1)
    web.add("holling_2", "y", "z", "z", a=0.1, h=2, e=1)
    web.add("death", "y", d=0.4)
    web.add("death", "z", d=0.01)


def _chaotic_omnivory(web: Builder) -> None:
    """Near the intraguild predation of Tanabe and Namba (2005), slowed to rates of order 1."""
    for name in "xyz":
        web.state(name)
    attack = short(web.random.uniform(2, 5))
    web.add("logistic", "x", r=1.25, K=12.5)
    web.add("holling_1", "x", "y", "y", a=0.25, e=1)
    web.add("holling_1", "y", "z", "z", a=0.25, e=1)
    web.add("holling_1", "x", "z", "z", a=attack, e=short(0.025 / attack))
    web.add("death", "y", d=0.25)
    web.add("death", "z", d=0.3)


def _chaotic_competitors(web: Builder) -> None:
    """The four competitors of Vano et al. (2006)."""
    rates = (1, 0.72, 1.53, 1.27)
    overlaps = ((1, 1.09, 1.52, 0), (0, 1, 0.44, 1.36), (2.33, 0, 1, 0.47), (1.21, 0.51, 0.35, 1))
    for name, rate in zip(_NAMES, rates, strict=False):
        web.add("logistic", web.state(name, start=0.3), r=rate, K=1)
    for i, j in permutations(range(len(rates)), 2):
        if overlaps[i][j]:
            web.add("competition", _NAMES[i], _NAMES[j], c=round(rates[i] * overlaps[i][j], 4))


def _forced_cycle(web: Builder) -> None:
    """A predator-prey cycle that strong seasons lock, or drive to chaos."""
    web.add("logistic", web.state("x"), r=1, K=1)
    web.add("season", "x", s=short(web.random.uniform(0.4, 1)), T=web.random.choice([6, 8, 12]))
    web.add("holling_2", "x", web.state("y"), "y", a=6.67, h=3.33, e=1)
    web.add("death", "y", d=short(web.random.uniform(0.7, 1.1)))


Shape = Callable[[Builder], object]

#: Published values or near them, which stay as they are but for a slight harvest.
CHAOTIC: dict[str, Shape] = {
    "Hastings-Powell chain": hastings_powell,
    "chaotic omnivory": _chaotic_omnivory,
    "chaotic competitors": _chaotic_competitors,
    "forced cycle": _forced_cycle,
}
_SHAPES: list[tuple[str, Shape]] = [
    *[("predator and prey", partial(_chain, 2))] * 6,
    *[("chain of 3", partial(_chain, 3))] * 3,
    ("chain of 4", partial(_chain, 4)),
    ("chain of 5", partial(_chain, 5)),
    *[("fear", _frightened)] * 2,
    ("Leslie-Gower", _leslie),
    *[(f"{count} competitors", partial(_competitors, count)) for count in (2, 3, 5)],
    *[("shared prey", _shared_prey)] * 2,
    *[(f"predator of {count}", partial(_shared_predator, count)) for count in (2, 3)],
    *[(f"omnivory among {length}", partial(_omnivory, length)) for length in (3, 3, 4)],
    ("diamond", _diamond),
    *CHAOTIC.items(),
]
#: So many webs in a row have every shape among them.
ROUND = len(_SHAPES)


def shape_of(number: int) -> str:
    return _SHAPES[number % ROUND][0]


def generate(seed: int, number: int, attempt: int = 0) -> Web:
    """The same arguments always give the same web. Its shape goes by the number alone."""
    name, shape = _SHAPES[number % ROUND]
    web = Builder(np.random.default_rng([seed, number, 0, attempt]))
    shape(web)
    if name in CHAOTIC:
        web.add("effort", "x", F=0.001)
        return web.finish()

    adults = [state for state in web.species if not state.endswith("_young")]
    if web.chance(0.3):
        web.add(web.pick(["season", "lean_season"]), web.pick(adults))
    # Leslie's predator has no rate of growth once its prey is exactly zero.
    harvests = [kind for kind in HARVESTS if kind != "quota" or shape is not _leslie]
    web.add(web.pick([*harvests, "effort"]), web.pick([adults[0], *adults]))
    return web.finish(_roles(web) if web.chance(0.5) else None)


def _roles(web: Builder) -> dict[str, list[str]] | None:
    feeding = [part for part in web.parts if part.kind in RESPONSES]
    pairs = [(web.species[part.own], web.species[part.other]) for part in feeding]
    eaters = {predator for prey, predator in pairs if predator != prey}
    if not eaters:
        return None
    return {
        "prey": [state for state, species in web.species.items() if species not in eaters],
        "predator": [state for state, species in web.species.items() if species in eaters],
    }
