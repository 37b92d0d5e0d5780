"""Counts over time, in the forms that field records take."""

from pathlib import Path

import numpy as np
import openpyxl
import pytest

from ppsens.errors import InputError
from ppsens.inference.observations import read_observations
from ppsens.model.model import Model
from ppsens.notices import collecting

PAIR = {"initial": {"hare": 1, "fox": 1}, "equations": {"hare": "0", "fox": "0"}}


def read(text=None, units=None, time_column=None, observe=None, time_unit=None, **options):
    """{name: (times, counts)}, and what was said."""
    if text is not None:
        Path("t").write_text(text, "utf-8")
    section = {"data": {"file": "t", **options}, "time_column": time_column, "observe": observe}
    section |= {"time_unit": time_unit, "error": "normal"}
    with collecting() as said:
        data = read_observations(section, Model(PAIR, units=units))
    series = {own.name: (list(data.times[own.at]), list(own.values)) for own in data.series}
    return series, " ".join(said)


def hares(*counts, separator=";"):
    return "\n".join(
        f"{t}{separator}{n}" for t, n in zip(["t", 0, 1, 2, 3], ["hare", *counts], strict=False)
    )


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (hares(990, "1.110", "1.234"), {"decimal": ","}, [990, 1110, 1234]),
        (hares(990, "1.110", "1.234"), {"decimal": "."}, [990, 1.11, 1.234]),
        (hares(990, "1,110", "1,234"), {"decimal": "."}, [990, 1110, 1234]),
        (hares(990, "1.110", "1.234.567"), {}, [990, 1110, 1234567]),
        (hares(990, "1.110", "1.234,5"), {}, [990, 1110, 1234.5]),
        (hares(990, "1 110", "1'234"), {}, [990, 1110, 1234]),
        (hares(990, "1.110", "0.5"), {}, [990, 1.11, 0.5]),
        (hares(2, "1.125", "3.375", separator=","), {}, [2, 1.125, 3.375]),
        (hares(5, -999, "-999.0", 6), {"missing": [-999]}, [5, 6]),
        (hares(5, "lost", 6), {"missing": "LOST"}, [5, 6]),
        (hares(5, -999, 6), {"missing": []}, [5, -999, 6]),
        (hares(500, 999, 1600), {}, [500, 999, 1600]),
        (hares(5, -1, -2.5, 6), {}, [5, -1, -2.5, 6]),
    ],
)
def test_numbers(text, options, expected):
    assert read(text, **options)[0]["hare"][1] == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (hares(990, "1.110", "1.234"), "line 3.*thousands or decimals.*decimal:"),
        (hares(45, "1.475", "2.821", separator="\t"), "thousands or decimals"),
        (hares("1.110", "1.234", "1.475"), "thousands or decimals"),
        *(
            (hares(5, code, 6, 8), "line 3.*code for missing")
            for code in (-999, -9, -99.9, -1, 9999, 9.97e36)
        ),
        ("t,hare\n2001.11,1\n2001.12,2\n2002.01,3", "run together"),
        ("t,hare\n200151,1\n200152,2\n200201,3", "run together"),
        ("date,hare\n28122001,1\n29122001,2\n2012002,3", "run together"),
        ("date,hare\n20010301,1\n20010231,2\n20010401,3", "line 3.*not a date"),
        ("date,hare\n1/2/98,1\n1/3/98,2", "line 2.*for certain"),
        ("year,month,hare\n2001,Mai,1\n2001,Jun,2", "not a month"),
        ("year,month,day,hare\n2001,2,30,1\n2001,3,1,2", "line 2.*not a date"),
        ("year,month,hare\n99,12,1\n0,1,2", "century|whole year"),
        ("month,day,hare\n1,30,1\n2,1,2", "could each be the times"),
        ("year,season,hare\n1,spring,5\n1,fall,6\n2,spring,5\n2,fall,7", "differ in 'season'"),
        (
            "t,plot,hare\n" + "".join(f"{t},1,{10 + t}\n{t},2,{40 + t}\n" for t in range(4)),
            "differ in 'plot'",
        ),
    ],
)
def test_what_could_be_misread_is_asked(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("heading", "first", "second", "keys", "gap"),
    [
        ("date", "20010228", "20010301", {}, 1),
        ("date", "200102281200", "200103010000", {}, 0.5),
        ("date", "2001365", "2002002", {}, 2),
        ("date", "200112", "200201", {"time_unit": "months"}, 1),
        ("date", "1st Sept. 2001", '"Sep 3, 2001"', {}, 2),
        ("date", "2001Q4", "2002-Q1", {"time_unit": "yr"}, 0.25),
        ("date", "2001-01-01", "2001-01-15", {"units": {"t": "week"}}, 2),
        ("year", "2001/02", "2002/03", {}, 1),
        ("year,month", "2001,10", "2002,1", {}, 0.25),
        ("Month,Year", "October,2001", "jan,2002", {}, 0.25),
        ("year,month,day", "2000,2,28", "2000,3,1", {}, 2),
        ("a,b,c", "2000,2,28", "2000,3,1", {"time_column": ["a", "b", "c"]}, 2),
        ("year,doy", "2001,365", "2002,1", {}, 1),
        ("year,week", "2020,53", "2021,1", {}, 7),
        ("year,quarter", "2001,Q4", "2002,Q2", {}, 0.5),
        ("year,date", "2001,2001-05-01", "2001,2001-05-04", {}, 3),
        ("date,time", "2001-05-01,6:00", "2001-05-01,18:00", {}, 0.5),
        ("Yr,Mo,Dy", "2001,1,3", "2001,2,27", {}, 55),
        ("day,hour", "0,6", "1,18", {}, 1.5),
        ("day,time", "0,6:00", "1,18:00", {}, 1.5),
        ("time", "0:00", "36:00", {}, 1.5),
        ("time", "0 days 00:00:00", "7 days 12:00:00", {"time_unit": "hours"}, 180),
        ("date", "13-Jan-2020 06:00:00", "13-Jan-2020 6:00 PM", {}, 0.5),
        ("year", "199900", "200001", {}, 1),
        ("Time (min)", "0", "90", {"units": {"t": "h"}, "time_column": 1}, 1.5),
        ("Year,sample_date", "2001,2001-12-01", "2002,2002-01-15", {}, 45),
        ("Year,Days", "2001,30", "2002,12", {}, 1),
        ("DOY", "120", "134", {"units": {"t": "week"}, "time_column": "DOY"}, 2),
        ("year4,daynum", "1994,140", "1994,147", {"time_column": [1, 2]}, 7),
        ("month,sampledate", "5,1994-05-20", "5,1994-05-27", {}, 7),
        ("year,T", "2001,15", "2003,12", {}, 2),
        ("day", "0", "14", {"units": {"t": "weeks"}}, 2),
    ],
)
def test_times(heading, first, second, keys, gap):
    series, _ = read(f"{heading},hare\n{first},5\n{second},6", **keys)
    assert series["hare"][0] == pytest.approx([0, gap])


