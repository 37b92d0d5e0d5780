"""The reader of users' tables."""

import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ppsens.errors import InputError
from ppsens.inputs.parameter_files import read_parameter_file
from ppsens.inputs.tables import read_table
from ppsens.inputs.times import read_times
from ppsens.notices import collecting

CLEAN = "Year,Lièvre,Lynx\n1900,30.5,4\n1901,NA,6.25\n1902,70,9.8\n"
EXPECTED = [[1900, 1901, 1902], [30.5, np.nan, 70], [4, 6.25, 9.8]]
NAMES = ("Year", "Lièvre", "Lynx")


def columns(data, names=NAMES):
    if data is not None:
        Path("t").write_bytes(data if isinstance(data, bytes) else data.encode())
    table = read_table("t", "data", names)
    first, *rest = (table.column(name, "data") for name in names)
    return [read_times(table, [first], None, "unit").values, *map(table.numbers, rest)]


@pytest.mark.parametrize(
    "data",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "    ").replace(".", ","),
        "sep=|\n" + CLEAN.replace(",", "|"),
        '"Year","Lièvre","Lynx"\n"1900","30,5","4"\n"1901","","6,25"\n"1902","70","9,8"',
        "# a comment, with a comma\nCounts of 2019,,\n\n" + CLEAN,
        "Survey,2019,\n" + CLEAN + "Source: a ledger,,\n",
        CLEAN.replace("Lynx\n", "Lynx\nyear,thousands,thousands\n"),
        CLEAN.replace("\n", ",,\n,,,,\n\n"),
        CLEAN.replace("Year,Lièvre,Lynx", " YEAR , lièvre,lynx "),
        "# " + CLEAN,
        CLEAN + "Total,100.5,20.05\n",
        CLEAN.replace("1902", "Year,Lièvre,Lynx\n1902"),
        "  Year Lièvre Lynx\n1 1900 30.5 4\n2 1901 NA 6.25\n3 1902 70 9.8",
        *(CLEAN.replace("NA", spelled) for spelled in ("", "n/a", "#N/A", "NaN", "-", "null", ".")),
    ],
)
def test_an_ordinary_file_reads_like_a_clean_one(data):
    np.testing.assert_array_equal(columns(data), EXPECTED)


def test_no_header_means_columns_by_number():
    np.testing.assert_array_equal(columns(CLEAN.split("\n", 1)[1], (1, 2, "3")), EXPECTED)
    with pytest.raises(InputError, match="no header"):
        columns(None)


def test_xlsx_with_a_title_and_dates():
    book = openpyxl.Workbook()
    rows = [
        [datetime.date(year, 1, 1), None if np.isnan(hare) else hare, lynx]
        for year, hare, lynx in zip(*EXPECTED, strict=True)
    ]
    for row in (["Counts"], [], NAMES, *rows):
        book.active.append(row)
    book.save("t")
    np.testing.assert_array_equal(columns(None), EXPECTED)


@pytest.mark.parametrize(
    ("dates", "gap"),
    [
        (("2020-03-01", "2021-03-01"), 1),
        (("25/02/2020", "03/03/2020"), 7),
        (("02/25/2020", "03/03/2020"), 7),
        (("1.2.2020", "3.2.2020"), 2),
        (("2020-01-01 06:00", "2020-01-01 18:00"), 0.5),
        (("3 Feb 2020", "10-Feb-2020"), 7),
    ],
)
def test_dates(dates, gap):
    times, _ = columns("when,n\n{},1\n{},2".format(*dates), ("when", "n"))
    assert times[1] - times[0] == pytest.approx(gap)


def test_dates_that_a_spreadsheet_turned_into_day_numbers_are_pointed_out(caplog):
    times, _ = columns("when,n\n36965,1\n37330,2", ("when", "n"))
    assert times[1] - times[0] == 365 and "rates are per day" in caplog.text


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (CLEAN.replace("70", '"1,234"'), "line 4, column 'Lièvre'.*thousands or decimals"),
        (
            CLEAN.replace(",", ";").replace(".", ",").replace("70", "1.234"),
            "line 4.*thousands or decimals",
        ),
        (CLEAN.replace("70", "1,234"), "line 4.*4 cells"),
        (CLEAN.replace("70", "7O"), "line 4, column 'Lièvre'.*not a number"),
        (CLEAN.replace("30.5,4", "3O.5,4?"), "line 2, column 'Lièvre'.*not a number"),
        (CLEAN.replace("1901", ""), "line 3, column 'Year'.*missing"),
        (
            CLEAN.replace("Lièvre", "Lynx")
            .replace("Year", "Year,Lièvre")
            .replace("\n19", "\n0,19"),
            "columns 3 and 4",
        ),
        (CLEAN.replace("Lynx", "Linx"), "Did you mean 'Linx'"),
        (CLEAN.replace(",", " ").replace("NA", ""), "line 3.*Write NA"),
        ("Year,Lièvre,Lynx\n01/02/2020,1,1\n01/03/2020,1,1", "line 2.*either way round"),
        ("Year,Lièvre,Lynx\n", "no rows"),
        ("Year Lièvre Lynx\n1900.5 1 2 3\n1901.5 2 3 4", "3 names for 4 columns"),
        ("", "no rows"),
        (b"PK\x03\x04junk", "xlsx"),
    ],
)
def test_an_ambiguous_file_gets_the_row_the_column_and_the_cause(data, message):
    with pytest.raises(InputError, match=message):
        columns(data)


def test_no_row_is_dropped_silently():
    with collecting() as said:
        columns(CLEAN + "Source: a ledger\n")
    assert said == ["t, line 5 holds no number and was skipped."]


_CHARACTERS = '\n\n\n\r,,;\t "#0123.-é/\ufeff'
_WORDS = ["NA", "Year", "Lynx", "1900", "1e999", "2020-13-01", "name", "min", "max", "norm"]
_PIECES = [*_CHARACTERS, *_WORDS]


@settings(max_examples=1500)
@given(
    st.one_of(st.binary(max_size=60), st.lists(st.sampled_from(_PIECES), max_size=40).map("".join))
)
def test_any_bytes_give_a_table_or_a_clear_error(data):
    for read in (lambda: columns(data, (1, 2)), lambda: read_parameter_file(Path("t"))):
        try:
            assert len(read()) > 0
        except InputError as error:
            assert error.where
