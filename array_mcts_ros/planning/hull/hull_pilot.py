"""`Pilot` for a vehicle with a footprint: it follows legs over place and heading."""

import math

import numpy as np

from array_mcts_ros.jit import compiled
from array_mcts_ros.maps import ClearanceField
from array_mcts_ros.planning.handling import Handling
from array_mcts_ros.planning.hull.close_quarters import CloseQuarters
from array_mcts_ros.planning.hull.itinerary import standing_legs
from array_mcts_ros.planning.hull.legs import chart_of, nudged
from array_mcts_ros.planning.hull.lying_to import LyingTo
from array_mcts_ros.planning.hull.mobility import can_shunt, has_any_heading, mobility_of
from array_mcts_ros.planning.hull.navigator import OPEN_WATER, Navigator
from array_mcts_ros.planning.hull.pose_route import PoseRoute, find_pose_route
from array_mcts_ros.planning.hull.run_in import run_in_wrench
from array_mcts_ros.planning.pilot import Effort, Pilot, Verdict
from array_mcts_ros.planning.plan import Status
from array_mcts_ros.planning.route import GoalError, Pose, Route, as_pose
from array_mcts_ros.planning.searches import Searches
from array_mcts_ros.planning.traffic.clearing import TrafficCheck
from array_mcts_ros.planning.tuning import Kind
from array_mcts_ros.planning.world_model import World
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.dynamics import Motion, wrap

_ESCAPE_REACH = 3.0  # margins
_ESCAPE_GAIN = 0.2  # margins of clearance that a nudge must win, to be a way out


