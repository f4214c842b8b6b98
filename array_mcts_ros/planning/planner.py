"""`Planner`: one state in, one safe command out."""

import math
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from array_mcts_ros import checks
from array_mcts_ros.errors import InputError
from array_mcts_ros.jit import collector_paused
from array_mcts_ros.maps import ClearanceField, GridMap, MapReading
from array_mcts_ros.maps.clearance import clearance_field, open_space, window
from array_mcts_ros.planning.branches import NO_BRANCHES
from array_mcts_ros.planning.budget import BudgetKeeper
from array_mcts_ros.planning.derivation import derive
from array_mcts_ros.planning.kinds import module_of
from array_mcts_ros.planning.lines import base_wrench
from array_mcts_ros.planning.observer import Observer
from array_mcts_ros.planning.patience import Patience
from array_mcts_ros.planning.plan import Branches, Plan, Status
from array_mcts_ros.planning.proposer import TreeProposer
from array_mcts_ros.planning.route import GoalError, Pose, Route, as_pose, find_route, way_out
from array_mcts_ros.planning.shield import NO_WRENCHES, Choice, Shield
from array_mcts_ros.planning.tuning import Settings
from array_mcts_ros.planning.world_model import World, copy_of, model_record
from array_mcts_ros.search import Result
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.allocation import Allocator
from array_mcts_ros.vehicle.authority import authority_of
from array_mcts_ros.vehicle.dynamics import Motion, heading_over, to_map, wrap

_DEFAULT_BUDGET = 0.2  # of the period
_DEBT_KEPT = 0.93  # each period: an on/off thruster's debt that is never paid must fade
_SLACK, _LEAST_SLACK = 0.1, 0.001  # margins by which a plan may come closer than the vehicle is
_DEEP_IN_MARGIN = 0.6  # margins of clearance: with less, it gets the least slack
_TOO_CLOSE, _SLOW = 0.75, 0.5  # shares of the margin and of a crawl: under both, it backs out...
_ESCAPE_PACE = 0.3  # ...at this share of a crawl
_LARGEST_STATE = (1e9, 1e9, 1e9, 1e4, 1e4, 1e4)


class _Effort(NamedTuple):
    started: float
    budget: float | None
    simulations: int | None


class _Decision(NamedTuple):
    status: Status
    choice: Choice
    path: np.ndarray
    result: Result | None = None


