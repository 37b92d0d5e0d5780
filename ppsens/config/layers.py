"""An experiment, a study file, a mapping or overrides, each as a list of settings."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ppsens import checks
from ppsens.config import packaged
from ppsens.config.overrides import PATH_KEYS, Override
from ppsens.errors import refuse
from ppsens.inputs import yamlio
from ppsens.model.model import Model
from ppsens.notices import notify

# In these sections a file's keys are set one by one; any other section is replaced whole.
_MERGED = ("study", "solver", "parallel", "time")
_CHOSEN_BY = {"study.kind": "study", "model.base": "model"}


@dataclass
class Layer:
    """`choices` names a packaged option for some groups; `model` None means equations follow."""

    choices: dict[str, Any] = field(default_factory=dict)
    settings: list[Override] = field(default_factory=list)
    function: Callable | None = None
    typed: bool = False  # on the command line
    name: str = ""
    lines: dict[str, int] = field(default_factory=dict)

    def add(self, key: str, value: Any, folder: Path) -> None:
        group = _CHOSEN_BY.get(key, key)
        if key == "experiment":
            self.choices[key] = _find_experiment(value, folder)
        elif key == "model" and not isinstance(value, str):
            self._add_model(value, folder)
        elif group in packaged.GROUPS and (isinstance(value, str) or key in _CHOSEN_BY):
            self.choices[group] = checks.choice(value, key, packaged.options(group), group)
        elif key in _MERGED:
            for name, item in checks.mapping(value, key).items():
                self.add(f"{key}.{name}", item, folder)
        else:
            if key == "draws" and isinstance(value, dict) and isinstance(value.get("file"), str):
                value = {**value, "file": str(locate(value["file"], folder))}
            elif key in PATH_KEYS and isinstance(value, str | int) and not isinstance(value, bool):
                value = str(locate(str(value), folder))
            self.settings.append(Override(key, value))

    def _add_model(self, value: Any, folder: Path) -> None:
        if callable(value) or value is None:
            self.choices["model"], self.function = None, value
            self.settings.append(Override("model", None))
            return
        spec = checks.mapping(value, "model")
        if "function" in spec:
            rule = "this study was of a Python function, which a file cannot hold"
            raise refuse("model", rule, fix="Pass the function to ppsens.run again.")
        if "base" in spec:
            self.add("model.base", spec.pop("base"), folder)
        elif "equations" in spec or not self.choices.get("model"):
            if "equations" not in spec and {*spec} <= {"parameters", "initial", "schedules"}:
                fix = "Add equations, or base: NAME to change a built-in model."
                raise refuse("model", "a file's model replaces the default one whole", fix=fix)
            self.choices["model"] = None
            self.settings.append(Override("model", spec))
            return
        for section, entries in spec.items():
            if isinstance(entries, dict) and section != "roles":
                self.settings += [Override(f"model.{section}.{k}", v) for k, v in entries.items()]
            else:
                self.settings.append(Override(f"model.{section}", entries))


def locate(path: str, folder: Path) -> Path:
    if not path.strip() or "\0" in path:
        raise refuse("path", "must name a file or folder", got=path, fix="Give one.")
    # Not Path.expanduser, which raises for an unknown user.
    return (folder / os.path.expanduser(path)).absolute()  # noqa: PTH111


def from_overrides(overrides: Sequence[Override]) -> Layer:
    layer = Layer(typed=True)
    for key, value in overrides:
        layer.add(key, value, Path())
    return layer


def from_mapping(data: Any, folder: Path, name: str = "study") -> Layer:
    layer, entries = Layer(name=name), checks.mapping(data, name)
    # Hydra's own way to choose groups, which experiment overlays use.
    for entry in checks.sequence(entries.pop("defaults", None), "defaults"):
        for key, value in ({} if entry == "_self_" else checks.mapping(entry, "defaults")).items():
            group = checks.choice(
                key.removeprefix("override ").strip("/ "), "defaults", packaged.GROUPS
            )
            layer.add(group, value, folder)
    for key, value in entries.items():
        layer.add(key, as_data(value), folder)
    return layer


def from_file(path: Path) -> Layer:
    document = yamlio.read(path)
    if not isinstance(document.data, dict):
        fix = "Start from the file that 'ppsens --new cannibal_refuge' writes."
        raise refuse(
            path.name, "a study file holds keys such as model and study", got=document.data, fix=fix
        )
    layer = from_mapping(document.data, path.parent, path.name)
    layer.lines = document.lines
    return layer


def as_data(value: Any) -> Any:
    """What a Python caller may pass, as the plain values that a file could hold."""
    if isinstance(value, Model):
        value = value.to_dict()
    elif hasattr(value, "columns"):
        value = {name: value[name].to_numpy(dtype=object).tolist() for name in value.columns}
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): as_data(item) for key, item in value.items()}
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return [as_data(item) for item in value]
    plain = value is None or isinstance(value, bool | int | float) or callable(value)
    return value if plain else str(value)


def _find_experiment(name: Any, folder: Path) -> Path | None:
    """A packaged overlay, one in ./conf/experiment or ./experiment, or a file."""
    if name is None:
        return None
    name = checks.text(name, "experiment")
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
