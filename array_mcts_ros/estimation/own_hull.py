"""Where the vehicle's own hull has lately been, so that a sighting of it is not fled from."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from array_mcts_ros.maps.erasing import Wake
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.footprint import distances_to

_MEMORY = 1.5  # s for which a map may still show the hull where it was
_POSES = 16  # of those, at the most, that a map is compared with
_LEAD = 2  # periods by which a map may be newer than the last pose


class OwnHull:
    def __init__(self, vehicle: Vehicle, period: float) -> None:
        self._vehicle = vehicle
        self._poses: deque[Sequence[float]] = deque(maxlen=math.ceil(_MEMORY / period) + 1)

    def note(self, pose: Sequence[float]) -> None:
        """Once a period. One that is further from the last than a radius is a jump."""
        if self._poses and math.dist(pose[:2], self._poses[-1][:2]) > self._vehicle.radius:
            self._poses.clear()
        self._poses.append(tuple(pose[:3]))

    @property
    def is_unplaced(self) -> bool:
        return not self._poses

    @property
    def wake(self) -> Wake | None:
        """Any thread may ask. None until there is a pose."""
        if not (noted := list(self._poses)):
            return None
        poses = np.array(noted)
        step = (poses[-1] - poses[-2:][0]) * (1, 1, 0)
        ahead = poses[-1] + np.outer(np.arange(1, _LEAD + 1), step)
        poses = np.vstack([poses[:: -math.ceil(len(poses) / _POSES)], ahead])
        middle, vehicle = poses[:, :2].mean(0), self._vehicle
        reach = float(np.hypot(*(poses[:, :2] - middle).T).max()) + vehicle.radius

        def distances(points: np.ndarray) -> np.ndarray:
            return np.min([distances_from(vehicle, pose, points) for pose in poses], 0)

        return Wake(float(middle[0]), float(middle[1]), reach, distances)


def distances_from(vehicle: Vehicle, pose: Sequence[float], points: np.ndarray) -> np.ndarray:
    """[point] of `points` [point, 2] on the map from the hull at `pose`; negative inside it."""
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    in_body = (points - (pose[0], pose[1])) @ [[cos, -sin], [sin, cos]]
    if vehicle.footprint:
        return distances_to(vehicle.footprint, in_body)
    return np.hypot(*in_body.T) - vehicle.radius
