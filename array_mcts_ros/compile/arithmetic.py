"""Arithmetic with no branch and no library call, so that a model built on it is vectorised."""

import math
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from array_mcts_ros.compile import choices
from array_mcts_ros.compile.jit import cpu_form

Pair = tuple[float, float]
Pose = tuple[float, float, float]  # x, y, yaw
_Number = TypeVar("_Number")

TINY = 1e-9  # keeps a divisor from zero

# Minimax polynomials in the square of the argument, lowest power first.
_SINE = (1.0, -0.16666612, 0.00833268522, -0.0001981445, 2.70513696e-06, -2.05498717e-08)
_COSINE = (1.0, -0.499995968, 0.0416608183, -0.00138612653, 2.42284883e-05, -2.20683721e-07)
_ARCTANGENT = (0.999977219, -0.33262282, 0.193540343, -0.116426418, 0.0526472935, -0.0117191161)
_QUARTER_TURN = math.pi / 2


@cpu_form(choices.select)
def where(condition: bool, chosen: _Number, otherwise: _Number) -> _Number:
    """Both numbers are worked out first. In vector lanes, a read behind an `if` is slow."""
    return chosen if condition else otherwise


def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def length(x: float, y: float) -> float:
    return math.sqrt(x * x + y * y)


def wrap(angle: Any) -> Any:
    """`angle` in [-pi, pi). It may be an array."""
    return angle - 6.283185307179586 * np.floor(angle * 0.15915494309189535 + 0.5)


def to_body(heading: Pair, x: float, y: float) -> Pair:
    return heading[0] * x + heading[1] * y, heading[0] * y - heading[1] * x


def to_map(heading: Pair, x: float, y: float) -> Pair:
    return heading[0] * x - heading[1] * y, heading[0] * y + heading[1] * x


def nearest_pass(x: float, y: float, run: float, rise: float) -> Pair:
    """From (x, y) along (run, rise): (the least distance from the origin, the share gone there)."""
    share = clamp(-(x * run + y * rise) / (run * run + rise * rise + TINY), 0.0, 1.0)
    return length(x + share * run, y + share * rise), share


def _polynomial(terms: tuple[float, ...], x: float) -> float:
    """In pairs, which wait less on one another than Horner's steps do."""
    square = x * x
    high = terms[2] + terms[3] * x + square * (terms[4] + terms[5] * x)
    return terms[0] + terms[1] * x + square * high


def heading_over(motion: Sequence[float], seconds: float) -> Pair:
    """`dynamics.heading_over`, to within 1e-6."""
    yaw = wrap(motion[2] + 0.5 * seconds * motion[5])
    return _polynomial(_COSINE, yaw * yaw), yaw * _polynomial(_SINE, yaw * yaw)


def bearing(x: float, y: float) -> float:
    """`math.atan2(y, x)`, to within 2e-6."""
    ratio = min(abs(x), abs(y)) / max(max(abs(x), abs(y)), TINY)
    angle = ratio * _polynomial(_ARCTANGENT, ratio * ratio)
    angle = where(abs(y) > abs(x), _QUARTER_TURN - angle, angle)
    return math.copysign(where(x < 0.0, 2.0 * _QUARTER_TURN - angle, angle), y)
