"""What the planner is thinking, as RViz markers. Sizes are in vehicle radii."""

import math
from collections import deque

import numpy as np
from geometry_msgs.msg import Point, Vector3
from rclpy.duration import Duration
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from array_mcts_ros.control.poses import IDENTITY, Place, Pose
from array_mcts_ros.control.scheduler import Cycle
from array_mcts_ros.planning import Branches, Plan, Traffic
from array_mcts_ros.planning.plan import NO_TRAFFIC
from array_mcts_ros.ros.conversions import header, pose_message
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.footprint import placed


def _colour(red: float, green: float, blue: float) -> ColorRGBA:
    return ColorRGBA(r=float(red), g=float(green), b=float(blue), a=1.0)


BLUE, PALE_BLUE, GREY = _colour(0.1, 0.4, 1), _colour(0.75, 0.85, 1), _colour(0.55, 0.55, 0.55)
ORANGE, PURPLE = _colour(1, 0.5, 0), _colour(0.6, 0.2, 0.8)
RED, BLACK = _colour(0.8, 0.1, 0.1), _colour(0.1, 0.1, 0.1)
SHADES = [_colour(*rgb) for rgb in np.linspace((0.9, 0.1, 0.25), (0, 0.7, 0.4), 16)]  # worst first
KEY = {
    "chosen path": BLUE,
    "better futures": SHADES[-1],
    "worse futures": SHADES[0],
    "thrusters firing": ORANGE,
    "just flown": GREY,
    "traffic, and where it may go": RED,
}
TEXT_HEIGHT = 0.8
TRAIL_TIME = 10.0  # s
_TRACKS_DRAWN = 30  # the most threatening: markers are slow to build
_LABELS = 4  # the soonest encounters
_FORESIGHT = 0.5  # of the horizon, for which a track's way is drawn
_POSES_DRAWN = 4  # of a footprint along the path, which shows how it means to turn
_COSTS_SHOWN, _LEAST_COST_SHOWN = 3, 0.05  # so that the caption stays short; s
_BLADE = 0.6  # a rudder's length: longer than a real one, so that its angle can be seen
_RIM = np.exp(1j * np.linspace(0, math.tau, 17).repeat(2)[1:-1])  # segments, as complex pairs
NO_POINTS = np.empty((0, 2))


def clear_all() -> MarkerArray:
    return MarkerArray(markers=[Marker(action=Marker.DELETEALL)])


