"""One spelling of μ throughout a study: that of the model, be it the micro sign or the letter."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

from ppsens.config.layers import Layer
from ppsens.config.overrides import PATH_KEYS, Override
from ppsens.model.parser import MICRO, MU

_DECLARING = ("initial", "parameters", "definitions")


class Spelling:
    def __init__(self, sign: str | None = None) -> None:
        self._table = str.maketrans({MICRO: sign, MU: sign} if sign else {})

    @classmethod
    def of_model(cls, pile: Sequence[Layer]) -> Self:
        """A model that declares names with both is left as it is: they may be different things."""
        specs = [spec for layer in pile for spec in layer.values_of("model")]
        if not specs or not isinstance(specs[-1], Mapping):
            return cls()
        sections = [specs[-1].get(section) for section in _DECLARING]
        names = "".join(str(name) for own in sections if isinstance(own, Mapping) for name in own)
        signs = [sign for sign in (MICRO, MU) if sign in names]
        return cls(signs[0] if len(signs) == 1 else None)

    def of_settings(self, settings: Sequence[Override]) -> list[Override]:
        """Paths and the contents of tables stay as they are."""
        return [
            setting if self._is_literal(setting) else Override(*map(self.of, setting))
            for setting in settings
        ]

    def of(self, value: Any) -> Any:
        if isinstance(value, str):
            return value.translate(self._table)
        if isinstance(value, Mapping) and self._table:
            respelled = {self.of(key): self.of(item) for key, item in value.items()}
            # Two keys that differ only so are left to be reported.
            return respelled if len(respelled) == len(value) else value
        if isinstance(value, list) and self._table:
            return [self.of(item) for item in value]
        return value

    @staticmethod
    def _is_literal(setting: Override) -> bool:
        return any(
            setting.key == key or setting.key.startswith(f"{key}.") for key in PATH_KEYS
        ) and not setting.key.startswith("uncertain.")
