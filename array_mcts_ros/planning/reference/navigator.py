"""Keeps a hull's itinerary up to date, and says when a boat is at close quarters."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from array_mcts_ros.compile.jit import compiled
from array_mcts_ros.maps.field import sample
from array_mcts_ros.maps.poses.legs import Chart, between
from array_mcts_ros.maps.poses.pose_tree import pose_in
from array_mcts_ros.planning.mobility import runs_on_arcs
from array_mcts_ros.planning.reference import run_in
from array_mcts_ros.planning.reference.itinerary import Itinerary, Limits
from array_mcts_ros.planning.reference.pose_route import PoseRoute, Way, metres_along
from array_mcts_ros.planning.settings import Kind, Tuning
from array_mcts_ros.planning.shunter import Shunter
from array_mcts_ros.planning.situation import Situation
from array_mcts_ros.planning.world import LEGS
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.dynamics import Motion

# Lengths are in radii.
_OPEN_WATER = 0.25  # beyond the margin, round the disc in which it turns
_APPROACH = 2.0  # of open water that a boat crosses at close quarters, before a tight place
_HANDOVER = 2.0  # from the end of its open water, where it goes on at close quarters once slow...
_SLOW = 1.3  # ...which is so many times the slow speed
_SETTING_OFF = 3.0  # of open water more than those, for which it gets under way again
_STRAYED = 0.1, 1.0  # the least and most by which it may be off its way before it finds another
_STRAIGHT = 0.06  # a curve is taken as straight while it is this near its chord
_SLIP = 0.15  # rad, on a curve at close quarters
_CORNER_ROOM, _CLOSE_CORNER_ROOM = 0.7, 0.1  # shares of its room
_SLOWEST_CORNER = 0.1  # of the slow speed
_STALLED = 3.0  # stopping times with no headway, after which it finds another way
_HEADWAY = 0.1
_TURN_RUN = 3.0  # that a sliding hull travels in each radian of a turn, if it has the choice
_SHORTER = 0.85  # of its way: a new route must offer this for it to change its mind


def is_open(now: Situation, place: Sequence[float]) -> bool:
    """Whether a hull there has room to turn right round, and some to spare."""
    return now.field.at(*place[:2]) >= now.tuning.margin + _OPEN_WATER * now.radius


class Navigator:
    """`itinerary` is None if no way leads to the goal."""

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle, self._radius = vehicle, vehicle.radius
        self._tuning: Any = None
        self._swept = False
        self.forget()

    def forget(self) -> None:
        self.itinerary: Itinerary | None = None
        self.close = False  # whether it is at close quarters
        self._route: PoseRoute | None = None
        self._sets_off_in = math.inf  # the way left at which open water may begin
        self._first_left = self._least_left = math.inf  # of the itinerary
        self._stalled = 0.0  # seconds since it last made headway
        self._hands_over = False  # the itinerary ends where close quarters begin
        self._was_under_way = False  # as `update` was told when the itinerary was made

    @property
    def metres_left(self) -> float:
        if (itinerary := self.itinerary) is None:
            return math.inf
        return itinerary.left + itinerary.off + itinerary.beyond

    def update(self, now: Situation, route: PoseRoute, under_way: bool, swept: bool) -> None:
        """Call it once a period. If `under_way`, it ends so in open water, and does not shunt.

        If `swept`, a drift would set it down while it shunted, so it passes tight places under way.
        """
        motion, shunter = now.motion, now.model.shunter
        if swept != self._swept:
            self._swept, self.itinerary = swept, None
        if now.tuning != self._tuning:
            self._tuning, self._shunts, self._route = now.tuning, shunter is not None, None
            self._limits = {False: _open_limits(now.tuning, self._radius)}
            self.close &= self._shunts
            if shunter:
                self._limits[True] = _close_limits(self._vehicle, shunter)
        if self.itinerary:
            self.itinerary.advance(motion)
        old, self._route = self._route, route
        fresh = route is not old
        if old is None or old.goal != route.goal or (fresh and old.leaves_map):
            self.itinerary = None
        if fresh or self._is_spent(route, motion, under_way):
            way = route.way_from(motion[:3])
            if way and not (fresh and self._still_serves(route.chart, way)):
                self._adopt(route.chart, way, motion, under_way)
            elif fresh and not way:
                self.itinerary = None

    def go_round(self, motion: Motion) -> None:
        """For one that has stopped at the end of its way, and cannot turn to the goal's heading."""
        assert self._route is not None
        chart = self._route.chart
        self.itinerary = None
        if way := self._route.way_from(motion[:3], math.pi * chart.mobility.turn_radius):
            self._adopt(chart, way, motion, False)

    def _is_spent(self, route: PoseRoute, motion: Motion, under_way: bool) -> bool:
        if (itinerary := self.itinerary) is None:
            return True
        tuning, radius = self._tuning, self._radius
        self._stalled += tuning.period
        if itinerary.left < self._least_left - _HEADWAY * radius:
            self._least_left, self._stalled = itinerary.left, 0.0
        if self._stalled > _STALLED * tuning.stop_time and itinerary.left > tuning.goal_tolerance:
            return True
        least, most = (radius * each for each in _STRAYED)
        if itinerary.off > min(max(itinerary.rooms[itinerary.leg, 0], least), most):
            return True
        if self.close and under_way and not self._was_under_way:
            return True
        if self.close:
            return itinerary.left < self._sets_off_in or self._runs_out(itinerary)
        if self._shunts and self._hands_over:
            return itinerary.left < _HANDOVER * radius and self._is_slow(motion)
        return self._runs_out(itinerary) or (self._shunts and self._was_under_way and not under_way)

    def _runs_out(self, itinerary: Itinerary) -> bool:
        few = itinerary.legs_left < LEGS and itinerary.left < 0.5 * self._first_left
        return few and itinerary.beyond > 0

    def _is_slow(self, motion: Motion) -> bool:
        return math.hypot(*motion[3:5]) < _SLOW * self._tuning.slow_speed

    def _still_serves(self, chart: Chart, way: Way) -> bool:
        if (itinerary := self.itinerary) is None:
            return False
        least = itinerary.clearances(chart)[itinerary.leg :, 0] - chart.margin
        was = itinerary.rooms[itinerary.leg :, 0]
        shorter = metres_along(way.corners) + way.beyond < _SHORTER * self.metres_left
        return not shorter and bool((least > 0.5 * np.minimum(was, chart.size)).all())

    def _adopt(self, chart: Chart, way: Way, motion: Motion, under_way: bool) -> None:
        radius, self._hands_over, self._was_under_way = self._radius, False, under_way
        if chart.mobility.turn_radius:
            turns = _thinned(way.corners[:-1], _STRAIGHT * radius)  # a run-in must stay straight
            way = way._replace(corners=np.vstack([turns, way.corners[-1:]]))
        elif self._shunts:
            way = self._divide(chart, way, motion, under_way)
        elif self._tuning.kind is Kind.SLIDING:
            way = way._replace(corners=_turning_early(chart, way.corners))
        self.itinerary = itinerary = Itinerary(chart, way, self._limits[self.close])
        self._first_left = self._least_left = itinerary.left
        self._stalled = 0.0
        self._sets_off_in = itinerary.left - _SETTING_OFF * radius

    def _divide(self, chart: Chart, way: Way, motion: Motion, under_way: bool) -> Way:
        """Decides whether it is at close quarters. If not, its way ends where it will be."""
        radius, whole = self._radius, metres_along(way.corners)
        run = compiled(_open_run)(chart, way.corners, chart.margin + _OPEN_WATER * radius)
        if self._swept or (run == math.inf and (under_way or way.beyond)):
            self.close = False
            return way
        run = min(run, whole) - _APPROACH * radius
        near = run < (_HANDOVER + _SETTING_OFF * self.close) * radius
        self.close = near and (self.close or self._is_slow(motion))
        if self.close:
            return way
        self._hands_over = True
        run = min(max(run, _HANDOVER * radius), whole)
        return Way(_cut(way.corners, run), way.beyond + whole - run)


