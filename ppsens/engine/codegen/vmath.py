"""The formula language's functions on whole lanes. The C library would take them one by one."""

import math
from collections.abc import Sequence

from ppsens.engine.codegen import avx512
from ppsens.engine.codegen.lanes import (
    AnyWidth,
    Mask,
    Real,
    Vec,
    at_least,
    at_most,
    floor,
    from_bits,
    select,
    to_bits,
)
from ppsens.engine.ranges import LARGEST_SEEN, LOG_FLOOR

INF = math.inf
NAN = math.nan

# The anatomy of a double. A whole number below 2^52, added to 2^52, stands in the low bits.
TWO_52 = 2.0**52
TWO_52_BITS = 0x4330000000000000
_ONE_BITS = 0x3FF0000000000000
_FRACTION_WIDTH = 52
_FRACTION_BITS = 2**_FRACTION_WIDTH - 1
_EXPONENT_BIAS = 1023
_ROUND = 1.5 * TWO_52  # the same for a number of either sign, which it rounds to a whole one
_BIASED = _ROUND + _EXPONENT_BIAS

# Constants in pieces whose leading parts multiply by a whole number without rounding.
_LN2_PIECES = (6.93147180369123816490e-01, 1.90821492927058770002e-10)
_HALF_PI_PIECES = (
    1.57079632673412561417e00,
    6.07710050630396597660e-11,
    2.02226624879595063154e-21,
)
_LN2 = math.log(2)
_LOG2_E = 1 / _LN2
_LOG10_E = 1 / math.log(10)

_EXP_UNDERFLOWS = -708.0
_EXP_OVERFLOWS = 709.0
_TANH_IS_ONE = 20.0  # to double precision
# log scales a number below this up by a power of 2, out of the way of the subnormal ones.
_NEARLY_SUBNORMAL = 1e-290
_LIFT = 200

