"""Random numbers that depend only on a run's key and a counter, so on no order of work."""

import math

from ppsens.engine.codegen.lanes import Single, Vec, floor, from_bits, select, sqrt, to_bits
from ppsens.engine.codegen.vmath import (
    TWO_52,
    TWO_52_BITS,
    fraction_and_exponent,
    log_near_one,
    polynomial,
)

#: A counter is this many times a period's number, plus the number of the draw within that period.
DRAWS_PER_PERIOD = 2.0**32
#: No uniform number is below 2^-33, so no exponential one is above this.
LARGEST_EXPONENTIAL = 33 * math.log(2)

# SplitMix64 (Steele, Lea and Flood 2014).
_GOLDEN = 0x9E3779B97F4A7C15
_FIRST_MIX = 0xBF58476D1CE4E5B9
_SECOND_MIX = 0x94D049BB133111EB
_LOW_HALF = 0xFFFFFFFF
# Seven digits are plenty for a random number, so these series stop there.
_LOG_TERMS = 3
_SINE_SERIES = [(-1) ** k / math.factorial(2 * k + 1) for k in range(4)]
_COSINE_SERIES = [(-1) ** k / math.factorial(2 * k) for k in range(5)]


def uniforms(key: Vec, counter: Vec) -> tuple[Vec, Vec]:
    """Two independent numbers in (0, 1). `counter` is a whole number below 2^52."""
    whole = to_bits(counter + TWO_52) ^ TWO_52_BITS
    bits = to_bits(key) + whole * _GOLDEN
    bits = (bits ^ (bits >> 30)) * _FIRST_MIX
    bits = (bits ^ (bits >> 27)) * _SECOND_MIX
    bits = bits ^ (bits >> 31)
    high = from_bits((bits >> 32) | TWO_52_BITS) - (TWO_52 - 0.5)
    low = from_bits((bits & _LOW_HALF) | TWO_52_BITS) - (TWO_52 - 0.5)
    return high * 2.0**-32, low * 2.0**-32


def normals(key: Vec, counter: Vec) -> tuple[Vec, Vec]:
    """Two independent standard normal numbers, by Box and Muller's method."""
    first, turn = uniforms(key, counter)
    m, k = fraction_and_exponent(first)
    logarithm = Single.rounded(k) * math.log(2) + log_near_one(Single.rounded(m - 1.0), _LOG_TERMS)
    # The angle is measured from the nearest half turn, and doubled from half of that.
    half_turns = floor(2.0 * turn + 0.5)
    angle = Single.rounded(turn - 0.5 * half_turns) * math.pi
    sine = angle * polynomial(angle * angle, _SINE_SERIES)
    cosine = polynomial(angle * angle, _COSINE_SERIES)
    radius = sqrt(-2.0 * logarithm)
    across = (radius * (1.0 - 2.0 * sine * sine)).widened()
    up = (radius * (2.0 * sine * cosine)).widened()
    opposite = half_turns == 1.0
    return select(opposite, -across, across), select(opposite, -up, up)


def bridge_step(steps: Vec) -> tuple[Vec, Vec]:
    """For a random walk that must reach a total in so many steps: the share of the way that the
    next goes on average, and its spread beside a free step's. Both are exact for the last."""
    share = 1.0 / Single.rounded(steps)
    return share.widened(), sqrt(1.0 - share).widened()