LONG = (
    "year,site,species,count\n1,N,Hare,50\n1,N,fox,4\n1,N,owl,1\n2,N,Hare,60\n3,N,fox,5\n"
    "1,S,Hare,500\n2,S,Hare,600\n"
)


def test_a_long_table_gives_a_series_for_each_state():
    expected = {"hare": ([0, 1], [50, 60]), "fox": ([0, 2], [4, 5])}
    series, said = read(LONG, where={"site": "N"})
    assert series == expected
    assert "no state owl" in said and "keeps 5 of 7 rows" in said
    observe = {
        name: {"column": "count", "where": {"species": name, "site": "N"}} for name in expected
    }
    assert read(observe=observe)[0] == expected


def test_species_or_unlike_sites_are_pooled_only_on_request():
    with pytest.raises(InputError, match="differ in 'site'"):
        read(LONG)
    with pytest.raises(InputError, match="differ in 'species'"):
        read(observe={"hare": "count"}, where={"site": "N"})
    assert read(where={"site": ["N", "S"]})[0]["hare"][1] == [50, 500, 60, 600]


def test_replicates_are_pooled_with_a_notice():
    series, said = read("t,observer,hare\n0,A,10\n0,B,11\n1,A,13\n1,B,12")
    assert series["hare"] == ([0, 0, 1, 1], [10, 11, 13, 12])
    assert "whatever their 'observer' (A, B)" in said


