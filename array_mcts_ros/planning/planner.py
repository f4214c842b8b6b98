"""`Planner`: one state in, one safe command out."""

import math
import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from array_mcts_ros import checks
from array_mcts_ros.compile.arithmetic import Pose
from array_mcts_ros.compile.jit import Function, collector_paused
from array_mcts_ros.errors import InputError
from array_mcts_ros.estimation.findings import Declaration, Findings
from array_mcts_ros.estimation.monitor import Monitor
from array_mcts_ros.estimation.observer import Observer
from array_mcts_ros.estimation.obstacle import Obstacle
from array_mcts_ros.estimation.own_hull import OwnHull
from array_mcts_ros.estimation.probing import Prober
from array_mcts_ros.estimation.smoothing import UNSTATED, Noise
from array_mcts_ros.estimation.tracker import sound_rows
from array_mcts_ros.maps import GridMap, MapReading
from array_mcts_ros.maps.clearance import ClearanceField, clearance_field, open_space, window
from array_mcts_ros.maps.erasing import MapHistory
from array_mcts_ros.planning.budget import Pacing
from array_mcts_ros.planning.costs.terms import Terms, as_params
from array_mcts_ros.planning.destination import Destination
from array_mcts_ros.planning.explanation import Candidate, candidates_of
from array_mcts_ros.planning.input_gate import InputGate, Reading
from array_mcts_ros.planning.mobility import hull_of
from array_mcts_ros.planning.mpc.tree_search import TreeSearch
from array_mcts_ros.planning.pilot import Pilot
from array_mcts_ros.planning.plan import Branches, Plan, Status
from array_mcts_ros.planning.reference.follower import Follower
from array_mcts_ros.planning.reference.moving import Moving
from array_mcts_ros.planning.reference.path import Path
from array_mcts_ros.planning.reference.rendezvous import Rendezvous, as_sighting, port_for
from array_mcts_ros.planning.reference.route import Route, RouteRequest, as_pose
from array_mcts_ros.planning.reference.trajectory import Trajectory
from array_mcts_ros.planning.rehearsal import rehearse
from array_mcts_ros.planning.sensor_margin import SensorMargin
from array_mcts_ros.planning.settings import Settings, Tuning
from array_mcts_ros.planning.situation import Situation
from array_mcts_ros.planning.threats import TrafficWatch
from array_mcts_ros.planning.vehicle_model import VehicleModel
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.authority import Authority
from array_mcts_ros.vehicle.dynamics import Motion, heading_over, shifted, through_water

_DEFAULT_BUDGET = 0.2  # of the period
_HOLDING_SIMULATIONS = 256  # few, for a failed plan may have used up the period
_PROBE_SPEED = 0.3  # of the slow speed: it stops from that within a tenth of its radius
_PROBE_ROOM = 0.25  # radii beyond the margin

_Commands = tuple[np.ndarray, np.ndarray]  # as `VehicleModel.commands` gives


