"""A hull's progress along the legs of a route over place and heading."""

import cmath
import math

import numpy as np

from array_mcts_ros.compile.arithmetic import Pose, to_body, wrap
from array_mcts_ros.planning.mobility import ignores_heading
from array_mcts_ros.planning.plan import Status
from array_mcts_ros.planning.policies.steering import drive_axis
from array_mcts_ros.planning.policies.tracking import track
from array_mcts_ros.planning.reference.arrival import STEADY, Arrival, is_at
from array_mcts_ros.planning.reference.itinerary import Itinerary
from array_mcts_ros.planning.reference.navigator import Navigator, is_open
from array_mcts_ros.planning.reference.parking import Parking
from array_mcts_ros.planning.reference.pose_route import PoseRoute
from array_mcts_ros.planning.reference.progress import Progress
from array_mcts_ros.planning.reference.route import Route
from array_mcts_ros.planning.situation import Situation, Target
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.dynamics import Motion, damping

_SURE_DRIFT = 0.04  # of the speed limit: a weaker drift may be an error in the drag...
_LASTING = 30.0  # ...unless it lasts so many seconds at less than the slow speed
_CERTAIN_DRIFT = 0.08  # of the speed limit: no such error is this large
_RUN_ERROR, _RUN_MEMORY = 0.09, 15.0  # of a straight run's speed, and s: the false drift it leaves
_KEPT = 0.5  # once it lies to, it does so down to this share of each limit
_WEAK = 0.5  # of its side force: against less, it keeps the goal's heading even in open water
_HELD = 0.85  # of its side force: a stronger current across its way closes that
_GUSTY = 0.5  # of its side force, for the gusts' standard deviation...
_GUST_ERROR = 0.03  # ...and the drift, as a share of the speed limit, that errors alone can show
_EXACT = 0.02  # radii and radians: so near a berth, it has arrived at once...
_LONGEST = 6.0  # ...and otherwise after so many time constants within its tolerance


