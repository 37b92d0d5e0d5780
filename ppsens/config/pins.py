"""Giving a value to an uncertain input pins it there."""

from collections.abc import Sequence

from ppsens import checks
from ppsens.config.assign import VALUE_PREFIXES
from ppsens.config.overrides import Override
from ppsens.config.packaged import Config
from ppsens.notices import notify


class Pins:
    """The parameters and initial states that were given a value, and no range since."""

    def __init__(self) -> None:
        self._values: dict[str, object] = {}

    def update(self, settings: Sequence[Override], *, typed: bool) -> None:
        """Take in the settings of the next layer up."""
        keys = {setting.key for setting in settings}
        # A file that gives both a value and a range means the range.
        if not typed and keys & {"uncertain", "draws"}:
            self._values = {}
            return
        self._values = {
            name: value for name, value in self._values.items() if f"uncertain.{name}" not in keys
        }
        for key, value in settings:
            if key.startswith(VALUE_PREFIXES):
                self._values[key.split(".", 2)[2]] = value

    def apply(self, config: Config) -> None:
        for name, value in self._values.items():
            if config["draws"] is not None:
                config["draws"] = _ignoring(config["draws"], name)
                notify(f"{name} is pinned at {value}, whatever the draws hold.")
            elif name in config["uncertain"]:
                del config["uncertain"][name]
                config["correlations"] = _without(config["correlations"], name)
                notify(f"{name} is pinned at {value}, and is no longer uncertain.")


def _ignoring(draws: object, name: str) -> dict[str, object]:
    """The `draws` key, in its long form, with one more column left out."""
    spec = draws if isinstance(draws, dict) and "file" in draws else {"file": draws}
    return {**spec, "ignore": [*checks.sequence(spec.get("ignore"), "draws"), name]}


def _without(correlations: object, name: str) -> object:
    """What is malformed is kept, to be refused when it is read."""
    if not isinstance(correlations, list):
        return correlations
    return [tie for tie in correlations if not (isinstance(tie, list) and name in tie[:2])]