class Planner:
    """Call `plan` once a period, `rate` times a second, and send each plan's thrusts.

    `delay` is the time from a state's measurement until the command planned from it acts.
    `costs` and `rules` are functions of (state, t, params), as docs/extending.md describes.
    Everything is compiled here, or loaded from the disk cache; `plan` never waits for the compiler.
    Unless it `needs_map`, it takes the world to be open until it has one.
    On a CPU, each of the `threads` grows a tree of its own.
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
        costs: Iterable[Function] = (),
        rules: Iterable[Function] = (),
        params: ArrayLike = (),
        needs_map: bool = True,
        threads: int = 1,
    ) -> None:
        self.vehicle, vehicle = vehicle, vehicle.centred  # inside, all is about the centre of mass
        self.period = 1 / checks.positive("rate", rate)
        self.delay = checks.number("delay", delay, 0)
        self.reading = reading or MapReading()
        self.findings = Findings.none(vehicle)
        self.dropped_obstacles = 0  # in all: those that could not be real, or had bad stamps
        self._gate = InputGate(self.period, self.delay)
        self._sensor_margin = SensorMargin(vehicle, self.period)
        self._maps, self._traffic = MapHistory(self.reading.threshold), TrafficWatch(vehicle)
        self._field = self._open_space = open_space(vehicle.radius)
        self.needs_map = bool(needs_map)
        seed = checks.whole("seed", seed, 0)
        with collector_paused():
            self._terms = terms = Terms(costs, rules, params)
            described = vehicle, self.period, self.delay, settings or Settings()
            self._model = VehicleModel(*described)
            self._search = TreeSearch(terms, backend, seed, threads)
            centre: Any = self.vehicle.centre_of_mass
            self._destination = Destination(self._model, terms, self._search, centre)
            self._pilot = Pilot(self._search)
            rehearse(self._model, terms, self._search)
            self.reset()

    @property
    def params(self) -> np.ndarray:
        """What the costs and rules are given. Each plan reads it again."""
        return self._terms.params

    @params.setter
    def params(self, params: ArrayLike) -> None:
        if len(new := as_params(params)) != len(self.params):
            raise InputError(f"params must keep its length of {len(self.params)}, not {len(new)}")
        self._terms.params = new

    @property
    def settings(self) -> Settings:
        return self._model.settings

    @settings.setter
    def settings(self, settings: Settings) -> None:
        self._refit(settings, self.findings)

    @property
    def authority(self) -> Authority:
        return self._model.authority

    @property
    def tuning(self) -> Tuning:
        return self._model.tuning

    @property
    def max_speed(self) -> float:
        """The speed limit in force, whether it was set or derived."""
        return self.tuning.max_speed

    @property
    def margin(self) -> float:
        """The clearance that it keeps, whether that was set or derived."""
        return self.tuning.margin

    @property
    def goal_tolerance(self) -> float:
        return self.tuning.goal_tolerance

    @property
    def turn_radius(self) -> float:
        """Of its tightest turn at a slow speed; 0 unless it turns only under way."""
        return self._model.mobility.turn_radius

    @property
    def flyable(self) -> bool:
        """False once it has moved against its commands, or has too few thrusters left to steer."""
        return self._model.flyable and not self.findings.contrary

    @property
    def backend(self) -> str:
        """The one in use."""
        return "cpu" if self.backend_note else self._search.search.backend

    @property
    def backend_note(self) -> str:
        """Why it is not the one asked for; empty if it is."""
        return self._search.backend_note

    @property
    def vectorised(self) -> bool:
        """Whether the search runs in vector lanes, or on a GPU's threads."""
        return self._search.search.vectorised

    @property
    def search_summary(self) -> str:
        """How the search runs, in a line for a log."""
        return self._search.summary

    def set_map(self, grid: GridMap) -> None:
        """If the new map buries the goal, plans say NO_ROUTE until another one frees it."""
        self._maps.take(grid)
        self._use_map()

    def set_obstacles(self, obstacles: Iterable[Obstacle], stamp: float | None = None) -> None:
        """Replaces the last list. With no `stamp`, they were seen with the next plan's state.

        One that is missing from it is still allowed for, for a moment.
        One that cannot be real is left out, and counted in `dropped_obstacles`.
        """
        seen_at = None if stamp is None else checks.number("stamp", stamp)
        rows, dropped = sound_rows(obstacles, seen_at)
        self.dropped_obstacles += dropped
        self.use_tracks(rows)
        self._gate.obstacles = rows, seen_at
        self._use_map()

    def set_goal(self, x: float, y: float, yaw: float = 0.0) -> None:
        """Raises `GoalError`, and keeps the old goal, if the vehicle does not fit there."""
        goal = as_pose((x, y, yaw))
        if self._field is not self._open_space:
            self.use_route(self.route(self._field, goal))
        elif self.needs_map:
            self.use_route(None)
        else:
            self._gate.check_place("the goal", complex(x, y))
            self._follow(Trajectory([0.0], [goal]))
        self._destination.goal, self._destination.owns_route = goal, True

    def set_path(self, points: ArrayLike, speed: float = 0.0) -> None:
        """Keeps to the lines between `points`, each (x, y), and rests at the last.

        `speed` is over the ground; 0 is the speed limit. This and the next two replace the goal.
        Given the path that it is flying, it keeps its progress and takes up that speed.
        """
        path, follower = Path(points, speed), self._destination.follower
        flown: Any = follower and follower.reference
        if path.has_line_of(flown) and flown.gone < path.line.length:
            flown.speed = path.speed
        else:
            self._gate.check_place("the path", path.line.places[0])
            self._follow(path)

    def set_trajectory(self, times: ArrayLike, poses: ArrayLike) -> None:
        """Is at each (x, y, yaw) of `poses` at its time, on the clock of `plan`'s `stamp`."""
        trajectory = Trajectory(times, poses)
        self._gate.check_place("the trajectory", trajectory.line.places[0])
        self._follow(trajectory)

    def set_target(
        self,
        state: Sequence[float],
        offset: Sequence[float] = (0.6, 0.0, math.pi),
        radius: float = 0.25,
        stamp: float | None = None,
    ) -> None:
        """One sighting of a body that moves: its state, or only its pose. Call it for each.

        The vehicle holds the pose `offset` in the body's frame, and keeps out of its `radius`.
        With no `stamp`, it was seen with the next plan's state.
        """
        sighting, port = as_sighting(state), port_for(self.vehicle, offset, radius)
        seen_at = None if stamp is None else checks.number("stamp", stamp)
        self._gate.check_place("the target", complex(*sighting[:2]))
        follower = self._destination.follower
        if not isinstance(target := follower and follower.reference, Rendezvous):
            self._follow(target := Rendezvous(port))
        target.port = port
        self._gate.sightings.append((target, sighting, seen_at))

    def look_at(self, x: float | None, y: float | None = None) -> None:
        """Points there, in place of the reference's yaw. `look_at(None)` ends that."""
        gaze: Any = None if x is None and y is None else checks.numbers("look_at", (x, y), 2)
        if gaze != self._destination.gaze:
            self._destination.gaze = gaze
            if self._destination.owns_route:
                self._reroute()

    def prepare_to_follow(self) -> None:
        """Does nothing: a planner is ready for every reference from the start."""

    def clear_goal(self) -> None:
        """Ends any reference. It brakes, and holds where it stops."""
        self.use_route(None)

    def survey(
        self, grid: GridMap, around: Sequence[float] | None = None, margin: float | None = None
    ) -> ClearanceField:
        """The field for `use_field`; `around` a point, only as far as a stop can reach.

        This and `route` are the slow halves of `set_map` and `set_goal`. They change nothing,
        so they may run on other threads. A `margin` stands in for the present one.
        """
        vehicle = self.vehicle.centred
        if around is not None:
            longest = self.tuning.stop_distance / (1 - self.tuning.spare_thrust)
            reach = 1.1 * longest + 4 * vehicle.radius
            grid = window(grid, around[0], around[1], reach)
        hull = hull_of(vehicle, self.tuning.margin if margin is None else margin)
        field = clearance_field(grid, vehicle.radius, self.reading, hull)
        self._search.prepare(field.hopeful or field)
        return field

    def route(
        self, field: ClearanceField, goal: Pose, outside_ok: bool = False, any_heading: bool = False
    ) -> Route:
        """The route for `use_route`. `outside_ok` leads to the map's edge for a goal past it.

        With `any_heading`, as for a waypoint, a hull may arrive whichever way round it fits.
        """
        return self._destination.route_to(field, goal, self._acts_at, outside_ok, any_heading)

    def route_again(self, request: RouteRequest) -> Route:
        """As it was made for that `Route.request`, in this flight or in one that this repeats."""
        return self._destination.route_for(request)

    def route_is_outdated(self) -> bool:
        """Whether the costs and rules have changed under the route. It looks once a second.

        `plan` sees to a route that `set_goal` made. Whoever calls `use_route` should ask.
        """
        return self._destination.is_outdated(self._acts_at)

    def use_field(self, field: ClearanceField) -> None:
        self._field = field

    def use_tracks(self, rows: np.ndarray) -> None:
        """[track, (x, y, vx, vy, radius, stamp)] that are known to be sound."""
        self._traffic.tracker.offer(rows)

    def use_route(self, route: Route | None) -> None:
        self._gate.unchecked = None
        self._destination.use(route)

    def use_follower(self, follower: Follower) -> None:
        self._destination.use(None, follower)

    def note_command(
        self, thrusts: ArrayLike, acts_at: float, angles: ArrayLike | None = None
    ) -> None:
        """Says what was sent in place of the plan from then on. With no `angles`, they stayed."""
        aims = None if angles is None else np.asarray(angles, float)
        self._observer.log.note(acts_at, np.asarray(thrusts, float), aims)
        self._gate.note_command(acts_at)

    def declare_thruster(
        self, number: int, *, strength: float = 1.0, stuck_at: float | None = None
    ) -> None:
        """Says that a thruster gives only that share of its force, or is stuck at so many newtons.

        A `strength` of 0 means dead. With neither, it is sound again.
        """
        self.use_declaration(Declaration.checked(self.vehicle, number, strength, stuck_at))

    def use_declaration(self, declared: Declaration) -> None:
        self._prober.forget(declared.number)
        if (found := self.findings.with_declared(declared)) != self.findings:
            self._monitor.accept(found, declared.number)
            self._refit(self.settings, found)

    def reset(self, *, keep_findings: bool = False) -> None:
        """Forgets the past, as is needed when the clock or the frame has jumped.

        Unless it keeps its findings, it also trusts the vehicle file and every thruster again.
        """
        self._gate.reset()
        self._forget(keep_findings)

    def _forget(self, keep_findings: bool) -> None:
        model = self._model
        if not keep_findings:
            self.findings = Findings.none(self.vehicle)
            self._prober = Prober(self.vehicle.centred, self.period)
        model.reset(self.settings, self.findings)
        self._destination.note_limits()
        self._own_hull = OwnHull(self.vehicle.centred, self.period)
        self._pilot.reset()
        self._standby: Pilot | None = None  # it flies `hold`, until a plan succeeds
        self._destination.restart()
        self._traffic.reset()
        observer = Observer(self.vehicle.centred, model.scales, self.findings)
        if keep_findings:
            observer.take_model_from(self._observer)
        if before := getattr(self, "_observer", None):
            observer.log.take_angles_from(before.log)
        self._observer: Observer = observer
        self._monitor = Monitor(self.vehicle.centred, self.period, self._observer, self.findings)
        self._unanswered: Reading | None = None  # that of a plan which has not returned

    def branches(self, limit: int = 200) -> Branches:
        """Up to `limit` segments of the last plan's tree."""
        return self._search.branches(limit)

    def candidates(self) -> list[Candidate]:
        """The lines that the last plan weighed, and what became of each."""
        return candidates_of((self._standby or self._pilot).deliberation)

    @property
    def pacing(self) -> Pacing:
        """Of the last plan."""
        return Pacing(tuple(self._search.searches), self._destination.answers)

    def plan(
        self,
        state: Sequence[float],
        budget: float | None = None,
        simulations: int | None = None,
        *,
        stamp: float | None = None,
        age: float = 0.0,
        pose_noise: Sequence[float] = UNSTATED,
        pacing: Pacing | None = None,
    ) -> Plan:
        """The command for `state`, (x, y, yaw, vx, vy, yaw_rate) in the map frame.

        It returns within `budget` seconds, or after `simulations`; by default, a fifth of the
        period. `stamp` is when the state was measured, by default a period after the last one.
        The command is taken to act at `stamp + age + delay`. `pose_noise` is the standard deviation
        of the position and of the yaw, if the sensor states them. An earlier plan's `pacing`
        repeats that plan, if all else has been the same.
        """
        started = time.perf_counter()
        if budget is None and simulations is None:
            budget = _DEFAULT_BUDGET * self.period
        if budget is not None:
            budget = checks.number("budget", budget, 0)
        now, self._pilot.deliberation = self._take(state, stamp, age, pose_noise, pacing), None
        self._unanswered = reading = self._gate.last
        try:
            self._gate.check_last_place()
        except InputError:
            self.clear_goal()
            raise
        if self._standby:
            self._pilot.optimiser.forget()  # its warm starts are from before it held
        if able := self.flyable:
            # A plan that is counted in simulations must not depend on the computer's speed.
            waits = pacing.ready if pacing else None if simulations is None else (True,)
            self._destination.renew(self._field, self._acts_at, waits)
        self._search.begin(started, budget, simulations)
        situation = self._situation(*now)
        answer = self._fly(situation) if able else self._give_up(situation, self._pilot)
        self._standby = self._unanswered = None
        return self._answer(reading, situation, *answer)

    def hold(
        self,
        state: Sequence[float],
        *,
        stamp: float | None = None,
        age: float = 0.0,
        pose_noise: Sequence[float] = UNSTATED,
        pacing: Pacing | None = None,
        search: bool = True,
    ) -> Plan:
        """In place of `plan`, or after one that raised: brakes in closed loop, and holds.

        The reference stays for the next plan. Costs and rules count only where they are defined.
        Without the `search` it dodges no traffic, and may be called while a plan is stuck in one.
        """
        if stamp is None and self._unanswered:
            stamp = self._unanswered.stamp
        now = self._take(state, stamp, age, pose_noise, pacing)
        self._unanswered, self._standby = (
            None,
            self._standby or Pilot(self._search, self._pilot.filter.last),
        )
        situation, pilot = self._situation(*now, self._terms.lenient()), self._standby
        situation.may_search = search
        self._search.begin(0.0, None, _HOLDING_SIMULATIONS)
        if self.flyable:
            answer = self._decide(situation, pilot, None, True)
        else:
            answer = self._give_up(situation, pilot)
        return self._answer(self._gate.last, situation, *answer)

    def _take(
        self, state: Any, stamp: float | None, age: float, pose_noise: Any, pacing: Pacing | None
    ) -> tuple[Motion, float]:
        """Takes in a state and all that has come since the last. Gives `_situation`'s arguments."""
        self._search.repeat(pacing.searches if pacing else ())
        self._destination.answers = ()
        noise: Any = checks.numbers("pose_noise", pose_noise, 2, low=0)
        measured, stamp, acts_at, went_back = self._gate.take_state(state, stamp, age)
        if went_back:
            self._forget(keep_findings=True)
        self.dropped_obstacles += self._gate.pass_on(self._traffic.tracker, self.settings)
        centre = shifted(measured, *self.vehicle.centre_of_mass)
        present, motion = self._estimate(centre, noise, acts_at)
        self._traffic.update(self.tuning, present, stamp, acts_at, self.settings.obstacle_timeout)
        self._settle_map(present)
        return motion, acts_at

    def _answer(
        self, reading: Any, now: Situation, commands: _Commands, outcome: dict[str, Any]
    ) -> Plan:
        (thrusts, angles), motion, present = commands, now.motion, self._model.present
        if reading is self._gate.last:  # or else it was stuck, and `hold` has flown since
            self._prober.add_pulse(thrusts[0], self.findings, self._probe_speed(now, outcome))
            self._observer.log.note(now.inputs.time, thrusts[0], angles[0])
        body, traffic = self._model.body, self._traffic.report()
        surge = (
            through_water(body[0], heading_over(motion, 0.0), *motion[3:5])[0]
            if self.vehicle.rudders
            else 0.0
        )
        plan = Plan(
            thrusts=thrusts[0],
            wrench=self.vehicle.wrench(thrusts[0], angles[0], surge),
            path=np.concatenate(
                [[reading.state[:3]], self._destination.origins(outcome.pop("path"))]
            ),
            stop=thrusts[1:],
            angles=angles[0],
            stop_angles=angles[1:],
            clearance=self._field.room(present),
            disturbance=tuple(body["push"][0].tolist()),
            current=tuple(body["current"][0].tolist()),
            traffic=traffic._replace(stale=traffic.stale + self._gate.untimely),
            **outcome,
        )
        self._search.finish()
        return plan

    def _probe_speed(self, now: Situation, outcome: dict[str, Any]) -> float:
        """By how much a suspect thruster's pulse may change the speed; 0 if there is no room."""
        has_room = now.clearance > self.tuning.margin + _PROBE_ROOM * now.radius
        is_calm = not (outcome.get("unsafe") or now.traffic.is_near or self.findings.contrary)
        return _PROBE_SPEED * self.tuning.slow_speed * (has_room and is_calm)

    def _follow(self, reference: Moving) -> None:
        self.use_follower(Follower(reference))

    @property
    def _stamp(self) -> float:
        return self._gate.stamp

    @property
    def _acts_at(self) -> float:
        return self._stamp + self.delay

    def _situation(self, motion: Motion, acts_at: float, terms: Terms | None = None) -> Situation:
        terms = terms or self._terms
        now = Situation(self._model, self._field, self._traffic, terms, motion, acts_at)
        now.clock_shift = self._gate.clock_shift
        now.stamp, now.gaze = self._stamp, self._destination.gaze
        now.centre_of_mass = self.vehicle.centre_of_mass
        return now

    def _use_map(self) -> None:
        """Surveys the newest map, less the hull and the tracked obstacles, if that has changed."""
        if self._maps.is_open:
            now, timeout = self._stamp + self.period, self.settings.obstacle_timeout
            tracks = self._traffic.tracker.latest(now, timeout)
            if grid := self._maps.erased(tracks, self._own_hull.wake):
                self.use_field(self.survey(grid))
                self._reroute()

    def _settle_map(self, present: Motion) -> None:
        was_unplaced = self._own_hull.is_unplaced
        self._own_hull.note(present)
        if was_unplaced:  # so the hull could not be found in the map
            self._use_map()
        self._maps.settle()

    def _reroute(self) -> None:
        if self._field is not self._open_space:
            self._destination.reroute(self._field, self._acts_at)

    def _estimate(self, measured: Motion, noise: Noise, acts_at: float) -> tuple[Motion, Motion]:
        """Learns from a state. Gives (that state, filtered; the one to plan from)."""
        model, observer, stamp = self._model, self._observer, self._stamp
        filtered = observer.observe(model.body, measured, stamp, noise)
        known = self.findings
        found = known if known.contrary else self._monitor.watch(stamp, known)
        self._prober.note(known, found)
        model.least_margin = self._sensor_margin.update(noise, observer.pose_error)
        if model.needs_refit or replace(found, silent=known.silent) != known:
            self._refit(self.settings, found)
        self.findings = found
        model.learn(observer, filtered)
        if self.vehicle.steers:
            model.angles = observer.log.angles(np.array(acts_at))
        return filtered, model.after_owed(observer.predict(model.body, filtered, stamp, acts_at))

    def _fly(self, now: Situation) -> tuple[_Commands, dict[str, Any]]:
        """(the command and its stop, more fields of the plan)."""
        unmapped, destination = self._field is self._open_space, self._destination
        follower = None if unmapped and self.needs_map else destination.follower
        idle = not follower and (destination.goal is None or unmapped)
        return self._decide(now, self._pilot, follower or destination.route, idle)

    def _decide(
        self, now: Situation, pilot: Pilot, route: Route | Follower | None, idle: bool
    ) -> tuple[_Commands, dict[str, Any]]:
        outcome = pilot.decide(now, route, idle)._asdict()
        if result := self._search.result:
            outcome |= {
                "simulations": result.simulations,
                "nodes": result.nodes,
                "overflows": result.overflows,
                "value": float(result.values[result.action]),
                "search_time": result.seconds,
            }
        return self._model.commands(outcome.pop("commands")), outcome

    def _give_up(self, now: Situation, pilot: Pilot) -> tuple[_Commands, dict[str, Any]]:
        """No stop can be flown. One whose throttle has stuck can still steer clear, and circle."""
        steers = self.vehicle.steers and self.findings.stuck and not self.findings.contrary
        if steers:
            outcome = pilot.decide(now, None, True)._asdict()
            return self._model.commands(outcome.pop("commands")), outcome | {
                "status": Status.BRAKING
            }
        off = np.zeros((1, len(self.vehicle.thrusters)))
        thrusts = off if self.findings.contrary else self._model.damping(now.motion)
        outcome = {"status": Status.BRAKING, "mode": "disabled", "path": np.zeros((0, 3))}
        outcome["cost_to_go"] = math.inf
        if route := self._destination.route:
            outcome["cost_to_go"] = route.cost_from(*self._model.present[:2])
        return (thrusts, np.zeros((1, len(self.vehicle.angle_rates)))), outcome

    def _refit(self, settings: Settings, findings: Findings) -> None:
        before = self.tuning
        self._model.fit(settings, findings)
        self._destination.note_limits()
        self.findings = findings
        is_mapped = self._field is not self._open_space
        if self.tuning.margin != before.margin and self._destination.owns_route and is_mapped:
            self._destination.reroute_later(self._field, self._acts_at)
