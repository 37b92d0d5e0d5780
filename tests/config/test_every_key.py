"""No setting is silently ignored.

In every scenario each declared key is moved from its default. That must change the tables, or be
refused, or bring a notice that it does not apply; and keys with such a notice must change nothing.
A new key needs a value in `SHARED` or `OWN`, and a new study needs a scenario.
"""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ppsens
from ppsens import runner
from ppsens.config import overrides
from ppsens.engine.backends import Parallel
from ppsens.engine.parallel import Workers
from ppsens.engine.solver import SolverKeys
from ppsens.errors import InputError
from ppsens.model.model import Model
from ppsens.results.folder import FolderKeys
from ppsens.simulation.problem import ProblemKeys, TimeKeys
from ppsens.studies import KINDS, study_module
from ppsens.unused import is_within

# Rosenzweig and MacArthur's model, which cycles at a low harvest h and rests at a high one.
STUDY = {
    "model": {
        "initial": {"x": 1, "y": 1},
        "parameters": {"r": 1, "K": 4, "m": 0.3, "h": 0.1},
        "equations": {"x": "r*x*(1 - x/K) - x*y/(1 + x) - h*x", "y": "x*y/(1 + x) - m*y"},
        "roles": {"prey": ["x"], "predator": ["y"]},
        "harvest": "h*x",
    },
    "uncertain": {"r": {"low": 0.9, "high": 1.1}, "m": [0.25, 0.35], "h": [0, 0.8]},
    "time": {"end": 10},
}
FUNCTION = {"model": lambda r, m, h: {"f": r + m * h, "g": h}, "uncertain": STUDY["uncertain"]}

#: A value for each key that every study has, and for parts of the model.
SHARED = {
    "model.parameters.K": "5",
    "model.initial.x": "2",
    "model.harvest": "2*h*x",
    "uncertain": "{r:{low:0.8,high:1.2},m:[0.25,0.35],h:[0,0.8]}",
    "uncertain.r": "{low:0.5,high:1.5}",
    "uncertain.h": "[0.05,0.5]",
    "uncertain.r.group": "m",
    "correlations": "[[r,m,0.8]]",
    "draws": "draws.csv",
    "outputs": "[x_mean]",
    "seed": "2",
    "time.end": "12",
    "time.window": "[2,6]",
    "solver.method": "rk45",
    "solver.rtol": "1e-5",
    "solver.dt": "0.125",
    "solver.denominator": "1 - exp(-dt)",
    "solver.max_step": "0.2",
    "solver.max_steps": "3",
}
GIVEN_RUNS = "floor(1.9-1.3*h)"  # 0 at the highest harvests
OF_A_SAMPLE = {"n": "128", "data": "runs.csv", "inputs": "[a]", "given": GIVEN_RUNS}
#: A value for each of a study's own keys.
OWN = {
    "bifurcation": {
        "parameter": "m",
        "range": "[0.1,0.7]",
        "points": "3",
        "uncertain": "true",
        "n": "64",
    },
    "calibrate": {
        "data": "other_counts.csv",
        "time_column": "week",
        "time_unit": "weeks",
        "observe": "{x:y}",
        "error": "normal",
        "n": "80",
        "repeats": "3",
        "max_n": "256",
        "max_steps": "3",
    },
    "compare": {"methods": "[prcc,morris,shapley]", **OF_A_SAMPLE},
    "delta": OF_A_SAMPLE,
    "equilibria": {"starts": "8"},
    "fast": {"n": "257", "repeats": "3", "given": GIVEN_RUNS},
    "first_order": OF_A_SAMPLE,
    "morris": {"n": "12", "levels": "4", "given": "x_persists"},
    "outcomes": {
        "n": "128",
        "keep_runs": "false",
        "tolerance": "1",
        "outcome": "y",
        "max_n": "300000",
    },
    "pawn": OF_A_SAMPLE,
    "prcc": OF_A_SAMPLE,
    "regimes": {"x": "K", "x_range": "[0,0.2]", "y": "K", "y_range": "[0.2,0.3]", "points": "3"},
    "risk": {
        "n": "64",
        "control": "m",
        "closes": "[K]",
        "policies": "{one:{rule:constant,rate:0.25}}",
        "limits": "{prey:0.9}",
        "noise": "{x:0.3}",
        "noise_correlation": "0.5",
        "interval": "2",
        "steps": "7",
        "observation_error": "0.3",
        "lag": "1",
        "implementation_error": "0.3",
        "max_change": "0.01",
        "criterion": "extinct",
        "max_risk": "1",
        "safe_limit": "true",
        "max_rate": "0.4",
        "explain": "true",
    },
    "shapley": {"n": "64", "given": "x_persists"},
    "simulate": {"points": "7", "vary": "{K:[3,5]}", "n": "64"},
    "sobol": {
        "n": "64",
        "tolerance": "1",
        "max_n": "128",
        "times": "2",
        "scrambles": "4",
        "given": "x_persists",
        "pairs": "false",
        "fate": "false",
        "keep_runs": "false",
        "data": "design.csv",
        "inputs": "[a]",
    },
    "yield_curve": {"parameter": "m", "range": "[0,0.5]", "points": "4"},
}
for kind in OWN.keys() - {"bifurcation", "calibrate", "equilibria"}:
    OWN[kind] = OWN[kind] | {"conditions": "false"}


