"""Planar poses and the frames they are given in."""

import math
from typing import Any, NamedTuple

Pose = tuple[float, float, float]  # x, y, yaw
Twist = tuple[float, float, float]  # vx, vy, yaw rate
IDENTITY: Pose = (0.0, 0.0, 0.0)


class Place(NamedTuple):
    frame: str
    pose: Pose


def rotate(twist: Twist, yaw: float) -> Twist:
    cos, sin = math.cos(yaw), math.sin(yaw)
    return cos * twist[0] - sin * twist[1], sin * twist[0] + cos * twist[1], twist[2]


def heading(x: Any, y: Any, z: Any, w: Any) -> tuple[Any, Any]:
    """The sine and the cosine of a quaternion's yaw, times one factor."""
    return 2 * (w * z + x * y), w**2 + x**2 - y**2 - z**2


def compose(transform: Pose, pose: Pose) -> Pose:
    """A pose given in a child frame, as seen from the frame in which the child is `transform`."""
    x, y, yaw = rotate(pose, transform[2])
    return transform[0] + x, transform[1] + y, math.remainder(transform[2] + yaw, math.tau)


def separation(a: Pose, b: Pose) -> tuple[float, float]:
    """The distance and the angle between two poses."""
    return math.dist(a[:2], b[:2]), abs(math.remainder(a[2] - b[2], math.tau))
