"""Telling what a user has set from what is only a default.

Values are compared, since a saved config.yaml spells out every key.
"""

from collections.abc import Iterable, Mapping


def changed(config: Mapping[str, object], defaults: Iterable[Mapping[str, object]]) -> list[str]:
    """The dotted paths of the values in `config` that none of the `defaults` has."""
    known = [_leaves(default) for default in defaults]
    return [
        path
        for path, value in _leaves(config).items()
        if not any(default.get(path) == value for default in known)
    ]


def _leaves(tree: Mapping[str, object], prefix: str = "") -> dict[str, object]:
    """By dotted path. A list is one value; null and empty ones ask for nothing, so are left out."""
    leaves: dict[str, object] = {}
    for name, value in tree.items():
        if isinstance(value, Mapping):
            leaves |= _leaves(value, f"{prefix}{name}.")
        elif value is not None and value != []:
            leaves[f"{prefix}{name}"] = value
    return leaves
