"""The formula language's functions on whole lanes. The C library would take them one by one."""

import math

from ppsens.engine.kernels.simd import (
    Mask,
    Vec,
    at_least,
    at_most,
    floor,
    from_bits,
    inline,
    select,
    to_bits,
)
from ppsens.engine.layout import LOG_CEILING, LOG_FLOOR

INF, NAN = math.inf, math.nan
# Adding this rounds to a whole number and leaves that number in the low bits.
_ROUND = 1.5 * 2.0**52
_BIASED = _ROUND + 1023
# Constants in pieces whose leading parts multiply by a whole number without rounding.
_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_HALF_PI = (1.57079632673412561417e00, 6.07710050630396597660e-11, 2.02226624879595063154e-21)
_LOG2_E, _LOG10_E = 1 / math.log(2), 1 / math.log(10)
_LN2 = math.log(2)
# exp interpolated at the nine Chebyshev-Lobatto points of [-log(2)/2, log(2)/2]. They include
# the ends, so the pieces join up.
_P = (
    1.0,
    0.9999999999640528,
    0.4999999999964078,
    0.16666666995839835,
    0.04166666699565306,
    0.00833324864772788,
    0.0013888804243276937,
    0.00019924169043647217,
    2.48844586471829e-05,
)
_F = tuple(1 / math.factorial(k) for k in range(18))


@inline
def _expm1_reduced(r: Vec) -> Vec:
    """exp(r) - 1 for |r| <= log(2)/2, in Estrin's order to keep the dependency chain short."""
    r2 = r * r
    r4 = r2 * r2
    low = _F[2] + _F[3] * r + r2 * (_F[4] + _F[5] * r)
    middle = _F[6] + _F[7] * r + r2 * (_F[8] + _F[9] * r)
    return r + r2 * (low + r4 * (middle + r4 * (_F[10] + _F[11] * r)))


@inline
def _exp_parts(x: Vec) -> tuple[Vec, Vec]:
    """(s, q) with exp(x) = s + s*q, for |x| < 708."""
    shifted = x * _LOG2_E + _BIASED
    k = shifted - _BIASED
    return from_bits(to_bits(shifted) << 52), _expm1_reduced(x - k * _LN2_HIGH - k * _LN2_LOW)


@inline
def exp(x: Vec) -> Vec:
    scale, rest = _exp_parts(x)
    return select(x < -708.0, 0.0, select(x > 709.0, INF, scale + scale * rest))


@inline
def population(logarithm: Vec) -> Vec:
    """The value that formulas see of a state held as its logarithm.

    Half of a step's work is here, so it is a shorter exp, right to 2e-12.
    """
    x = at_most(at_least(logarithm, LOG_FLOOR), LOG_CEILING + 15.0)
    shifted = x * _LOG2_E + _BIASED
    r = x - (shifted - _BIASED) * _LN2
    r2 = r * r
    even = 1.0 + r2 * (_P[2] + r2 * (_P[4] + r2 * (_P[6] + r2 * _P[8])))
    p = even + r * (_P[1] + r2 * (_P[3] + r2 * (_P[5] + r2 * _P[7])))
    return select(logarithm != -INF, p * from_bits(to_bits(shifted) << 52), 0.0)


@inline
def floored(logarithm: Vec) -> Vec:
    """log(population(logarithm))."""
    return select(logarithm == -INF, logarithm, at_least(logarithm, LOG_FLOOR))


@inline
def log(x: Vec) -> Vec:
    small = x < 1e-290
    bits = to_bits(select(small, x * 2.0**200, x))
    k = from_bits((bits >> 52) | 0x4330000000000000) - (2.0**52 + 1023)
    m = from_bits((bits & 0x000FFFFFFFFFFFFF) | 0x3FF0000000000000)
    high = m > math.sqrt(2.0)
    m = select(high, 0.5 * m, m)
    k = select(high, k + 1.0, k) - select(small, 200.0, 0.0)
    s = (m - 1.0) / (m + 1.0)
    z = s * s
    z2 = z * z
    z4 = z2 * z2
    low = 2 / 3 + 2 / 5 * z + z2 * (2 / 7 + 2 / 9 * z)
    middle = 2 / 11 + 2 / 13 * z + z2 * (2 / 15 + 2 / 17 * z)
    result = k * _LN2_HIGH + (s * (2.0 + z * (low + z4 * (middle + 2 / 19 * z4))) + k * _LN2_LOW)
    return select(x > 0.0, select(x < INF, result, x), select(x == 0.0, -INF, NAN))


@inline
def log10(x: Vec) -> Vec:
    return log(x) * _LOG10_E


@inline
def power_of_log(logarithm: Vec, exponent: Vec) -> Vec:
    return select(exponent == 0.0, 1.0, exp(exponent * logarithm))


@inline
def power(base: Vec, exponent: Vec) -> Vec:
    size = power_of_log(log(abs(base)), exponent)
    signed = select(2.0 * floor(0.5 * exponent) == exponent, size, -size)
    return select(base < 0.0, select(floor(exponent) == exponent, signed, NAN), size)


@inline
def tanh(x: Vec) -> Vec:
    scale, rest = _exp_parts(2.0 * at_most(at_least(x, -20.0), 20.0))
    grown = scale * rest + (scale - 1.0)
    return grown / (grown + 2.0)


@inline
def _sine(x: Vec, quarter_turns: float) -> Vec:
    k = (x * (2 / math.pi) + _ROUND) - _ROUND
    r = x - k * _HALF_PI[0] - k * _HALF_PI[1] - k * _HALF_PI[2]
    z = -r * r
    odd = _F[3] + z * (_F[5] + z * (_F[7] + z * (_F[9] + z * (_F[11] + z * (_F[13] + z * _F[15])))))
    even = _F[6] + z * (_F[8] + z * (_F[10] + z * (_F[12] + z * (_F[14] + z * _F[16]))))
    quadrant = k + quarter_turns - 4.0 * floor(0.25 * (k + quarter_turns))
    across = (quadrant == 1.0) | (quadrant == 3.0)
    value = select(across, 1.0 + z * (_F[2] + z * (_F[4] + z * even)), r + r * z * odd)
    return select(quadrant >= 2.0, -value, value)


@inline
def sin(x: Vec) -> Vec:
    return _sine(x, 0.0)


@inline
def cos(x: Vec) -> Vec:
    return _sine(x, 1.0)


@inline
def tan(x: Vec) -> Vec:
    return sin(x) / cos(x)


@inline
def mod(a: Vec, b: Vec) -> Vec:
    rest = a - b * floor(a / b)
    # The quotient can round up to a whole number.
    return select(rest * b < 0.0, rest + b, rest)


@inline
def minimum(a: Vec, b: Vec) -> Vec:
    return select(b != b, b, at_most(a, b))


@inline
def maximum(a: Vec, b: Vec) -> Vec:
    return select(b != b, b, at_least(a, b))


@inline
def truth(test: Mask, a: Vec, b: Vec) -> Vec:
    return select((a != a) | (b != b), NAN, select(test, 1.0, 0.0))


@inline
def where(condition: Vec, then: Vec, otherwise: Vec) -> Vec:
    return select(condition != condition, NAN, select(condition != 0.0, then, otherwise))
