"""Chooses what to do in one period: escape, hold, approach, keep station, search or dodge."""

import math
import time
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.maps import ClearanceField
from array_mcts_ros.maps.clearance import open_space
from array_mcts_ros.planning.budget import BudgetKeeper
from array_mcts_ros.planning.handling import Handling
from array_mcts_ros.planning.kinds import module_of
from array_mcts_ros.planning.lines import base_wrench
from array_mcts_ros.planning.patience import Patience
from array_mcts_ros.planning.plan import Keeping, Station, Status
from array_mcts_ros.planning.route import Pose, Route, as_pose, find_route, straight_route, way_out
from array_mcts_ros.planning.searches import Searches
from array_mcts_ros.planning.shield import NO_WRENCHES, Choice, Shield
from array_mcts_ros.planning.station import Manoeuvre, StationKeeper
from array_mcts_ros.planning.traffic.clearing import TrafficCheck
from array_mcts_ros.planning.traffic.dodger import for_traffic
from array_mcts_ros.planning.traffic.lookout import Lookout
from array_mcts_ros.planning.traffic.threats import layer_periods, threats_of
from array_mcts_ros.planning.tuning import Kind
from array_mcts_ros.planning.world_model import World, copy_of
from array_mcts_ros.search import Result
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.dynamics import Motion, wrap

_SLACK, _LEAST_SLACK = 0.1, 0.001  # margins by which a plan may come closer than the vehicle is
_DEEP_IN_MARGIN = 0.6  # margins of clearance: with less, it gets the least slack
_TOO_CLOSE, _SLOW = 0.75, 0.5  # shares of the margin and of a crawl: under both, it backs out...
_ESCAPE_PACE = 0.3  # ...at this share of a crawl
_STATION_REACH = 7.0  # radii from its station in which a boat has room to come round
_PATH_STRIDE = 10  # substeps between the points shown of a boat's manoeuvre


class Effort(NamedTuple):
    started: float
    budget: float | None
    simulations: int | None


class Verdict(NamedTuple):
    status: Status
    choice: Choice
    path: np.ndarray
    result: Result | None = None
    station: Station | None = None


