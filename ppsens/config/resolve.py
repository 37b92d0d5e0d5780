"""Laying an experiment, a study file and overrides over the packaged defaults."""

import copy
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ppsens import checks
from ppsens.config import layers as layering
from ppsens.config import packaged
from ppsens.config.layers import Layer
from ppsens.config.overrides import Override
from ppsens.errors import InputError, refuse, suggest
from ppsens.inputs import yamlio
from ppsens.inputs.parameter_files import read_parameter_file
from ppsens.model import model as models
from ppsens.notices import notify

_ORDER = ("model", "uncertain", "correlations", "draws", "time", "outputs", "study")
_OF_THE_MODEL = ("model", "uncertain", "correlations", "draws", "time", "outputs")
_VALUES = ("model.parameters.", "model.initial.")


@dataclass
class Resolved:
    config: dict[str, Any]
    function: Callable | None = None
    origins: dict[str, str] = field(default_factory=dict)  # the file and line of each key

    def explain(self, error: InputError) -> InputError:
        """The error, with the line of the study file that it is about."""
        key = error.where.split(" ")[0]
        unknown = str(error).partition("unknown key '")[2].partition("'")[0]
        for candidate in (f"{key}.{unknown}", key, key.rpartition(".")[0]):
            if origin := self.origins.get(candidate):
                return InputError(f"{origin}: {error}")
        return error


def resolve(study: Any, overrides: Sequence[Override]) -> Resolved:
    """`study` is a path, a mapping or None."""
    layers = _layers(study, overrides)
    choices = {k: v for layer in layers for k, v in layer.choices.items() if k != "experiment"}
    config = packaged.compose(**choices)
    config.setdefault("model", None)
    result = Resolved({key: config[key] for key in (*_ORDER, "solver", "parallel")} | config)
    packaged_model = copy.deepcopy(config["model"])
    pins: dict[str, Any] = {}
    for i, layer in enumerate(layers):
        result.function = layer.function if "model" in layer.choices else result.function
        settings = _in_force(layer, layers[i + 1 :], result.config)
        result.origins |= {key: f"{layer.name}, line {n}" for key, n in layer.lines.items()}
        for key, value in settings:
            if layer.typed:
                result.origins = {
                    k: v for k, v in result.origins.items() if not f"{key}.".startswith(f"{k}.")
                }
            try:
                _apply(result.config, key, value)
            except InputError as error:
                error.where = error.where if layer.typed else key
                raise result.explain(error) from None
        given = {key.split(".", 2)[2]: value for key, value in settings if key.startswith(_VALUES)}
        # A file that gives both a value and a range means the range.
        if any(key == "uncertain" or key == "draws" for key, _ in settings) and not layer.typed:
            pins = {}
        else:
            pins = {
                k: v for k, v in pins.items() if all(key != f"uncertain.{k}" for key, _ in settings)
            } | given
    _check_added_parameters(result, layers, packaged_model)
    _pin(result.config, pins)
    _drop_unused(result.config)
    return result


def _layers(study: Any, overrides: Sequence[Override]) -> list[Layer]:
    layers = [layering.from_overrides(overrides)]
    if isinstance(study, Mapping):
        layers.insert(0, layering.from_mapping(study, Path()))
    elif isinstance(study, str | Path):
        path = layering.locate(str(study), Path())
        layers.insert(0, layering.from_file(path / "config.yaml" if path.is_dir() else path))
    elif study is not None:
        raise refuse("study", "must be a path, a mapping or None", got=study, fix="Pass one.")
    if overlays := [
        layer.choices["experiment"] for layer in layers if "experiment" in layer.choices
    ]:
        layers[:0] = [layering.from_file(path) for path in overlays[-1:] if path]
    draws = [value for layer in layers for key, value in layer.settings if key == "draws"]
    chosen = any("model" in layer.choices for layer in layers)
    source = Path(draws[-1]) if draws and isinstance(draws[-1], str) else None
    saved = source and (source if source.is_dir() else source.parent) / "config.yaml"
    if saved and saved.is_file() and (saved.parent / "posterior.csv").is_file() and not chosen:
        # A calibration's folder brings the model that was fitted.
        fitted = checks.mapping(yamlio.read(saved).data, str(saved))
        kept = {key: fitted[key] for key in ("model", "time") if key in fitted}
        layers.insert(0, layering.from_mapping(kept, saved.parent))
    return layers


def _in_force(layer: Layer, later: list[Layer], config: dict[str, Any]) -> list[Override]:
    """The layer's settings, less those that belong to a choice which a later layer changes."""
    changed = {group for other in later for group in other.choices}
    other_kind = layer.choices.get("study", config["study"]["kind"]) != config["study"]["kind"]

    def holds(key: str) -> bool:
        section, _, rest = key.partition(".")
        if "model" in changed and "model" in layer.choices and section in _OF_THE_MODEL:
            return False
        if section == "study" and other_kind:
            return rest in config["study"] and rest not in ("data", "inputs")
        return not (section in changed and key in ("solver.method", "parallel.backend"))

    return [setting for setting in layer.settings if holds(setting.key)]


