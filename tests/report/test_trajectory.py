"""The figure of each state over time."""

import ppsens
from ppsens.report.views import View


def test_the_caption_counts_the_states_that_a_row_of_panels_has_room_for():
    model = {
        "initial": dict.fromkeys("abcd", 1),
        "parameters": {"r": 1, "K": 3},
        "equations": {x: f"r*{x}*(1 - {x}/K)" for x in "abcd"},
    }
    study = {"kind": "simulate", "vary": {"r": [1, 2], "K": [2, 3]}, "points": 5}
    result = ppsens.run({"model": model, "time": {"end": 1}, "study": study})
    plate = next(View(result).plates())
    assert [ax.get_ylabel() for ax in plate.figure.axes] == [*"abc", *"abc"]
    assert plate.caption.endswith("The first 3 of 4 states are shown.")
