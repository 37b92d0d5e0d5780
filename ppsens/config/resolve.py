"""Laying an experiment, a study file and overrides over the packaged defaults."""

import contextlib
import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from ppsens import checks
from ppsens.config import layers, packaged, stack
from ppsens.config.assign import assign, uncertain_inputs
from ppsens.config.changes import changed
from ppsens.config.layers import Layer
from ppsens.config.origins import Origins
from ppsens.config.overrides import Override
from ppsens.config.packaged import Config
from ppsens.config.pins import Pins
from ppsens.config.spelling import Spelling
from ppsens.engine.backends import Parallel
from ppsens.engine.solver import Solver
from ppsens.errors import InputError, refuse, suggest
from ppsens.inputs import yamlio
from ppsens.model.model import Model
from ppsens.studies import study_module
from ppsens.unused import Unused, announce, announce_key

# Of a saved config.yaml: from what is studied to how. The other keys follow.
_ORDER = (
    *("model", "uncertain", "correlations", "draws", "time", "outputs"),
    *("study", "solver", "parallel"),
)


@dataclass
class Resolved:
    config: Config
    function: Callable | None  # in place of a model
    origins: Origins
    changed: list[str]  # the dotted paths of the values that are not defaults


def resolve(study: object, overrides: Sequence[Override]) -> Resolved:
    """`study` is a path, a mapping or None."""
    pile = stack.of_user(study, overrides)
    fitted = stack.fitted_model(pile)
    if fitted:
        pile.insert(0, layers.from_mapping(fitted))
    spelling = Spelling.of_model(pile)
    for layer in pile:
        layer.settings = spelling.of_settings(layer.settings)
    composed = _compose(pile)
    config = copy.deepcopy(composed)
    origins = Origins()
    pins = _lay_over(config, pile, origins, spelling)

    choosers = [layer for layer in pile if "model" in layer.choices]
    function = choosers[-1].function if choosers else None
    original = composed["model"] or _written_model(pile)
    with explained(origins):
        if not _is_of_given_data(config):
            _refuse_idle_parameters(config, original)
        rtol = study_module(config["study"]["kind"]).Settings.default_rtol(config["study"])
    if config["solver"]["rtol"] is None:
        config["solver"]["rtol"] = rtol
    pins.apply(config)

    defaults = [*_defaults(composed, original, rtol), fitted]
    if _is_of_given_data(config):
        has_model = bool(choosers and (function or config["model"]))
        _drop_model(config, defaults, chosen=has_model)
        function = None
    elif config["draws"] is not None:
        _drop_distributions(config, defaults)
    return Resolved(config, function, origins, changed(config, defaults))


@contextlib.contextmanager
def explained(origins: Origins) -> Iterator[None]:
    """Bad input found in the block is reported with its file and line."""
    try:
        yield
    except InputError as error:
        raise origins.explain(error) from None


def _compose(pile: Sequence[Layer]) -> Config:
    """The packaged defaults, for the last choice in each group."""
    choices = {group: option for layer in pile for group, option in layer.choices.items()}
    composed = packaged.compose(**choices)
    return dict.fromkeys(_ORDER) | composed


def _lay_over(config: Config, pile: Sequence[Layer], origins: Origins, spelling: Spelling) -> Pins:
    defaults = copy.deepcopy(config)
    pins = Pins()
    for position, layer in enumerate(pile):
        settings = stack.in_force(layer, pile[position + 1 :], defaults)
        origins.record(layer)
        for key, value in settings:
            if layer.typed:
                origins.forget(key)
            try:
                if key == "uncertain":
                    value = spelling.of(uncertain_inputs(value))
                assign(config, key, value)
            except InputError as error:
                if not layer.typed:
                    error.where = key  # even if the fault is in a file that this key names
                raise origins.explain(error) from None
            if key == "uncertain" and config["uncertain"] and config["draws"] is not None:
                _drop_draws(config)
        pins.update(settings, typed=layer.typed)
    return pins


def _written_model(pile: Sequence[Layer]) -> Config:
    """The last model that a layer gave whole, before any change to its parts."""
    specs = [spec for layer in pile for spec in layer.values_of("model")]
    return checks.mapping(specs[-1], "model") if specs else {}


def _refuse_idle_parameters(config: Config, original: Config) -> None:
    """A parameter that is new to the model, and that no formula uses, is a misspelling."""
    spec = config["model"] or {}
    current = checks.mapping(spec.get("parameters"), "model.parameters")
    known = checks.mapping(original.get("parameters"), "model.parameters")
    added = [name for name in current if name not in known]
    if not added:
        return
    used = Model(spec).used
    # Policies and outputs hold formulas too, which have not been parsed yet.
    other_formulas = f"{config['study']} {config['outputs']}"
    for name in added:
        if name not in used and name not in other_formulas:
            where = f"model.parameters.{name}"
            raise refuse(where, "unknown key: no formula uses it", fix=suggest(name, known))


def _defaults(composed: Config, original: Config, rtol: float) -> list[Config]:
    """Every set of values that the user cannot be said to have chosen."""
    own = {
        **composed,
        "model": original,
        "solver": {**composed["solver"], "method": Solver.method, "rtol": rtol},
        "parallel": {**composed["parallel"], "backend": Parallel().backend},
    }
    if composed["model"]:
        return [own]
    # A starter file or a saved config spells out what a built-in model brings with it. That of a
    # study of given data has no model, but still the default one's horizon.
    name = original.get("name") if original else packaged.DEFAULT_MODEL
    if name not in packaged.options("model"):
        return [own]
    built_in = yamlio.read(packaged.file("model", str(name))).data
    return [own, {key: value for key, value in built_in.items() if key != "model"}]


def _is_of_given_data(config: Config) -> bool:
    """A calibration has study.data too, but no study.inputs."""
    return "inputs" in config["study"] and config["study"]["data"] is not None


# What a study does not read is left out, so that its config.yaml tells no tales.


def _drop_model(config: Config, defaults: list[Config], *, chosen: bool) -> None:
    paths = changed(config, defaults)
    if chosen:
        paths.append("model")
    keys = ["model", "uncertain", "correlations", "draws"]
    announce([Unused(keys, "the inputs and outputs are those in study.data")], paths)
    config.update(model=None, uncertain={}, correlations=[], draws=None)


def _drop_distributions(config: Config, defaults: list[Config]) -> None:
    rule = Unused(["uncertain", "correlations"], "the inputs come from draws")
    announce([rule], changed(config, defaults))
    config.update(uncertain={}, correlations=[])


def _drop_draws(config: Config) -> None:
    announce_key("draws", "uncertain is given after it, and takes its place")
    config["draws"] = None
