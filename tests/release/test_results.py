"""Results folders and study files of ppsens 0.1.0 open whole, and repeat."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pyarrow.parquet
import pytest
import yaml

import ppsens

STUDIES = sorted(path.stem for path in (Path(__file__).parent / "v0.1.0/studies").glob("*.yaml"))
RISK = ["risk", "risk_rules"]
DETERMINISTIC = [
    name for name in STUDIES if name not in (*RISK, "risk_noise", "calibrate", "draws")
]

# Errors are relative to the largest number in a column, so that a zero can be compared too.
SOLVER_ERROR = 1e-6  # another sequence of steps at rtol = 1e-9, over a long horizon
RISK_ERROR = 5e-3  # risk studies of 0.1.0 were themselves off by up to 2e-3
CHORD_ERROR = 2e-3  # of a straight line between two points of a branch
ROUND_OFF = 1e-9  # for a column that is zero in theory
# A run that grazes a limit or a trigger may fall on the other side of it.
RUNS_THAT_MAY_FLIP = 2
SCANNED_RATES = 17  # a searched rate is known to within one step of this scan

# Where other starts are tried, what they show takes the place of this.
UNCHECKED_CAVEAT = "The map is for the model's own start"
# The default model loses its predator above mu = 0.46, and that study's range ends at 0.45.
CONDITIONS = {
    "yield_curve": [
        "The best yield lies next to a loss, which sets in with mu 2.2% higher: "
        "at mu = 0.4601, P is lost."
    ]
}
# A threshold of invasion names the community that is invaded.
_OTHERS = r"\w \(\w+\) is (established|absent)"
INTERVAL = re.compile(r"((S1|S2|ST|mean)_)?(low|high)")
RANKING = re.compile("depends most on|no clear|comes first|clearly|same in every|goes with")
LEADER = re.compile(r", (depending most on .*|with no input clearly ahead\.)$")
COMMUNITY = re.compile(rf"(?<=\(transcritical\)) where {_OTHERS}|^Where {_OTHERS}, ")


def assert_same_shape(new, old):
    for name, table in old.tables.items():
        assert set(table.columns) <= set(new.tables[name].columns), name


def assert_close(new, old, relative, absolute=ROUND_OFF, columns=None):
    """Each column of the old table is in the new one, with equal text and close numbers."""
    assert len(new) == len(old)
    for column in columns or old.columns:
        if old[column].dtype.kind != "f":
            assert new[column].tolist() == old[column].tolist(), column
            continue
        values = old[column].to_numpy()
        scale = np.abs(values[np.isfinite(values)]).max(initial=0)
        allowed = relative * scale + absolute
        np.testing.assert_allclose(new[column], values, rtol=0, atol=allowed, err_msg=column)


def assert_same_estimates(new, old):
    """Intervals now allow for rare and extreme runs, so they need only overlap the old ones."""
    limits = [column for column in old.columns if INTERVAL.fullmatch(column)]
    others = [column for column in old.columns if column not in (*limits, "note")]
    assert_close(new, old, SOLVER_ERROR, columns=others)
    for low in (column for column in limits if column.endswith("low")):
        high = low.removesuffix("low") + "high"
        slack = SOLVER_ERROR * old[high].abs().max()
        assert not ((new[low] > old[high] + slack) | (old[low] > new[high] + slack)).any(), low


def but_rankings(sentences):
    """A lead is now claimed only where the intervals show it."""
    plain = [LEADER.sub("", sentence) for sentence in sentences]
    return [sentence for sentence in plain if not RANKING.search(sentence)]


def assert_same_curves(new, old):
    """Where a branch is sampled is the continuation's own choice. These branches do not fold."""
    assert set(new.branch) == set(old.branch)
    for number, before in old.groupby("branch"):
        after = new[new.branch == number].sort_values("value")
        assert [after.value.min(), after.value.max()] == pytest.approx(
            [before.value.min(), before.value.max()], abs=SOLVER_ERROR
        )
        for column in old.columns.drop(["branch", "value", "stable"]):
            between = np.interp(before.value, after.value, after[column])
            allowed = CHORD_ERROR * old[column].abs().max()
            np.testing.assert_allclose(between, before[column], atol=allowed, err_msg=column)
        assert (after.stable == (after.max_real < 0)).all()


def repeat(folder):
    new = ppsens.run(folder / "config.yaml")
    old = ppsens.load(folder)
    assert new.kind == old.kind
    assert_same_shape(new, old)
    assert set(old.manifest) - {"fingerprint", "tables", "files"} <= set(new.manifest)
    assert set(old.manifest["counts"]) <= set(new.manifest["counts"])
    return new, old


def stored_shape(path):
    """The columns and the number of rows of a table, read without ppsens."""
    if path.suffix == ".parquet":
        table = pyarrow.parquet.read_table(path)
        return table.column_names, table.num_rows
    with path.open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
    return header, len(rows)


