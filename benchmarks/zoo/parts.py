"""The textbook parts of a model: their formulas, and the usual values and units of their constants.

In a formula, {x} is the part's own state and {y} the other one. Sizes and rates are of order 1.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Constant:
    """Drawn log-uniformly from low to high. Its unit is x^own * y^other * time^time."""

    low: float
    high: float
    own: float = 0
    other: float = 0
    time: float = 0
    most: float = 1e3  # that makes sense, when samples stray from the usual values
    whole: bool = False  # a time on the calendar, which is the same in every sample


@dataclass(frozen=True)
class Kind:
    formula: str  # a flow, per unit time
    constants: dict[str, Constant]  # in the order in which the reference reads them
    removes: bool = False  # whether the flow leaves {x}, or else enters it


def _rate(low: float, high: float) -> Constant:
    return Constant(low, high, time=-1)


def _size(low: float, high: float) -> Constant:
    return Constant(low, high, own=1)


_GROWTH = {"r": _rate(0.6, 2), "K": _size(0.8, 3)}
_BIRTHS = {"b": _rate(1.5, 4), "K": _size(0.5, 2)}
_PERIOD = Constant(4, 24, time=1, whole=True)
_ATTACK = Constant(1, 5, other=-1, time=-1)
_HANDLING = Constant(0.5, 3, own=-1)
_INTAKE = Constant(0.8, 2.5, own=1, other=-1, time=-1)

#: Laws of growth that need no other part.
GROWTH = {
    "logistic": Kind("{r}*{x}*(1 - {x}/{K})", _GROWTH),
    "theta_logistic": Kind(
        "{r}*{x}*(1 - ({x}/{K})^{theta})", _GROWTH | {"theta": Constant(0.4, 3, most=6)}
    ),
    "gompertz": Kind("{r}*{x}*log({K}/{x})", _GROWTH | {"r": _rate(0.2, 0.8)}),
    "strong_allee": Kind(
        "{r}*{x}*(1 - {x}/{K})*({x} - {A})/{K}", _GROWTH | {"r": _rate(2, 5), "A": _size(0.02, 0.2)}
    ),
    "weak_allee": Kind("{r}*{x}*(1 - {x}/{K})*({x} + {A})/{K}", _GROWTH | {"A": _size(0.1, 0.6)}),
}

#: What {y} eats of {x}. Each may also have an EFFICIENCY `e` and a REFUGE `m`.
RESPONSES = {
    "holling_1": Kind("{a}*{x}*{y}", {"a": Constant(0.5, 2.5, other=-1, time=-1)}, True),
    "holling_2": Kind("{a}*{x}*{y}/(1 + {h}*{x})", {"a": _ATTACK, "h": _HANDLING}, True),
    "holling_3": Kind("{a}*{x}^2*{y}/({H}^2 + {x}^2)", {"a": _INTAKE, "H": _size(0.2, 1)}, True),
    "holling_4": Kind(
        "{a}*{x}*{y}/(1 + {h}*{x} + ({x}/{D})^2)",
        {"a": _ATTACK, "h": Constant(0.2, 1.5, own=-1), "D": _size(0.4, 1.5)},
        True,
    ),
    "beddington": Kind(
        "{a}*{x}*{y}/(1 + {h}*{x} + {w}*{y})",
        {"a": _ATTACK, "h": _HANDLING, "w": Constant(0.1, 2, other=-1)},
        True,
    ),
    "ivlev": Kind("{a}*(1 - exp(-{h}*{x}))*{y}", {"a": _INTAKE, "h": _HANDLING}, True),
    "fixed_refuge": Kind(
        "{a}*max({x} - {R}, 0)*{y}/(1 + {h}*max({x} - {R}, 0))",
        {"a": _ATTACK, "h": _HANDLING, "R": _size(0.02, 0.3)},
        True,
    ),
    "ratio": Kind(
        "{a}*{x}*{y}/({x} + {w}*{y})",
        {"a": _INTAKE, "w": Constant(0.7, 2.5, own=1, other=-1)},
        True,
    ),
    "square_root": Kind(
        "{a}*sqrt({x})*{y}", {"a": Constant(0.3, 0.8, own=0.5, other=-1, time=-1)}, True
    ),
}
EFFICIENCY = Constant(0.3, 0.8, own=-1, other=1, most=1)
REFUGE = Constant(0.1, 0.6, most=0.99)

#: The first constant of each is the control that a policy sets.
HARVESTS = {
    "effort": Kind("{F}*{x}", {"F": _rate(0.03, 0.3)}, True),
    "quota": Kind("{F}", {"F": Constant(0.003, 0.06, own=1, time=-1)}, True),
    "saturating": Kind(
        "{F}*{x}/({H} + {x})", {"F": Constant(0.02, 0.2, own=1, time=-1), "H": _size(0.1, 1)}, True
    ),
}

KINDS = {
    **GROWTH,
    **RESPONSES,
    **HARVESTS,
    "mate_finding": Kind("{b}*{x}^2/({x} + {A})", {"b": _rate(1.2, 2.5), "A": _size(0.03, 0.4)}),
    "fear": Kind("{b}*{x}/(1 + {k}*{y})", {"b": _rate(1, 2.5), "k": Constant(0.2, 5, other=-1)}),
    "leslie": Kind(
        "{s}*{x}*(1 - {x}/({n}*{y}))", {"s": _rate(0.05, 0.5), "n": Constant(0.4, 2, 1, -1)}
    ),
    "death": Kind("{d}*{x}", {"d": _rate(0.1, 0.4)}, True),
    "crowding": Kind("{c}*{x}^2", {"c": Constant(0.3, 1, own=-1, time=-1)}, True),
    "competition": Kind("{c}*{x}*{y}", {"c": Constant(0.1, 1, other=-1, time=-1)}, True),
    "cannibalism": Kind("{c}*{x}^2/({H} + {x})", {"c": _rate(0.05, 0.4), "H": _size(0.2, 2)}, True),
    "season": Kind("{s}*sin(2*pi*t/{T})*{x}", {"s": _rate(0.1, 0.8), "T": _PERIOD}),
    "lean_season": Kind(
        "where(mod(t, {T}) < {L}, {d}, 0)*{x}",
        {"d": _rate(0.1, 0.8), "T": _PERIOD, "L": Constant(1, 3, time=1, whole=True)},
        True,
    ),
    # Births into the juveniles {x} from the adults {y}, and the flow back.
    "beverton_holt": Kind("{b}*{y}/(1 + {y}/{K})", _BIRTHS),
    "ricker": Kind("{b}*{y}*exp(-{y}/{K})", _BIRTHS),
    "maturing": Kind("{g}*{x}", {"g": _rate(0.3, 1.2)}, True),
}


def constants_of(kind: str) -> dict[str, Constant]:
    """With those that a part of this kind may leave out."""
    optional = {"e": EFFICIENCY, "m": REFUGE} if kind in RESPONSES else {}
    return KINDS[kind].constants | optional
