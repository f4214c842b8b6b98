"""`Planner`: one state in, one safe command out."""

import math
import time
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from array_mcts_ros import checks
from array_mcts_ros.errors import InputError
from array_mcts_ros.jit import collector_paused
from array_mcts_ros.maps import ClearanceField, GridMap, MapReading
from array_mcts_ros.maps.clearance import clearance_field, window
from array_mcts_ros.maps.erasing import MapHistory
from array_mcts_ros.maps.field import Field
from array_mcts_ros.planning.branches import NO_BRANCHES
from array_mcts_ros.planning.drifting import SetTracker
from array_mcts_ros.planning.findings import Findings
from array_mcts_ros.planning.handling import Handling
from array_mcts_ros.planning.hull.hull_pilot import HullPilot
from array_mcts_ros.planning.hull.mobility import hull_of
from array_mcts_ros.planning.monitoring.monitor import Monitor
from array_mcts_ros.planning.observer import Observer
from array_mcts_ros.planning.pilot import Effort, Pilot
from array_mcts_ros.planning.plan import Branches, Plan, Status
from array_mcts_ros.planning.proposer import Searcher
from array_mcts_ros.planning.route import GoalError, Pose, Route, as_pose
from array_mcts_ros.planning.searches import Searches
from array_mcts_ros.planning.traffic.obstacle import Obstacle
from array_mcts_ros.planning.traffic.tracker import sound_rows
from array_mcts_ros.planning.tuning import Settings, Tuning
from array_mcts_ros.planning.world_model import World
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.authority import Authority
from array_mcts_ros.vehicle.dynamics import Motion

_DEFAULT_BUDGET = 0.2  # of the period
_LARGEST_STATE = (1e9, 1e9, 1e9, 1e4, 1e4, 1e4)


