"""One encounter's class, and the ways in which a boat can open its closest point of approach.

Places and velocities are complex, on the map. A side is 1 to leave the other vessel to the left of
the relative velocity, which is port to port, or astern of one that crosses from starboard.
"""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.planning.plan import EncounterKind

STARBOARD = -1j  # times a direction
_ABAFT = math.radians(112.5)  # from the bow: rule 13
_RECIPROCAL = math.radians(15.0)  # about a point and a half, since rule 14 leans to head-on
_PARALLEL = math.radians(5.0)  # courses nearer than this do not cross
_TURNS = np.exp(-1j * np.array([0.5, 1.0, 1.5]))  # alterations to starboard


class Approach(NamedTuple):
    """Of one vessel, or as arrays of many, if both keep their velocities."""

    speed: Any  # relative
    direction: Any  # of the relative velocity
    run: Any  # metres of relative motion to the closest point
    miss: Any  # the distance between the centres there; negative on side -1


def approach(offset: Any, own: complex, theirs: Any) -> Approach:
    """`offset` is from the boat to the other vessel."""
    relative = own - theirs + 1e-9
    direction = relative / abs(relative)
    seen = offset / direction
    return Approach(abs(relative), direction, seen.real, seen.imag)


def classify(offset: complex, own: complex, theirs: complex) -> tuple[EncounterKind, bool]:
    """(its kind, whether the boat gives way). The other vessel, asked the same, agrees."""
    if abs(cmath.phase(-offset / theirs)) > _ABAFT:
        return EncounterKind.OVERTAKING, True
    if abs(cmath.phase(offset / own)) > _ABAFT:
        return EncounterKind.OVERTAKEN, False
    if abs(cmath.phase(-theirs / own)) < _RECIPROCAL:
        return EncounterKind.HEAD_ON, True
    return EncounterKind.CROSSING, (theirs / own).imag > 0


def astern_side(own: complex, theirs: complex) -> int:
    """The side that passes astern of the other vessel; 0 if the courses do not cross."""
    angle = cmath.phase(theirs / own)
    return 0 if abs(angle) < _PARALLEL else 1 if angle > 0 else -1


def opening_speed(own: complex, normal: complex, may_turn_to_port: bool) -> float:
    """How fast a turn or a stop can move the closest point along that normal."""
    turns = (*_TURNS, *_TURNS.conj()) if may_turn_to_port else _TURNS
    return max(((own * turn - own) / normal).real for turn in (0.0, *turns))
