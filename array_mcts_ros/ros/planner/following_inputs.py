"""References that move: the follow action, their topics, a target's odometry, and look_at."""

import math
from collections.abc import Callable
from functools import partial

from geometry_msgs.msg import PointStamped
from nav_msgs.msg import Odometry, Path
from rclpy.node import Node
from trajectory_msgs.msg import MultiDOFJointTrajectory

from array_mcts_ros.action import Follow
from array_mcts_ros.control.config import Config
from array_mcts_ros.control.endings import Ending, OnEnd
from array_mcts_ros.control.following_mission import Assignment
from array_mcts_ros.control.notices import Notices
from array_mcts_ros.errors import InputError
from array_mcts_ros.ros import qos, reference_messages
from array_mcts_ros.ros.conversions import sample_from_bytes
from array_mcts_ros.ros.planner.goals import OVERTAKEN, Goals
from array_mcts_ros.ros.planner.inbox import Letter


class FollowingInputs:
    """A sighting never starts a flight, or it would undo the stop service."""

    def __init__(
        self, node: Node, config: Callable[[], Config], goals: Goals, notices: Notices
    ) -> None:
        self._node, self._config, self._goals, self._notices = node, config, goals, notices
        subscribe, newest = node.create_subscription, qos.newest()
        subscribe(Path, "reference_path", self._on_path, newest, raw=True)
        subscribe(
            MultiDOFJointTrajectory, "reference_trajectory", self._on_trajectory, newest, raw=True
        )
        subscribe(Odometry, "target_odom", self._on_target, qos.sensor(), raw=True)
        subscribe(PointStamped, "look_at", self._on_gaze, newest)
        goals.serve(node, Follow, "follow", self._read_goal, self._start)

    @property
    def _now(self) -> float:
        return self._node.get_clock().now().nanoseconds / 1e9

    def _start(self, letter: Letter, tell: OnEnd | None = None) -> None:
        """One that cannot be read changes nothing, and an empty one cancels."""
        goals, on_end = self._goals, self._goals.reporting(tell)
        if not ((loop := goals.loop) and loop.active):
            return on_end(Ending.INACTIVE, "the planner is not active")
        try:
            assignment = letter.content.result()
        except InputError as error:
            return on_end(Ending.INVALID_GOAL, str(error))
        if not goals.inbox.obeys(letter):
            return on_end(Ending.PREEMPTED, OVERTAKEN)
        if assignment is None:
            return loop.end_goal(Ending.CANCELED, "canceled by an empty reference")
        before = loop.mission
        loop.follow(assignment, on_end)
        if loop.mission is not before:
            goals.announce(f"following a {type(assignment.references[0]).__name__.lower()}")

    def _on_path(self, data: bytes) -> None:
        self._goals.inbox.read(partial(reference_messages.path_from, data), self._start, "path")

    def _on_trajectory(self, data: bytes) -> None:
        read = partial(reference_messages.trajectory_from, data, self._now)
        self._goals.inbox.read(read, self._start, "trajectory")

    def _read_goal(self, goal: Follow.Goal) -> Assignment:
        if not (loop := self._goals.loop):
            raise InputError("it came before the planner was configured")
        return reference_messages.assignment_from(goal, loop.planner.vehicle, self._now)

    def _on_target(self, data: bytes) -> None:
        def read() -> tuple[float, str, tuple[float, ...]]:
            seen = sample_from_bytes(data, self._config().twist_frame == "body")
            return seen.stamp, seen.frame, (*seen.pose, *seen.twist)

        if self._goals.loop:
            self._goals.loop.take_target(read)

    def _on_gaze(self, message: PointStamped) -> None:
        """A point that is all NaN ends it."""
        if loop := self._goals.loop:
            ends = math.isnan(message.point.x) and math.isnan(message.point.y)
            try:
                loop.look_at(None if ends else reference_messages.gaze_from(message))
            except InputError as error:
                self._notices.add("look_at dropped", error)
