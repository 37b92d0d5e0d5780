"""SALib's parameter files, and tables of ranges."""

from pathlib import Path

import pytest

from ppsens.errors import InputError
from ppsens.inputs.parameter_files import read_parameter_file

UNIFORM = {
    "a": {"dist": "uniform", "low": 0, "high": 1.5},
    "b": {"dist": "uniform", "low": 2, "high": 3},
}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a 0 1.5\nb 2 3", UNIFORM),
        ("# ranges\r\na      0   1.5  # a note\r\nb   2e0     3.\r\n", UNIFORM),
        ("a;0;1,5\nb;2;3", UNIFORM),
        ("a,0,1.5,NA,unif\nb,2,3,NA,unif", UNIFORM),
        ("Parameter,Max,Min,unit\na,1.5,0,kg\nb,3,2,m", UNIFORM),
        ("a,0,1,norm", {"a": {"dist": "normal", "mean": 0, "sd": 1}}),
        (
            "a,0,0.4,G,lognorm",
            {"a": {"dist": "lognormal", "median": 1, "sigma": 0.4, "group": "G"}},
        ),
        (
            "name,dist,low,mode,high\na,triangular,1,2,3",
            {"a": {"dist": "triangular", "low": 1, "mode": 2, "high": 3}},
        ),
    ],
)
def test_parameter_files(text, expected):
    Path("p").write_text(text)
    assert read_parameter_file(Path("p")) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a 0 1\nb 3 2", r"line 2 \(b\).*Swap"),
        ("a 7 0 1", "three numbers"),
        ("a 1 3 G triang", "named arguments"),
        ("a 0 1\na 0 2", "twice"),
    ],
)
def test_parameter_file_mistakes(text, message):
    Path("p").write_text(text)
    with pytest.raises(InputError, match=message):
        read_parameter_file(Path("p"))


def test_public_parameter_files(public_data):
    folder = public_data / "parameter-files"
    groups = read_parameter_file(folder / "salib_Ishigami_groups.txt")
    assert [entry["group"] for entry in groups.values()] == ["Group_1", "Group_2", "Group_2"]
    for name, message in (
        ("alep_params_sensi.txt", r"line 6 \(growth_rate\)"),
        ("NOT_SALIB_esom_gsa_parameters.csv", "needs the columns name, low and high"),
        ("NOT_SALIB_olmt_parm_list_example", "line 1.*three numbers"),
    ):
        with pytest.raises(InputError, match=message):
            read_parameter_file(folder / name)


LOG = {"dist": "loguniform", "low": 1, "high": 100}
NORMAL = {"dist": "normal", "mean": 1, "sd": 100}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("name,low,high,type\na,1,100,Log-Uniform", LOG),
        ("name,min,max,scale\na,1,100,log", LOG),
        ("name,min,max,dist,scale\na,1,100,uniform,log10", LOG),
        ("name,min,max,log\na,1,100,TRUE", LOG),
        ("a, 1, 100, logarithmic", LOG),
        ("a, 7/7, 10^2, log", LOG),
        ("a, 1, 100, linear", {**LOG, "dist": "uniform"}),
        ("name,low,high,type\na,1,100,int", {**LOG, "dist": "integer"}),
        ('"","mean","sd"\n"a",1,100', NORMAL),
        ("  Mean SD\na 1 100", NORMAL),
        ("# par mean std\na 1 100", NORMAL),
        ("name,prior,mean,sd,low,high\na,NORMAL,1,100,,", NORMAL),
        ("name,low,high\na,1,100\nTotal,1,100", {**LOG, "dist": "uniform"}),
        ("name,value,low,high,type\na,3,1,100,fixed", {"dist": "uniform", "low": 3, "high": 3}),
    ],
)
def test_words_and_headers_are_honoured(text, expected):
    Path("p").write_text(text)
    assert read_parameter_file("p") == {"a": expected}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Größe;von;bis\na;1;2", "columns: {2: low, 3: high}"),
        ("name,mean,cv\na,1,2", "needs the columns"),
        ("name,mean,sd,low,high\na,1,2,0,3", "distribution unclear"),
        ("name,low,high,type\na,1,2,log\nb,1,2,lgo", "line 3.*known distribution"),
        ("a 1 2 linear\nb 1 2 logaritmic", "both distributions"),
        ("name,low,high,include\na,1,2,yes\nb,1,2,no", "which rows count"),
        ("name,low,high\nb,1,2\na,10%,50%", "line 3.*cannot be read"),
        ("K;1.000;2.000", "thousands or decimals"),
    ],
)
def test_what_could_be_misread_is_asked(text, message):
    Path("p").write_text(text, "utf-8")
    with pytest.raises(InputError, match=message):
        read_parameter_file("p")


def test_options_choose_rows_and_columns():
    Path("p").write_text("Größe;von;bis;Ort\na;0;1,5;N\nb;2;3;N\nb;5;6;S", "utf-8")
    options = {"columns": {"von": "low", "bis": "high"}, "where": {"Ort": "N"}}
    assert read_parameter_file({"file": "p", **options}) == UNIFORM