def test_rows_are_chosen_by_a_range_and_columns_renamed():
    text = "1990,5\n1991,6\n1992,7\n1993,8"
    series, _ = read(text, columns={1: "year", 2: "hare"}, where={"year": {"low": 1992}})
    assert series["hare"] == ([0, 1], [7, 8])
    assert (
        "just the two values"
        in read(columns={1: "year", 2: "hare"}, where={"year": [1990, 1993]})[1]
    )
    with pytest.raises(InputError, match="no row of t has this value"):
        read(LONG, where={"site": "E"})


def test_a_row_of_units_gives_the_unit_of_time():
    assert read("time,hare\nhours,per ha\n0,5\n12,6", units={"t": "day"})[0]["hare"][0] == [0, 0.5]
    assert "the model's unit, decade" in read(units={"t": "decade"})[1]


def test_things_that_were_counted_on_different_days():
    rows = "".join(f"2001-05-0{day},{'AB'[day % 2]},{day}\n" for day in range(1, 7))
    assert "whatever their 'lake' (B, A)" in read(f"date,lake,hare\n{rows}")[1]
    assert read(where={"date": {"low": "2001-05-05"}})[0]["hare"][1] == [5, 6]
    with pytest.raises(InputError, match="differ in 'species'"):
        read(f"date,species,hare\n{rows}")


def test_ages_as_headings_and_fleets_as_numbers():
    text = "Year,1,2,3\n1990,5,4,3\n1991,6,5,4"
    assert read(text, observe={"hare": "2"})[0]["hare"][1] == [4, 5]
    assert "whatever their 'fleet' (1, 2)" in read("t,fleet,hare\n0,1,5\n1,1,6\n2,2,50\n3,2,60")[1]


def test_lines_that_could_change_the_meaning_are_quoted():
    _, said = read("Counts in thousands\nt,hare\n0,5\n#1,9\n2,6\n3,7")
    assert '"Counts in thousands"' in said and "left out, on line 4" in said


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("t")
    return book


def test_the_sheet_is_the_one_with_the_columns_or_a_choice():
    counts = [["year", "hare"], [1, 990], [2, 1.125], ["Source: a ledger"]]
    workbook(
        About=[["hare", "a count"], ["Version", 2]],
        Counts=counts,
        Weather=[["year", "rain"], [1, 2], [2, 3]],
    )
    assert read()[0]["hare"][1] == [990, 1.125]
    book = workbook(Counts=counts, Old=[["year", "hare"], [1, 7], [2, 8]])
    with pytest.raises(InputError, match=r"several sheets.*Counts.*Old"):
        read()
    assert read(sheet="old")[0]["hare"][1] == [7, 8]
    book["Old"].row_dimensions[2].hidden = True
    book.save("t")
    assert "hidden or filtered rows" in read(sheet="Old")[1]


def test_a_published_series_with_points_for_thousands(public_data):
    rows = np.loadtxt(
        public_data / "series" / "hudson-bay-lynx-hare.csv", delimiter=",", skiprows=3
    )
    pelts = (100 * rows[:, 2]).round()
    lines = [
        f"{year:.0f};{count:,.0f}".replace(",", ".")
        for year, count in zip(rows[:, 0], pelts, strict=True)
    ]
    assert read("\n".join(["year;hare", *lines]), decimal=",")[0]["hare"][1] == list(pelts)