class HullReference:
    def __init__(self, vehicle: Vehicle) -> None:
        self._navigator, self._arrival = Navigator(vehicle), Arrival()
        self._parking = Parking()
        self._gusty = self._gives_in = False  # to the drift, and so gives up the goal's heading
        self._drifted = self._past_speed = 0.0  # s, and m/s
        self._berth: Pose | None = None  # the goal within whose tolerance it has been for...
        self._waited, self._berthed = 0.0, False  # ...so many time constants

    def update(self, now: Situation, route: Route | None) -> Progress | None:
        """Once a period. None if no way leads to a goal."""
        navigator, tuning, motion = self._navigator, now.tuning, now.motion
        near, turned = is_at(now, motion, route.goal) if route else (True, True)
        self._weigh_drift(now, on_its_way=not near)
        if not isinstance(route, PoseRoute):
            navigator.forget()
            self._parking = Parking()
            return None
        lies_to = self._gives_in and is_open(now, route.goal) and not now.model.authority.can_slide
        if self._parking.update(now, route.goal, navigator.metres_left):
            navigator.forget()
            return self._parked(now, route, near, lies_to)
        swept = lies_to and abs(now.model.drift.velocity) > _shunted_against(now, _WEAK)
        navigator.update(now, route, route.any_heading or self._gusty or lies_to, swept)
        if not (way := navigator.itinerary) or (navigator.close and not _can_hold(now, way)):
            return None
        there = near and now.speed <= tuning.still_speed
        arrived = self._arrival.update(now, route.goal, ignores_heading(tuning), lies_to)
        if navigator.close and not lies_to:
            arrived = self._has_berthed(now, route.goal, near and turned, arrived)
            arrived &= all(is_at(now, now.model.present, route.goal))
        last_leg = route.runs_in and way.legs_left == 1 and not way.beyond
        ending = navigator.metres_left < max(tuning.direct_reach, tuning.goal_tolerance)
        running_in, direct = last_leg and not lies_to, last_leg or ending or arrived
        if running_in and not arrived and _has_missed(now, way):
            navigator.go_round(motion)
            if not (way := navigator.itinerary):
                return None
            running_in = direct = False
        target = Target(way.end, legs=way.next_legs(), turn_arm=way.arm)
        return Progress(
            route.goal,
            Status.ARRIVED if arrived else Status.NAVIGATING,
            target,
            (Target(route.goal) if near else target) if direct and not running_in else None,
            there,
            navigator.close and not (lies_to and near and is_open(now, motion)),
            running_in,
            lies_to,
            way.ahead,
            needs_station=self._arrival.is_by_lying_to,
        )

    def metres_left(self, motion: Motion) -> float:
        goal = self._parking.goal
        return math.dist(motion[:2], goal[:2]) if goal else self._navigator.metres_left

    def _parked(self, now: Situation, route: Route, near: bool, lies_to: bool) -> Progress:
        arrived = self._arrival.update(now, route.goal, ignores_heading(now.tuning), lies_to)
        return Progress(
            route.goal,
            Status.ARRIVED if arrived else Status.NAVIGATING,
            Target(route.goal),
            there=near and now.speed <= now.tuning.still_speed,
            may_lie_to=lies_to,
            corners=np.array([route.goal]),
            needs_station=self._arrival.is_by_lying_to,
        )

    def _weigh_drift(self, now: Situation, on_its_way: bool) -> None:
        """Decides whether the drift, or its gusts, are too strong to hold a heading against."""
        tuning, body, drift = now.tuning, now.model.body[0], abs(now.model.drift.velocity)
        if shunter := now.model.shunter:
            least = _GUST_ERROR * tuning.max_speed * min(body.linear_drag[:2])
            limit = max(_GUSTY * shunter.strokes.force, least) * (_KEPT if self._gusty else 1.0)
            self._gusty = now.model.drift.gust_force > limit
        share, gusty = _KEPT if self._gives_in else 1.0, self._gusty and shunter is not None
        felt = gusty or drift > share * _shunted_against(now, _WEAK)
        if not (felt and now.speed < tuning.slow_speed):
            self._drifted = 0.0
        # Slow legs are full of false drifts. One that it can shunt against may wait for the goal.
        elif gusty or drift > on_its_way * _harmless_drift(now):
            self._drifted += tuning.period
        # The drift is a mean, which remembers an error for longer than the estimates do.
        drag = min(damping(body, axis, drift) for axis in range(2))
        pushed = math.hypot(*body.push[:2]) / drag if drag else math.inf
        present = min(drift, math.hypot(*body.current) + pushed)
        strong = present > share * _SURE_DRIFT * tuning.max_speed
        strong |= drift > _CERTAIN_DRIFT * tuning.max_speed
        self._past_speed = max(now.speed, self._past_speed * math.exp(-tuning.period / _RUN_MEMORY))
        strong &= self._gives_in or drift > _RUN_ERROR * self._past_speed
        self._gusty, self._gives_in = gusty, felt and (strong or self._drifted > _LASTING)

    def _has_berthed(self, now: Situation, goal: Pose, within: bool, arrived: bool) -> bool:
        """The tolerance suits open water. In a berth it first comes as near as it soon can.

        After that it need only stay `within` the tolerance: strokes never settle.
        """
        assert now.model.shunter is not None
        if goal != self._berth or not within:
            self._berth, self._waited, self._berthed = goal, 0.0, False
        self._waited += now.tuning.period * now.model.shunter.tuning.position_gain
        off = math.dist(now.motion[:2], goal[:2]) / now.radius
        exact = max(off, abs(wrap(goal[2] - now.motion[2]))) < _EXACT
        settled = arrived and all(is_at(now, now.with_strokes, goal))
        settled &= abs(now.model.present[5]) * now.radius <= STEADY * now.tuning.still_speed
        self._berthed |= settled and (exact or self._waited > _LONGEST or is_open(now, goal))
        return self._berthed


def _shunted_against(now: Situation, share: float) -> float:
    """The cross current that takes that share of its side force."""
    model = now.model
    force = share * model.shunter.strokes.force if model.shunter else 0.0
    return force and model.vehicle.terminal_speed(1 - drive_axis(model.authority), force)


def _harmless_drift(now: Situation) -> float:
    """Noise can pass for a wind and a current that all but cancel, until a keel is side on."""
    return min(_shunted_against(now, _HELD), _SURE_DRIFT * now.tuning.max_speed)


def _can_hold(now: Situation, way: Itinerary) -> bool:
    """Whether it can hold against the drift at the heading on which its way ends."""
    model, roomy = now.model, way.beyond or now.field.at(*way.end[:2]) > now.tuning.margin
    if roomy or not model.shunter or abs(model.drift.velocity) <= _harmless_drift(now):
        return True
    heading, axis = cmath.rect(1, way.end[2]), cmath.rect(1, model.authority.drive_angle)
    force = track(model.steady_body()[0], (0.0,) * 6, (heading.real, heading.imag), (0.0, 0.0), 0.0)
    return abs(to_body((axis.real, axis.imag), *force)[1]) < _HELD * model.shunter.strokes.force


def _has_missed(now: Situation, way: Itinerary) -> bool:
    """It has stopped at the end of its run-in, or gone past that."""
    tolerance, stopped = now.tuning.goal_tolerance, now.speed < now.tuning.rest_speed
    return way.left < tolerance and (stopped or (not way.left and way.off > tolerance))
