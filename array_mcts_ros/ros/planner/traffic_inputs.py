"""Subscribes to every source of moving obstacles, and hands them to the loop."""

import functools
from collections.abc import Callable
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.validate_topic_name import validate_topic_name

from array_mcts_ros.control.config import Config
from array_mcts_ros.control.loop import ControlLoop
from array_mcts_ros.control.traffic_gate import Sighting
from array_mcts_ros.errors import InputError
from array_mcts_ros.msg import ObstacleArray
from array_mcts_ros.ros import qos, sightings
from array_mcts_ros.ros.conversions import sample_from_bytes

try:
    from derived_object_msgs.msg import ObjectArray
except ImportError:
    ObjectArray = None

_SHARED_DEPTH = 50  # one odometry topic may carry many bodies, all sent at once


def other_vehicles(node: Node, config: Config) -> list[str]:
    """The full names of `traffic_topics`. Its own is left out, so a fleet can share one list."""
    for topic in config.traffic_topics:
        try:
            validate_topic_name(topic)
        except InvalidTopicNameException as error:
            raise InputError(f"traffic_topics: {topic!r} is no topic's name") from error
    names = dict.fromkeys(map(node.resolve_topic_name, config.traffic_topics))
    return [name for name in names if name != node.resolve_topic_name("odom")]


class TrafficInputs:
    def __init__(
        self, node: Node, config: Callable[[], Config], loop: ControlLoop, topics: list[str]
    ) -> None:
        self._node, self._config, self._loop = node, config, loop
        subscribe, shared = node.create_subscription, qos.sensor(_SHARED_DEPTH)
        self._subscriptions = [subscribe(ObstacleArray, "obstacles", self._on_array, qos.sensor())]
        if ObjectArray:
            self._subscriptions += [
                subscribe(ObjectArray, "objects", self._on_objects, qos.sensor())
            ]
        for topic in topics:
            on_odometry = functools.partial(self._on_odometry, topic)
            self._subscriptions += [subscribe(Odometry, topic, on_odometry, shared, raw=True)]

    def close(self) -> None:
        while self._subscriptions:
            self._node.destroy_subscription(self._subscriptions.pop())

    @property
    def _radius(self) -> float:
        return self._config().traffic_radius or self._loop.planner.vehicle.radius

    def _on_array(self, message: ObstacleArray) -> None:
        self._loop.take_obstacles(
            "obstacles", lambda now: sightings.sighting_from_obstacles(message, now)
        )

    def _on_objects(self, message: Any) -> None:
        self._loop.take_obstacles(
            "objects", lambda now: sightings.sighting_from_objects(message, self._radius, now)
        )

    def _on_odometry(self, topic: str, data: bytes) -> None:
        def read(now: float) -> Sighting:
            other = sample_from_bytes(data, self._config().twist_frame == "body")
            return sightings.sighting_from_sample(other, self._radius, now)

        self._loop.take_obstacles(topic, read)
