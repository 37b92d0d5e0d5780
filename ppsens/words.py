"""Pieces of the sentences that studies write."""

from collections.abc import Iterable, Mapping

from ppsens.engine.solver import Solver
from ppsens.model.model import Model

OUTCOME_WORDS = {
    "coexistence": "coexistence",
    "predator_extinct": "loss of the predator",
    "prey_extinct": "loss of the prey",
    "some_extinct": "loss of some states",
    "all_extinct": "loss of everything",
    "unbounded": "growth without limit",
    "undetermined": "undetermined",
    "failed": "failed",
}
FATE_METHOD = (
    "Each run was followed beyond the horizon until it was within reach of a stable equilibrium, "
    "repeated itself or kept to a fixed range; a population counts as lost if its growth rate "
    "when rare, averaged over the others' attractor, is negative."
)


def listed(items: Iterable[str], joiner: str = "and") -> str:
    words = list(items)
    return f" {joiner} ".join([", ".join(words[:-1]), words[-1]] if len(words) > 1 else words)


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def named(model: Model, name: str) -> str:
    return f"{name} ({model.labels[name]})" if name in model.labels else name


def percent(share: float) -> str:
    """Never rounds something rare to 0%, nor something short of certain to 100%."""
    if 0 < share < 0.001:
        return f"{100 * share:.1g}%" if share > 1e-6 else "under 0.0001%"
    return "over 99.9%" if 0.999 < share < 1 else f"{100 * share:.1f}%"


def chance(value: float, low: float, high: float) -> str:
    if value == 0:
        return f"at most {percent(high)} (no case was seen)"
    return f"{percent(value)} ({percent(low)} to {percent(high)})"


def of_runs(count: int, total: int) -> str:
    return f"{count:,} of {total:,} runs ({percent(count / total)})" if total > 1 else "1 of 1 runs"


def settings(values: Mapping[str, object]) -> str:
    return ", ".join(
        f"{k}={v:.6g}" if isinstance(v, float) else f"{k}={v}" for k, v in values.items()
    )


def solver_method(solver: Solver) -> str:
    if solver.dt:
        name = {
            "nsfd": "a non-standard finite-difference scheme (Mickens 1994)",
            "euler": "Euler's method",
            "rk4": "the classical Runge–Kutta method",
        }[solver.method]
        return (
            f"The equations were stepped by {name} with dt = {solver.dt:g}; outcomes are those of "
            "the scheme."
        )
    explicit = "Dormand–Prince pairs (Hairer, Nørsett and Wanner 1993)"
    implicit = "the Rosenbrock method Rodas5P (Steinebach 2023)"
    names = {"auto": f"{explicit}, or where stiff {implicit},", "rk45": explicit, "stiff": implicit}
    return (
        f"The equations were integrated by {names[solver.method]} to a relative tolerance of "
        f"{solver.rtol:g}, with populations held as logarithms where possible."
    )
