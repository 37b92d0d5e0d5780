"""Pointing an error at the line of the study file that caused it."""

from ppsens.config.layers import Layer
from ppsens.errors import InputError
from ppsens.unused import is_within


class Origins:
    """The file and line that last set each dotted key."""

    def __init__(self) -> None:
        self._places: dict[str, str] = {}

    def record(self, layer: Layer) -> None:
        for key, line in layer.lines.items():
            self._places[key] = f"{layer.name}, line {line}"

    def forget(self, key: str) -> None:
        """For an override: no file is to blame for this key, or for what holds it."""
        self._places = {
            held: place for held, place in self._places.items() if not is_within(key, held)
        }

    def explain(self, error: InputError) -> InputError:
        """The error, led by the place of its key or else of the mapping that holds that."""
        key = error.where.split(" ")[0]  # it may be followed by words, as in "study.range (of mu)"
        place = self._places.get(key) or self._places.get(key.rpartition(".")[0])
        return error if place is None else InputError(f"{place}: {error}")
