"""What other layers may do with an ensemble: stop, change, resample and go on."""

import numpy as np
import pytest
from reference import LOGISTIC, logistic
from scipy import stats

import ppsens
from ppsens.engine.ensemble import Ensemble
from ppsens.engine.luck import Luck
from ppsens.engine.observers import Limits, Samples
from ppsens.engine.solver import Solver
from ppsens.engine.status import Status
from ppsens.engine.system import system_for
from ppsens.model.expr import ZERO, below, sym
from ppsens.model.terms import NO_TERMS, Event, Noise, Terms, draw

RATES = np.linspace(0.2, 2, 70)
X = sym("x")


def start(terms=NO_TERMS, model=LOGISTIC, solver=None, count=None, **inputs):
    inputs = inputs or {"r": RATES}
    count = count or len(RATES)
    system = system_for(ppsens.Model(model), solver or Solver(), inputs, terms)
    keys = np.random.default_rng(1).integers(2**64, size=count, dtype=np.uint64)
    return Ensemble.start(system, inputs, count, Luck.from_keys(keys))


def test_runs_can_be_stopped_changed_resampled_and_continued():
    first = start()
    halfway = first.advance(2).end
    chosen = np.array([5, 5, 69, 0])
    halved = halfway.take(chosen).changed(y=halfway.y[:, chosen] - np.log(2))
    ends = np.array([3.0, 4, 5, 2])
    exact = logistic(ends - 2, RATES[chosen], 10, logistic(2, RATES[chosen], 10, 1) / 2)
    np.testing.assert_allclose(halved.advance(ends).end.states[0], exact, rtol=1e-8)
    assert (first.t == 0).all() and (first.states == 1).all()


def test_a_failed_run_stays_where_it_is_and_spares_the_others():
    model = LOGISTIC | {"equations": {"x": "x*sqrt(r - t)"}}
    once = start(model=model).advance(1).end
    twice = once.advance(1.5).end
    np.testing.assert_array_equal(twice.status == Status.OK, RATES > 1.5)
    np.testing.assert_array_equal(twice.t[RATES < 1], once.t[RATES < 1])


@pytest.mark.parametrize("solver", [Solver(), Solver("stiff"), Solver("rk4", dt=0.005)])
def test_an_event_changes_states_and_memory(solver):
    cull = Event(1.0, 1.0, (("x", 0.7 * X), ("#taken", sym("#taken") + 0.3 * X)))
    end = start(Terms(memory=(("#taken", ZERO),), events=(cull,)), solver=solver).advance(6).end
    x = 1.0
    taken = 0.0
    for _ in range(6):
        grown = logistic(1, RATES, 10, x)
        taken += 0.3 * grown
        x = 0.7 * grown
    np.testing.assert_allclose([end.states[0], end.memory["#taken"]], [x, taken], rtol=1e-7)


def test_a_tally_counts_runs_at_each_firing():
    count = Event(0.5, 0.5, (("#small", below(X, 4)),), tallies=("#small",))
    leg = start(Terms(memory=(("#small", ZERO),), events=(count,))).advance(10)
    times = np.arange(1, 21)[:, None] / 2
    np.testing.assert_array_equal(leg.tally("#small"), (logistic(times, RATES, 10, 1) < 4).sum(1))


@pytest.mark.parametrize("solver", [Solver(), Solver("stiff"), Solver("rk45")])
def test_the_fall_of_a_state_and_of_a_sum(solver):
    model = {
        "initial": {"a": 1, "b": 3, "c": 1},
        "parameters": {"r": 1},
        "equations": {"a": "-r*a", "b": "-r*b", "c": "-r"},
    }
    members = np.array([[1, 0, 0], [1, 1, 0], [0, 0, 1], [0, 1, 0], [0, 1, 0]], bool)
    limits = Limits(members, np.array([0.5, 0.5, 0, 4, 0]))
    fell = start(model=model, solver=solver).advance(20, limits=limits).fell
    exact = np.array([np.log(2), np.log(8), 1, 0, np.inf])[:, None] / RATES
    np.testing.assert_allclose(fell, exact, rtol=1e-7)


NOISE = Noise(((0.3,),), period=1.0, steps=4, first_draw=2, draws_per_step=1)


def test_noise_gives_geometric_brownian_motion():
    model = LOGISTIC | {"equations": {"x": "r*x"}}
    end = start(Terms(noise=NOISE), model, count=8192, r=0.1).advance(4).end
    law = stats.norm((0.1 - 0.3**2 / 2) * 4, 0.3 * 2)
    assert stats.kstest(np.log(end.states[0]), law.cdf).pvalue > 0.01


def test_luck_belongs_to_the_run_and_survives_stops():
    shock = Event(1.0, 1.0, (("x", X * (1 + 0.1 * draw(0))),), draws=1)
    runs = start(Terms(events=(shock,), noise=NOISE))
    whole = runs.advance(5).end.states
    backwards = np.arange(len(RATES))[::-1]
    np.testing.assert_array_equal(runs.take(backwards).advance(5).end.states, whole[:, backwards])
    paused = runs.advance(2.25).end
    rejoined = Ensemble.join([paused.take(RATES < 1), paused.take(RATES >= 1)])
    np.testing.assert_allclose(rejoined.advance(5).end.states, whole, rtol=1e-8)


def test_lanes_that_wait_for_each_other_get_the_numbers_that_they_would_alone():
    cull = Event(1.0, 1.0, (("x", 0.2 * X),))
    runs = start(Terms(events=(cull,), noise=NOISE), r=10 * RATES)
    together = runs.advance(6)
    for run in (0, 33, 69):
        alone = runs.take(np.array([run])).advance(6)
        assert (alone.end.y[0, 0], alone.steps[0]) == (together.end.y[0, run], together.steps[run])


def test_a_noisy_run_cannot_be_seen_halfway_through_a_step():
    runs = start(Terms(noise=NOISE))
    with pytest.raises(ValueError, match="between its steps"):
        runs.advance(1.1)
    with pytest.raises(ValueError, match="between its steps"):
        runs.advance(1, samples=Samples(np.array([0.3])))


def test_close_samples_are_not_taken_for_stiffness():
    leg = start().advance(60, samples=Samples(np.linspace(0, 60, 3000)))
    assert not leg.end.stiff.any()
