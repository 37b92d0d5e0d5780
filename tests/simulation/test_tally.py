"""Counting runs, beside a plain count."""

from collections import Counter

import numpy as np

from ppsens.dynamics.fate import Outcome
from ppsens.engine import packing
from ppsens.engine.status import Status
from ppsens.simulation.responses import Endings, Responses
from ppsens.simulation.tally import TROUBLE_NAMES, Digest, EndingCounts


def as_tuples(endings):
    return list(zip(endings.outcome, endings.regime, map(tuple, endings.persists.T), strict=True))


def test_endings_are_told_apart_however_many_codes_and_states_there_are():
    random = np.random.default_rng(1)
    runs = 3000
    persists = np.zeros((70, runs), bool)
    persists[[0, 69]] = random.random((2, runs)) < 0.5
    outcome = random.integers(0, 20, runs, np.int8)
    persists[:, outcome >= Outcome.UNBOUNDED] = False
    endings = Endings(
        outcome, random.integers(0, 12, runs, np.int8), persists, np.zeros(runs, bool)
    )

    early = np.arange(runs) < 1000
    first = EndingCounts.of(packing.take(endings, early), np.ones(1000, int))
    second = EndingCounts.of(packing.take(endings, ~early), np.ones(2000, int))
    both = first + second
    counted = dict(zip(as_tuples(both.endings), both.counts, strict=True))
    assert counted == Counter(as_tuples(endings))


def test_a_digest_counts_every_run_but_keeps_only_the_rows_asked_for():
    def digest(a, failed):
        y = np.where(failed, np.nan, a)[None]
        status = np.where(failed, Status.INVALID, Status.OK)
        responses = Responses(y, y, status, np.zeros(len(a), bool), np.empty((0, len(a)), bool))
        return Digest.of({"a": a}, responses, keep=a % 2 == 0)

    parts = [digest(a, failed=a >= 4) for a in np.arange(9.0).reshape(3, 3)]
    whole = packing.unpack(Digest, packing.pack(Digest.combined(parts)))
    invalid = TROUBLE_NAMES.index("invalid")
    assert whole.tally.runs == 9
    assert whole.tally.missing.tolist() == [5]
    assert whole.tally.troubles[invalid] == whole.tally.troubles.sum() == 5
    assert whole.tally.examples[0, invalid] == 4
    assert whole.rows.x.tolist() == [[0, 2, 4, 6, 8]]