_EXPM1_SERIES = [1 / math.factorial(k) for k in range(2, 12)]  # of (exp(r) - 1 - r)/r^2
_SINE_SERIES = [1 / math.factorial(k) for k in range(3, 17, 2)]  # in -r^2
_COSINE_SERIES = [1 / math.factorial(k) for k in range(0, 18, 2)]
_ATANH_SERIES = [2 / k for k in range(3, 21, 2)]  # of (2 atanh(s) - 2s)/s^3, in s^2
# exp interpolated at the nine Chebyshev-Lobatto points of [-log(2)/2, log(2)/2]. They include
# the ends, so the pieces join up.
_SHORT_EXP = (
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
# The same at five such points of a sixteenth of that range, with the right slope at 0.
_SHORTER_EXP = (
    1.0,
    1.0,
    0.4999999998471223,
    0.16666666664482324,
    0.04166764416016117,
    0.008333472984936297,
)
_ROOTS_OF_TWO = [2 ** (k / avx512.TABLE_SIZE) for k in range(avx512.TABLE_SIZE)]


def polynomial(x: AnyWidth, coefficients: Sequence[float]) -> AnyWidth:
    """From the constant term up. Even and odd terms are two chains, which halves the wait."""

    def in_square(terms: Sequence[float]) -> Real:
        total: Real = terms[-1]
        for term in reversed(terms[:-1]):
            total = square * total + term
        return total

    square = x * x
    return x * in_square(coefficients[1::2]) + in_square(coefficients[::2])


def _exp_parts(x: Vec) -> tuple[Vec, Vec]:
    """(s, q) with exp(x) = s + s*q, where s is a power of 2."""
    shifted = x * _LOG2_E + _BIASED
    k = shifted - _BIASED
    r = x - k * _LN2_PIECES[0] - k * _LN2_PIECES[1]
    scale = from_bits(to_bits(shifted) << _FRACTION_WIDTH)
    return scale, r + (r * r) * polynomial(r, _EXPM1_SERIES)


def exp(x: Vec) -> Vec:
    scale, rest = _exp_parts(x)
    return select(x < _EXP_UNDERFLOWS, 0.0, select(x > _EXP_OVERFLOWS, INF, scale + scale * rest))


def population(logarithm: Vec) -> Vec:
    """The value that plain arithmetic sees of a state held as its logarithm."""
    return bounded_exp(logarithm, LOG_FLOOR)


def bounded_exp(logarithm: Vec, least: float) -> Vec:
    """Half of a step's work is here, so it is a shorter exp, right to 2e-12 or better."""
    x = at_most(at_least(logarithm, least), LARGEST_SEEN)
    value = _exp_by_table(x) if avx512.available() else _exp_without_table(x)
    return select(logarithm != -INF, value, 0.0)


def _exp_without_table(x: Vec) -> Vec:
    shifted = x * _LOG2_E + _BIASED
    r = x - (shifted - _BIASED) * _LN2
    return polynomial(r, _SHORT_EXP) * from_bits(to_bits(shifted) << _FRACTION_WIDTH)


def _exp_by_table(x: Vec) -> Vec:
    """Sixteenths of a doubling are looked up, which shortens the polynomial."""
    shifted = x * _LOG2_E + _ROUND / avx512.TABLE_SIZE
    doublings = shifted - _ROUND / avx512.TABLE_SIZE
    r = x - doublings * _LN2
    value: Real = _SHORTER_EXP[-1]
    for term in reversed(_SHORTER_EXP[:-1]):
        value = r * value + term
    return avx512.scaled(avx512.look_up(_ROOTS_OF_TWO, to_bits(shifted)) * value, doublings)


def floored(logarithm: Vec) -> Vec:
    """log(population(logarithm))."""
    return select(logarithm == -INF, logarithm, at_least(logarithm, LOG_FLOOR))


def log(x: Vec) -> Vec:
    small = x < _NEARLY_SUBNORMAL
    m, k = fraction_and_exponent(select(small, x * 2.0**_LIFT, x))
    k = k - select(small, _LIFT, 0.0)
    result = k * _LN2_PIECES[0] + (log_near_one(m - 1.0) + k * _LN2_PIECES[1])
    return select(x > 0.0, select(x < INF, result, x), select(x == 0.0, -INF, NAN))


def fraction_and_exponent(x: Vec) -> tuple[Vec, Vec]:
    """(m, k) with x = m * 2^k and m between the roots of 1/2 and 2, for a normal x above 0."""
    bits = to_bits(x)
    k = from_bits((bits >> _FRACTION_WIDTH) | TWO_52_BITS) - (TWO_52 + _EXPONENT_BIAS)
    m = from_bits((bits & _FRACTION_BITS) | _ONE_BITS)
    high = m > math.sqrt(2.0)
    return select(high, 0.5 * m, m), select(high, k + 1.0, k)


def log_near_one(excess: AnyWidth, terms: int = len(_ATANH_SERIES)) -> AnyWidth:
    """log(1 + excess), for such a fraction."""
    s = excess / (excess + 2.0)
    square = s * s
    return s * (2.0 + square * polynomial(square, _ATANH_SERIES[:terms]))


def log10(x: Vec) -> Vec:
    return log(x) * _LOG10_E


def rough_power(x: Vec, exponent: Real) -> Vec:
    """x^exponent to a few percent, for a small exponent. A double's bits are nearly its log2."""
    leading_bits = from_bits((to_bits(x) >> 32) | TWO_52_BITS)
    logarithm = leading_bits - (TWO_52 + _EXPONENT_BIAS * 2 ** (_FRACTION_WIDTH - 32))
    return from_bits((to_bits(logarithm * exponent + _ROUND) << 32) + _ONE_BITS)


def power_of_log(logarithm: Vec, exponent: Vec) -> Vec:
    return select(exponent == 0.0, 1.0, exp(exponent * logarithm))


def power(base: Vec, exponent: Vec) -> Vec:
    size = power_of_log(log(abs(base)), exponent)
    even = 2.0 * floor(0.5 * exponent) == exponent
    of_negative = select(floor(exponent) == exponent, select(even, size, -size), NAN)
    return select(base < 0.0, of_negative, size)


def tanh(x: Vec) -> Vec:
    scale, rest = _exp_parts(2.0 * at_most(at_least(x, -_TANH_IS_ONE), _TANH_IS_ONE))
    grown = scale * rest + (scale - 1.0)
    return grown / (grown + 2.0)


def cos_and_sin(x: Vec) -> tuple[Vec, Vec]:
    quarter_turns = (x * (2 / math.pi) + _ROUND) - _ROUND
    r = x
    for piece in _HALF_PI_PIECES:
        r = r - quarter_turns * piece
    z = -r * r
    cosine = polynomial(z, _COSINE_SERIES)
    sine = r + r * z * polynomial(z, _SINE_SERIES)
    quadrant = quarter_turns - 4.0 * floor(0.25 * quarter_turns)
    swapped = abs(quadrant - 2.0) == 1.0
    across = select(swapped, -sine, cosine)
    up = select(swapped, cosine, sine)
    opposite = quadrant >= 2.0
    return select(opposite, -across, across), select(opposite, -up, up)


def cos(x: Vec) -> Vec:
    return cos_and_sin(x)[0]


def sin(x: Vec) -> Vec:
    return cos_and_sin(x)[1]


def tan(x: Vec) -> Vec:
    across, up = cos_and_sin(x)
    return up / across


def mod(a: Vec, b: Vec) -> Vec:
    rest = a - b * floor(a / b)
    # The quotient can round up to a whole number.
    return select(rest * b < 0.0, rest + b, rest)


def minimum(a: Vec, b: Vec) -> Vec:
    """NaN if either is."""
    return select(b != b, b, at_most(a, b))


def maximum(a: Vec, b: Vec) -> Vec:
    """NaN if either is."""
    return select(b != b, b, at_least(a, b))


def truth(test: Mask, a: Vec, b: Vec) -> Vec:
    """A comparison of `a` and `b` as 1 or 0. A NaN must not turn into a confident "false"."""
    return select((a != a) | (b != b), NAN, select(test, 1.0, 0.0))


def where(condition: Vec, then: Vec, otherwise: Vec) -> Vec:
    return select(condition != condition, NAN, select(condition != 0.0, then, otherwise))
