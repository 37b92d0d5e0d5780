"""The `solver` section of a study."""

import math
from dataclasses import dataclass, fields
from typing import Any, Self

from ppsens import checks
from ppsens.model.schemes import SCHEMES

METHODS = ("auto", "rk45", "stiff", *SCHEMES)
DEFAULT_DT = 0.01


@dataclass(frozen=True)
class Solver:
    method: str = "auto"
    rtol: float = 1e-9
    dt: float | None = None
    denominator: str = "dt"
    max_step: float = math.inf
    max_steps: int = 200_000

    @property
    def fixed(self) -> bool:
        return self.method in SCHEMES

    @classmethod
    def read(cls, section: Any) -> Self:
        given = checks.mapping(section, "solver", [field.name for field in fields(cls)])
        merged = vars(cls()) | {key: value for key, value in given.items() if value is not None}
        method = checks.choice(merged["method"], "solver.method", METHODS, "method")
        dt = DEFAULT_DT if merged["dt"] is None else checks.positive(merged["dt"], "solver.dt")
        longest = given.get("max_step")
        return cls(
            method,
            checks.number(merged["rtol"], "solver.rtol", 1e-13, 1e-3),
            dt if method in SCHEMES else None,
            checks.text(merged["denominator"], "solver.denominator"),
            math.inf if longest is None else checks.positive(longest, "solver.max_step"),
            checks.integer(merged["max_steps"], "solver.max_steps", 1, 1e12),
        )
