"""A generated model, and a policy for it, as plain data."""

from dataclasses import dataclass

#: A value for every parameter of a web, and a start for every state.
Values = dict[str, float]


@dataclass(frozen=True)
class Part:
    kind: str  # a key of parts.KINDS
    names: dict[str, str]  # the parameter that stands for each of its constants
    own: str
    other: str = ""
    births: str = ""  # the state that gains from a response, if any does


@dataclass(frozen=True)
class Web:
    species: dict[str, str]  # of each state, in order
    parts: tuple[Part, ...]
    nominal: Values
    harvest: Part  # one of the parts
    roles: dict[str, list[str]]  # may be empty

    @property
    def states(self) -> list[str]:
        return list(self.species)

    @property
    def control(self) -> str:
        return self.harvest.names["F"]

    @property
    def kinds(self) -> set[str]:
        return {part.kind for part in self.parts}


@dataclass(frozen=True)
class Policy:
    """With the meanings that study=risk gives them. Times are whole numbers."""

    rule: str
    rate: float
    interval: float = 1
    limit: float = 0
    trigger: float = 0
    period: float = 0
    open_for: float = 0  # from the start of the period