def _open_limits(tuning: Tuning, radius: float) -> Limits:
    speed, brake = tuning.max_speed, tuning.brake
    if tuning.kind is Kind.SLIDING:
        turning = radius * tuning.max_turn_rate or speed, radius * tuning.turn_accel or brake
        limits = (speed, speed, turning[0]), (brake, brake, turning[1])
        return Limits(radius, *limits, brake, _CORNER_ROOM, _SLOWEST_CORNER * tuning.slow_speed)
    # One that can spin steers for its way at whatever heading that takes.
    arcs = runs_on_arcs(tuning)
    arm = radius * (0.5 if arcs or (tuning.by_actuator and tuning.can_spin) else 1e-4)
    side = min(brake, 0.5 * tuning.slow_speed * tuning.max_turn_rate)
    slowest = tuning.slow_speed * (1.0 if arcs else 0.5)
    steered = Limits(arm, (speed,) * 3, (brake,) * 3, brake, _CORNER_ROOM * side / brake, slowest)
    return steered._replace(last_speed=run_in.SPEED * tuning.slow_speed) if arcs else steered


def _close_limits(vehicle: Vehicle, shunter: Shunter) -> Limits:
    close, sway_force = shunter.tuning, shunter.strokes.force
    radius, drag = vehicle.radius, max(vehicle.linear_drag[:2])
    side = 0.5 * sway_force / vehicle.inertias[1]
    aside = min(0.5 * sway_force / drag if drag else math.inf, math.sqrt(side * radius))
    speeds = close.max_speed, aside, radius * close.max_turn_rate
    accels = close.brake, side, radius * close.turn_accel
    slowest, grip = _SLOWEST_CORNER * close.slow_speed, _SLIP * drag / vehicle.inertias[0]
    return Limits(radius, speeds, accels, close.brake, _CLOSE_CORNER_ROOM, slowest, grip)


