"""Setting one dotted key in a configuration."""

import copy
from collections.abc import Collection, Mapping

from ppsens import checks
from ppsens.config.layers import SECTIONS
from ppsens.config.overrides import TABLE_KEYS
from ppsens.config.packaged import Config
from ppsens.errors import InputError, nearest, refuse, suggest
from ppsens.inputs import salib
from ppsens.inputs.parameter_files import read_parameter_file
from ppsens.model.model import KEYS as MODEL_KEYS

VALUE_PREFIXES = ("model.parameters.", "model.initial.")
# What follows one of these is a single name, even if it has dots, as in study.vary.solver.dt.
_BEFORE_A_NAME = (
    "study.vary.",
    *VALUE_PREFIXES,
    *(f"{table}.{option}." for table in ("draws", "study.data") for option in ("columns", "where")),
)
_SCALARS = ("seed", "out", "report")


def assign(config: Config, key: str, value: object) -> None:
    """None makes a declared key null, and removes an entry that the user names."""
    dots = next((prefix.count(".") for prefix in _BEFORE_A_NAME if key.startswith(prefix)), -1)
    *parents, name = key.split(".", dots)
    place = config
    for depth, parent in enumerate(parents):
        _require_known(config, parents[:depth], parent)
        place = _open(place, parents[: depth + 1], key)
    _require_known(config, parents, name)

    if value is not None or _known(config, parents) is not None:
        place[name] = copy.deepcopy(value)
    elif name in place:
        del place[name]
    else:
        raise refuse(key, "has no value, and there is none to remove", fix=suggest(name, place))


def uncertain_inputs(value: object) -> Mapping[str, object]:
    """The section itself, from that, a table of ranges or a SALib problem."""
    if isinstance(value, str):
        return read_parameter_file(value)
    entries = checks.mapping(value, "uncertain")
    if isinstance(entries.get("file"), str):  # a mapping would be the distribution of an input
        return read_parameter_file(entries)
    return salib.read_problem(entries) if salib.is_problem(entries) else entries


def _open(place: Config, path: list[str], key: str) -> Config:
    """The mapping at `path`, whose last part is in `place`. It is made if there is none."""
    name = path[-1]
    if place.get(name) is None:
        place[name] = {}
    elif path == ["outputs"] and isinstance(place[name], list):
        place[name] = _named_outputs(place[name])
    dotted = ".".join(path)
    if dotted in TABLE_KEYS and isinstance(place[name], str):
        place[name] = {"file": place[name]}
    if dotted in _SCALARS or not isinstance(place[name], dict):
        raise refuse(key, f"{dotted} has no parts", got=place[name], fix=f"Set {dotted} whole.")
    return place[name]


def _named_outputs(outputs: list[object]) -> dict[object, object]:
    """A bare formula is its own name."""
    named: dict[object, object] = {}
    for output in outputs:
        named |= output if isinstance(output, dict) else {output: output}
    return named


def _known(config: Config, path: list[str]) -> Collection[str] | None:
    """The keys allowed under `path`; None if the names there are the user's own."""
    if not path:
        return [*config, "experiment"]
    if path == ["model"]:
        return MODEL_KEYS
    if len(path) == 1 and path[0] in SECTIONS:
        return config[path[0]]
    return None


def _require_known(config: Config, path: list[str], name: str) -> None:
    known = _known(config, path)
    if known is not None and name not in known:
        raise _unknown(config, "".join(f"{part}." for part in path), name, known)


def _unknown(config: Config, prefix: str, name: str, known: Collection[str]) -> InputError:
    rule = "unknown key"
    if prefix == "study.":
        rule += f" for study={config['study']['kind']}"
    meant = _elsewhere(config, name)
    near = nearest(name, known)
    if meant is None and near is not None:
        meant = prefix + near
    fix = suggest(name, known) if meant is None else f"Did you mean '{meant}'?"
    return refuse(prefix + name, rule, fix=fix)


def _elsewhere(config: Config, name: str) -> str | None:
    """The dotted key with this very name in another section, if there is one."""
    model = config["model"] or {}
    homes = {
        **{f"{section}.": config[section] for section in SECTIONS},
        "model.parameters.": model.get("parameters"),
        "model.initial.": model.get("initial"),
        "model.": dict.fromkeys(MODEL_KEYS),
        "": config,
    }
    for prefix, keys in homes.items():
        if isinstance(keys, dict) and name in keys:
            return prefix + name
    return None
