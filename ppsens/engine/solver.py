"""The `solver` section of a study, and the solver that it stands for."""

import math
from dataclasses import dataclass
from typing import Self

from ppsens import checks
from ppsens.keys import TEXT, Section, choice, key, number, positive, whole
from ppsens.model.schemes import SCHEMES
from ppsens.unused import Unused

METHODS = ("auto", "rk45", "stiff", *SCHEMES)
DEFAULT_RTOL = 1e-9
DEFAULT_DT = 0.01
# Where events or noise keep steps short, `auto` takes a lower order from these tolerances up.
RK23_FROM = 1e-4
RK45_FROM = 1e-7


@dataclass(frozen=True)
class Solver:
    """The settings in force. One that the method does not use is at its default."""

    method: str = "auto"
    rtol: float = DEFAULT_RTOL
    dt: float | None = None  # None exactly when the method is adaptive
    denominator: str = "dt"
    max_step: float = math.inf
    max_steps: int = 200_000

    @property
    def fixed(self) -> bool:
        return self.method in SCHEMES

    def unused(self) -> list[Unused]:
        return [
            Unused(
                ["solver.rtol", "solver.max_step"],
                f"solver={self.method} takes fixed steps of solver.dt",
                when=self.fixed,
            ),
            Unused(
                ["solver.dt"],
                f"solver={self.method} chooses its own steps, of at most solver.max_step",
                when=not self.fixed,
            ),
            Unused(["solver.denominator"], "only solver=nsfd has one", when=self.method != "nsfd"),
        ]


@dataclass(frozen=True)
class SolverKeys(Section):
    NAME = "solver"

    method: str = key(
        Solver.method,
        choice(METHODS, "method"),
        "auto, rk45 and stiff are adaptive; the others take a fixed step",
    )
    rtol: float | None = key(
        None,
        number(1e-13, 1e-3),
        "relative error of each adaptive step; null is 1e-9, unless the study says otherwise",
    )
    dt: float | None = key(None, positive(), f"the fixed step; null is {DEFAULT_DT}")
    denominator: str = key(
        Solver.denominator, TEXT, "nsfd's denominator function, a formula of dt and parameters"
    )
    max_step: float | None = key(
        None, positive(), "the longest adaptive step; needed only for a smooth, narrow pulse in t"
    )
    max_steps: int = key(
        Solver.max_steps,
        whole(1, 1e12),
        "a run's budget to time.end; deciding its fate may take a few times as many",
    )

    @classmethod
    def read(cls, section: object) -> Self:
        """Here null stands for the default of any key."""
        given = checks.mapping(section, cls.NAME, cls.declared())
        return super().read({name: value for name, value in given.items() if value is not None})

    def in_force(self) -> Solver:
        if self.method not in SCHEMES:
            return Solver(
                self.method,
                rtol=self.rtol or DEFAULT_RTOL,
                max_step=self.max_step or math.inf,
                max_steps=self.max_steps,
            )
        return Solver(
            self.method,
            dt=self.dt or DEFAULT_DT,
            denominator=self.denominator if self.method == "nsfd" else Solver.denominator,
            max_steps=self.max_steps,
        )