def _known(config: dict[str, Any], path: list[str]) -> Iterable[str] | None:
    """The keys allowed under `path`; None if the names there are the user's own."""
    if not path:
        return [*config, "experiment"]
    if path == ["model"]:
        return models.KEYS
    return config[path[0]] if path in (["study"], ["solver"], ["parallel"], ["time"]) else None


def _apply(config: dict[str, Any], key: str, value: Any) -> None:
    path = key.split(".", 2) if key.startswith(("study.vary.", *_VALUES)) else key.split(".")
    if key == "uncertain":
        value = (
            read_parameter_file(Path(value))
            if isinstance(value, str)
            else checks.mapping(value, key)
        )
        config["correlations"], config["draws"] = (
            config["correlations"] or [],
            None if value else config["draws"],
        )
    place = config
    for depth, name in enumerate(path):
        known = _known(config, path[:depth])
        if known is not None and name not in known:
            raise _unknown(config, path, depth, known)
        if depth == len(path) - 1:
            break
        if place.get(name) is None:
            place[name] = {}
        elif path[: depth + 1] == ["outputs"] and isinstance(place[name], list):
            place[name] = {
                k: v for o in place[name] for k, v in (o if isinstance(o, dict) else {o: o}).items()
            }
        if not isinstance(place[name], dict) or (not depth and name in ("seed", "out", "report")):
            parent = ".".join(path[: depth + 1])
            raise refuse(key, f"{parent} has no parts", got=place[name], fix=f"Set {parent} whole.")
        place = place[name]
    if value is None and known is None:
        if path[-1] not in place:
            raise refuse(
                key, "has no value, and there is none to remove", fix=suggest(path[-1], place)
            )
        del place[path[-1]]
    else:
        place[path[-1]] = copy.deepcopy(value)


def _unknown(
    config: dict[str, Any], path: list[str], depth: int, known: Iterable[str]
) -> InputError:
    name, parent = path[depth], "".join(f"{part}." for part in path[:depth])
    model = config["model"] or {}
    homes = {f"{section}.": config[section] for section in ("study", "solver", "parallel", "time")}
    homes |= {f"model.{section}.": model.get(section) for section in ("parameters", "initial")}
    homes |= {"model.": models.KEYS, "": config}
    elsewhere = [
        home + name
        for home, keys in homes.items()
        if isinstance(keys, dict | tuple) and name in keys
    ]
    fix = (
        suggest(parent + name, [parent + key for key in known])
        if not depth
        else suggest(name, known)
    )
    fix = fix.replace("Did you mean '", f"Did you mean '{parent}") if depth else fix
    rule = f"unknown key{' for study=' + config['study']['kind'] if parent == 'study.' else ''}"
    return refuse(parent + name, rule, fix=f"Did you mean '{elsewhere[0]}'?" if elsewhere else fix)


def _check_added_parameters(result: Resolved, layers: list[Layer], packaged_model: Any) -> None:
    """A parameter that is new to the model, and that no formula uses, is a misspelling."""
    whole = [value for layer in layers for key, value in layer.settings if key == "model"]
    original = (packaged_model or (whole[-1] if whole else None) or {}).get("parameters") or {}
    spec = result.config["model"] or {}
    current = checks.mapping(spec.get("parameters"), "model.parameters")
    if added := [name for name in current if name not in original]:
        try:
            model = models.Model(spec)
        except InputError:
            return  # reported, with its line, when the study is read
        for name in added:
            if name not in model.used and name not in str(result.config["study"]) + str(
                result.config["outputs"]
            ):
                where = f"model.parameters.{name}"
                raise result.explain(
                    refuse(where, "unknown key: no formula uses it", fix=suggest(name, original))
                )


def _pin(config: dict[str, Any], pins: dict[str, Any]) -> None:
    for name, value in pins.items():
        if config["draws"] is not None:
            draws = config["draws"]
            draws = draws if isinstance(draws, dict) and "file" in draws else {"file": draws}
            config["draws"] = {
                **draws,
                "ignore": [*checks.sequence(draws.get("ignore"), "draws"), name],
            }
            notify(f"{name} is pinned at {value}, whatever the draws hold.")
        elif name in config["uncertain"]:
            del config["uncertain"][name]
            if isinstance(ties := config["correlations"], list):
                config["correlations"] = [
                    t for t in ties if not (isinstance(t, list) and name in t[:2])
                ]
            notify(f"{name} is pinned at {value}, and is no longer uncertain.")


def _drop_unused(config: dict[str, Any]) -> None:
    """Leave out what the study does not read, so that its config.yaml tells no tales."""
    if config["draws"] is not None:
        config["uncertain"], config["correlations"] = {}, []
    if "inputs" in config["study"] and config["study"]["data"] is not None:
        config.update(model=None, uncertain={}, correlations=[], draws=None)
