"""Workers, and the records that their tasks return."""

import sys
import threading
import time
from dataclasses import dataclass

import numpy as np
import pytest

from ppsens.engine import packing
from ppsens.engine.backends import Parallel
from ppsens.engine.parallel import Workers


@dataclass(frozen=True)
class Inner:
    values: np.ndarray
    extra: np.ndarray | None = None


@dataclass(frozen=True)
class Outer:
    count: int
    first: Inner
    second: Inner | None


class Store(dict):
    has = dict.__contains__
    put = dict.__setitem__

    def __bool__(self):
        return True


def outer(count):
    return Outer(count, Inner(np.arange(count)), None)


def test_a_record_comes_back_from_its_arrays():
    arrays = packing.pack(Outer(3, Inner(np.ones(2), np.zeros(0, np.int8)), None))
    assert list(arrays) == ["count", "first.values", "first.extra"]
    record = packing.unpack(Outer, arrays)
    assert type(record.count) is int
    assert record.first.values.tolist() == [1, 1]
    assert record.first.extra.dtype == np.int8
    assert record.second is None


def test_records_are_joined_and_cut_along_their_runs():
    whole = packing.join([Inner(np.array([[1], [2]])), Inner(np.array([[3, 5], [4, 6]]))])
    assert packing.take(whole, np.array([True, False, True])).values.tolist() == [[1, 5], [2, 6]]
    assert whole.extra is None


def test_records_are_read_back_and_one_of_another_kind_is_computed_again():
    store = Store()
    with Workers(Parallel(workers=2), store) as workers:
        list(workers.map(outer, [1, 2, 3], returns=Outer))
    store["0-1"] = {"other": np.zeros(1)}
    with Workers(Parallel(workers=2), store) as workers:
        records = list(workers.map(outer, [1, 2, 3], returns=Outer))
    assert [record.first.values.tolist() for record in records] == [[0], [0, 1], [0, 1, 2]]
    assert workers.reused == 2


@pytest.mark.parametrize("backend", ["threads", "processes"])
def test_many_tasks_come_in_order(backend):
    with Workers(Parallel(backend, workers=2)) as workers:
        for _ in range(2):
            parts = workers.map(lambda i: {"i": np.array(i)}, range(150))
            assert [part["i"] for part in parts] == list(range(150))


@pytest.mark.parametrize("backend", ["threads", "processes"])
def test_results_may_be_left_untaken(backend):
    with Workers(Parallel(backend, workers=2)) as workers:
        parts = workers.map(lambda pause: time.sleep(pause) or {}, [0.01] * 50)
        assert next(parts) == {}


def test_threads_keep_only_a_little_ahead():
    started = []
    with Workers(Parallel(workers=2)) as workers:
        parts = workers.map(lambda i: started.append(i) or {}, range(10_000))
        next(parts)
        time.sleep(0.2)
        assert len(started) < 100


@pytest.mark.parametrize(
    ("fail", "error"), [(lambda: 1 / 0, ZeroDivisionError), (sys.exit, SystemExit)]
)
def test_an_error_in_a_thread_does_not_wait_for_the_other_tasks(fail, error):
    release = threading.Event()
    ended = []

    def work(i):
        if i == 0:
            fail()
        release.wait(60)
        ended.append(i)

    with pytest.raises(error), Workers(Parallel(workers=2)) as workers:
        list(workers.map(work, range(8)))
    assert not ended
    release.set()