@dataclass(frozen=True)
class Scenario:
    kind: str
    settings: str  # overrides of the study, separated by spaces
    refused: str = ""  # the keys whose values in the tables above it cannot take
    study: dict = field(default_factory=lambda: STUDY)
    values: dict = field(default_factory=dict)  # in place of those in the tables above
    only: str = ""  # the start of the keys to move, where another scenario covers the rest

    def prepare(self, *changes):
        texts = [f"study={self.kind}", *self.settings.split(), *changes]
        return runner.prepare(self.study, overrides.parse(texts))

    def probes(self):
        own = {f"study.{name}": value for name, value in OWN[self.kind].items()}
        values = SHARED | own | self.values
        moved = [key for key in values if key.startswith(self.only) and values[key] is not None]
        return {key: f"{key}={values[key]}" for key in moved}


EULER = "solver=euler solver.dt=0.25"
TO_RK4 = {"solver.method": "rk4"}
INDEPENDENT = "correlations draws"
UNGROUPED = "uncertain.r.group"
NO_TABLE = "study.data study.inputs"
NO_MODEL = dict.fromkeys(["model.parameters.K", "model.initial.x", "model.harvest"])
OF_FUNCTION = NO_MODEL | {"outputs": "[g]", "study.given": "g"}
GIVEN = "study.data=runs.csv study.inputs=[a,b] outputs=[f]"
OF_GIVEN = {"outputs": "[g]", "study.data": "other_runs.csv", "study.given": "big"}
FIT = "study.data=counts.csv study.n=64 study.max_n=64 study.repeats=2 uncertain.h=[0,0.2]"
RISK = "study.n=32 study.limits={prey:0.7}"
OF_RISK = {"uncertain.h": None}  # every risk study says that its control is not uncertain
BRIEF = "study.safe_limit=false study.explain=false"
RULE = "{rule:hockey_stick,rate:0.3,limit:0.2,trigger:2}"

