"""No verdict rests on runs that failed."""

import json
from pathlib import Path

import numpy as np
import pytest
from assessing import IDLE, QUICK, assess, row, steady
from reference import LOGISTIC


def test_failed_runs_are_counted_as_below():
    model = LOGISTIC | {"equations": {"x": "sqrt(r)*x*(1 - x/K) - h*x"}}
    result = assess(IDLE, model, uncertain={"r": [-1, 3]}, n=256)
    assert row(result.risk, "idle").prob2 == 0.25 and result.manifest["counts"]["failed"] == 128


BROKEN = LOGISTIC | {"equations": {"x": "sqrt(r)*x*(1 - x/K) - h*x"}}


@pytest.mark.parametrize("criterion", ["prob2", "prob3", "extinct"])
@pytest.mark.parametrize("noise", [{}, {"x": 0.01}])
def test_failed_runs_leave_the_verdict_open(criterion, noise, command):
    keys = {"criterion": criterion, "noise": noise, "safe_limit": True, "explain": True, "n": 256}
    top = {"out": "a", "report": False}
    result = assess(steady(0.01), BROKEN, uncertain={"r": [-30, 10]}, top=top, **keys)
    assert result.policies.verdict.tolist() == ["unknown", "unknown"]
    assert not result.policies.safe.any() and result.policies.pareto.all()
    assert result.policies.risk_low.tolist() == [0, 0] and (result.policies.risk_high > 0.75).all()
    assert np.isnan(result.safe_limit.rate[0]) and "unknown" in result.safe_limit.verdict[0]
    assert result.risk_sobol.S1.isna().all() and result.scenarios.empty
    text = " ".join(result.findings)
    assert "is not known" in text and "not safe" not in text and "No policy" not in text


def test_a_few_failures_do_not_stop_a_verdict_that_holds_either_way():
    policies = steady(0.01) | {"ruin": {"rule": "constant", "rate": 9}}
    result = assess(policies, BROKEN, uncertain={"r": [-0.1, 6.3]}, n=1024)
    assert result.policies.failed.tolist() == [16, 16, 16]
    assert result.policies.verdict.tolist() == ["safe", "safe", "unsafe"]


def test_no_yield_is_read_from_the_runs_that_happen_to_survive():
    # A fixed catch of h empties every stock with r < 0.4*h, and the scheme then fails.
    model = LOGISTIC | {
        "initial": {"x": 10},
        "equations": {"x": "r*x*(1 - x/K) - h"},
        "harvest": "h",
    }
    top = {"solver": {"method": "rk4", "dt": 0.1}}
    result = assess(steady(3), model, 100, {"r": [0.8, 2]}, top, n=256, safe_limit=True)
    assert np.isnan(row(result.policies, "steady").yield_mean)
    assert row(result.safe_limit, "steady").best_yield == pytest.approx(2.03, abs=0.06)
    assert "Leaving out rates at which too many runs failed" in str(result.findings)
    assert "too near" not in str(result.warnings)


def test_failures_at_higher_rates_are_not_taken_for_the_limit():
    model = LOGISTIC | {"equations": {"x": "r*x*(1 - x/K) - h*x*(1 + 0.001*sqrt(0.3 - h))"}}
    result = assess(steady(0.1), model, safe_limit=True, n=256, control="h")
    limit = row(result.safe_limit, "steady")
    assert 0.28 < limit.rate <= 0.3 and "runs failed above" in limit.verdict
    assert "the largest safe one is not known" in str(result.findings)


def test_the_terminal_shows_no_number_for_what_is_not_known(command):
    study = {
        "model": BROKEN,
        "uncertain": {"r": [-2, -1]},
        "study": QUICK | {"policies": steady(0.1), "safe_limit": True},
    }
    Path("broken.yaml").write_text(json.dumps(study))
    code, out, _ = command("broken.yaml")
    assert code == 0 and "nan" not in out and "0.0% to 100.0%  unknown" in out
