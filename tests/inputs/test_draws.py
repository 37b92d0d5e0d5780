"""Samplers' output, and tables of runs made elsewhere."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from SALib.analyze import sobol as analyze
from SALib.sample import sobol as sample

import ppsens
from ppsens.errors import InputError
from ppsens.inputs.space import Space

MODEL = ppsens.Model(initial={"x": 1}, parameters={"r": 1, "d": 1}, equations={"x": "(r - d)*x"})
HEAD = "# method = sample (Default)\n#  num_warmup = 4\n#  save_warmup = {}\n#  thin = 2\n"
WARM = "lp__,divergent__,r\n-9,1,50\n-8,0,40\n"
DRAWS = "-1,0,1\n-1,0,2\n"
MARK = "# Adaptation terminated\n# Step size = 0.1\n# 1, 2, 3\n"


def draws(text, **options):
    Path("t").write_text(text)
    space = Space.from_draws({"file": "t", **options}, MODEL)
    return dict(zip(space.names, space.draws.T.tolist(), strict=True))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (HEAD.format(1) + WARM + MARK + DRAWS + "# Elapsed Time: 0.1 seconds\n", [1, 2]),
        (HEAD.format("true") + WARM + DRAWS, [1, 2]),
        (HEAD.format("0 (Default)") + "lp__,divergent__,r\n" + MARK + DRAWS, [1, 2]),
        (2 * (HEAD.format(1) + WARM + MARK + DRAWS), [1, 2, 1, 2]),
        ("# method = variational\nlp__,log_p__,r\n0,0,1.5\n" + DRAWS, [1, 2]),
        ("run,r\na,1\nb,2\nMean,1.5\nSD,0.7\n", [1, 2]),
    ],
)
def test_only_draws_are_read(text, expected):
    assert draws(text) == {"r": expected}


def test_the_parts_of_a_vector_are_named_by_columns():
    text = "lp__,theta.1,theta.2\n0,1,3\n0,2,4"
    with pytest.raises(InputError, match=r"columns: \{theta.1: r\}"):
        draws(text)
    assert draws(text, columns={"theta.1": "r", "theta.2": "d"}) == {"r": [1, 2], "d": [3, 4]}
    keys = ("draws=t", "draws.columns.theta.2=d", "study=outcomes", "study.n=32")
    ppsens.run({"model": MODEL}, *keys, "report=false", out="a")
    Path("t").unlink()
    assert set(ppsens.run("a/config.yaml").runs.d) == {3, 4}


def test_rows_that_are_not_equal_draws_are_asked_about():
    with pytest.raises(InputError, match="optimiser"):
        draws("# method = optimize\nlp__,divergent__,r\n" + DRAWS)
    with pytest.raises(InputError, match="weights"):
        draws("r,weight\n1,0.9\n2,0.1")
    assert draws("r,weight\n1,0.9\n2,0.1", ignore=["weight"]) == {"r": [1, 2]}
    with pytest.raises(InputError, match="warm-up"):
        draws("r,warmup\n9,TRUE\n1,FALSE\n2,FALSE")
    assert draws("r,warmup\n9,TRUE\n1,FALSE\n2,FALSE", where={"warmup": False}) == {"r": [1, 2]}


@pytest.mark.parametrize("pairs", [True, False])
@pytest.mark.parametrize("groups", [None, ["g", "h", "g"], ["g", "h", "h"]])
def test_a_salib_design_in_any_column_order(pairs, groups):
    problem = {"num_vars": 3, "names": list("abc"), "bounds": [[0, 1]] * 3, "groups": groups}
    x = sample.sample(problem, 256, calc_second_order=pairs, seed=1)
    table = pd.DataFrame(x, columns=list("abc")).assign(y=x @ [1, 2, 4] + x[:, 0] * x[:, 1])
    expected = analyze.analyze(problem, table.y.to_numpy(), pairs, num_resamples=2, seed=1)
    found = ppsens.run({"study": {"data": table, "inputs": list("cab")}}).sobol
    np.testing.assert_allclose(found[["S1", "ST"]].T, [expected["S1"], expected["ST"]], atol=1e-12)
    labels = groups or "abc"
    members = [
        {x for x, own in zip("abc", labels, strict=True) if own == g} for g in dict.fromkeys(labels)
    ]
    assert [set(name.split("+")) for name in found.parameter] == members


def test_a_design_needs_all_of_its_inputs():
    problem = {"num_vars": 3, "names": list("abc"), "bounds": [[0, 1]] * 3}
    table = pd.DataFrame(sample.sample(problem, 64, seed=1), columns=list("abc"))
    with pytest.raises(InputError, match="more inputs than are listed"):
        ppsens.run({"study": {"data": table, "inputs": ["a", "b"]}})


@pytest.mark.parametrize(
    ("yes", "no"), [("True", "False"), ("TRUE", "false"), ("T", "F"), ("yes", "no")]
)
def test_words_for_true_and_false_are_one_and_zero(yes, no):
    a = np.random.default_rng(1).random(400)
    pd.DataFrame({"a": a, "lost": np.where(a < 0.3, yes, no)}).to_csv("t.csv", index=False)
    found = ppsens.run("study=prcc", "study.data=t.csv", "study.inputs=[a]").indices
    assert found.value[0] == pytest.approx(np.corrcoef(a.argsort().argsort(), a < 0.3)[0, 1])
