"""What every study provides: declared keys, settings made from them, and `run`."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Protocol, Self

from ppsens import checks
from ppsens.engine.solver import DEFAULT_RTOL
from ppsens.keys import FLAG, Section, key
from ppsens.simulation.problem import Context, Findings, Problem
from ppsens.unused import Unused


@dataclass(frozen=True)
class StudyKeys(Section):
    """The keys that one study takes in the `study` section, beside `kind`."""

    NAME = "study"

    @classmethod
    def read(cls, section: object) -> Self:
        given = checks.mapping(section, cls.NAME)
        given.pop("kind", None)
        return super().read(given)


def conditions_key() -> bool:
    meaning = "false skips the checks for other starts, a collapse nearby and deep troughs"
    return key(True, FLAG, meaning)


class StudySettings(ABC):
    """A study's keys, checked against its problem, and what follows from them."""

    KEYS: ClassVar[type[StudyKeys]]

    if TYPE_CHECKING:
        # Hidden at run time, where a property would stop a dataclass from having this field.
        @property
        def runs(self) -> int:
            """How many runs are planned."""

    @classmethod
    @abstractmethod
    def read(cls, section: dict[str, object], problem: Problem) -> Self:
        """Refuse all that can be refused without running the study.

        A value that is chosen for a null key may be written to `section`, and is then saved.
        """

    @classmethod
    def default_rtol(cls, section: dict[str, object]) -> float:
        """What a null solver.rtol stands for. It goes into the problem and the saved config."""
        return DEFAULT_RTOL

    def unused(self, problem: Problem) -> list[Unused]:
        """Every key, of any section, that has no effect on this study.

        A study lists its own rules first, since the first rule that covers a key gives the reason.
        """
        return problem.unused()


class Study(Protocol):
    """The package studies/KIND."""

    Settings: type[StudySettings]

    def run(self, problem: Problem, settings: StudySettings, context: Context) -> Findings: ...