class Pilot:
    """The planner sets `field`, `goal` and `route`. A goal has no route until there is a map."""

    def __init__(self, handling: Handling, searches: Searches, vehicle: Vehicle, seed: int) -> None:
        self._handling, self._searches, self._vehicle = handling, searches, vehicle
        self._radius = radius = vehicle.radius
        self._girth = vehicle.cover.girth if vehicle.cover else radius
        self.open_space = open_space(radius)
        self.field: ClearanceField = self.open_space
        self.goal: Pose | None = None
        self.route: Route | None = None
        self.lookout = Lookout(radius)
        self.shield = Shield(handling.tuning)
        self.budget = BudgetKeeper()
        self.keeper = StationKeeper(seed)

    def forget(self) -> None:
        self._searches.forget_plans()
        self.lookout.forget()
        self.keeper.forget()
        self._patience = Patience()
        self._station: Pose | None = None
        self._kept: Pose | None = None  # the station that the keeper has taken over
        self._circle = 0.0  # the radius that it has stated
        self._gave_way = False  # it has left its station to traffic, and is not back yet
        self.searched: Any = None  # the search that the last plan used

    def rehearse(self, motion: Motion) -> None:
        """Compiles what a plan in still water does not use."""
        if self._handling.tuning.kind is Kind.BOAT:
            self.keeper.keep(self.world(), motion)

    def world(
        self, goal: Pose = (0.0, 0.0, 0.0), in_sight: float = 0.0, route: Route | None = None
    ) -> World:
        route = route or self.route
        cost = route.cost if route else self.open_space
        model = copy_of(self._handling.model)
        model["goal"], model["in_sight"] = goal, in_sight
        model["clearance_frame"], model["cost_frame"] = self.field.frame, cost.frame
        return World(model, self.field.values, cost.values)

    def retune(self) -> None:
        """The vehicle's limits have changed."""
        self._searches.forget_plans()
        self.shield.retune(self._handling.tuning)

    def find_route(
        self, field: ClearanceField, goal: Pose, outside_ok: bool, any_heading: bool
    ) -> Route:
        """Any thread may call it."""
        return find_route(field, goal, self._handling.tuning, outside_ok)

    def cost_to_go(self, motion: Motion) -> float:
        return self.route.cost_from(*motion[:2]) if self.route else math.inf

    def decide(self, motion: Motion, effort: Effort) -> Verdict:
        self.searched = None
        verdict = self._decide(motion, effort)
        if not self.searched:
            self._patience = Patience()
        self._searches.forget_plans(but=self.searched if verdict.choice.candidate >= 0 else None)
        return verdict

    def _decide(self, motion: Motion, effort: Effort) -> Verdict:
        tuning, route = self._handling.tuning, self.route
        clearance, speed = self.field.room(motion), math.hypot(*motion[3:5])
        # Inside the margin it needs some slack to move, but must not creep into a wall on it.
        slack = _LEAST_SLACK if 0 < clearance < _DEEP_IN_MARGIN * tuning.margin else _SLACK
        self._handling.model["floor"] = min(tuning.margin, clearance - slack * tuning.margin)
        routed = math.isfinite(self._find_way(motion))
        # A boat that can only turn under way cannot back out; the search has to find it a way.
        nimble = module_of(tuning.kind).can_back_out(tuning) or not routed or clearance <= 0
        if nimble and clearance < _TOO_CLOSE * tuning.margin and speed < _SLOW * tuning.crawl:
            # With nowhere to go, only what is known to be there is worth backing away from.
            mapped = self.field if self.goal else self.field.mapped(*motion[:2], 0.0)
            bound = mapped.room(motion) < _TOO_CLOSE * tuning.margin
            urgent = clearance > 0 and self.lookout.is_near(tuning, motion, False)
            if bound and not urgent and (target := self._way_out(motion)):
                self._station = None
                return self._approach(motion, target, Status.ESCAPING, _ESCAPE_PACE)
        if route is None or not routed:
            idle = self.goal is None or self.field is self.open_space
            return self._hold(motion, Status.HOLDING if idle else Status.NO_ROUTE, effort)
        self._station = None
        return self._travel(motion, route, effort)

    def _find_way(self, motion: Motion) -> float:
        """Called once in each period. Returns the cost-to-go."""
        return self.cost_to_go(motion)

    def _way_out(self, motion: Motion) -> Pose | None:
        place = way_out(self.field, *motion[:2], self._handling.tuning.margin)
        return place and (*place, motion[2])

    def _travel(self, motion: Motion, route: Route, effort: Effort) -> Verdict:
        tuning, adrift = self._handling.tuning, self._handling.model[0].set.any()
        distance = math.dist(motion[:2], route.goal[:2])
        turned = abs(wrap(route.goal[2] - motion[2])) <= self._handling.settings.yaw_tolerance
        there = distance <= tuning.goal_tolerance and math.hypot(*motion[3:5]) <= tuning.still_speed
        arrived = there and (turned or adrift or not tuning.can_spin)
        status = Status.ARRIVED if arrived else Status.NAVIGATING
        direct = distance < max(min(route.in_sight, tuning.direct_reach), tuning.goal_tolerance)
        if self.lookout.is_near(tuning, motion, not (direct or self._kept)):
            return self._dodge(motion, route, status, effort)
        if verdict := self._keep_station(motion, route.goal, status, there):
            return verdict
        if direct:
            verdict = self._approach(motion, route.goal, status, 1.0)
            if verdict.choice.candidate >= 0 or there:
                return verdict
        return self._search(motion, route, effort)

    def _search(self, motion: Motion, route: Route, effort: Effort) -> Verdict:
        self._handling.model["patience"] = self._patience.update(self._handling.tuning, motion)
        world = self.world(route.goal, route.in_sight)
        wrenches, onward, result = self._propose(self._searches.proposer, world, motion, effort)
        choice = self.shield.choose(world, motion, wrenches, True, onward)
        return _after_search(self._searches.proposer, Status.NAVIGATING, choice, result)

    def _dodge(self, motion: Motion, route: Route, status: Status, effort: Effort) -> Verdict:
        tuning, tracks = self._handling.tuning, self.lookout.tracks
        waits = math.dist(motion[:2], route.goal[:2]) > tuning.goal_tolerance
        patience = self._patience.update(tuning, motion) if waits else self._patience.share
        self._handling.model["patience"] = patience
        self.keeper.forget()
        world = self.world(route.goal, route.in_sight, route)
        threats = threats_of(tuning, self._radius, tracks, motion, patience, self._girth)
        stretched = for_traffic(world, threats, layer_periods(tuning, self._radius))
        plans, result = self._propose(self._searches.dodger, stretched, motion, effort)
        check = TrafficCheck(tuning, self._radius, tracks, self._vehicle.cover)
        choice = check.choose(self.shield, world, motion, plans)
        return _after_search(self._searches.dodger, status, choice, result)

    def _propose(self, searcher: Any, world: World, motion: Motion, effort: Effort) -> Any:
        started, budget, simulations = effort
        if self.field.hopeful:  # the check behind each command keeps the stop out of unknown cells
            world = World(world.model, self.field.hopeful.values, world.cost)
        if budget is not None:
            budget = self.budget.allow(started, budget, time.perf_counter())
        proposal = searcher.propose(world, motion, budget, simulations)
        self.searched = searcher
        return proposal

    def _hold(self, motion: Motion, status: Status, effort: Effort) -> Verdict:
        """Brakes until it is nearly still, then keeps station where that will end."""
        model, tuning = self._handling.model[0], self._handling.tuning
        # Deep in unknown cells the field is flat, so a dodge could not see a wall.
        threatened = self.field.room(motion) > 0 and self.lookout.is_near(tuning, motion, False)
        if self._station is None or self.field.room(self._station) < model.floor:
            self._station, self._gave_way = None, False
            choice = self.shield.choose(self.world(), motion, NO_WRENCHES, routed=False)
            moving = math.hypot(*motion[3:5]) > model.still_speed + math.hypot(*model.set)
            if moving and not threatened:
                return Verdict(status, choice, choice.poses)
            self._station = as_pose(choice.poses[-1])
        reach = max(tuning.direct_reach, tuning.goal_tolerance)
        self._gave_way &= math.dist(motion[:2], self._station[:2]) > reach
        self._gave_way |= threatened
        if self._gave_way:
            route = straight_route(self.field, self._station, tuning)
            return self._dodge(motion, route, status, effort)
        kept = self._keep_station(motion, self._station, status, True)
        return kept or self._approach(motion, self._station, status, 1.0)

    def _keep_station(
        self, motion: Motion, station: Pose, status: Status, reached: bool
    ) -> Verdict | None:
        """None unless it is a boat that cannot simply stop there, and has a way to stay near."""
        tuning, adrift = self._handling.tuning, self._handling.model[0].set.any()
        distance = math.dist(motion[:2], station[:2])
        if self._kept and math.dist(self._kept[:2], station[:2]) > tuning.goal_tolerance:
            self._kept = None
        near = distance < _STATION_REACH * self._radius or status is not Status.NAVIGATING
        if reached or self._kept:
            self._kept = station if near else None
        strayed = self._kept and not tuning.can_spin and distance > 0.5 * tuning.goal_tolerance
        begun = self._kept and self._circle and not tuning.can_spin
        if tuning.kind is not Kind.BOAT or not (near and (adrift or strayed or begun)):
            self.keeper.forget()
            self._circle = 0.0
            return None
        world = self.world(station, math.inf)
        manoeuvre = self.keeper.keep(world, motion)
        if not (manoeuvre.returns or (self._kept and manoeuvre.clear)):
            return None
        first, onward = manoeuvre.wrenches[:1], manoeuvre.wrenches[1:]
        choice = self.shield.choose(world, motion, first, False, onward)
        keeping = self._keeping(manoeuvre, motion)
        if choice.candidate < 0:
            return (
                Verdict(Status.BRAKING, choice, choice.poses, None, keeping) if self._kept else None
            )
        path = np.concatenate([manoeuvre.path[::_PATH_STRIDE], manoeuvre.path[-1:]])
        return Verdict(status, choice, path, station=keeping)

    def _keeping(self, manoeuvre: Manoeuvre, motion: Motion) -> Station:
        model = self._handling.model[0]
        tolerance = float(model.goal_tolerance)
        still = manoeuvre.reach <= tolerance and math.hypot(*motion[3:5]) <= model.still_speed
        self._circle = tolerance if still else max(self._circle, manoeuvre.reach + tolerance)
        if not (model.set.any() and manoeuvre.returns):
            return Station(Keeping.LOITERING, self._circle)
        return Station(Keeping.LYING_TO if still else Keeping.COMING_ROUND, self._circle)

    def _approach(self, motion: Motion, pose: Pose, status: Status, pace: float) -> Verdict:
        """Heads straight for `pose` on the base policy, at the share `pace` of a crawl."""
        return self._fly_base_policy(self.world(pose, math.inf), motion, status, pace)

    def _fly_base_policy(
        self, world: World, motion: Motion, status: Status, pace: float
    ) -> Verdict:
        model = world.model[0]
        lying = model.set.any() and model.kind == Kind.TURN_AND_BURN
        station = Station(Keeping.LYING_TO, float(model.goal_tolerance)) if lying else None
        if status is Status.ESCAPING:
            model.goal_tolerance, station = 0.0, None
        wrenches = base_wrench(world, motion, pace * model.crawl)
        choice = self.shield.choose(world, motion, wrenches, routed=False)
        if choice.candidate < 0 and status is not Status.ESCAPING:
            return Verdict(Status.BRAKING, choice, choice.poses)
        return Verdict(status, choice, np.array([motion[:3], model.goal]), station=station)


def _after_search(searcher: Any, status: Status, choice: Choice, result: Result | None) -> Verdict:
    if choice.candidate >= 0:
        return Verdict(status, choice, searcher.accept(choice.candidate), result)
    return Verdict(status if choice.precaution else Status.BRAKING, choice, choice.poses, result)
