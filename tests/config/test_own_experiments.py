"""Experiments in the user's own conf/experiment."""

from pathlib import Path


def test_one_named_like_a_packaged_one_gets_a_warning(command):
    Path("conf/experiment").mkdir(parents=True)
    for name in ("luis_harvest", "mine"):
        Path(f"conf/experiment/{name}.yaml").write_text("defaults: [{override /study: equilibria}]")
    _, _, err = command("--check", "experiment=luis_harvest")
    assert "is not used" in err
    _, out, _ = command("--check", "experiment=mine")
    assert "study=equilibria" in out
