"""Declaring configuration keys, each once, with its type, default and meaning.

    @dataclass(frozen=True)
    class TimeKeys(Section):
        NAME = "time"

        end: float = key(100, positive(), "the horizon")

`TimeKeys.read(section)` checks what a user wrote. `make docs` writes conf/ and the configuration
reference from the same declarations.
"""

import copy
import dataclasses
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Generic, Self, TypeVar, overload

from ppsens import checks

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)
_OUT_OF_REACH = 1e12  # a limit this high only guards against overflow, and is not listed


@dataclass(frozen=True)
class Reader(Generic[T_co]):
    """A key's type: its name in the reference, and `read(value, where)`, which checks a value."""

    name: str
    read: Callable[[object, str], T_co]


def whole(low: float = -math.inf, high: float = math.inf) -> Reader[int]:
    return Reader(_bounded("whole number", low, high), partial(checks.integer, low=low, high=high))


def number(low: float = -math.inf, high: float = math.inf) -> Reader[float]:
    return Reader(_bounded("number", low, high), partial(checks.number, low=low, high=high))


def positive(high: float = math.inf) -> Reader[float]:
    return Reader(_bounded("number above 0", -math.inf, high), partial(checks.positive, high=high))


def choice(options: Iterable[str], what: str) -> Reader[str]:
    """One of some words. An error calls each of them a `what`."""
    known = tuple(options)
    return Reader(f"one of {', '.join(known)}", partial(checks.choice, options=known, what=what))


def optional(reader: Reader[T]) -> Reader[T | None]:
    """The same type, or null. A key whose default is null takes null without this."""

    def read(value: object, where: str) -> T | None:
        return None if value is None else reader.read(value, where)

    return Reader(reader.name, read)


def deferred(name: str) -> Reader[object]:
    """A value that is checked where it is used, because that takes the model or a table."""
    return Reader(name, lambda value, _: value)


def _bounded(name: str, low: float, high: float) -> str:
    if high >= _OUT_OF_REACH:
        high = math.inf
    if low == -math.inf and high == math.inf:
        return name
    return f"{name}, {checks.span(low, high)}"


FLAG = Reader("true or false", checks.flag)
TEXT = Reader("text", checks.text)
INTERVAL = Reader("[low, high]", checks.interval)
LIST = Reader("list", checks.sequence)
MAPPING = Reader("mapping", checks.mapping)


@dataclass(frozen=True)
class Key:
    default: object  # as it is written in a study file
    reader: Reader[object]
    meaning: str


@overload
def key(default: None, reader: Reader[T], meaning: str) -> T | None: ...
@overload
def key(default: T, reader: Reader[T], meaning: str) -> T: ...
def key(default: object, reader: Reader[object], meaning: str) -> object:
    """A field of a Section. `meaning` is one line, which says what null stands for if it can."""
    declaration = Key(default, optional(reader) if default is None else reader, meaning)
    return dataclasses.field(
        default_factory=partial(copy.deepcopy, default), metadata={"key": declaration}
    )


@dataclass(frozen=True)
class Section:
    """The checked values of one section of a study. Every field is declared with `key`."""

    NAME: ClassVar[str] = ""  # empty for the top level

    @classmethod
    def declared(cls) -> dict[str, Key]:
        return {field.name: field.metadata["key"] for field in dataclasses.fields(cls)}

    @classmethod
    def path(cls, name: str) -> str:
        """A key as an override spells it, such as solver.rtol."""
        return f"{cls.NAME}.{name}" if cls.NAME else name

    @classmethod
    def read(cls, section: object) -> Self:
        """From a mapping or None. A missing key has its default, and an unknown one is refused."""
        declared = cls.declared()
        given = checks.mapping(section, cls.NAME, declared)
        values = {
            name: declaration.reader.read(given.get(name, declaration.default), cls.path(name))
            for name, declaration in declared.items()
        }
        return cls(**values)

    @classmethod
    def pick(cls, section: object) -> Self:
        """As `read`, from a mapping that holds other keys too."""
        given = checks.mapping(section, cls.NAME)
        return cls.read({name: given[name] for name in cls.declared() if name in given})
