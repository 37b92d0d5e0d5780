"""Saying so when a setting has no effect.

A study lists the keys that it does not use, each with its reason, as `Unused` rules. `announce`
gives a notice for those that the user has moved from their defaults.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ppsens.notices import notify

_MOST_NAMED = 6  # keys in one notice; a model may have hundreds of uncertain inputs


class Unused(NamedTuple):
    """If `when` holds, these keys and all keys under them have no effect."""

    keys: Sequence[str]
    reason: str  # ends the sentence "KEY does not apply: ..."
    when: bool = True

    def covers(self, path: str) -> bool:
        return self.when and any(is_within(path, key) for key in self.keys)


def is_within(path: str, key: str) -> bool:
    """Whether a dotted path is the key itself, or a key under it."""
    return path == key or path.startswith(f"{key}.")


def shared(rule_sets: Iterable[Sequence[Unused]]) -> list[Unused]:
    """What no part of a study uses, from each part's rules. The first part gives the reasons."""
    first, *others = rule_sets

    def unused_by_others(key: str) -> bool:
        return all(any(rule.covers(key) for rule in rules) for rules in others)

    return [rule._replace(keys=list(filter(unused_by_others, rule.keys))) for rule in first]


def announce(rules: Iterable[Unused], changed: Iterable[str]) -> None:
    """Give a notice for each rule that covers some `changed` paths. The first rule takes a path."""
    left = list(changed)
    for rule in rules:
        covered = [path for path in left if rule.covers(path)]
        if not covered:
            continue
        left = [path for path in left if path not in covered]
        named = [key for key in rule.keys if any(is_within(path, key) for path in covered)]
        notify(f"{_do_not_apply(named)}: {rule.reason}.")


def announce_key(key: str, reason: str) -> None:
    """For a key that is known to be set, and found to have no effect where it is read."""
    announce([Unused([key], reason)], [key])


def _do_not_apply(keys: list[str]) -> str:
    if len(keys) == 1:
        return f"{keys[0]} does not apply"
    if len(keys) > _MOST_NAMED:
        keys = [*keys[: _MOST_NAMED - 1], f"{len(keys) - _MOST_NAMED + 1} more"]
    return f"{', '.join(keys[:-1])} and {keys[-1]} do not apply"