SCENARIOS = {
    "bifurcation": Scenario(
        "bifurcation",
        # With no predator at the start, only the random starts find the cycle.
        "study.points=2 model.initial.y=0",
        values={"model.initial.x": None, "model.initial.y": "2"},
    ),
    "bifurcation-no-cycles": Scenario("bifurcation", "study.points=0 study.range=[0,0.9]"),
    "bifurcation-uncertain": Scenario(
        "bifurcation",
        "study.points=0 study.uncertain=true study.n=32",
        values={"study.uncertain": "false"},
    ),
    "calibrate": Scenario("calibrate", FIT, "draws"),
    "compare": Scenario(
        "compare",
        "study.n=32 study.methods=[prcc,morris]",
        f"{INDEPENDENT} {UNGROUPED} {NO_TABLE}",
    ),
    "delta": Scenario("delta", "study.n=32 outputs=[yield]", f"{UNGROUPED} {NO_TABLE}"),
    "equilibria": Scenario("equilibria", "study.starts=40"),
    "equilibria-nsfd": Scenario("equilibria", "study.starts=40 solver=nsfd", values=TO_RK4),
    "fast": Scenario(
        "fast", "study.n=129 study.repeats=2", f"{INDEPENDENT} {UNGROUPED} study.given"
    ),
    "first_order": Scenario("first_order", "study.n=32 outputs=[yield]", f"{UNGROUPED} {NO_TABLE}"),
    "morris": Scenario("morris", "study.n=8", INDEPENDENT),
    "morris-function": Scenario(
        "morris", "study.n=8", INDEPENDENT, FUNCTION, OF_FUNCTION | {"study.given": None}
    ),
    "outcomes": Scenario("outcomes", "study.n=64 study.outcome=coexistence"),
    "outcomes-draws": Scenario(
        "outcomes",
        "study.n=64 draws=draws.csv",
        "study.tolerance",
        values={"draws": "other_draws.csv"},
    ),
    "pawn": Scenario("pawn", "study.n=64 outputs=[yield]", f"{UNGROUPED} {NO_TABLE}"),
    "pawn-given": Scenario("pawn", GIVEN, values=OF_GIVEN),
    "prcc": Scenario("prcc", "study.n=32 outputs=[x_final]", f"{UNGROUPED} {NO_TABLE}"),
    "prcc-euler": Scenario(
        "prcc", f"study.n=32 outputs=[yield] {EULER}", f"{UNGROUPED} {NO_TABLE}", values=TO_RK4
    ),
    "prcc-few-draws": Scenario(
        "prcc", "study.n=64 draws=draws.csv", NO_TABLE, values={"draws": "other_draws.csv"}
    ),
    "prcc-given": Scenario("prcc", GIVEN, values=OF_GIVEN),
    "regimes": Scenario("regimes", "study.points=2"),
    "risk": Scenario(
        "risk",
        f"{RISK} study.policies.rule={RULE}",
        values=OF_RISK | {"study.safe_limit": "false", "study.explain": "false"},
    ),
    "risk-default-policies": Scenario("risk", f"{RISK} {BRIEF}", only="study."),
    "risk-euler": Scenario(
        "risk",
        f"{RISK} {BRIEF} {EULER} study.noise.x=1e-5 study.policies.flat={{rule:constant,rate:0.3}}",
        values=OF_RISK | TO_RK4,
    ),
    "risk-noise": Scenario(
        "risk",
        f"{RISK} {BRIEF} study.noise=0.1 study.policies.rule={RULE}",
        # Each step of the noise adds more to the budget than this model needs.
        values=OF_RISK | {"solver.max_steps": None},
    ),
    "shapley": Scenario("shapley", "study.n=32"),
    "simulate": Scenario("simulate", "study.n=32 study.points=5"),
    "simulate-no-bands": Scenario("simulate", "study.n=0 study.points=5 solver=nsfd"),
    "simulate-schemes": Scenario(
        "simulate", "study.points=5 study.vary={solver.method:[euler,rk4],K:[2,3]}"
    ),
    "sobol": Scenario("sobol", "study.n=32 study.max_n=64", f"{INDEPENDENT} study.data"),
    "sobol-tolerance": Scenario(
        "sobol",
        "study.n=32 study.tolerance=1e-6 study.max_n=64 outputs=[r+0*x_persists]",
        "study.data study.given",
        only="study.",
    ),
    "sobol-function": Scenario(
        "sobol", "study.n=32", f"{INDEPENDENT} study.data study.times", FUNCTION, OF_FUNCTION
    ),
    "sobol-given": Scenario(
        "sobol",
        "study.data=design.csv study.inputs=[a,b] outputs=[f]",
        "study.given",
        values={"outputs": "[g]", "study.data": "other_design.csv"},
    ),
    "yield_curve": Scenario("yield_curve", "study.points=3"),
}
# These check conditions as another scenario does, so they save the time but for that one key.
UNCHECKED = (
    "compare fast morris outcomes-draws risk-default-policies risk-euler "
    "risk-noise shapley simulate-schemes sobol"
)
for name in UNCHECKED.split():
    own = SCENARIOS[name]
    SCENARIOS[name] = replace(
        own,
        settings=f"{own.settings} study.conditions=false",
        values=own.values | {"study.conditions": "true"},
    )