@pytest.mark.parametrize("name", [*STUDIES, "sweep", "sweep/0"])
def test_a_folder_opens_whole(release, name):
    folder = release / "results" / name
    manifest = json.loads((folder / "manifest.json").read_text("utf-8"))
    result = ppsens.load(folder)
    assert list(result.tables) == list(manifest["tables"])
    for table, entry in manifest["tables"].items():
        loaded = getattr(result, table)
        assert (list(loaded.columns), len(loaded)) == stored_shape(folder / entry["file"])
    assert result.manifest == manifest
    assert result.findings == manifest["findings"]
    assert result.warnings == manifest["warnings"]
    assert result.config == yaml.safe_load((folder / "config.yaml").read_text("utf-8"))
    assert result.path == folder


@pytest.mark.parametrize("name", ["sobol", "risk_rules", "calibrate", "sweep"])
def test_a_folder_shows_itself_in_a_notebook(release, name):
    assert "<table" in ppsens.load(release / "results" / name)._repr_html_()


@pytest.mark.parametrize("name", DETERMINISTIC)
def test_a_study_repeats(release, name):
    new, old = repeat(release / "results" / name)
    for table in old.tables:
        if table == "branches" and len(new.branches) != len(old.branches):
            assert_same_curves(new.branches, old.branches)
        else:
            assert_same_estimates(new.tables[table], old.tables[table])
    kept = [sentence for sentence in old.findings if not sentence.startswith(UNCHECKED_CAVEAT)]
    said = [COMMUNITY.sub("", sentence) for sentence in new.findings]
    assert but_rankings(said) == but_rankings([*kept, *CONDITIONS.get(name, [])])


def test_a_study_of_draws_repeats_within_its_intervals(release):
    """It now takes each draw at most once, and so other ones."""
    new, old = repeat(release / "results" / "draws")
    assert ((new.indices.low <= old.indices.high) & (old.indices.low <= new.indices.high)).all()


@pytest.mark.parametrize("name", RISK)
def test_a_risk_study_repeats(release, name):
    new, old = repeat(release / "results" / name)
    flips = RUNS_THAT_MAY_FLIP / old.config["study"]["n"]
    assert_close(new.risk, old.risk, RISK_ERROR, columns=["policy", "population", "limit"])
    assert_close(new.risk, old.risk, 0, flips, ["prob1", "prob2", "prob3", "p_extinct"])
    assert_close(new.policies, old.policies, 0, flips, ["risk", "closed_share"])
    yields = ["policy", "rule", "rate", "yield_mean", "yield_q05", "yield_overall"]
    assert_close(new.policies, old.policies, RISK_ERROR, columns=yields)
    assert_close(new.fans, old.fans, RISK_ERROR)

    assert new.safe_limit["policy"].tolist() == old.safe_limit["policy"].tolist()
    resolution = old.safe_limit["searched_to"] / (SCANNED_RATES - 1)
    for column in ("rate", "best_rate"):
        assert (abs(new.safe_limit[column] - old.safe_limit[column]) <= resolution).all(), column


def test_a_noisy_risk_study_repeats_within_its_intervals(release):
    new, old = repeat(release / "results" / "risk_noise")
    estimates = {"risk": ["prob1", "prob2", "prob3"], "policies": ["yield_mean", "risk"]}
    for table, columns in estimates.items():
        before = old.tables[table]
        after = new.tables[table]
        assert after["policy"].tolist() == before["policy"].tolist()
        for column in columns:
            # Four standard errors of one estimate, or 2.8 of the difference of two.
            width = before[f"{column}_high"] - before[f"{column}_low"]
            assert (abs(after[column] - before[column]) <= width).all(), column


def test_a_calibration_repeats_within_its_sampling_error(release):
    new, old = repeat(release / "results" / "calibrate")
    assert new.posterior["parameter"].tolist() == old.posterior["parameter"].tolist()
    # With 512 effective draws, 0.3 sd is five standard errors of a difference of means.
    assert (abs(new.posterior["mean"] - old.posterior["mean"]) < 0.3 * old.posterior["sd"]).all()
    np.testing.assert_allclose(new.posterior["sd"], old.posterior["sd"], rtol=0.25)
    assert_close(new.fit, old.fit, 0, columns=["state", "t", "time", "observed"])
    assert_close(new.fit, old.fit, 0.02, columns=["model_q50"])


def test_a_sweep_repeats(release, command):
    old = ppsens.load(release / "results" / "sweep")
    study = release / "studies" / old.config["study_file"]
    assert command("-m", study, *old.config["overrides"], "out=again")[0] == 0
    new = ppsens.load("again")
    assert new.config == old.config
    assert_close(new.multirun, old.multirun, SOLVER_ERROR)
    now, then = (ppsens.load(folder).indices for folder in ("again/1", old.path / "1"))
    # The intervals also allow for unseen runs that fit badly, so they can only be wider.
    assert (now.low <= then.low + SOLVER_ERROR).all() and (
        now.high >= then.high - SOLVER_ERROR
    ).all()
    assert_close(*(own.drop(columns=["low", "high"]) for own in (now, then)), SOLVER_ERROR)


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_file_is_read_as_its_saved_config_is(release, command, name):
    """With the repeats above, this shows that the file itself gives the old numbers."""
    overrides = ["study.n=16"] if name == "starter" else []
    code, from_file, _ = command("--check", release / "studies" / f"{name}.yaml", *overrides)
    assert code == 0
    assert from_file == command("--check", release / "results" / name / "config.yaml")[1]
