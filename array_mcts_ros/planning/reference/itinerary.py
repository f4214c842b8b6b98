"""The legs that a hull is following, the speeds that they allow, and how far along them it is."""

import math
from typing import NamedTuple

import numpy as np

from array_mcts_ros.compile.arithmetic import Pose
from array_mcts_ros.compile.jit import compiled
from array_mcts_ros.maps.poses.legs import Chart, leg_cost, rooms_at
from array_mcts_ros.maps.poses.pose_tree import pose_in
from array_mcts_ros.planning.reference.pose_route import Way
from array_mcts_ros.planning.world import LEG, LEGS
from array_mcts_ros.vehicle.dynamics import Motion

_SHORTEST = 0.005  # radii: a shorter leg has no direction to speak of
_LEAST_ROOM = 0.7  # margins by which it may stray, even where it has less
_LEGS_PASSED = 3  # in one period, at the most
_TINY = 1e-9


class Limits(NamedTuple):
    """Triples are along the drive direction, across it, and of the yaw times `arm`."""

    arm: float  # m
    speeds: tuple[float, float, float]
    accels: tuple[float, float, float]
    brake: float  # what the legs' own braking is a share of
    corner_room: float  # the share of its room that a corner may take it off the way
    slowest_corner: float  # m/s
    grip: float = math.inf  # 1/s: the side acceleration for each m/s, as the hull slips
    last_speed: float = math.inf  # on the leg that ends at the goal


class Itinerary:
    def __init__(self, chart: Chart, way: Way, limits: Limits) -> None:
        self.arm, self.beyond, self.leg = limits.arm, way.beyond, 0
        self.corners = _distinct(way.corners, limits.arm, _SHORTEST * chart.radius)
        self.end: Pose = pose_in(self.corners, -1)
        steps = np.diff(self.corners, axis=0) * (1, 1, limits.arm)
        self._lengths = np.linalg.norm(steps, axis=1)
        self._tangents = steps / (self._lengths[:, None] + _TINY)
        self._beyond = self._lengths[::-1].cumsum()[::-1] - self._lengths
        self._middles = self.corners[:-1, 2] + np.diff(self.corners[:, 2]) / 2
        self.rooms = np.maximum(self.clearances(chart) - chart.margin, _LEAST_ROOM * chart.margin)
        self._table = self._tabulate(chart, limits)
        self.left, self.off = float(self._lengths.sum()), 0.0

    def clearances(self, chart: Chart) -> np.ndarray:
        """[leg, (the least, that at its end)]"""
        clearances = np.empty((len(self._lengths), 2))
        compiled(_measure)(chart, self.corners, clearances)
        return clearances

    @property
    def legs_left(self) -> int:
        return len(self._lengths) - self.leg

    @property
    def ahead(self) -> np.ndarray:
        """[corner, 3] from the nearest point on."""
        corners, whole = self.corners[self.leg :].copy(), self._lengths[self.leg]
        left = (self.left - self._beyond[self.leg]) / (whole + _TINY)
        corners[0] = corners[1] + left * (corners[0] - corners[1])
        return corners

    def advance(self, motion: Motion) -> None:
        """Finds the nearest `leg`, how far it is `off` that, and the way `left`."""
        near = slice(self.leg, self.leg + _LEGS_PASSED)
        lengths, tangents = self._lengths[near], self._tangents[near]
        offsets = motion[:3] - self.corners[:-1][near]
        turned = (motion[2] - self._middles[near] + math.pi) % math.tau - math.pi
        offsets[:, 2] = self.arm * turned + tangents[:, 2] * lengths / 2
        gone = np.clip((offsets * tangents).sum(1), 0, lengths)
        offs = np.linalg.norm(offsets - gone[:, None] * tangents, axis=1)
        passed = len(offs) - 1 - int(offs[::-1].argmin())
        self.leg += passed
        self.off = float(offs[passed])
        self.left = float(self._beyond[self.leg] + lengths[passed] - gone[passed])

    def next_legs(self) -> np.ndarray:
        """[LEGS, LEG] measured from `end`. The last is repeated if there are fewer."""
        return self._table[np.minimum(self.leg + np.arange(LEGS), len(self._table) - 1)]

    def _tabulate(self, chart: Chart, limits: Limits) -> np.ndarray:
        shares = _in_drive_axes(self._tangents, self._middles, chart)
        tops = (limits.speeds / shares).min(1)
        if math.isfinite(limits.grip):  # on a curve, only a slip or a side force holds it in
            bend = shares[:, 2] / limits.arm
            slipping = limits.grip / bend
            tops = np.minimum(
                tops, np.maximum(slipping, (limits.accels[1] / bend / shares[:, 0]) ** 0.5)
            )
        tops[-1] = min(tops[-1], math.inf if self.beyond else limits.last_speed)
        brakes = (limits.accels / shares).min(1)
        changes = _in_drive_axes(np.diff(self._tangents, axis=0), self.corners[1:-1, 2], chart)
        rooms = limits.corner_room * np.minimum(self.rooms[:-1, 1], 2 * self.rooms[1:, 0])
        exits = (np.sqrt(2 * np.outer(rooms, limits.accels)) / changes).min(1)
        exits = np.append(np.maximum(exits, limits.slowest_corner), 0.0)
        for leg in reversed(range(1, len(exits))):
            slowing = math.sqrt(exits[leg] ** 2 + brakes[leg] * self._lengths[leg])
            exits[leg - 1] = min(exits[leg - 1], tops[leg], slowing)
        starts = self.corners[:-1] - self.end
        columns = {
            "x": starts[:, 0],
            "y": starts[:, 1],
            "middle_yaw": self._middles - self.end[2],
            **dict(zip(("east", "north", "turn"), self._tangents.T, strict=True)),
            "length": self._lengths,
            "beyond": self._beyond,
            "top_speed": np.minimum(tops, max(limits.speeds)),
            "exit_speed": exits,
            "brake": np.minimum(brakes / limits.brake, 1.0),
            "room": self.rooms[:, 0],
        }
        return np.column_stack([columns[name] for name in LEG])


def _distinct(corners: np.ndarray, arm: float, shortest: float) -> np.ndarray:
    """Without corners that are the same as the next. Two are left at the least."""
    apart = np.linalg.norm(np.diff(corners, axis=0) * (1, 1, arm), axis=1) > shortest
    return corners[np.append(apart, True)] if apart.any() else corners[[-1, -1]]


def _in_drive_axes(vectors: np.ndarray, yaws: np.ndarray, chart: Chart) -> np.ndarray:
    """[vector, 3] the size of each part."""
    turned = (vectors[:, :2] @ (1, 1j)) / np.exp(1j * yaws) / complex(*chart.mobility.axis)
    return np.abs(np.column_stack([turned.real, turned.imag, vectors[:, 2]])) + _TINY


def _measure(chart: Chart, corners: np.ndarray, clearances: np.ndarray) -> None:
    for leg in range(len(clearances)):
        start, end = pose_in(corners, leg), pose_in(corners, leg + 1)
        clearances[leg, 0] = leg_cost(chart, start, end, -math.inf)[1]
        clearances[leg, 1] = rooms_at(chart, end)[0]
