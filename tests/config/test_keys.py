"""Declaring keys, and reading a section by its declarations."""

from dataclasses import dataclass

import pytest

from ppsens.config import packaged
from ppsens.errors import InputError
from ppsens.keys import FLAG, MAPPING, Section, key, positive, whole
from ppsens.studies import KINDS


@dataclass(frozen=True)
class Pond(Section):
    NAME = "pond"

    fish: int = key(10, whole(0, 100), "at the start")
    depth: float | None = key(None, positive(), "null is unknown")
    frozen: bool = key(False, FLAG, "whether it is winter")
    plants: dict = key({}, MAPPING, "name: cover")


def test_a_missing_key_has_its_default_and_a_given_one_is_converted():
    assert Pond.read(None) == Pond() == Pond(10, None, False, {})
    assert Pond.read({"fish": "1e1", "depth": 2, "frozen": "yes"}) == Pond(10, 2.0, True, {})


def test_sections_do_not_share_a_mutable_default():
    Pond.read(None).plants["reed"] = 1
    Pond().plants["lily"] = 1
    assert Pond.read(None).plants == Pond().plants == {}


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"fsh": 1}, "pond: unknown key 'fsh'. Did you mean 'fish'"),
        ({"fish": 101}, "pond.fish: must be between 0 and 100"),
        ({"fish": None}, "pond.fish: must be a number"),
        ({"depth": 0}, "pond.depth: must be above 0"),
        ([1], "pond: must be a mapping"),
    ],
)
def test_a_bad_section_is_refused_by_its_key(section, message):
    with pytest.raises(InputError, match=message):
        Pond.read(section)


def test_every_study_has_a_packaged_option_and_no_option_is_left_over():
    assert packaged.options("study") == sorted(KINDS)
