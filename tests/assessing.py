"""Small risk studies, for the tests of harvest/ and of study=risk."""

from reference import LOGISTIC

import ppsens

QUICK = {"kind": "risk", "n": 32, "safe_limit": False, "explain": False}
IDLE = {"idle": {"rule": "constant", "rate": 0}}
SCHAEFER = {
    "initial": {"x": 100},
    "parameters": {"refuge": 0, "q": 0.01, "E": 20},
    "equations": {"x": "x*(1 - x/100) - q*E*(1 - refuge)*x"},
    "harvest": "q*E*(1 - refuge)*x",
}


def assess(policies, model=LOGISTIC, end=20, uncertain=None, top=None, **keys):
    study = {
        "model": model,
        "uncertain": uncertain,
        "time": {"end": end},
        "study": QUICK | {"policies": policies} | keys,
    }
    return ppsens.run(study | (top or {}))


def row(table, policy, **more):
    return table[(table[["policy", *more]] == [policy, *more.values()]).all(axis=1)].iloc[0]


def steady(rate):
    return {"steady": {"rule": "constant", "rate": rate}}


def path(result, policy, population):
    """The median at each assessment."""
    fans = result.fans
    return fans.q50[(fans.policy == policy) & (fans.population == population)].to_numpy()
