"""What the planner is thinking, as RViz markers."""

import math

import numpy as np
from geometry_msgs.msg import Point, Vector3
from rclpy.duration import Duration
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from array_mcts_ros.ros.conversions import header, pose_message
from array_mcts_ros.ros.poses import IDENTITY, Place, Pose
from array_mcts_ros.ros.scheduler import Cycle
from array_mcts_ros.vehicle import Vehicle

BLUE = ColorRGBA(r=0.1, g=0.4, b=1.0, a=1.0)
GREEN = ColorRGBA(r=0.0, g=0.7, b=0.2, a=1.0)
ORANGE = ColorRGBA(r=1.0, g=0.45, b=0.0, a=1.0)
# From the worst branch, red, to the best, green.
SHADES = [ColorRGBA(r=1 - step / 15, g=0.8 * step / 15, b=0.2, a=0.8) for step in range(16)]


def clear_all() -> MarkerArray:
    return MarkerArray(markers=[Marker(action=Marker.DELETEALL)])


class Markers:
    """Every array names the same markers, deleting those with nothing to show."""

    def __init__(self, vehicle: Vehicle, period: float) -> None:
        self._vehicle = vehicle
        # They also expire, in case the node is killed.
        self._lifetime = Duration(seconds=max(2.0, 3 * period)).to_msg()
        self._points: dict[str, list[Point]] = {}  # reused: making thousands takes too long
        turns = np.linspace(0, math.tau, 33)
        rim = vehicle.radius * np.column_stack([np.cos(turns), np.sin(turns)])
        self._outline = np.vstack([[0.0, 0.0], rim])  # the spoke shows the heading

    def build(self, cycle: Cycle, vehicle: Place, goal: Place | None) -> MarkerArray:
        plan, branches, radius = cycle.decision.plan, cycle.decision.branches, self._vehicle.radius
        nothing = np.empty((0, 2))
        tree = self._lines("tree", Marker.LINE_LIST, branches.points if branches else nothing, 0.03)
        if branches and tree.points:
            shades = np.rint(np.nan_to_num(branches.values).clip(0, 1) * (len(SHADES) - 1))
            tree.colors = [SHADES[shade] for shade in shades.astype(int).repeat(2)]
        path = self._lines("path", Marker.LINE_STRIP, plan.path[:, :2] if plan else nothing, 0.12)
        footprint = self._lines("footprint", Marker.LINE_STRIP, self._outline, 0.1, vehicle.pose)
        plumes = self._lines("thrusters", Marker.LINE_LIST, self._plumes(cycle), 0.2, vehicle.pose)
        plumes.color = ORANGE
        arrow = Marker(ns="goal", type=Marker.ARROW, color=GREEN, action=Marker.DELETE)
        if goal and goal.frame == vehicle.frame:
            arrow.action, arrow.pose = Marker.ADD, pose_message(goal.pose)
        arrow.scale = Vector3(x=2.0 * radius, y=0.3 * radius, z=0.3 * radius)

        markers, head = [tree, path, arrow, footprint, plumes], header(cycle.tick, vehicle.frame)
        for layer, marker in enumerate(markers, start=1):
            marker.header, marker.lifetime = head, self._lifetime
            marker.pose.position.z = 0.05 * radius * layer  # above the map and each other
        return MarkerArray(markers=markers)

    def _plumes(self, cycle: Cycle) -> np.ndarray:
        """Body-frame segments along the exhaust, longer for more thrust."""
        segments = []
        for thruster, duty in zip(
            self._vehicle.thrusters, self._vehicle.duty(cycle.thrusts), strict=True
        ):
            if abs(duty) > 0.02:
                length, x, y = 1.5 * self._vehicle.radius * duty, thruster.x, thruster.y
                tip = x - length * math.cos(thruster.angle), y - length * math.sin(thruster.angle)
                segments.append([(x, y), tip])
        return np.array(segments)

    def _lines(
        self, name: str, kind: int, points: np.ndarray, width: float, pose: Pose = IDENTITY
    ) -> Marker:
        """`width` is in vehicle radii."""
        marker = Marker(ns=name, type=kind, pose=pose_message(pose), color=BLUE)
        marker.scale.x = width * self._vehicle.radius
        points = points.reshape(-1, 2)
        if len(points) < 2 or not np.isfinite(points).all():
            marker.action = Marker.DELETE
            return marker
        pool = self._points.setdefault(name, [])
        pool.extend(Point() for _ in range(len(points) - len(pool)))
        for point, (x, y) in zip(pool, points.tolist(), strict=False):
            point.x, point.y = x, y
        marker.points = pool[: len(points)]
        return marker
