"""Planar transforms from tf2_ros, where it is installed."""

from contextlib import suppress
from typing import Any

from rclpy.node import Node
from rclpy.time import Time

from array_mcts_ros.control.poses import IDENTITY, Pose
from array_mcts_ros.errors import InputError
from array_mcts_ros.ros.conversions import planar_pose, seconds

try:
    import tf2_ros
except ImportError:
    tf2_ros = None

_MOST_AHEAD = 3.0  # s; localisers post-date their transforms by about one


class Transforms:
    def __init__(self, node: Node) -> None:
        if tf2_ros is None:
            return
        self._clock = node.get_clock()
        self._buffer = tf2_ros.Buffer(node=node)  # it empties when that clock goes back
        self._listener = tf2_ros.TransformListener(self._buffer, node)

    def lookup(
        self, target: str, source: str, at: float | None = None
    ) -> tuple[Pose, float | None]:
        """As `control.localiser.Lookup` describes."""
        if target == source:
            return IDENTITY, None
        missing = f"no transform from '{source}' to '{target}'"
        if tf2_ros is None:
            raise InputError(f"{missing}: tf2_ros is not installed")
        try:
            found = self._find(target, source, at)
            pose = planar_pose(found.transform.translation, found.transform.rotation)
        except (tf2_ros.TransformException, InputError) as error:
            raise InputError(f"{missing}: {' '.join(str(error).split())}") from None
        stamp = seconds(found.header.stamp)
        if (ahead := stamp - self._clock.now().nanoseconds / 1e9) > _MOST_AHEAD:
            # One sent just before the clock went back would hide every newer one.
            self._buffer.clear()
            raise InputError(f"{missing}: the newest is stamped {ahead:.0f} s in the future")
        return pose, stamp or None

    def _find(self, target: str, source: str, at: float | None) -> Any:
        if at:
            with suppress(tf2_ros.ExtrapolationException):
                return self._buffer.lookup_transform_core(target, source, Time(seconds=at))
        return self._buffer.lookup_transform_core(target, source, Time())
