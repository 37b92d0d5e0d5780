"""Telling from a model's harvest formula which parameter a manager sets."""

import numpy as np

from ppsens.errors import refuse
from ppsens.harvest.probes import Probes
from ppsens.inputs.space import Space
from ppsens.model.expr import ZERO
from ppsens.model.model import Model


def _catch(model: Model, *zeros: str) -> float:
    """The mean catch over the probes, with these parameters at zero."""
    return float(Probes(model, model.parameters)([model.harvest or ZERO], zeros).mean())


def _may_be_zero(model: Model, space: Space, name: str) -> bool:
    if name in space.names and space.distributions:
        low, high = space.distributions[space.names.index(name)].support
        return bool(low == 0 and np.isfinite(high))
    return model.parameters[name] == 0


def harvest_rates(model: Model, space: Space) -> list[str]:
    """The parameters that raise the catch, the likeliest harvest rate first."""
    names = [name for name in model.parameters if model.harvest and name in model.harvest.names]
    raising = [name for name in names if _catch(model, name) < _catch(model)]

    def unlikeliness(name: str) -> tuple[bool, bool]:
        return not _may_be_zero(model, space, name), name not in space.names

    return sorted(raising or names, key=unlikeliness)


def default_control(model: Model, space: Space) -> str:
    """Of effort and catchability, which multiply each other, only effort may be zero."""
    rates = harvest_rates(model, space)
    if not rates:
        known = ", ".join(model.parameters)
        fix = f"Set study.control to one of {known}, or add a term such as -h*x."
        raise refuse("study.control", "the model has no harvest formula to take it from", fix=fix)
    first, *others = rates
    for other in others:
        multiplies = _catch(model, other) == _catch(model, other, first)
        if multiplies and _may_be_zero(model, space, other) == _may_be_zero(model, space, first):
            rule = (
                f"policies could set {first} or {other}, which multiply each other in the harvest"
            )
            fix = "Set study.control to the one that a manager chooses, such as the effort."
            raise refuse("study.control", rule, fix=fix)
    return first
