"""Functions of `math` for float64 with no branch or library call, so that they are vectorised.

They stand in for the library's in a user's costs and rules, and agree with them to about 1e-15.
"""

import math
from types import ModuleType
from typing import Any

import numpy as np

from array_mcts_ros.compile.arithmetic import where

_PI = (
    3.1415926218032837,
    3.178650954705639e-08,
)  # in two parts, so that whole turns drop out exactly
_SINE = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(12))
_ARCTANGENT = tuple((-1) ** n / (2 * n + 1) for n in range(12))


def _series(c: Any, x: float) -> float:
    """Of twelve terms, lowest power first."""
    square = x * x
    low = c[0] + c[1] * x + square * (c[2] + c[3] * x)
    middle = c[4] + c[5] * x + square * (c[6] + c[7] * x)
    high = c[8] + c[9] * x + square * (c[10] + c[11] * x)
    return low + square * square * (middle + square * square * high)


def _sine_from(x: float, shift: float) -> float:
    """The sine of `x` plus `shift` half turns."""
    halves = np.floor(x * (1.0 / math.pi) + (shift + 0.5))
    rest = x - (halves - shift) * _PI[0] - (halves - shift) * _PI[1]
    sign = 1.0 - 2.0 * (halves - 2.0 * np.floor(0.5 * halves))
    return sign * rest * _series(_SINE, rest * rest)


def sin(x: float) -> float:
    return _sine_from(x, 0.0)


def cos(x: float) -> float:
    return _sine_from(x, 0.5)


def hypot(x: float, y: float) -> float:
    return math.sqrt(1.0 * x * x + 1.0 * y * y)


def atan2(y: float, x: float) -> float:
    long, short = max(abs(x), abs(y)), min(abs(x), abs(y))
    # Halved twice, the angle is small enough for the series.
    long += hypot(long, short)
    ratio = short / (long + hypot(long, short) + 1e-300)
    angle = 4.0 * ratio * _series(_ARCTANGENT, ratio * ratio)
    angle = where(abs(y) > abs(x), 0.5 * math.pi - angle, angle)
    return math.copysign(where(x < 0.0, math.pi - angle, angle), y) + 0.0 * (x + y)  # keeps a NaN


def _with_stand_ins() -> ModuleType:
    module = ModuleType(__name__)
    vars(module).update({name: item for name, item in vars(math).items() if name[0] != "_"})
    vars(module).update({each.__name__: each for each in (sin, cos, hypot, atan2)})
    return module


# For `jit.Linker`, whether a function says `math.sin` or has imported `sin`.
SUBSTITUTES = {math: _with_stand_ins(), math.sin: sin, math.cos: cos}
SUBSTITUTES |= {math.hypot: hypot, math.atan2: atan2}
