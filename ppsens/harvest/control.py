"""Telling from a model's harvest formula which parameter a manager sets."""

import numpy as np

from ppsens.errors import refuse
from ppsens.inputs.space import Space
from ppsens.model.expr import ZERO, Evaluator
from ppsens.model.model import Model


def _catch(model: Model, /, **changes: float) -> float:
    """The mean catch at a few times, with no state or parameter at zero unless asked for."""
    values = {name: value or 0.5 for name, value in model.parameters.items()}
    values |= {
        x: size or 1.0 for x, size in zip(model.states, model.start({}, 1)[:, 0], strict=True)
    }
    times = np.random.default_rng(0).uniform(0, 1000, 256)
    return float(
        Evaluator([model.harvest or ZERO])(values | changes | {"t": times}, len(times)).mean()
    )


def _may_be_zero(model: Model, space: Space, name: str) -> bool:
    if name in space.names and space.distributions:
        low, high = space.distributions[space.names.index(name)].support
        return bool(low == 0 and np.isfinite(high))
    return model.parameters[name] == 0


def harvest_rates(model: Model, space: Space) -> list[str]:
    """The parameters that raise the catch, the likeliest harvest rate first."""
    names = [name for name in model.parameters if model.harvest and name in model.harvest.names]
    raising = [name for name in names if _catch(model, **{name: 0.0}) < _catch(model)]
    return sorted(
        raising or names, key=lambda n: (not _may_be_zero(model, space, n), n not in space.names)
    )


def default_control(model: Model, space: Space) -> str:
    """Of effort and catchability, which multiply each other, only effort may be zero."""
    rates = harvest_rates(model, space)
    if not rates:
        fix = (
            f"Set study.control to one of {', '.join(model.parameters)}, or add a term such as "
            "-h*x."
        )
        raise refuse("study.control", "the model has no harvest formula to take it from", fix=fix)
    first = rates[0]
    for other in rates[1:]:
        factors = _catch(model, **{other: 0.0}) == _catch(model, **{other: 0.0, first: 0.0})
        if factors and _may_be_zero(model, space, other) == _may_be_zero(model, space, first):
            rule = (
                f"policies could set {first} or {other}, which multiply each other in the harvest"
            )
            fix = "Set study.control to the one that a manager chooses, such as the effort."
            raise refuse("study.control", rule, fix=fix)
    return first
