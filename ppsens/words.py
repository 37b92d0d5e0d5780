"""Pieces of the sentences that studies write."""

import decimal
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
PROVISIONAL = "persist in chaos beside a point of no return, which they may yet fall past"
PROVISIONAL_REMEDY = (
    "They count as persisting, since they lasted as long as they were followed. "
    "A larger solver.max_steps follows them further."
)
FATE_METHOD = (
    "Each run was followed beyond the horizon until it was within reach of a stable equilibrium or "
    "on a closed orbit, or until each population's growth rate when rare, averaged over the "
    "others' motion, and its own course showed whether it stays. Irregular motion was recognised "
    "by its largest Lyapunov exponent (Benettin, Galgani and Strelcyn 1976)."
)

_EXPLICIT = "Dormand–Prince pairs (Hairer, Nørsett and Wanner 1993)"
_IMPLICIT = "the Rosenbrock method Rodas5P (Steinebach 2023)"
_METHOD_NAMES = {
    "auto": f"{_EXPLICIT}, or where stiff {_IMPLICIT},",
    "rk45": _EXPLICIT,
    "stiff": _IMPLICIT,
    "nsfd": "a non-standard finite-difference scheme (Mickens 1994)",
    "euler": "Euler's method",
    "rk4": "the classical Runge–Kutta method",
}

_ONE_DECIMAL = 0.001  # the least share that a percentage with one decimal can show
_LEAST_SHOWN = 1e-6  # a smaller share would be printed with an exponent


def listed(items: Iterable[str], joiner: str = "and") -> str:
    """As in "a, b and c"."""
    names = list(items)
    if len(names) <= 1:
        return "".join(names)
    return f"{', '.join(names[:-1])} {joiner} {names[-1]}"


def counted(count: int, one: str, many: str = "") -> str:
    """As in "1 run" and "2,048 runs". `many` is for a plural that does not just add an s."""
    if count == 1:
        return f"1 {one}"
    return f"{count:,} {many or one + 's'}"


def named(model: Model, name: str) -> str:
    """The name, with the user's label for it if there is one."""
    return f"{name} ({model.labels[name]})" if name in model.labels else name


def percent(share: float) -> str:
    """Never rounds something rare to 0%, nor something short of certain to 100%."""
    if 0 < share <= _LEAST_SHOWN:
        return "under 0.0001%"
    if 0 < share < _ONE_DECIMAL:
        return f"{100 * share:.1g}%"
    if 1 - _ONE_DECIMAL < share < 1:
        return "over 99.9%"
    return f"{100 * share:.1f}%"


def chance(value: float, low: float, high: float) -> str:
    """A probability with its interval."""
    if low == high:  # nothing was left to chance
        return percent(value)
    if value == 0:
        return f"at most {percent(high)} (no case was seen)"
    return f"{percent(value)} ({percent(low)} to {percent(high)})"


def rounded_towards(value: float, digits: int, *, up: bool) -> str:
    """To so many significant digits, for a value that must stay on its side of a threshold."""
    rounding = decimal.ROUND_CEILING if up else decimal.ROUND_FLOOR
    rounded = decimal.Context(digits, rounding).create_decimal(f"{value:.12g}")
    return f"{float(rounded):.{digits}g}"


def of_runs(count: int, total: int) -> str:
    if total <= 1:
        return "1 of 1 runs"
    return f"{count:,} of {total:,} runs ({percent(count / total)})"


def settings(values: Mapping[str, object]) -> str:
    """As in "r=0.5, method=rk4"."""
    return ", ".join(
        f"{name}={value:.6g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in values.items()
    )


def solver_method(solver: Solver) -> str:
    name = _METHOD_NAMES[solver.method]
    if solver.dt:
        return (
            f"The equations were stepped by {name} with dt = {solver.dt:g}; "
            "outcomes are those of the scheme."
        )
    return (
        f"The equations were integrated by {name} to a relative tolerance of {solver.rtol:g}, "
        "with populations held as logarithms where possible."
    )
