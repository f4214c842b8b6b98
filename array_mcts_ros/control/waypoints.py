"""Lets one route pass many close waypoints, so that the vehicle does not slow for each."""

import contextlib
import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from array_mcts_ros.control.poses import Place, Pose
from array_mcts_ros.planning import GoalError
from array_mcts_ros.planning.reference.route import Route


def dense_stretch(places: Sequence[Place], tolerance: float) -> Sequence[Place]:
    """The first place and those after it, for as long as each one's circle meets the next's."""
    for count, (place, following) in enumerate(pairwise(places), start=1):
        if math.dist(place.pose[:2], following.pose[:2]) > 2 * tolerance:
            return places[:count]
    return places


def farthest_route(
    places: Sequence[Place], start: Pose, tolerance: float, route_to: Callable[[Place], Route]
) -> tuple[Place, Route]:
    """A place far along `places` whose route passes all before it. Raises the first's GoalError."""
    last = len(places) - 1
    while last:
        with contextlib.suppress(GoalError):
            route = route_to(places[last])
            if _passes(route.trace(*start[:2]), places[:last], tolerance):
                return places[last], route
        last //= 2
    return places[0], route_to(places[0])


def _passes(track: np.ndarray, places: Sequence[Place], tolerance: float) -> bool:
    """Whether `track` [point, 2] comes near each place, in order."""
    for place in places:
        near = np.hypot(*(track - place.pose[:2]).T) <= tolerance
        if not near.any():
            return False
        track = track[near.argmax() :]
    return True