class HullPilot(Pilot):
    def __init__(self, handling: Handling, searches: Searches, vehicle: Vehicle, seed: int) -> None:
        super().__init__(handling, searches, vehicle, seed)
        self._navigator = Navigator(vehicle)
        self._close: CloseQuarters | None = None
        self.retune()

    def forget(self) -> None:
        super().forget()
        self._navigator.forget()
        self._lying_to = LyingTo()
        if self._close:
            self._close.forget()

    def retune(self) -> None:
        super().retune()
        tuning, authority = self._handling.tuning, self._handling.authority
        self._mobility = mobility_of(self._vehicle, authority, tuning)
        before, close = self._close, None
        if can_shunt(tuning):
            close = CloseQuarters(self._vehicle, authority, tuning, before)
        self._close = close
        self._navigator.retune(tuning, *((close.tuning, close.sway_force) if close else (None, 0)))

    def rehearse(self, motion: Motion) -> None:
        super().rehearse(motion)
        self._way_out(motion)
        if self._close:
            self._close.rehearse(self.world(), motion)
        if isinstance(self.route, PoseRoute):
            self.route.way_from(motion[:3], least_cost=self._radius)
            self._navigator.close = False
            self._search(motion, self.route, Effort(0.0, None, 1))

    def find_route(
        self, field: ClearanceField, goal: Pose, outside_ok: bool, any_heading: bool
    ) -> Route:
        tuning = self._handling.tuning
        any_heading |= has_any_heading(tuning)
        return find_pose_route(field, goal, tuning, self._mobility, outside_ok, any_heading)

    def cost_to_go(self, motion: Motion) -> float:
        return self._navigator.metres_left if self.route else math.inf

    def world(
        self, goal: Pose = (0.0, 0.0, 0.0), in_sight: float = 0.0, route: Route | None = None
    ) -> World:
        """With the itinerary's next legs, unless it is to head straight for `goal`."""
        world = super().world(goal, in_sight, route)
        model, itinerary = world.model[0], self._navigator.itinerary
        if itinerary and self.route and in_sight < math.inf:
            model.goal[:], model.legs[:] = itinerary.end, itinerary.next_legs()
            model.turn_arm = itinerary.arm
        else:
            model.legs[:] = standing_legs(model.margin, model.max_speed)
        return world

    def decide(self, motion: Motion, effort: Effort) -> Verdict:
        if not self._close:
            return super().decide(motion, effort)
        self._measured, motion = motion, self._close.mean(motion)
        verdict = super().decide(motion, effort)
        return verdict._replace(choice=self._close.realise(self.field, motion, verdict.choice))

    def _find_way(self, motion: Motion) -> float:
        record, close = self._handling.model, self._close
        held, gusty = (close.weak_set, close.is_gusty(record[0])) if close else (0.0, False)
        # Slow legs are full of false sets. One that it can shunt against may wait for the goal.
        on_its_way = self.route is not None and not self._is_at(motion, self.route.goal)[0]
        passable = close.harmless_set if close and on_its_way else 0.0
        self._lying_to.update(record[0], math.hypot(*motion[3:5]), held, gusty, passable)
        self._refit_route()
        if not isinstance(self.route, PoseRoute):
            self._navigator.forget()
            return math.inf
        navigator = self._navigator
        stays_under_way = self.route.any_heading or gusty or self._lies_to(self.route.goal)
        navigator.update(self.route, motion, stays_under_way)
        way = navigator.itinerary
        if close and navigator.close and way and not close.can_hold(record, self.field, way):
            return math.inf
        return navigator.metres_left

    def _refit_route(self) -> None:
        """A failed thruster may have left it unable to make the moves of its route."""
        old = self.route
        if isinstance(old, PoseRoute) and not old.chart.mobility.moves_like(self._mobility):
            try:
                self.route = self.find_route(
                    old.clearance, old.goal, old.outside_ok, old.any_heading
                )
            except GoalError:
                self.route = None

    def _way_out(self, motion: Motion) -> Pose | None:
        """A small move, if that helps. Deep in an obstacle, only the disc's way out shows."""
        tuning, field = self._handling.tuning, self.field
        if field.hull and (tuning.kind is Kind.SLIDING or self._close):
            chart, pose = chart_of(field, tuning.margin, self._mobility), as_pose(motion[:3])
            freedom = 1.0, float(tuning.can_spin)
            pose = compiled(nudged)(chart, pose, _ESCAPE_REACH * tuning.margin, freedom)
            if field.room(pose) > field.room(motion) + _ESCAPE_GAIN * tuning.margin:
                return pose
        return super()._way_out(motion) if field.room(motion) <= 0 else None

    def _is_open(self, place: Pose | Motion) -> bool:
        needed = self._handling.tuning.margin + OPEN_WATER * self._radius
        return self.field.at(*place[:2]) >= needed

    def _lies_to(self, goal: Pose) -> bool:
        """Where it has room to, one that steers heads into a current and not the goal's way."""
        return self._lying_to.wanted and self._is_open(goal)

    def _is_at(self, motion: Motion, goal: Pose) -> tuple[bool, bool]:
        """Whether it is within the tolerance of (the goal's place, its heading)."""
        turned = abs(wrap(goal[2] - motion[2])) <= self._handling.settings.yaw_tolerance
        return math.dist(motion[:2], goal[:2]) <= self._handling.tuning.goal_tolerance, turned

    def _travel(self, motion: Motion, route: Route, effort: Effort) -> Verdict:
        tuning, navigator = self._handling.tuning, self._navigator
        (near, turned), lies_to = self._is_at(motion, route.goal), self._lies_to(route.goal)
        there = near and math.hypot(*motion[3:5]) <= tuning.still_speed
        steady = abs(motion[5]) * self._radius <= 2 * tuning.still_speed
        arrived = there and (lies_to or has_any_heading(tuning) or (turned and steady))
        if self._close and navigator.close and not lies_to:
            settled = arrived and all(self._is_at(self._measured, route.goal))
            arrived = self._close.berthing.update(motion, route.goal, near and turned, settled)
        status = Status.ARRIVED if arrived else Status.NAVIGATING
        ending = navigator.metres_left < max(tuning.direct_reach, tuning.goal_tolerance)
        ending |= self._is_running_in()
        threatened = self.lookout.is_near(tuning, motion, not (ending or self._kept))
        gets_under_way = self._is_open(motion) and (threatened or (lies_to and near))
        if navigator.close and not gets_under_way:
            return self._manoeuvre(self.world(), motion, status, threatened)
        if threatened:
            return self._dodge(motion, route, status, effort)
        if lies_to and (verdict := self._keep_station(motion, route.goal, status, there)):
            return verdict
        if not (lies_to or arrived) and self._has_missed(motion):
            navigator.go_round(motion)
            if navigator.itinerary is None:
                return self._hold(motion, Status.NO_ROUTE, effort)
        elif self._is_running_in() and not lies_to:
            world = self.world()
            wrench = run_in_wrench(world.model[0], motion, self._mobility.turn_radius)
            if (choice := self.shield.choose(world, motion, wrench, False)).candidate >= 0:
                return Verdict(status, choice, np.array([motion[:3], route.goal]))
        elif ending or arrived:
            world = self.world(route.goal, math.inf if near else 0.0)
            verdict = self._fly_base_policy(world, motion, status, 1.0)
            if verdict.choice.candidate >= 0 or there:
                return verdict
        return self._search(motion, route, effort)

    def _has_missed(self, motion: Motion) -> bool:
        """It has stopped at the end of its run-in, or gone past that."""
        tuning, itinerary = self._handling.tuning, self._navigator.itinerary
        if not (itinerary and self._is_running_in() and itinerary.left < tuning.goal_tolerance):
            return False
        stopped = math.hypot(*motion[3:5]) < tuning.rest_speed
        return stopped or (not itinerary.left and itinerary.off > tuning.goal_tolerance)

    def _is_running_in(self) -> bool:
        itinerary = self._navigator.itinerary
        last = itinerary is not None and itinerary.legs_left == 1 and not itinerary.beyond
        return last and isinstance(self.route, PoseRoute) and self.route.runs_in

    def _manoeuvre(self, world: World, motion: Motion, status: Status, threatened: bool) -> Verdict:
        assert self._close is not None
        self.keeper.forget()
        tuning, tracks = self._close.tuning, self.lookout.tracks
        check = (
            TrafficCheck(tuning, self._radius, tracks, self._vehicle.cover) if threatened else None
        )
        choice = self._close.choose(world, motion, check)
        if choice.candidate < 0 and status is not Status.ESCAPING:
            return Verdict(Status.BRAKING, choice, choice.poses)
        itinerary, ahead = self._navigator.itinerary, world.model["goal"]
        if itinerary and status in (Status.NAVIGATING, Status.ARRIVED):
            ahead = itinerary.corners[itinerary.leg + 1 :]
        return Verdict(status, choice, np.vstack([motion[:3], ahead]))

    def _hold(self, motion: Motion, status: Status, effort: Effort) -> Verdict:
        slow = math.hypot(*motion[3:5]) < 2 * self._handling.tuning.crawl
        if not (self._close and slow) or self._is_open(self._station or motion):
            return super()._hold(motion, status, effort)
        if self._station is None or self.field.room(self._station) < self._handling.model[0].floor:
            choice = self._close.stop(self.world(), motion)
            if math.hypot(*motion[3:5]) > self._handling.tuning.still_speed:
                return Verdict(status, choice, choice.poses)
            self._station = as_pose(choice.poses[-1])
        return self._manoeuvre(self.world(self._station, math.inf), motion, status, False)

    def _approach(self, motion: Motion, pose: Pose, status: Status, pace: float) -> Verdict:
        if self._close and status is Status.ESCAPING:
            return self._manoeuvre(self.world(pose, math.inf), motion, status, False)
        return super()._approach(motion, pose, status, pace)
