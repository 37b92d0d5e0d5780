"""Random numbers that depend only on a lane's key and a counter, so on no order of work."""

import math

from ppsens.engine.kernels.simd import Vec, from_bits, inline, splat, sqrt, to_bits
from ppsens.engine.kernels.vmath import cos, log, sin

# SplitMix64 (Steele, Lea and Flood 2014), with its constants as signed numbers.
_GOLDEN = 0x9E3779B97F4A7C15 - 2**64
_MIX_1, _MIX_2 = 0xBF58476D1CE4E5B9 - 2**64, 0x94D049BB133111EB - 2**64
_TWO_52 = 0x4330000000000000


@inline
def uniforms(key: Vec, counter: int) -> tuple[Vec, Vec]:
    """Two independent numbers in (0, 1)."""
    z = to_bits(key) + (to_bits(splat(0.0)) + counter) * _GOLDEN
    z = (z ^ (z >> 30)) * _MIX_1
    z = (z ^ (z >> 27)) * _MIX_2
    z = z ^ (z >> 31)
    high, low = from_bits((z >> 32) | _TWO_52), from_bits((z & 0xFFFFFFFF) | _TWO_52)
    return (high - (2.0**52 - 0.5)) * 2.0**-32, (low - (2.0**52 - 0.5)) * 2.0**-32


@inline
def normals(key: Vec, counter: int) -> tuple[Vec, Vec]:
    first, second = uniforms(key, counter)
    radius, angle = sqrt(-2.0 * log(first)), 2 * math.pi * second
    return radius * cos(angle), radius * sin(angle)
