"""An experiment, a study file, a mapping or overrides, each as a list of settings."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, cast

from ppsens import checks
from ppsens.config import packaged
from ppsens.config.overrides import PATH_KEYS, TABLE_KEYS, Override
from ppsens.config.paths import HERE, locate
from ppsens.errors import refuse
from ppsens.inputs import yamlio
from ppsens.model.model import Model
from ppsens.notices import notify

if TYPE_CHECKING:
    from pandas import DataFrame

#: In these sections a file's keys are set one by one; any other section is replaced whole.
SECTIONS = ("study", "solver", "parallel", "time")
_GROUP_CHOSEN_BY = {"study.kind": "study", "model.base": "model"}
# A model with only these parts can only be meant as a change to a built-in one.
_PARTS_THAT_ADJUST = {"parameters", "initial", "schedules"}


@dataclass
class Layer:
    name: str = ""  # of its file
    folder: Path = HERE  # from which its relative paths are taken
    typed: bool = False  # on the command line
    lines: dict[str, int] = field(default_factory=dict)  # of each dotted key in its file
    #: The packaged option that it names for some groups. The model is None if it brings its own.
    choices: dict[str, str | None] = field(default_factory=dict)
    #: The overlays that it names, of which the last counts. None turns an earlier one off.
    experiments: list[Path | None] = field(default_factory=list)
    settings: list[Override] = field(default_factory=list)
    function: Callable | None = None  # in place of a model

    def add(self, key: str, value: object) -> None:
        group = _GROUP_CHOSEN_BY.get(key, key)
        if key == "experiment":
            self.experiments.append(_find_experiment(value, self.folder))
        elif key == "model" and not isinstance(value, str):
            self._add_model(value)
        elif key in _GROUP_CHOSEN_BY or (key in packaged.GROUPS and isinstance(value, str)):
            self.choices[group] = checks.choice(value, key, packaged.options(group), group)
        elif key in SECTIONS:
            for name, item in checks.mapping(value, key).items():
                self.add(f"{key}.{name}", item)
        else:
            self.settings.append(Override(key, self._with_absolute_paths(key, value)))

    def values_of(self, key: str) -> list[object]:
        return [setting.value for setting in self.settings if setting.key == key]

    def _with_absolute_paths(self, key: str, value: object) -> object:
        if key in TABLE_KEYS and isinstance(value, dict) and isinstance(value.get("file"), str):
            return {**value, "file": str(locate(value["file"], self.folder))}
        # YAML reads a name such as 2024 as a number.
        if key in PATH_KEYS and isinstance(value, str | int) and not isinstance(value, bool):
            return str(locate(str(value), self.folder))
        return value

    def _add_model(self, value: object) -> None:
        if value is None or callable(value):
            self.function = value
            self._replace_model(None)
            return
        spec = checks.mapping(value, "model")
        if "function" in spec:
            rule = "this study was of a Python function, which a file cannot hold"
            raise refuse("model", rule, fix="Pass the function to ppsens.run again.")
        if "base" in spec:
            self.add("model.base", spec.pop("base"))
            self._adjust_model(spec)
        elif self.choices.get("model") and "equations" not in spec:
            self._adjust_model(spec)
        elif spec.keys() <= _PARTS_THAT_ADJUST:
            fix = "Add equations, or base: NAME to change a built-in model."
            raise refuse("model", "a file's model replaces the default one whole", fix=fix)
        else:
            self._replace_model(spec)

    def _replace_model(self, spec: object) -> None:
        self.choices["model"] = None
        self.settings.append(Override("model", spec))

    def _adjust_model(self, spec: Mapping[str, object]) -> None:
        for part, entries in spec.items():
            # Roles hang together, so they are replaced whole.
            if isinstance(entries, dict) and part != "roles":
                for name, entry in entries.items():
                    self.settings.append(Override(f"model.{part}.{name}", entry))
            else:
                self.settings.append(Override(f"model.{part}", entries))


def from_overrides(overrides: Sequence[Override]) -> Layer:
    layer = Layer(typed=True)
    for key, value in overrides:
        layer.add(key, value)
    return layer


def from_mapping(data: object, folder: Path = HERE, name: str = "study") -> Layer:
    layer = Layer(name, folder)
    entries = checks.mapping(data, name)
    for group, option in _hydra_defaults(entries.pop("defaults", None)):
        layer.add(group, option)
    for key, value in entries.items():
        layer.add(key, _as_data(value))
    return layer


def from_file(path: Path) -> Layer:
    document = yamlio.read(path)
    if not isinstance(document.data, dict):
        rule = "a study file holds keys such as model and study"
        fix = f"Start from the file that 'ppsens --new {packaged.DEFAULT_MODEL}' writes."
        raise refuse(path.name, rule, got=document.data, fix=fix)
    layer = from_mapping(document.data, path.parent, path.name)
    layer.lines = document.lines
    return layer


def _hydra_defaults(entries: object) -> list[Override]:
    """Hydra's own way to choose options, which experiments use: `- override /model: NAME`."""
    chosen = []
    for entry in checks.sequence(entries, "defaults"):
        if entry == "_self_":
            continue
        for key, option in checks.mapping(entry, "defaults").items():
            group = key.removeprefix("override ").strip("/ ")
            chosen.append(Override(checks.choice(group, "defaults", packaged.GROUPS), option))
    return chosen


def _as_data(value: object) -> object:
    """What a Python caller may pass, as the plain values that a file could hold."""
    if isinstance(value, Model):
        value = value.to_dict()
    elif hasattr(value, "columns"):
        frame = cast("DataFrame", value)
        if isinstance(frame.index.name, str) and frame.index.name not in frame.columns:
            frame = frame.reset_index()
        value = {name: frame[name].to_numpy(dtype=object) for name in frame.columns}
    elif hasattr(value, "tolist"):  # an array, or one of NumPy's numbers
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _as_data(item) for key, item in value.items()}
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return [_as_data(item) for item in value]
    if value is None or isinstance(value, bool | int | float) or callable(value):
        return value
    return str(value)


def _find_experiment(value: object, folder: Path) -> Path | None:
    """A packaged overlay, one in ./conf/experiment or ./experiment, or a file."""
    if value is None:
        return None
    name = checks.text(value, "experiment")
    if name.endswith((".yaml", ".yml")):
        return locate(name, folder)
    places = [packaged.folder(), folder / "conf", folder]
    found = [path for place in places for path in sorted((place / "experiment").glob("*.yaml"))]
    checks.choice(name, "experiment", dict.fromkeys(path.stem for path in found), "experiment")
    first, *others = (path for path in found if path.stem == name)
    for other in others:
        if other.read_bytes() != first.read_bytes():
            notify(f"{other} is not used: another experiment has its name. Use experiment={other}.")
    return first
