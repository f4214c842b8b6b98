"""The clearance of a hull that is not round, from the clearance of discs that cover it."""

import math
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.compile.jit import outlined
from array_mcts_ros.maps.field import sample


class Hull(NamedTuple):
    discs: np.ndarray  # [disc, (x, y, how much smaller it is than the field's own disc)]
    size: float  # m: the field is as fine as for a disc of this radius
    sharpest: float  # m: the least distance from an obstacle at which the field must be right
    margin: float  # m, for which that was chosen


@outlined
def hull_clearance(values: np.ndarray, frame: Any, discs: np.ndarray, pose: Any) -> float:
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    least = math.inf
    for disc in range(len(discs)):
        east = cos * discs[disc, 0] - sin * discs[disc, 1]
        north = sin * discs[disc, 0] + cos * discs[disc, 1]
        room = sample(values, frame, pose[0] + east, pose[1] + north)[0] + discs[disc, 2]
        least = min(least, room)
    return least


def hull_clearances(values: Any, frame: Any, discs: Any, poses: Any, rooms: Any) -> None:
    for row in range(len(rooms)):
        rooms[row] = hull_clearance(values, frame, discs, poses[row])


@outlined
def hull_repulsion(
    values: np.ndarray, frame: Any, discs: np.ndarray, pose: Any, wanted: float
) -> tuple[float, float, float]:
    """The force and moment on the hull, if each disc were pushed out to the `wanted` clearance."""
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    fx = fy = moment = 0.0
    for disc in range(len(discs)):
        east = cos * discs[disc, 0] - sin * discs[disc, 1]
        north = sin * discs[disc, 0] + cos * discs[disc, 1]
        room, slope_x, slope_y = sample(values, frame, pose[0] + east, pose[1] + north)
        push = max(wanted - room - discs[disc, 2], 0.0)
        fx, fy = fx + push * slope_x, fy + push * slope_y
        moment += push * (east * slope_y - north * slope_x)
    return fx, fy, moment
