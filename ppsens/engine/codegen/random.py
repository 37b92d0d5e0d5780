"""Random numbers that depend only on a run's key and a counter, so on no order of work."""

import math

from ppsens.engine.codegen.lanes import Vec, from_bits, sqrt, to_bits
from ppsens.engine.codegen.vmath import TWO_52, TWO_52_BITS, cos_and_sin, log

#: A counter is this many times a period's number, plus the number of the draw within that period.
DRAWS_PER_PERIOD = 2.0**32
#: No uniform number is below 2^-33, so no exponential one is above this.
LARGEST_EXPONENTIAL = 33 * math.log(2)

# SplitMix64 (Steele, Lea and Flood 2014).
_GOLDEN = 0x9E3779B97F4A7C15
_FIRST_MIX = 0xBF58476D1CE4E5B9
_SECOND_MIX = 0x94D049BB133111EB
_LOW_HALF = 0xFFFFFFFF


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
    first, second = uniforms(key, counter)
    radius = sqrt(-2.0 * log(first))
    across, up = cos_and_sin(2 * math.pi * second)
    return radius * across, radius * up