def _open_run(chart: Chart, corners: np.ndarray, needed: float) -> float:
    """The metres until the disc in which it turns has less clearance than `needed`."""
    run = 0.0
    for leg in range(len(corners) - 1):
        start, end = pose_in(corners, leg), pose_in(corners, leg + 1)
        metres, gone = math.hypot(end[0] - start[0], end[1] - start[1]), 0.0
        while gone <= metres:
            x, y, _ = between(start, end, gone / (metres + 1e-9))
            spare = sample(chart.values, chart.frame, x, y)[0] - needed
            if spare < 0.0:
                return run + gone
            gone += max(spare, 0.5 * _OPEN_WATER * chart.radius)
        run += metres
    return math.inf


def _turning_early(chart: Chart, corners: np.ndarray) -> np.ndarray:
    """In the open, it is done with its first turn well before the place that needs it."""
    step = corners[1] - corners[0]
    share = _TURN_RUN * chart.radius * abs(step[2]) / (math.hypot(*step[:2]) + 1e-9)
    needed = chart.margin + _OPEN_WATER * chart.radius
    if compiled(_open_run)(chart, corners[:2], needed) < math.inf or not 0 < share < 1:
        return corners
    return np.insert(corners, 1, corners[0] + step * (share, share, 1), axis=0)


def _cut(corners: np.ndarray, metres: float) -> np.ndarray:
    runs = np.append(0, np.linalg.norm(np.diff(corners[:, :2], axis=0), axis=1).cumsum())
    end = [np.interp(metres, runs, axis) for axis in corners.T]
    return np.vstack([corners[:1], corners[1:][runs[1:] < metres], end])


def _thinned(corners: np.ndarray, tolerance: float) -> np.ndarray:
    """Douglas and Peucker's simplification."""
    places = corners[:, :2] @ (1, 1j)
    chord = places[-1] - places[0]
    shares = np.clip(
        ((places - places[0]) * chord.conjugate()).real / (abs(chord) ** 2 + 1e-18), 0, 1
    )
    offs = np.abs(places - places[0] - shares * chord)
    if offs[worst := int(offs.argmax())] <= tolerance:
        return corners[[0, -1]]
    halves = _thinned(corners[: worst + 1], tolerance), _thinned(corners[worst:], tolerance)
    return np.vstack([halves[0][:-1], halves[1]])
