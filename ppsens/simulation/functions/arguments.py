"""How a function takes its inputs: by name, or all in one argument."""

import enum
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from inspect import Parameter
from typing import Any

import numpy as np

from ppsens.errors import InputError, refuse, suggest
from ppsens.inputs.headers import fold_name
from ppsens.model.parser import MICRO, MU
from ppsens.notices import notify

_POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
_CATCH_ALL = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


class Style(enum.Enum):
    NAMES = enum.auto()  # f(a=..., b=...)
    ARRAY = enum.auto()  # f(X), with the inputs on the last axis
    MAPPING = enum.auto()  # f({"a": ..., "b": ...})


@dataclass(frozen=True)
class Caller:
    function: Callable
    style: Style
    signature: inspect.Signature | None

    def __call__(self, values: Mapping[str, Any]) -> object:
        """Each input is an array of runs, or a single value."""
        if self.style is Style.MAPPING:
            return self.function(dict(values))
        if self.style is Style.ARRAY:
            columns = [np.asarray(value) for value in values.values()]
            numeric = all(column.dtype.kind in "biuf" for column in columns)
            kind = float if numeric else object
            return self.function(np.stack([column.astype(kind) for column in columns], axis=-1))
        assert self.signature
        parameters = self.signature.parameters
        named = {_as_written(name, parameters): value for name, value in values.items()}
        leading = [own for own in parameters.values() if own.kind is Parameter.POSITIONAL_ONLY]
        positional = [named.pop(own.name, own.default) for own in leading]
        return self.function(*positional, **named)


def callers(function: Callable, inputs: Sequence[str]) -> list[Caller]:
    """The ways to try. Names that only nearly match are refused, and never paired by position."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return [Caller(function, Style.ARRAY, None)]
    parameters = signature.parameters
    names = [_as_written(name, parameters) for name in inputs]
    own = {name: one for name, one in parameters.items() if one.kind not in _CATCH_ALL}
    takes_any = any(one.kind is Parameter.VAR_KEYWORD for one in parameters.values())
    unplaced = [name for name in names if name not in own]
    unfilled = [name for name in own if name not in names]
    needed = [name for name in unfilled if own[name].default is Parameter.empty]
    twins = [name for name in unplaced if fold_name(name) in map(fold_name, unfilled)]

    if not needed and (not unplaced or (takes_any and not twins)):
        if unfilled:
            notify(f"The function's {', '.join(unfilled)} is not uncertain, and keeps its default.")
        return [Caller(function, Style.NAMES, signature)]
    if _takes_one_argument(signature, names):
        return [Caller(function, style, signature) for style in (Style.ARRAY, Style.MAPPING)]
    raise _mismatch(unplaced if not takes_any else twins, needed, unfilled)


def first_argument(caller: Caller) -> str:
    return next(iter(caller.signature.parameters), "") if caller.signature else ""


def _as_written(name: str, parameters: Mapping[str, Parameter]) -> str:
    """Python turns the micro sign into μ wherever it is part of an argument's name."""
    greek = name.replace(MICRO, MU)
    return greek if greek in parameters else name


def _takes_one_argument(signature: inspect.Signature, names: Sequence[str]) -> bool:
    """Whether its first argument is for all the inputs, and any others are its own settings."""
    if not signature.parameters:
        return False
    first, *others = signature.parameters.values()
    others = [one for one in others if one.kind not in _CATCH_ALL]
    if first.kind not in (*_POSITIONAL, Parameter.VAR_POSITIONAL):
        return False
    if not others:
        return True
    is_an_input = fold_name(first.name) in map(fold_name, names) and first.name != "X"
    settings = all(one.default is not Parameter.empty and one.name not in names for one in others)
    return first.default is Parameter.empty and settings and not is_an_input


def _mismatch(unplaced: list[str], needed: list[str], unfilled: list[str]) -> InputError:
    if unplaced:
        fix = f"{suggest(unplaced[0], unfilled)} Inputs are matched with arguments by name."
        return refuse(f"uncertain.{unplaced[0]}", "the function has no such argument", fix=fix)
    fix = f"Add it to uncertain, give it a default, or pin it as in {needed[0]}: [1, 1]."
    return refuse("uncertain", "the function needs a further argument", got=needed[0], fix=fix)
