"""How a vehicle ends any reference that stands still: it arrives, lies to a drift, and rests."""

import cmath
import math

import numpy as np

from array_mcts_ros.compile.arithmetic import Pose, clamp
from array_mcts_ros.planning.mobility import can_work_sideways
from array_mcts_ros.planning.plan import Keeping, Station, Status
from array_mcts_ros.planning.reference import berth
from array_mcts_ros.planning.reference.arrival import Arrival
from array_mcts_ros.planning.reference.progress import Progress
from array_mcts_ros.planning.reference.station import on_station
from array_mcts_ros.planning.settings import thrift_for
from array_mcts_ros.planning.situation import Situation

_OPEN_WATER = 0.25  # radii beyond the margin, round the disc in which it turns
# Radii of way: within which one that lies to leaves its route, and stays off it.
_NEAR, _LEFT = 3.0, 8.0
_SURE_DRIFT = 0.05  # of the speed limit: a weaker drift may be an error in the drag...
_LASTING = 20.0  # ...unless it has kept the vehicle from arriving for so many seconds
_RUN_ERROR, _RUN_MEMORY = 0.09, 15.0  # of a run's speed, and s: the false drift that it leaves
_KEPT = 0.5  # once it lies to, it does so down to this share of that
_LYING_ARM = 0.25  # radii, for the heading on which it lies to: only to choose the way round
_STROKE = 2.0  # goal tolerances, within which it works to and fro
_LINED_UP = 3.0  # yaw tolerances
_RETURN = 1.4  # times the slow speed, at which a boat comes back to its station
_DEAD_BAND = 0.4  # of each tolerance, at the most
_NOISE = 1.0  # standard deviations of the pose's error, which it does not chase


