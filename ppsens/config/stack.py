"""Which layers make up a study, in what order, and which of their settings survive."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from ppsens import checks
from ppsens.config import changes, layers, packaged
from ppsens.config.layers import Layer
from ppsens.config.overrides import Override
from ppsens.config.packaged import Config
from ppsens.config.paths import locate
from ppsens.errors import refuse
from ppsens.inputs import yamlio
from ppsens.results.storage import CONFIG
from ppsens.unused import Unused, announce, announce_key

# These are written with one model in mind, and go when it does.
_OF_THE_MODEL = ("model", "uncertain", "correlations", "draws", "time", "outputs")
# Several studies have these keys, but each wants another kind of table.
_NOT_CARRIED_OVER = ("data", "inputs")
#: The key that each of these groups sets, when one of its options is chosen.
CHOSEN_KEYS = {"solver": "method", "parallel": "backend"}


def of_user(study: object, overrides: Sequence[Override]) -> list[Layer]:
    """From the lowest: an experiment, a study file or mapping, and the overrides."""
    stack = [layers.from_overrides(overrides)]
    if study is not None:
        stack.insert(0, _of_study(study))
    experiments = [path for layer in stack for path in layer.experiments]
    if experiments and experiments[-1]:
        overlay = layers.from_file(experiments[-1])
        if any(overlay.experiments):
            announce_key("experiment", f"{overlay.name} is an experiment itself, and names another")
        stack.insert(0, overlay)
    return stack


def _of_study(study: object) -> Layer:
    if isinstance(study, Mapping):
        return layers.from_mapping(study)
    if not isinstance(study, str | Path):
        raise refuse("study", "must be a path, a mapping or None", got=study, fix="Pass one.")
    path = locate(str(study))
    return layers.from_file(path / CONFIG if path.is_dir() else path)


def fitted_model(stack: Sequence[Layer]) -> Config:
    """The `model` and `time` of the calibration that `draws` is from, unless a model is chosen."""
    if any("model" in layer.choices for layer in stack):
        return {}
    draws = [value for layer in stack for value in layer.values_of("draws")]
    path = draws[-1] if draws else None
    if isinstance(path, dict):
        path = path.get("file")
    if not isinstance(path, str):
        return {}
    source = Path(path)
    folder = source if source.is_dir() else source.parent
    if not ((folder / CONFIG).is_file() and (folder / "posterior.csv").is_file()):
        return {}
    saved = checks.mapping(yamlio.read(folder / CONFIG).data, str(folder / CONFIG))
    return {key: saved[key] for key in ("model", "time") if key in saved}


def in_force(layer: Layer, later: Sequence[Layer], defaults: Config) -> list[Override]:
    """The layer's settings, less those that belong to a choice which a later layer changes."""
    chosen_again = {group for other in later for group in other.choices}
    overridden = [f"{group}.{key}" for group, key in CHOSEN_KEYS.items() if group in chosen_again]
    settings = [setting for setting in layer.settings if setting.key not in overridden]
    if "model" in layer.choices and "model" in chosen_again:
        settings = _without_model(settings, layer, defaults)
    kind = layer.choices.get("study")
    if kind and kind != defaults["study"]["kind"]:
        settings = _without_study(settings, kind, defaults["study"])
    return settings


def _without_model(settings: list[Override], layer: Layer, defaults: Config) -> list[Override]:
    kept = [setting for setting in settings if setting.key.split(".")[0] not in _OF_THE_MODEL]
    # That the equations themselves go needs no saying.
    lost = [setting for setting in settings if setting not in kept and setting.key != "model"]
    reason = f"the model of {layer.name} is replaced, and what was set for it goes too"
    _announce_lost(lost, {"time": defaults["time"]}, reason)
    return kept


def _without_study(settings: list[Override], kind: str, new: Config) -> list[Override]:
    """Keys that both studies have are carried over."""

    def carries_over(key: str) -> bool:
        section, _, name = key.partition(".")
        return section != "study" or (name in new and name not in _NOT_CARRIED_OVER)

    lost = [setting for setting in settings if not carries_over(setting.key)]
    if lost:
        old = yamlio.read(packaged.file("study", kind)).data
        _announce_lost(lost, {"study": old}, f"study={new['kind']} takes the place of study={kind}")
    return [setting for setting in settings if carries_over(setting.key)]


def _announce_lost(lost: list[Override], defaults: Config, reason: str) -> None:
    rule = Unused([setting.key for setting in lost], reason)
    announce([rule], changes.changed(dict(lost), [defaults]))
