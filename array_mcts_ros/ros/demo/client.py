"""The demo's client: sends one goal, and records the flight as any other node could."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import rclpy
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.action import ActionClient
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from std_msgs.msg import Float32MultiArray, UInt32

from array_mcts_ros.action import Follow, Navigate
from array_mcts_ros.control.poses import Pose
from array_mcts_ros.msg import ObstacleArray, SearchStats
from array_mcts_ros.planning import Branches, Obstacle
from array_mcts_ros.ros import qos
from array_mcts_ros.ros.conversions import branches_from, pose_message, sample_from
from array_mcts_ros.ros.sightings import sighting_from_obstacles


@dataclass
class Record:
    times: list[float] = field(default_factory=list)  # s, of each pose in `track`
    track: list[Pose] = field(default_factory=list)
    trees: list[tuple[int, Branches]] = field(default_factory=list)  # by index into `track`
    obstacles: dict[int, list[Obstacle]] = field(default_factory=dict)  # at each of those
    simulations: list[int] = field(default_factory=list)  # of each search
    errors: list[float] = field(default_factory=list)  # m from a reference, in each period
    target: Obstacle | None = None  # where it was last seen
    contacts: int = 0
    progress: str = ""
    arrived: bool = False
    took: float = 0.0  # s until then
    failure: str = ""

    @property
    def duration(self) -> float:
        return self.times[-1] - self.times[0] if self.times else 0.0


class DemoClient(Node):
    def __init__(self, namespace: str, goal: Any) -> None:
        """`goal` is a pose, or a `Follow.Goal`."""
        super().__init__("demo", namespace=namespace, use_global_arguments=False)
        self.record = Record()
        follows = isinstance(goal, Follow.Goal)
        self._goal: Any = (
            goal if follows else Navigate.Goal(pose=PoseStamped(pose=pose_message(goal)))
        )
        self._radius = self._goal.target_radius if follows else 0.0
        self._obstacles: list[Obstacle] = []
        self._client = ActionClient(
            self, *((Follow, "follow") if follows else (Navigate, "navigate"))
        )
        self.create_subscription(SearchStats, "search_stats", self._on_stats, qos.newest(10))
        self.create_subscription(Odometry, "odom", self._on_odometry, qos.sensor())
        self.create_subscription(Float32MultiArray, "search_tree", self._on_tree, qos.newest())
        self.create_subscription(ObstacleArray, "obstacles", self._on_obstacles, qos.sensor())
        self.create_subscription(Odometry, "target_odom", self._on_target, qos.sensor())
        self.create_subscription(UInt32, "contacts", self._on_contacts, qos.latched())

    def _on_stats(self, stats: SearchStats) -> None:
        if self._goal is None:
            self.record.simulations.append(stats.simulations)
        elif self._client.server_is_ready():
            goal, self._goal = self._goal, None  # so it is sent once
            self._client.send_goal_async(goal, self._on_feedback).add_done_callback(
                lambda sent: sent.result().get_result_async().add_done_callback(self._on_result)
            )

    def _on_odometry(self, message: Odometry) -> None:
        if self._goal is None:
            sample = sample_from(message)
            self.record.times.append(sample.stamp)
            self.record.track.append(sample.pose)

    def _on_tree(self, message: Float32MultiArray) -> None:
        if self.record.track:
            self.record.trees.append((len(self.record.track) - 1, branches_from(message)))
            self.record.obstacles[len(self.record.track) - 1] = self._obstacles

    def _on_obstacles(self, message: ObstacleArray) -> None:
        self._obstacles = list(sighting_from_obstacles(message, 0.0).obstacles)

    def _on_target(self, message: Odometry) -> None:
        seen = sample_from(message)
        self.record.target = Obstacle(*seen.pose[:2], *seen.twist[:2], self._radius)
        self._obstacles = [self.record.target]

    def _on_contacts(self, count: UInt32) -> None:
        self.record.contacts = count.data
        if count.data:
            self.record.failure = "the vehicle touched an obstacle"

    def _on_feedback(self, message: Any) -> None:
        feedback = message.feedback
        at = feedback.current_pose.pose.position
        self.record.progress = (
            f"at ({at.x:6.2f}, {at.y:6.2f})  {feedback.distance_remaining:5.1f} m to go  "
            f"{feedback.status}"
        )

        if isinstance(feedback, Follow.Feedback) and math.isfinite(feedback.cross_track_error):
            self.record.errors.append(feedback.cross_track_error)

    def _on_result(self, done: rclpy.Future) -> None:
        answer = done.result()
        if answer and answer.result.error_code == Navigate.Result.NONE:
            self.record.arrived, self.record.took = True, self.record.duration
            self.record.progress = "arrived, and holding"
        else:
            self.record.failure = answer.result.message if answer else "no result came"


def observe(
    namespace: str, goal: Pose | Follow.Goal, watch: Callable[[Record], None], hold: float = 0.0
) -> Record:
    """Fly to `goal`, and on for `hold` seconds.

    `watch` is called often, and can end the flight by setting a failure."""
    rclpy.init(args=[], signal_handler_options=rclpy.SignalHandlerOptions.NO)
    executor = SingleThreadedExecutor()
    try:
        node = DemoClient(namespace, goal)
        executor.add_node(node)
        record = node.record
        while not (record.failure or (record.arrived and record.duration >= record.took + hold)):
            executor.spin_once(timeout_sec=0.1)
            watch(record)
        node.destroy_node()
        return node.record
    finally:
        executor.shutdown()  # left to the collector, it can print a traceback at exit
        rclpy.shutdown()