class StationKeeping:
    def __init__(self) -> None:
        self._past_speed = 0.0
        self._arrival, self._goal = Arrival(), (math.inf, 0.0, 0.0)
        self._lies_to = self._is_near = self._has_reached = self._is_settled = False
        self._works = False
        self._hindered = self._circle = 0.0  # s; the radius that it has stated

    def update(self, now: Situation, progress: Progress) -> Progress:
        """Once a period."""
        goal, tuning = progress.goal, now.tuning
        if not progress.rests or math.dist(goal[:2], self._goal[:2]) > tuning.goal_tolerance:
            self._is_near = self._has_reached = self._is_settled = False
            self._hindered = self._circle = 0.0
        self._goal, distance = goal, math.dist(now.motion[:2], goal[:2])
        if not progress.rests or progress.status is Status.ESCAPING:
            return progress
        self._is_near = (
            distance < _LEFT * now.radius if self._is_near else progress.left < _NEAR * now.radius
        )
        self._weigh_drift(now, goal)
        self._works = self._is_near and not (self._lies_to or progress.any_heading)
        self._works &= berth.must_work(now, goal)
        arrived = self._arrival.update(now, goal, progress.any_heading, self._lies_to, self._works)
        self._hindered = (self._hindered + tuning.period * (not arrived)) * self._is_near
        self._has_reached |= distance < tuning.goal_tolerance
        within = tuning.goal_tolerance * (_STROKE if self._works else 1.0)
        self._is_settled = (self._is_settled or arrived) and distance < within
        status = Status.ARRIVED if arrived and progress.is_routed else progress.status
        if self._lies_to and self._is_near:
            if not progress.route:
                progress = on_station(now, goal, status)
            progress = progress._replace(goal=(*goal[:2], _lying_yaw(now)), lies_to=True)
            progress = progress._replace(arm=_LYING_ARM * now.radius * tuning.is_boat)
        elif self._may_rest(now, progress, distance):
            pose = _within_dead_band(now, goal)
            resting = on_station(now, pose, status)
            # Until it has arrived, one yaw tolerance is worth going to and fro by a goal tolerance.
            arm = tuning.goal_tolerance / now.model.settings.yaw_tolerance * (not tuning.slides)
            arm = resting.arm if arrived else max(arm, resting.arm)
            progress = resting._replace(speed=progress.speed, arm=arm * (not progress.any_heading))
        if self._has_reached and tuning.is_boat and not (progress.speed or now.traffic.is_near):
            progress = progress._replace(
                speed=_RETURN * tuning.slow_speed + abs(now.model.drift.velocity)
            )
        progress = progress._replace(is_settled=self._is_settled)
        return progress._replace(status=status, has_arrived_so=self._arrival.is_by_lying_to)

    def _may_rest(self, now: Situation, progress: Progress, distance: float) -> bool:
        """One that steers would never come to rest if it first mended every error to the side."""
        turn = abs(math.remainder(now.motion[2] - progress.goal[2], math.tau))
        is_lined_up = turn < _LINED_UP * now.model.settings.yaw_tolerance
        is_lined_up |= progress.any_heading or (now.tuning.can_spin and now.tuning.is_round)
        is_lined_up |= self._hindered > _LASTING
        is_inside = distance < now.tuning.goal_tolerance and is_lined_up and not now.tuning.slides
        is_calm = not (now.traffic.is_near or now.model.drift.velocity)
        return is_calm and (self._is_settled or is_inside)

    @property
    def is_settled(self) -> bool:
        return self._is_settled

    def station(self, now: Situation, progress: Progress, path: np.ndarray) -> Station | None:
        """How it keeps its place along `path` [point, 3], unless it simply stays there."""
        tuning = now.tuning
        if tuning.slides or not progress.rests:
            return None
        reach = float(np.hypot(*(path[:, :2] - self._goal[:2]).T).max())
        if self._works and self._is_settled:
            return Station(Keeping.WORKING, _STROKE * tuning.goal_tolerance)
        if reach <= tuning.goal_tolerance and (self._is_settled or now.speed <= tuning.still_speed):
            self._circle = 0.0
            return Station(Keeping.LYING_TO, tuning.goal_tolerance) if progress.lies_to else None
        if not (progress.lies_to or (self._has_reached and not tuning.can_spin)):
            return None
        self._circle = max(self._circle, reach + tuning.goal_tolerance)
        return Station(
            Keeping.COMING_ROUND if progress.lies_to else Keeping.LOITERING, self._circle
        )

    def _weigh_drift(self, now: Situation, goal: Pose) -> None:
        """An error in the drag passes for a drift, after a run or where wind and current cancel."""
        tuning, model = now.tuning, now.model
        self._past_speed = max(now.speed, self._past_speed * math.exp(-tuning.period / _RUN_MEMORY))
        felt = model.vehicle.terminal_speed(
            model.authority.drive_axis, model.drift.load * model.vehicle.mass
        )
        drift, sure = min(abs(model.drift.velocity), felt), _SURE_DRIFT * tuning.max_speed
        is_strong = drift > (
            _KEPT * sure if self._lies_to else max(sure, _RUN_ERROR * self._past_speed)
        )
        must = (
            self._hindered > _LASTING
            or not (tuning.can_spin or tuning.can_reverse)
            or not tuning.is_boat
        )
        is_open = now.field.at(*goal[:2]) >= tuning.margin + _OPEN_WATER * now.radius
        may = (
            drift
            and not model.authority.can_slide
            and (
                is_open
                or tuning.is_round
                or (can_work_sideways(tuning) and berth.load(now, goal) > 1)
            )
        )
        self._lies_to = bool(may and (is_strong or must))


def _lying_yaw(now: Situation) -> float:
    return cmath.phase(now.model.drift.upstream) - now.model.authority.drive_angle


def _within_dead_band(now: Situation, goal: Pose) -> Pose:
    """The nearest pose that is as good as the goal.

    One that cannot push sideways leaves a small error to the side alone.
    """
    tuning, model, (x, y, yaw) = now.tuning, now.model, goal
    thrift = thrift_for(model.settings.fuel_weight)
    tolerances = tuning.goal_tolerance, model.settings.yaw_tolerance
    place, turn = (
        min(max(thrift * _DEAD_BAND * tolerance, _NOISE * error), _DEAD_BAND * tolerance)
        for tolerance, error in zip(tolerances, model.pose_error, strict=True)
    )
    drive = cmath.rect(1.0, now.motion[2] + model.authority.drive_angle)
    offset = (complex(*now.motion[:2]) - complex(x, y)) / drive
    room = min(tuning.goal_tolerance, max(now.field.room(goal) - tuning.margin, 0.0))
    aside = place if tuning.slides else _DEAD_BAND * room
    offset = drive * complex(clamp(offset.real, -place, place), clamp(offset.imag, -aside, aside))
    turn = clamp(math.remainder(now.motion[2] - yaw, math.tau), -turn, turn)
    return x + offset.real, y + offset.imag, yaw + turn
