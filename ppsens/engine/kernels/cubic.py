"""The cubic through a step's ends: values y0 and y1, and slopes d0 and d1 per whole step.

It only chooses a shorter step to try. What is recorded is always the end of a step, so it has the
solver's full accuracy, whatever the method.
"""

import math

from ppsens.engine.codegen.lanes import Mask, Vec, lanes_of, select, splat
from ppsens.engine.kernels.frame import Frame
from ppsens.engine.kernels.simd import inline

# How far the cubic may misjudge the height of a peak above the step's ends, as a share of it.
PEAK_MARGIN = 0.05
PEAK_TOLERANCE = 10.0  # in units of rtol: a peak lower than this is at the step's end
# A crossing is accepted this share of a natural step late, and then corrected along the slope.
_LATENESS = 1e-5
_AIM = 0.3  # the share of that lateness at which a shorter step aims
_ROOT_ITERATIONS = 5
_TURN_ITERATIONS = 3


@inline
def _within_step(fraction: Vec, fallback: Vec) -> Vec:
    return select((fraction > 0.0) & (fraction < 1.0), fraction, fallback)


@inline
def _coefficients(y0: Vec, y1: Vec, d0: Vec, d1: Vec) -> tuple[Vec, Vec]:
    """Of the square and of the cube."""
    return 3.0 * (y1 - y0) - 2.0 * d0 - d1, d0 + d1 - 2.0 * (y1 - y0)


@inline
def root(y0: Vec, y1: Vec, d0: Vec, d1: Vec) -> Vec:
    """The fraction of the step at which it passes through zero."""
    square, cube = _coefficients(y0, y1, d0, d1)
    s = _within_step(y0 / (y0 - y1), splat(0.5))
    # A long step can bend enough to throw Newton's method off, so the root is kept bracketed.
    early = splat(0.0)
    late = splat(1.0)
    for _ in range(_ROOT_ITERATIONS):
        value = y0 + s * (d0 + s * (square + s * cube))
        passed = ~(((value > 0.0) & (y0 > 0.0)) | ((value < 0.0) & (y0 < 0.0)))
        early = select(passed, early, s)
        late = select(passed, s, late)
        newton = s - value / (d0 + s * (2.0 * square + 3.0 * s * cube))
        s = select((newton >= early) & (newton <= late), newton, 0.5 * (early + late))
    return s


@inline
def turn(y0: Vec, y1: Vec, d0: Vec, d1: Vec) -> tuple[Vec, Vec]:
    """The fraction of the step at which the slope changes sign, and the value there."""
    square, cube = _coefficients(y0, y1, d0, d1)
    s = d0 / (d0 - d1)
    for _ in range(_TURN_ITERATIONS):
        slope = d0 + s * (2.0 * square + 3.0 * s * cube)
        s = _within_step(s - slope / (2.0 * square + 6.0 * s * cube), s)
    return s, y0 + s * (d0 + s * (square + s * cube))


@inline
def landing(frame: Frame, crosses: Mask, y0: Vec, y1: Vec, d0: Vec, d1: Vec) -> tuple[Vec, Vec]:
    """For lanes that cross zero: the fraction of the step to try instead (1 if it is near
    enough), and the time by which the step overshoots."""
    if not lanes_of(crosses):
        return splat(1.0), splat(0.0)
    if frame.dt > 0.0:  # a scheme moves in straight lines, and its steps are not cut
        return splat(1.0), frame.step * y1 / (y1 - y0)
    slack = _LATENESS * frame.h / frame.step
    # The logarithm of a population that leaves zero, or reaches it, has no cubic.
    fraction = select(abs(y1 - y0) < math.inf, root(y0, y1, d0, d1), 0.5)
    shorter = select(crosses & (fraction + slack < 1.0), fraction + _AIM * slack, 1.0)
    late = frame.step * _within_step(y1 / d1, 1.0 - fraction)
    return shorter, select(abs(y1) < math.inf, late, 0.0)  # zero itself has been landed on