class Markers:
    """Every array names the same markers, deleting those with nothing to show."""

    def __init__(self, vehicle: Vehicle, period: float) -> None:
        self._vehicle, self._radius = vehicle, vehicle.radius
        # They also expire, in case the node is killed.
        self._lifetime = Duration(seconds=max(2.0, 3 * period)).to_msg()
        self._points: dict[str, list[Point]] = {}  # reused: making thousands takes too long
        self._visited: deque[tuple[float, Place]] = deque(maxlen=200)
        turns = np.linspace(0, math.tau, 33)
        rim = vehicle.radius * np.column_stack([np.cos(turns), np.sin(turns)])
        self._outline = np.vstack([[0.0, 0.0], rim])  # the spoke shows the heading
        if vehicle.footprint:
            corners = np.array(vehicle.footprint)
            spoke = [(0.0, 0.0), (max(corners[:, 0].max(), vehicle.size), 0.0)]
            self._outline = np.vstack([spoke, _sides(corners)])

    def build(
        self, cycle: Cycle, vehicle: Place, goal: Place | None, reference: np.ndarray = NO_POINTS
    ) -> MarkerArray:
        plan, pose = cycle.decision.plan, vehicle.pose
        markers = [  # from the bottom up
            self._line("reference", reference, 0.12, PURPLE),
            self._target(plan.following.target if plan and plan.following else None),
            self._line("trail", self._trail(cycle.tick, vehicle), 0.08, GREY),
            self._tree(cycle.decision.branches),
            *self._traffic(plan.traffic if plan else NO_TRAFFIC),
            self._line("path", plan.path[:, :2] if plan else NO_POINTS, 0.16, BLUE),
            *self._goal(goal.pose if goal and goal.frame == vehicle.frame else None),
            self._sweep(plan) if self._vehicle.footprint else self._disc(pose),
            self._hull("footprint", 0.1, BLUE, pose),
            self._plumes(cycle.thrusts, cycle.angles, pose),
            *([self._rudders(cycle.angles, pose)] if self._vehicle.rudders else []),
            self._text("caption", _caption(plan), BLUE, pose, above=4.4),
            *self._encounters(plan.traffic if plan else NO_TRAFFIC),
        ]
        head = header(cycle.tick, vehicle.frame)
        for layer, marker in enumerate(markers, start=1):
            marker.id, marker.header, marker.lifetime = layer, head, self._lifetime
            marker.pose.position.z = 0.02 * self._radius * layer
        return MarkerArray(markers=markers)

    def _trail(self, now: float, vehicle: Place) -> np.ndarray:
        if self._visited and now < self._visited[-1][0]:  # the clock went back
            self._visited.clear()
        self._visited.append((now, vehicle))
        recent = (place for time, place in self._visited if time > now - TRAIL_TIME)
        return np.array([place.pose[:2] for place in recent if place.frame == vehicle.frame])

    def _tree(self, branches: Branches | None) -> Marker:
        tree = self._line("tree", branches.points if branches else NO_POINTS, 0.07, GREY)
        tree.type = Marker.LINE_LIST
        if branches and tree.points:
            shades = np.rint(np.nan_to_num(branches.values).clip(0, 1) * (len(SHADES) - 1))
            tree.colors = [SHADES[shade] for shade in shades.astype(int).repeat(2)]
        return tree

    def _traffic(self, traffic: Traffic) -> list[Marker]:
        """Each track's rim; and its foretold way, which widens by the doubt in it."""
        x, y, vx, vy, radius = traffic.tracks[:_TRACKS_DRAWN].T[..., None]
        now, last = traffic.doubts[:_TRACKS_DRAWN].T[..., None]
        place, way = x + 1j * y, (vx + 1j * vy) * _FORESIGHT * traffic.horizon
        side, later = 1j * np.exp(1j * np.angle(way)), now + _FORESIGHT * (last - now)
        offsets = np.hstack([(radius + now) * side, (radius + later) * side])
        course = np.hstack([place, place + way])
        shapes = {
            "obstacles": (place + radius * _RIM, 0.14),
            "predictions": (np.hstack([course, course + offsets, course - offsets]), 0.06),
        }
        markers = []
        for name, (points, width) in shapes.items():
            markers.append(self._line(name, np.dstack([points.real, points.imag]), width, RED))
            markers[-1].type = Marker.LINE_LIST
        return markers

    def _encounters(self, traffic: Traffic) -> list[Marker]:
        labels = [self._text("encounters", "", RED, IDENTITY, 0.0) for _ in range(_LABELS)]
        for number, each in enumerate(traffic.encounters[:_LABELS]):
            x, y, _, _, radius = traffic.tracks[each.track].tolist()
            labels[number] = self._text("encounters", str(each), RED, (x, y + radius, 0.0), 1.0)
        return labels

    def _target(self, disc: tuple[float, float, float] | None) -> Marker:
        rim = complex(*disc[:2]) + disc[2] * _RIM if disc else np.zeros(0, complex)
        target = self._line("target", np.column_stack([rim.real, rim.imag]), 0.14, PURPLE)
        target.type = Marker.LINE_LIST
        return target

    def _goal(self, goal: Pose | None) -> list[Marker]:
        """With the key to the colours, which is easiest to read at a place that stands still."""
        pose = goal or IDENTITY
        markers = [
            self._hull("goal", 0.14, PURPLE, pose),
            self._text("goal", "goal", PURPLE, pose, above=-1.7),
        ]
        for row, (words, colour) in enumerate(KEY.items()):
            markers.append(
                self._text("key", words, colour, pose, above=9 - 1.2 * TEXT_HEIGHT * row)
            )
        for marker in markers:
            marker.action = Marker.ADD if goal else Marker.DELETE
        return markers

    def _hull(self, name: str, width: float, colour: ColorRGBA, pose: Pose) -> Marker:
        thinner = self._vehicle.size / self._radius
        hull = self._line(name, self._outline, width * thinner, colour, pose)
        if self._vehicle.footprint:
            hull.type = Marker.LINE_LIST
        return hull

    def _sweep(self, plan: Plan | None) -> Marker:
        """The footprint at a few poses along the path."""
        ahead = plan.path[1:] if plan else np.empty((0, 3))
        poses = ahead[:: -math.ceil(len(ahead) / _POSES_DRAWN) or 1]
        sides = [_sides(placed(self._vehicle.footprint, pose)) for pose in poses]
        sweep = self._line("sweep", np.array(sides), 0.03, PALE_BLUE)
        sweep.type = Marker.LINE_LIST
        return sweep

    def _disc(self, pose: Pose) -> Marker:
        size = Vector3(x=2.0 * self._radius, y=2.0 * self._radius, z=0.01 * self._radius)
        return Marker(
            ns="footprint",
            type=Marker.CYLINDER,
            pose=pose_message(pose),
            scale=size,
            color=PALE_BLUE,
        )

    def _plumes(self, thrusts: np.ndarray, angles: np.ndarray, pose: Pose) -> Marker:
        """A flame from each thruster along its exhaust, longer for more thrust."""
        corners = []
        for index, duty in enumerate(self._vehicle.duty(thrusts)):
            thruster = self._vehicle.thrusters[index]
            if abs(duty) > 0.02:
                nozzle = np.array([thruster.x, thruster.y])
                angle = thruster.angle + angles[index]
                push = self._radius * np.array([math.cos(angle), math.sin(angle)])
                side = math.copysign(0.22, duty) * np.array([-push[1], push[0]])
                corners += [nozzle - side, nozzle + side, nozzle - 2.2 * duty * push]
        plumes = self._line("thrusters", np.array(corners), 0.0, ORANGE, pose)
        plumes.type, plumes.scale = Marker.TRIANGLE_LIST, Vector3(x=1.0, y=1.0, z=1.0)
        return plumes

    def _rudders(self, angles: np.ndarray, pose: Pose) -> Marker:
        """A blade aft from each stock. To push to the left, its trailing edge goes to the right."""
        stocks = np.array([rudder.x for rudder in self._vehicle.rudders], complex)
        blades = _BLADE * self._radius * np.exp(1j * angles[len(self._vehicle.thrusters) :])
        ends = np.column_stack([stocks, stocks - blades])
        rudders = self._line("rudders", np.dstack([ends.real, ends.imag]), 0.1, BLACK, pose)
        rudders.type = Marker.LINE_LIST
        return rudders

    def _text(self, name: str, words: str, colour: ColorRGBA, near: Pose, above: float) -> Marker:
        height = TEXT_HEIGHT * self._radius
        return Marker(
            ns=name,
            type=Marker.TEXT_VIEW_FACING,
            action=Marker.ADD if words else Marker.DELETE,
            pose=pose_message((near[0], near[1] + above * self._radius, 0.0)),
            scale=Vector3(x=0.3 * height, z=height),  # x is the width of a space in rviz2
            color=colour,
            text=words,
        )

    def _line(
        self, name: str, points: np.ndarray, width: float, colour: ColorRGBA, pose: Pose = IDENTITY
    ) -> Marker:
        marker = Marker(ns=name, type=Marker.LINE_STRIP, pose=pose_message(pose), color=colour)
        marker.scale.x = width * self._radius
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


def _sides(corners: np.ndarray) -> np.ndarray:
    """[2 * corner, 2] the ends of each side of a polygon."""
    return np.roll(corners.repeat(2, axis=0), -1, axis=0)


def _caption(plan: Plan | None) -> str:
    if plan is None:
        return ""
    lines = [f"{plan.status.replace('_', ' ')}: {plan.mode.replace('_', ' ')}"]
    if plan.simulations:
        lines.append(f"{plan.simulations:,} futures in {1000 * plan.search_time:.0f} ms")
    costs = [(cost, name) for name, cost in plan.costs.items() if abs(cost) >= _LEAST_COST_SHOWN]
    if costs:
        dearest = sorted(costs, reverse=True)[:_COSTS_SHOWN]
        lines.append(", ".join(f"{name.replace('_', ' ')} {cost:.1f} s" for cost, name in dearest))
    return "\n".join(lines)
