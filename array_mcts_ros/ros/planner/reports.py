"""Publishes what people and tools watch: the path, statistics, the tree and markers."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node
from std_msgs.msg import Float32MultiArray
from visualization_msgs.msg import MarkerArray

from array_mcts_ros.control.poses import Place, Pose, separation
from array_mcts_ros.control.scheduler import Cycle
from array_mcts_ros.msg import SearchStats
from array_mcts_ros.planning import Status
from array_mcts_ros.ros import qos
from array_mcts_ros.ros.conversions import branches_message, header, pose_message, wrench_message
from array_mcts_ros.ros.planner.markers import NO_POINTS, Markers, clear_all
from array_mcts_ros.vehicle import Vehicle

DRAWING_GAP = 0.075  # s of real time: no eye needs more, and markers are slow to build
_STILL_GAP = 0.9  # s between drawings of a vehicle at rest: under half of a marker's lifetime
_UNSEEN_MOVE = 0.05  # radii or radians


class _Scene(NamedTuple):
    time: float
    status: Status
    goal: Place | None
    pose: Pose
    traffic: bool


class Reports:
    def __init__(self, node: Node, vehicle: Vehicle, period: float) -> None:
        self._node, self._drawing = node, Markers(vehicle, period)
        self._path = node.create_publisher(Path, "plan", qos.newest())
        self._stats = node.create_publisher(SearchStats, "search_stats", qos.newest(10))
        self._tree = node.create_publisher(Float32MultiArray, "search_tree", qos.newest())
        self._markers = node.create_publisher(MarkerArray, "markers", qos.newest())
        self._radius, self._drawn_at = vehicle.radius, 0.0
        self._drawn: _Scene | None = None
        self._shown_in: str | None = None  # the frame of what is on display

    def wants_branches(self) -> bool:
        return bool(self._markers.get_subscription_count() or self._tree.get_subscription_count())

    def publish(
        self,
        cycle: Cycle,
        goal: Place | None,
        backend: str,
        overruns: int,
        outline: Callable[[], np.ndarray] | None = None,
    ) -> None:
        """`outline` gives the points of a path or a trajectory that is being followed."""
        plan, place, branches = cycle.decision.plan, cycle.decision.place, cycle.decision.branches
        if plan is None or place is None:
            if not cycle.stopping:
                self.clear(cycle.tick)
            return
        head, self._shown_in = header(cycle.tick, place.frame), place.frame
        stats = SearchStats(
            header=head,
            status=plan.status.value,
            backend=backend,
            simulations=int(plan.simulations),
            nodes=int(plan.nodes),
            overflows=int(plan.overflows),
            value=float(plan.value),
            budget=cycle.decision.budget,
            search_time=float(plan.search_time),
            clearance=float(plan.clearance),
            cost_to_go=float(plan.cost_to_go),
            disturbance=wrench_message(plan.disturbance),
            overruns=overruns,
        )
        self._stats.publish(stats)
        if self._path.get_subscription_count():
            poses = [PoseStamped(header=head, pose=pose_message(pose)) for pose in plan.path]
            self._path.publish(Path(header=head, poses=poses))
        if branches and self._tree.get_subscription_count():
            self._tree.publish(branches_message(branches))
        scene = _Scene(cycle.tick, plan.status, goal, place.pose, bool(len(plan.traffic.tracks)))
        if self._is_due(scene) and self._markers.get_subscription_count():
            self._drawn_at, self._drawn = time.monotonic(), scene
            self._markers.publish(
                self._drawing.build(cycle, place, goal, outline() if outline else NO_POINTS)
            )

    def _is_due(self, scene: _Scene) -> bool:
        if time.monotonic() <= self._drawn_at + DRAWING_GAP:
            return False
        last = self._drawn
        if (
            last is None
            or scene.traffic
            or last.traffic
            or scene.status not in (Status.HOLDING, Status.ARRIVED)
        ):
            return True
        distance, angle = separation(scene.pose, last.pose)
        moved = max(distance / self._radius, angle) > _UNSEEN_MOVE
        changed = (scene.status, scene.goal) != (last.status, last.goal)
        return moved or changed or not 0 <= scene.time - last.time < _STILL_GAP

    def clear(self, now: float) -> None:
        """Take the last plan off the display."""
        if self._shown_in is not None:
            self._path.publish(Path(header=header(now, self._shown_in)))
            self._markers.publish(clear_all())
            self._shown_in = self._drawn = None

    def close(self) -> None:
        for publisher in (self._path, self._stats, self._tree, self._markers):
            self._node.destroy_publisher(publisher)
