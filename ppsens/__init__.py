"""Uncertainty and sensitivity analysis for predator-prey models."""

import importlib
from typing import TYPE_CHECKING, Any

from ppsens.version import VERSION

if TYPE_CHECKING:
    from ppsens.api import Model, load, run, simulate

__all__ = ["Model", "load", "run", "simulate"]
__version__ = VERSION


def __getattr__(name: str) -> Any:
    # On first use, so that `ppsens --help` imports nothing heavy.
    if name in __all__:
        return getattr(importlib.import_module("ppsens.api"), name)
    raise AttributeError(f"module 'ppsens' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
