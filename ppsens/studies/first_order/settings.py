"""The keys of study=first_order."""

from dataclasses import dataclass

from ppsens.keys import key
from ppsens.studies.indices import settings


@dataclass(frozen=True)
class Keys(settings.Keys):
    n: int | None = key(32768, settings.SAMPLE_SIZE, "runs, a power of 2")


@dataclass(frozen=True)
class Settings(settings.Settings):
    KEYS = Keys
