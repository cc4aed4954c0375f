"""Elementary functions of a number or an array, with the same bits in both engines and on every processor.

NumPy's own depend on the C library, and compiled code calls it once for each entry. These are plain arithmetic, which
the compiler turns into vector instructions. They are right to about 10^-15.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from hstl.arrays import Floats

__all__ = ["atan", "cos", "erf", "exp", "log", "sin", "tanh"]

Function = TypeVar("Function", bound=Callable[..., Any])
Numbers = Any  # One float in compiled code, and a whole array in the interpreter.

# Each constant in two parts. The first has so few digits that its product with a whole number is exact.
_PI, _PI_REST = 3.1415926534682512, 1.2154201013012384e-10
_LN2, _LN2_REST = 0.6931471803691238, 1.9082149292705877e-10
# Coefficients, the highest power first: Taylor's, and for erf Chebyshev's interpolation of exp(x^2) erfc(x) on 0 to 6.
_EXP = np.array([1 / math.factorial(power) for power in range(12, -1, -1)])
_SIN = np.array([(-1) ** power / math.factorial(2 * power + 1) for power in range(9, -1, -1)])
_ODD_RECIPROCALS = np.array([1 / (2 * power + 1) for power in range(10, -1, -1)])
_SCALED_ERFC = np.array(
    [
        *(-2.6437574936273066e-10, -1.9099388737231493e-10, 3.2209276181866238e-09, 8.33541123842894e-09),
        *(-6.261646639790049e-09, -8.759552821103215e-08, -1.9861696605522937e-07, 2.8310515008312997e-07),
        *(2.838265461160984e-06, 4.270802949513098e-06, -2.2700197769977057e-05, -0.00010054182281828505),
        *(0.0001335842761709277, 0.0016653643568497658, -0.0016702444052892106, -0.03299342947729342),
        *(0.16940759095451874, -0.42218758361345826, 0.3785374169292396),
    ]
)


def has_twin(function: Function) -> Function:
    """Mark a function whose compiled form is written by hand, in `engines/compiled/plugins`."""
    vars(function)["has_twin"] = True
    return function


def _elementwise(formula: Callable[[Numbers], Numbers]) -> Callable[[Numbers], Numbers]:
    @functools.wraps(formula)
    def of_floats(x: Numbers) -> Numbers:
        return formula(np.asarray(x, np.float64))

    return has_twin(of_floats)


def polynomial(coefficients: Floats, x: Numbers) -> Numbers:
    """Horner's rule on the even and on the odd powers. A processor works on the two chains at once."""
    square, count = x * x, len(coefficients)
    first, second = coefficients[0], coefficients[1]
    for place in range(2, count - 1, 2):
        first, second = first * square + coefficients[place], second * square + coefficients[place + 1]
    return (first * square + coefficients[count - 1]) + second * x if count % 2 else first * x + second


def shifted_sine(x: Numbers, half_turns: float) -> Numbers:
    whole = np.rint(x * (1 / math.pi) + half_turns)
    rest = (x - (whole - half_turns) * _PI) - (whole - half_turns) * _PI_REST
    sign = 1 - 2 * np.abs(whole - 2 * np.rint(0.5 * whole))
    return sign * rest * polynomial(_SIN, rest * rest)


@_elementwise
def sin(x: Numbers) -> Numbers:
    """For angles up to a million."""
    return shifted_sine(x, 0.0)


@_elementwise
def cos(x: Numbers) -> Numbers:
    """For angles up to a million."""
    return shifted_sine(x, 0.5)


@_elementwise
def exp(x: Numbers) -> Numbers:
    """Beyond -708 and 709, it has its value there."""
    x = np.minimum(np.maximum(x, -708.0), 709.0)
    whole = np.rint(x * (1 / _LN2))
    # Adding 2^52 leaves a whole number in a float's last bits. From there it moves into the exponent.
    power_of_two = np.int64(np.float64(whole + (1023 + 2.0**52)).view(np.int64) << 52).view(np.float64)
    return power_of_two * polynomial(_EXP, (x - whole * _LN2) - whole * _LN2_REST)


@_elementwise
def log(x: Numbers) -> Numbers:
    """For positive numbers. Below 10^-300, it has its value there."""
    x = np.minimum(np.maximum(x, 1e-300), 1e300)
    whole = (np.float64(x * math.sqrt(2)).view(np.int64) >> 52) - 1023
    rest = x * np.int64((1023 - whole) << 52).view(np.float64)
    ratio = (rest - 1) / (rest + 1)
    return whole * _LN2 + (whole * _LN2_REST + 2 * ratio * polynomial(_ODD_RECIPROCALS, ratio * ratio))


@_elementwise
def tanh(x: Numbers) -> Numbers:
    decay = exp(-2 * np.abs(x))
    return np.copysign((1 - decay) / (1 + decay), x)


@_elementwise
def atan(x: Numbers) -> Numbers:
    x = np.minimum(np.maximum(x, -1e100), 1e100)
    for _ in range(3):  # Each halves the angle.
        x = x / (1 + np.sqrt(1 + x * x))
    return 8 * x * polynomial(_ODD_RECIPROCALS, -x * x)


@_elementwise
def erf(x: Numbers) -> Numbers:
    size = np.minimum(np.abs(x), 6.0)
    tail = exp(-size * size) * polynomial(_SCALED_ERFC, (size - 2) / (size + 2) * (4 / 3) + 1 / 3)
    return np.sign(x) * np.abs(1 - tail)
