"""How tables and numbers are shown."""

import math

import pytest

from ppsens.report.terminal import table
from ppsens.report.views import Display, number, share, with_error


@pytest.mark.parametrize(
    ("value", "shown"),
    [(1 / 3, "0.3333"), (-0.0, "0"), (math.nan, "-"), (True, "yes"), (123456, "123456")],
)
def test_number(value, shown):
    assert number(value) == shown


def test_nothing_small_reads_as_none():
    assert with_error(0.5, 0.4999, 0.5001) == "0.500 ±0.001"
    assert with_error(0.5, 0.4, 0.6) == "0.500 ±0.100"
    assert share(2e-6) == "2.0e-06"


def test_the_terminal_aligns_numbers_right_and_counts_the_rows_left_out():
    rows = [[f"x{i}", str(i)] for i in range(43)]
    lines = table(Display("Title", ["name", "value"], rows)).splitlines()
    assert lines[:3] == ["Title", "  name  value", "  x0        0"]
    assert lines[-1] == "  (3 more rows in the file)"
