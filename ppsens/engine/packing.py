"""Records of arrays, and the flat form in which a checkpoint holds them.

A record is a dataclass whose fields are arrays, numbers or other records, any of which may be
None. Its flat form has an entry for each array or number, under a dotted name such as
"tally.runs". A dict of arrays counts as a record too, and is its own flat form.
"""

import dataclasses
import types
import typing
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

Arrays = dict[str, np.ndarray]
Record = TypeVar("Record")


class _Field(NamedTuple):
    name: str
    kind: type
    optional: bool


_FIELDS: dict[type, list[_Field]] = {}  # reading type hints is slow


def pack(record: object) -> Arrays:
    if isinstance(record, dict):
        return record
    arrays: Arrays = {}
    for field in _fields(type(record)):
        value = getattr(record, field.name)
        if value is None:
            continue
        if _is_record(field.kind):
            arrays |= {f"{field.name}.{key}": array for key, array in pack(value).items()}
        else:
            arrays[field.name] = np.asarray(value)
    return arrays


def unpack(kind: type[Record], arrays: Arrays) -> Record:
    """The inverse of `pack`. Raises KeyError if a field that cannot be None is missing."""
    if issubclass(kind, dict):
        return kind(arrays)
    return kind(**{field.name: _unpack_field(field, arrays) for field in _fields(kind)})


def join(parts: Sequence[Record]) -> Record:
    """One record for the runs of all the parts, whose arrays have runs on their last axis."""
    if len(parts) == 1:
        return parts[0]
    packed = [pack(part) for part in parts]
    arrays = {key: np.concatenate([part[key] for part in packed], axis=-1) for key in packed[0]}
    return unpack(type(parts[0]), arrays)


def take(record: Record, runs: np.ndarray) -> Record:
    """The runs that a mask marks, of a record whose arrays have runs on their last axis."""
    if runs.all():
        return record
    positions = np.flatnonzero(runs)
    arrays = {key: array.take(positions, axis=-1) for key, array in pack(record).items()}
    return unpack(type(record), arrays)


def _unpack_field(field: _Field, arrays: Arrays) -> object:
    if _is_record(field.kind):
        prefix = f"{field.name}."
        own = {key.removeprefix(prefix): arrays[key] for key in arrays if key.startswith(prefix)}
        if field.optional and not own:
            return None
        return unpack(field.kind, own)
    if field.optional and field.name not in arrays:
        return None
    array = arrays[field.name]
    return array if field.kind is np.ndarray else field.kind(array.item())


def _fields(kind: type) -> list[_Field]:
    if kind not in _FIELDS:
        hints = typing.get_type_hints(kind)
        _FIELDS[kind] = [_field(own.name, hints[own.name]) for own in dataclasses.fields(kind)]
    return _FIELDS[kind]


def _field(name: str, hint: type) -> _Field:
    union = typing.get_origin(hint) is types.UnionType
    choices = set(typing.get_args(hint)) if union else {hint}
    (kind,) = choices - {type(None)}
    return _Field(name, typing.get_origin(kind) or kind, optional=type(None) in choices)


def _is_record(kind: type) -> bool:
    return kind is dict or dataclasses.is_dataclass(kind)