class Planner:
    """Call `plan` once a period, `rate` times a second, and send each plan's thrusts.

    `delay` is the time from a state's measurement until the command planned from it acts.
    Everything is compiled here, or loaded from the disk cache. Only a failed thruster that leaves
    another kind of vehicle causes more to be compiled later; and so does the first moving
    obstacle, if `traffic` is false.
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
        traffic: bool = True,
    ) -> None:
        self.vehicle = vehicle
        self.period = 1 / checks.positive("rate", rate)
        self.delay = checks.number("delay", delay, 0)
        self.reading = reading or MapReading()
        self.findings = Findings.none(vehicle)
        self._searches = Searches(backend, checks.whole("seed", seed, 0))
        self.dropped_obstacles = 0  # in all: those that could not be real
        self._maps = MapHistory(self.reading.threshold)
        with collector_paused():
            self._handling = Handling(vehicle, self.period, self.delay, settings or Settings())
            pilot = HullPilot if vehicle.footprint else Pilot
            self._pilot = pilot(self._handling, self._searches, vehicle, seed)
            self._searches.build(self.world(), self.tuning)
            self.reset()
            self._rehearse()
            if traffic:
                self._searches.expect_traffic(self.world(), self.tuning)

    @property
    def settings(self) -> Settings:
        return self._handling.settings

    @settings.setter
    def settings(self, settings: Settings) -> None:
        self._refit(settings, self.findings)

    @property
    def authority(self) -> Authority:
        return self._handling.authority

    @property
    def tuning(self) -> Tuning:
        return self._handling.tuning

    @property
    def proposer(self) -> Any:
        return self._searches.proposer

    @proposer.setter
    def proposer(self, proposer: Any) -> None:
        self._searches.proposer = proposer

    @property
    def dodger(self) -> Any:
        return self._searches.dodger

    @dodger.setter
    def dodger(self, dodger: Any) -> None:
        self._searches.dodger = dodger

    @property
    def shield(self) -> Any:
        return self._pilot.shield

    @shield.setter
    def shield(self, shield: Any) -> None:
        self._pilot.shield = shield

    @property
    def goal_tolerance(self) -> float:
        return self.tuning.goal_tolerance

    @property
    def extra_delay(self) -> float:
        """How much later than `delay` commands seem to act. Plans allow for it."""
        return self.findings.delay

    @property
    def flyable(self) -> bool:
        """False once it has moved against its commands, or has too few thrusters left to steer."""
        return self._handling.flyable and not self.findings.contrary

    @property
    def backend(self) -> str:
        """The one in use."""
        return "cpu" if self.backend_note else self._searches.tree.search.backend

    @property
    def backend_note(self) -> str:
        """Why it is not the one asked for; empty if it is."""
        return self._searches.backend_note

    @property
    def vectorised(self) -> bool:
        """Whether the search runs in vector lanes, or on a GPU's threads."""
        return self._searches.tree.search.vectorised

    @property
    def search_summary(self) -> str:
        """How the search runs, in a line for a log."""
        return self._searches.summary

    def set_map(self, grid: GridMap) -> None:
        """If the new map buries the goal, plans say NO_ROUTE until another one frees it."""
        self._maps.take(grid)
        self._use_map()

    def set_obstacles(self, obstacles: Iterable[Obstacle], stamp: float | None = None) -> None:
        """Replaces the last list. With no `stamp`, they were seen with the next plan's state.

        One that cannot be real is left out, and counted in `dropped_obstacles`.
        """
        seen_at = None if stamp is None else checks.number("stamp", stamp)
        rows, dropped = sound_rows(obstacles, seen_at)
        self.dropped_obstacles += dropped
        self.use_tracks(rows)
        self._use_map()

    def set_goal(self, x: float, y: float, yaw: float = 0.0) -> None:
        """Raises `GoalError`, and keeps the old goal, if the vehicle does not fit there."""
        pilot = self._pilot
        if pilot.field is pilot.open_space:
            pilot.goal, pilot.route = as_pose((x, y, yaw)), None
        else:
            self.use_route(self.route(pilot.field, (x, y, yaw)))

    def clear_goal(self) -> None:
        """Brakes, and holds where it stops."""
        self.use_route(None)

    def survey(self, grid: GridMap, around: Sequence[float] | None = None) -> ClearanceField:
        """The field for `use_field`; `around` a point, only as far as a stop can reach.

        This and `route` are the slow halves of `set_map` and `set_goal`. They change nothing,
        so they may run on other threads.
        """
        if around is not None:
            longest = self.tuning.stop_distance / (1 - self.tuning.spare_thrust)
            reach = 1.1 * longest + 4 * self.vehicle.radius
            grid = window(grid, around[0], around[1], reach)
        hull = hull_of(self.vehicle, self.tuning.margin)
        field = clearance_field(grid, self.vehicle.radius, self.reading, hull)
        self._prepare(field.hopeful or field)
        return field

    def route(
        self, field: ClearanceField, goal: Pose, outside_ok: bool = False, any_heading: bool = False
    ) -> Route:
        """The route for `use_route`. `outside_ok` leads to the map's edge for a goal past it.

        With `any_heading`, as for a waypoint, a hull may arrive whichever way round it fits.
        """
        route = self._pilot.find_route(field, goal, outside_ok, any_heading)
        self._prepare(route.cost)
        return route

    def use_field(self, field: ClearanceField) -> None:
        self._pilot.field = field

    def use_tracks(self, rows: np.ndarray) -> None:
        """[track, (x, y, vx, vy, radius, stamp)] that are known to be sound."""
        if len(rows) and self.dodger is None:
            self._searches.expect_traffic(self.world(), self.tuning)
        self._pilot.lookout.tracker.offer(rows)

    def use_route(self, route: Route | None) -> None:
        self._pilot.route, self._pilot.goal = route, route.goal if route else None

    def note_command(self, thrusts: ArrayLike, acts_at: float) -> None:
        """Says that `thrusts` were sent in place of what was planned from that time on."""
        self._observer.log.note(acts_at, np.asarray(thrusts, float))

    def reset(self, *, keep_findings: bool = False) -> None:
        """Forgets the past, as is needed when the clock or the frame has jumped.

        Unless it keeps its findings, it also trusts every thruster again.
        """
        self._refit(self.settings, self.findings if keep_findings else Findings.none(self.vehicle))
        self._pilot.forget()
        self._observer = Observer(self.vehicle, self.tuning, self.findings)
        self._monitor = Monitor(self.vehicle, self.period, self._observer, self.findings)
        self._set = SetTracker()
        self._stamp = -self.period

    def branches(self, limit: int = 200) -> Branches:
        """Up to `limit` segments of the last plan's tree."""
        searcher = self._pilot.searched
        return searcher.branches(limit) if isinstance(searcher, Searcher) else NO_BRANCHES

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
        effort = Effort(started, budget, simulations)
        self._stamp = self._stamp + self.period if stamp is None else checks.number("stamp", stamp)
        acts_at = self._stamp + checks.number("age", age) + self.delay
        motion = self._estimate(measured, acts_at)
        pilot, body = self._pilot, self._handling.model[0]
        pilot.searched = None
        pilot.lookout.look(self._stamp, acts_at, self.settings.obstacle_timeout)
        self._maps.settle()
        thrusts, outcome = self._fly(motion, effort) if self.flyable else self._give_up(motion)
        self._observer.log.note(acts_at, thrusts[0])
        plan = Plan(
            thrusts=thrusts[0],
            wrench=self.vehicle.wrench(thrusts[0]),
            path=np.concatenate([[measured[:3]], outcome.pop("path")]),
            stop=thrusts[1:],
            clearance=pilot.field.room(measured),
            cost_to_go=pilot.cost_to_go(measured),
            disturbance=tuple(body.push.tolist()),
            current=tuple(body.current.tolist()),
            traffic=pilot.lookout.report(self.tuning, pilot.searched is self.dodger),
            **outcome,
        )
        if pilot.searched and budget is not None:
            pilot.budget.finish(time.perf_counter())
        return plan

    def world(self, goal: Pose = (0.0, 0.0, 0.0), in_sight: float = 0.0) -> World:
        """What the kernels read: the fields, and a copy of the model with this goal."""
        return self._pilot.world(goal, in_sight)

    def _use_map(self) -> None:
        """Surveys the newest map, less the obstacles that are tracked, if that has changed."""
        if self._maps.is_open:
            now, timeout = self._stamp + self.period, self.settings.obstacle_timeout
            if grid := self._maps.erased(self._pilot.lookout.tracker.latest(now, timeout)):
                self.use_field(self.survey(grid))
                self._reroute()

    def _reroute(self) -> None:
        pilot = self._pilot
        if pilot.goal is not None:
            try:
                self.use_route(self.route(pilot.field, pilot.goal))
            except GoalError:
                pilot.route = None

    def _prepare(self, field: Field) -> None:
        self._searches.prepare(field, len(self._pilot.lookout.tracks) > 0)

    def _estimate(self, measured: Motion, acts_at: float) -> Motion:
        """Learns from a state, and gives the one to plan from."""
        handling, observer, stamp = self._handling, self._observer, self._stamp
        filtered = observer.observe(handling.model, measured, stamp)
        if not self.findings.contrary:
            found = self._monitor.watch(handling.model, measured, stamp, self.findings)
            if found != self.findings:
                self._refit(self.settings, found)
                observer.write(handling.model)
        self._set.update(handling.model, self.tuning, math.hypot(*filtered[3:5]))
        return handling.after_owed(observer.predict(handling.model, filtered, stamp, acts_at))

    def _fly(self, motion: Motion, effort: Effort) -> tuple[np.ndarray, dict[str, Any]]:
        """(the command and its stop [period, thruster], more fields of the plan)."""
        status, choice, path, result, station = self._pilot.decide(motion, effort)
        outcome: dict[str, Any] = {"status": status, "path": path, "station": station}
        if result is not None:
            outcome |= {
                "simulations": result.simulations,
                "nodes": result.nodes,
                "overflows": result.overflows,
                "value": float(result.values[result.action]),
                "search_time": result.seconds,
            }
        return self._handling.commands(choice.wrenches), outcome

    def _give_up(self, motion: Motion) -> tuple[np.ndarray, dict[str, Any]]:
        off = np.zeros((1, len(self.vehicle.thrusters)))
        thrusts = off if self.findings.contrary else self._handling.damping(motion)
        return thrusts, {"status": Status.BRAKING, "path": np.zeros((0, 3))}

    def _refit(self, settings: Settings, findings: Findings) -> None:
        before = self.tuning
        self._handling.fit(settings, findings)
        self.findings = findings
        if self.tuning.kind is not before.kind:
            self._searches.build(self.world(), self.tuning)
        if self.tuning != before:
            self._pilot.retune()

    def _rehearse(self) -> None:
        """Plans across an empty room, so that every kernel is compiled before it is needed."""
        cell = self.vehicle.radius + self.tuning.margin + self.tuning.goal_tolerance
        self.set_map(GridMap(np.zeros((4, 8), np.int8), cell, (0.0, 0.0, 0.0)))
        self.set_goal(6 * cell, 2 * cell)
        start = (2 * cell, 2 * cell, 0.0, 0.0, 0.0, 0.0)
        for _ in range(2):
            self.plan(start, simulations=1)
        self._monitor.rehearse()
        self._pilot.rehearse(start)
        self.clear_goal()
        self.use_field(self._pilot.open_space)
        self._maps = MapHistory(self.reading.threshold)
        self.reset()