class Planner:
    """Call `plan` once a period, `rate` times a second, and send each plan's thrusts.

    `delay` is the time from a state's measurement until the command planned from it acts.
    Everything is compiled here, or loaded from the disk cache; nothing is later.
    """

    def __init__(
        self,
        vehicle: Vehicle,
        rate: float = 10.0,
        delay: float = 0.1,
        seed: int = 0,
        *,
        backend: str = "cpu",
        settings: Settings | None = None,
        reading: MapReading | None = None,
    ) -> None:
        self.vehicle = vehicle
        self.period = 1 / checks.positive("rate", rate)
        self.delay = checks.number("delay", delay, 0)
        self.reading = reading or MapReading()
        self.authority = authority_of(vehicle)
        self.settings = settings or Settings()
        self._allocator = Allocator(vehicle)
        self._open = self._field = open_space(vehicle.radius)
        self._goal: Pose | None = None
        self._route: Route | None = None
        self._budget = BudgetKeeper()
        with collector_paused():
            self._tree = TreeProposer(self.world(), backend, checks.whole("seed", seed, 0))
            self.proposer: Any = self._tree
            self.reset()
            self._rehearse()

    @property
    def settings(self) -> Settings:
        return self._settings

    @settings.setter
    def settings(self, settings: Settings) -> None:
        self.tuning = derive(self.vehicle, self.authority, self.period, self.delay, settings)
        self._settings = settings
        described = self.vehicle, self.authority, self.tuning
        self._model = model_record(*described, module_of(self.tuning.kind).pushes(*described))
        self.shield = Shield(self.tuning)

    @property
    def goal_tolerance(self) -> float:
        return self.tuning.goal_tolerance

    @property
    def extra_delay(self) -> float:
        """How much later than `delay` commands seem to act. Plans allow for it."""
        return self._observer.lag

    @property
    def backend(self) -> str:
        """The one in use."""
        return self._tree.search.backend

    @property
    def backend_note(self) -> str:
        """Why it is not the one asked for; empty if it is."""
        return self._tree.backend_note

    @property
    def vectorised(self) -> bool:
        """Whether the search runs in vector lanes, or on a GPU's threads."""
        return self._tree.search.vectorised

    @property
    def search_summary(self) -> str:
        """How the search runs, in a line for a log."""
        search = self._tree.search
        lanes = (
            "vector lanes" if search.backend == "cpu" else f"each of {search.layout.trees} trees"
        )
        how = (
            f"waves of {search.layout.wave} in {lanes}" if search.vectorised else search.vector_note
        )
        return f"searching on {search.backend}: {how}, with {search.memory_bytes / 1e6:.0f} MB"

    def set_map(self, grid: GridMap) -> None:
        """If the new map buries the goal, plans say NO_ROUTE until another one frees it."""
        self.use_field(self.survey(grid))
        if self._goal is not None:
            try:
                self.use_route(self.route(self._field, self._goal))
            except GoalError:
                self._route = None

    def set_goal(self, x: float, y: float, yaw: float = 0.0) -> None:
        """Raises `GoalError`, and keeps the old goal, if the vehicle does not fit there."""
        if self._field is self._open:
            self._goal, self._route = as_pose((x, y, yaw)), None
        else:
            self.use_route(self.route(self._field, (x, y, yaw)))

    def clear_goal(self) -> None:
        """Brakes, and holds where it stops."""
        self.use_route(None)

    def survey(self, grid: GridMap, around: Sequence[float] | None = None) -> ClearanceField:
        """The field for `use_field`; `around` a point, only as far as a stop can reach.

        This and `route` are the slow halves of `set_map` and `set_goal`. They change nothing,
        so they may run on other threads.
        """
        if around is not None:
            reach = 1.1 * self.tuning.stop_distance + 4 * self.vehicle.radius
            grid = window(grid, around[0], around[1], reach)
        field = clearance_field(grid, self.vehicle.radius, self.reading)
        self._tree.prepare(field)
        return field

    def route(self, field: ClearanceField, goal: Pose, outside_ok: bool = False) -> Route:
        """The route for `use_route`. `outside_ok` leads to the map's edge for a goal past it."""
        route = find_route(field, goal, self.tuning, outside_ok)
        self._tree.prepare(route.cost)
        return route

    def use_field(self, field: ClearanceField) -> None:
        self._field = field

    def use_route(self, route: Route | None) -> None:
        self._route, self._goal = route, route.goal if route else None

    def note_command(self, thrusts: ArrayLike, acts_at: float) -> None:
        """Says that `thrusts` were sent in place of what was planned from that time on."""
        self._observer.note(acts_at, self.vehicle.wrench(thrusts))

    def reset(self) -> None:
        """Forgets the past, as is needed when the clock or the frame has jumped."""
        self.proposer.forget()
        self._observer = Observer()
        self._patience = Patience()
        self._stamp = -self.period
        self._station: Pose | None = None
        self._owed = np.zeros(len(self.vehicle.thrusters))
        self._searched = False

    def branches(self, limit: int = 200) -> Branches:
        """Up to `limit` segments of the last plan's tree."""
        return self._tree.branches(limit) if self._searched else NO_BRANCHES

    def plan(
        self,
        state: Sequence[float],
        budget: float | None = None,
        simulations: int | None = None,
        *,
        stamp: float | None = None,
        age: float = 0.0,
    ) -> Plan:
        """The command for `state`, (x, y, yaw, vx, vy, yaw_rate) in the map frame.

        It returns within `budget` seconds, or after `simulations`; by default, a fifth of the
        period. `stamp` is when the state was measured, by default a period after the last one.
        The command is taken to act at `stamp + age + delay`.
        """
        started = time.perf_counter()
        measured: Any = checks.numbers("state", state, 6)
        if any(abs(item) > most for item, most in zip(measured, _LARGEST_STATE, strict=True)):
            raise InputError(f"the state {measured} is too large to be real")
        if budget is None and simulations is None:
            budget = _DEFAULT_BUDGET * self.period
        if budget is not None:
            budget = checks.number("budget", budget, 0)
        effort = _Effort(started, budget, simulations)
        self._stamp = self._stamp + self.period if stamp is None else checks.number("stamp", stamp)
        acts_at = self._stamp + checks.number("age", age) + self.delay
        self._searched = False
        filtered = self._observer.observe(self._model, measured, self._stamp)
        motion = self._observer.predict(self._model, filtered, self._stamp, acts_at)
        status, choice, path, result = self._decide(self._after_owed(motion), effort)
        if not self._searched:
            self._patience = Patience()
        if not self._searched or choice.candidate < 0:
            self.proposer.forget()

        thrusts = self._allocator.forces(choice.wrenches)
        self._owed = self._allocator.pulse(thrusts[:1], self._owed) * _DEBT_KEPT
        self._allocator.pulse(thrusts[1:], self._owed)
        wrench = self.vehicle.wrench(thrusts[0])
        self._observer.note(acts_at, wrench)
        statistics = {}
        if result is not None:
            statistics = {
                "simulations": result.simulations,
                "nodes": result.nodes,
                "overflows": result.overflows,
                "value": float(result.values[result.action]),
                "search_time": result.seconds,
            }
        plan = Plan(
            thrusts=thrusts[0],
            wrench=wrench,
            path=np.concatenate([[measured[:3]], path]),
            status=status,
            stop=thrusts[1:],
            clearance=self._field.at(*measured[:2]),
            cost_to_go=self._route.cost_from(*measured[:2]) if self._route else math.inf,
            disturbance=tuple(self._model[0].push.tolist()),
            **statistics,  # type: ignore[arg-type]
        )
        if self._searched and budget is not None:
            self._budget.finish(time.perf_counter())
        return plan

    def _decide(self, motion: Motion, effort: _Effort) -> _Decision:
        x, y = motion[:2]
        tuning, route = self.tuning, self._route
        clearance, speed = self._field.at(x, y), math.hypot(*motion[3:5])
        # Inside the margin it needs some slack to move, but must not creep into a wall on it.
        slack = _LEAST_SLACK if 0 < clearance < _DEEP_IN_MARGIN * tuning.margin else _SLACK
        self._model["floor"] = min(tuning.margin, clearance - slack * tuning.margin)
        routed = route is not None and math.isfinite(route.cost_from(x, y))
        # A boat that can only turn under way cannot back out; the search has to find it a way.
        nimble = module_of(tuning.kind).can_back_out(tuning) or not routed or clearance <= 0
        if nimble and clearance < _TOO_CLOSE * tuning.margin and speed < _SLOW * tuning.crawl:
            # With nowhere to go, only what is known to be there is worth backing away from.
            known = self._field.mapped(x, y, 0.0).at(x, y) < _TOO_CLOSE * tuning.margin
            if (known or self._goal) and (target := way_out(self._field, x, y, tuning.margin)):
                self._station = None
                return self._approach(motion, (*target, motion[2]), Status.ESCAPING, _ESCAPE_PACE)
        if route is None or not routed:
            idle = self._goal is None or self._field is self._open
            return self._hold(motion, Status.HOLDING if idle else Status.NO_ROUTE)
        self._station = None
        distance = math.dist((x, y), route.goal[:2])
        if distance < max(min(route.in_sight, tuning.direct_reach), tuning.goal_tolerance):
            turned = abs(wrap(route.goal[2] - motion[2])) <= self.settings.yaw_tolerance
            there = distance <= tuning.goal_tolerance and speed <= tuning.still_speed
            arrived = there and (turned or not tuning.can_spin)
            status = Status.ARRIVED if arrived else Status.NAVIGATING
            decision = self._approach(motion, route.goal, status, 1.0)
            if decision.choice.candidate >= 0 or there:
                return decision
        return self._search(motion, route, effort)

    def _search(self, motion: Motion, route: Route, effort: _Effort) -> _Decision:
        self._model["patience"] = self._patience.update(self.tuning, motion)
        world = self.world(route.goal, route.in_sight)
        started, budget, simulations = effort
        if budget is not None:
            budget = self._budget.allow(started, budget, time.perf_counter())
        wrenches, onward, result = self.proposer.propose(world, motion, budget, simulations)
        self._searched = True
        choice = self.shield.choose(world, motion, wrenches, True, onward)
        if choice.candidate < 0:
            return _Decision(Status.BRAKING, choice, choice.poses, result)
        return _Decision(Status.NAVIGATING, choice, self.proposer.accept(choice.candidate), result)

    def _hold(self, motion: Motion, status: Status) -> _Decision:
        """Brakes until it is nearly still, then keeps station where that will end."""
        if self._station is None or self._field.at(*self._station[:2]) < self._model[0].floor:
            self._station = None
            choice = self.shield.choose(self.world(), motion, NO_WRENCHES, routed=False)
            if math.hypot(*motion[3:5]) > self.tuning.still_speed:
                return _Decision(status, choice, choice.poses)
            self._station = as_pose(choice.poses[-1])
        return self._approach(motion, self._station, status, 1.0)

    def _approach(self, motion: Motion, pose: Pose, status: Status, pace: float) -> _Decision:
        """Heads straight for `pose` on the base policy, at the share `pace` of a crawl."""
        world = self.world(pose, math.inf)
        if status is Status.ESCAPING:
            world.model["goal_tolerance"] = 0.0
        wrenches = base_wrench(world, motion, pace * self.tuning.crawl)
        choice = self.shield.choose(world, motion, wrenches, routed=False)
        if choice.candidate < 0 and status is not Status.ESCAPING:
            return _Decision(Status.BRAKING, choice, choice.poses)
        return _Decision(status, choice, np.array([motion[:3], pose]))

    def world(self, goal: Pose = (0.0, 0.0, 0.0), in_sight: float = 0.0) -> World:
        """What the kernels read: the fields, and a copy of the model with this goal."""
        cost = self._route.cost if self._route else self._open
        model = copy_of(self._model)
        model["goal"], model["in_sight"] = goal, in_sight
        model["clearance_frame"], model["cost_frame"] = self._field.frame, cost.frame
        return World(model, self._field.values, cost.values)

    def _after_owed(self, motion: Motion) -> Motion:
        """`motion` once on/off thrusters have given what they owe, so it is not asked twice."""
        fx, fy, torque = self.vehicle.wrench(self._owed * self.period)
        east, north = to_map(heading_over(motion, 0.0), fx, fy)
        x, y, yaw, vx, vy, rate = motion
        mass, inertia = self.vehicle.mass, self.vehicle.inertia
        return x, y, yaw, vx + east / mass, vy + north / mass, rate + torque / inertia

    def _rehearse(self) -> None:
        """Plans across an empty room, so that every kernel is compiled before it is needed."""
        cell = self.vehicle.radius + self.tuning.margin + self.tuning.goal_tolerance
        self.set_map(GridMap(np.zeros((4, 8), np.int8), cell, (0.0, 0.0, 0.0)))
        self.set_goal(6 * cell, 2 * cell)
        for _ in range(2):
            self.plan((2 * cell, 2 * cell, 0.0, 0.0, 0.0, 0.0), simulations=1)
        self.clear_goal()
        self.use_field(self._open)
        self.reset()