@pytest.fixture(autouse=True)
def tables_on_disk(empty_folder):
    for seed, prefix in enumerate(["", "other_"]):
        random = np.random.default_rng(seed)
        draws = random.uniform([0.9, 0.25], [1.1, 0.35], (40, 2))
        pd.DataFrame(draws, columns=["r", "m"]).to_csv(f"{prefix}draws.csv", index=False)

        a, b = random.random((2, 32, 2))
        blocks = np.stack([a, np.c_[b[:, 0], a[:, 1]], np.c_[a[:, 0], b[:, 1]], b], axis=1)
        for name, rows in {"runs": np.r_[a, b], "design": blocks.reshape(-1, 2)}.items():
            table = pd.DataFrame(rows, columns=["a", "b"]).eval(
                "f = a + a*b\ng = a*a - b\nbig = 1*(a > 0.2)"
            )
            table.to_csv(f"{prefix}{name}.csv", index=False)

        counts = pd.DataFrame(random.uniform(0.8, 1.4, (4, 2)), columns=["x", "y"])
        counts.assign(t=[0, 1, 2, 3], week=[0, 2, 4, 6]).to_csv(f"{prefix}counts.csv", index=False)


def not_applying(job):
    """The keys that a job's notices name."""
    matches = (re.match(r"(.*) do(?:es)? not apply: ", notice) for notice in job.notices)
    return [key for match in matches if match for key in re.split(", | and ", match[1])]


def is_named(key, job):
    return any(is_within(key, named) or is_within(named, key) for named in not_applying(job))


def tables_of(job):
    """Without the column in which a risk study only echoes its settings."""
    tables = runner.execute(job).tables
    return {name: table.drop(columns="details", errors="ignore") for name, table in tables.items()}


def are_equal(first, second):
    return list(first) == list(second) and all(first[name].equals(second[name]) for name in first)


def test_every_study_and_every_key_has_a_case():
    assert {scenario.kind for scenario in SCENARIOS.values()} == set(KINDS)
    for section in (ProblemKeys, TimeKeys, SolverKeys):
        assert set(map(section.path, section.declared())) <= set(SHARED)
    for kind in OWN:
        assert set(OWN[kind]) == set(study_module(kind).Settings.KEYS.declared()), kind
    # These cannot change a number. The tests below are of their own effects.
    assert list(Parallel.declared()) == ["backend", "workers", "chunk", "address"]
    assert list(FolderKeys.declared()) == ["report", "out", "overwrite"]


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_key_changes_the_tables_or_is_refused_or_brings_a_notice(name):
    scenario = SCENARIOS[name]
    baseline = tables_of(scenario.prepare())
    refused = set()
    ignored = []
    noticed = []
    for key, probe in scenario.probes().items():
        try:
            job = scenario.prepare(probe)
            if is_named(key, job):
                noticed.append(probe)
            elif are_equal(tables_of(job), baseline):
                ignored.append(key)
        except InputError:
            refused.add(key)
    assert ignored == []
    assert refused == set(scenario.refused.split())

    with_noticed = tables_of(scenario.prepare(*noticed))
    for table, expected in baseline.items():
        pd.testing.assert_frame_equal(with_noticed[table], expected, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("name", SCENARIOS)
def test_parallel_keys_reach_the_runs_or_bring_a_notice(name, monkeypatch):
    asked = []
    batches = set()
    share_out = Workers.map
    start = Model.start

    def watched_map(workers, *arguments, **options):
        asked.append(workers.settings)
        return share_out(workers, *arguments, **options)

    def watched_start(model, inputs, runs):
        batches.add(runs)
        return start(model, inputs, runs)

    monkeypatch.setattr(Workers, "map", watched_map)
    monkeypatch.setattr(Model, "start", watched_start)
    chunk = 3
    job = SCENARIOS[name].prepare("parallel.workers=3", f"parallel.chunk={chunk}")
    result = runner.execute(job)
    if is_named("parallel.workers", job):
        assert not asked
    else:
        assert set(asked) == {job.problem.parallel}
        assert result.manifest["workers"] == 3
    if not is_named("parallel.chunk", job) and not callable(job.problem.subject):
        assert chunk in batches


def test_report_out_and_overwrite_have_their_own_effects():
    small = ("study=equilibria", "study.starts=20")
    ppsens.run(*small, "report=false", "out=here")
    assert not Path("here/report.html").exists()
    with pytest.raises(InputError, match="overwrite=true"):
        ppsens.run(*small, "out=here")
    assert ppsens.run(*small, "out=here", "overwrite=true").manifest["notices"] == []
    assert Path("here/report.html").exists()
    [notice] = ppsens.run(*small, "overwrite=true").manifest["notices"]
    assert notice.startswith("overwrite does not apply")
