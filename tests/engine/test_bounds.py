"""The mode in which compiled code checks every index."""

import os
import subprocess
import sys
from pathlib import Path

from ppsens.engine.record import CHECK_VARIABLE

HERE = Path(__file__).parent
OVERRUN = """
import ppsens
from ppsens.engine import record

record.Frame.{field}.rows = "states"  # too few, once an integral is wanted
ppsens.simulate("cannibal_refuge", window=(0, 300))
"""


def checked(*arguments):
    environment = os.environ | {CHECK_VARIABLE: "1"}
    command = [sys.executable, *arguments]
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=800)


def test_no_kernel_leaves_its_fields():
    """These tests reach every stepper, observer and kernel."""
    tests = [
        HERE / "test_ensemble.py",
        HERE / "test_solvers.py",
        HERE / "test_fed.py",
        HERE.parent / "harvest",
    ]
    chosen = (
        "test_ensemble or between_steps or pulse or failure or correlated or first_passage "
        "or errors_of or two_states or adults or negative_inflow or plunge"
    )
    fate = "import ppsens; ppsens.simulate('holling_harvest_scaled', {'k': 10}, fate=True)"
    for done in (
        checked("-m", "pytest", "-q", "-p", "no:cacheprovider", "-k", chosen, *map(str, tests)),
        checked("-c", fate),
    ):
        assert done.returncode == 0, done.stdout + done.stderr


def test_a_field_that_is_too_small_is_named():
    done = checked("-c", OVERRUN.format(field="proposal"))
    assert "IndexError: compiled code went outside the field proposal" in done.stderr
