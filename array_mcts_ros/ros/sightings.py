"""Messages about moving obstacles to plain values and back."""

import math
from collections.abc import Iterable
from typing import Any

from std_msgs.msg import Header

from array_mcts_ros import msg
from array_mcts_ros.control.odometry import Sample
from array_mcts_ros.control.traffic_gate import Sighting
from array_mcts_ros.planning import Obstacle
from array_mcts_ros.ros.conversions import frame_of, seconds

_BOX, _SPHERE, _CYLINDER, _CONE = 1, 2, 3, 4  # as in shape_msgs/SolidPrimitive


def obstacles_message(obstacles: Iterable[Obstacle], head: Header) -> msg.ObstacleArray:
    rows = [msg.Obstacle(x=o.x, y=o.y, vx=o.vx, vy=o.vy, radius=o.radius) for o in obstacles]
    return msg.ObstacleArray(header=head, obstacles=rows)


def sighting_from_obstacles(message: msg.ObstacleArray, now: float) -> Sighting:
    obstacles = [Obstacle(o.x, o.y, o.vx, o.vy, o.radius) for o in message.obstacles]
    return _sighting(message.header, obstacles, now)


def sighting_from_sample(other: Sample, radius: float, now: float) -> Sighting:
    obstacle = Obstacle(*other.pose[:2], *other.twist[:2], radius)
    return Sighting(other.stamp or now, other.frame, [obstacle], other.body)


def sighting_from_objects(message: Any, radius: float, now: float) -> Sighting:
    """From a derived_object_msgs/ObjectArray. `radius` is for an object that states no size."""
    obstacles = []
    for each in message.objects:
        place, velocity = each.pose.position, each.twist.linear
        size = _shape_radius(each.shape) or _outline_radius(each.polygon.points, place) or radius
        obstacles.append(Obstacle(place.x, place.y, velocity.x, velocity.y, size))
    return _sighting(message.header, obstacles, now)


def _sighting(head: Header, obstacles: list[Obstacle], now: float) -> Sighting:
    return Sighting(seconds(head.stamp) or now, frame_of(head), obstacles)


def _shape_radius(shape: Any) -> float:
    first, second, *_ = list(shape.dimensions) + [0.0, 0.0]
    radii = {_BOX: math.hypot(first, second) / 2, _SPHERE: first, _CYLINDER: second, _CONE: second}
    return radii.get(shape.type, 0.0)


def _outline_radius(points: Any, place: Any) -> float:
    """The message does not say whether points are relative to the object. The tighter fit does."""
    return min(
        max((math.hypot(point.x - x, point.y - y) for point in points), default=0.0)
        for x, y in ((0.0, 0.0), (place.x, place.y))
    )
