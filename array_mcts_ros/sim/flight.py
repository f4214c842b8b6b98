"""Flies one run through the control loop, as fast as the planner allows, and scores it."""

import math
from collections import deque
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np

from array_mcts_ros.compile.arithmetic import wrap
from array_mcts_ros.control.config import Config
from array_mcts_ros.control.endings import Ending
from array_mcts_ros.control.following_mission import Assignment
from array_mcts_ros.control.poses import Place, Pose
from array_mcts_ros.control.traffic_gate import Sighting
from array_mcts_ros.files.functions import load_function
from array_mcts_ros.maps import MapReading
from array_mcts_ros.planning import Planner
from array_mcts_ros.sim.plant import Plant
from array_mcts_ros.sim.references import TargetTask, errors_from
from array_mcts_ros.sim.run import Run
from array_mcts_ros.sim.sensors import RevealedMap
from array_mcts_ros.sim.stepped import FRAME, SteppedLoop

_OVERRUN = 0.001  # seconds past the budget
_ROUNDING = 1e-6  # s


@dataclass(frozen=True)
class Score:
    """One row of results. docs/evaluation.md says what each column is."""

    scenario: str
    run: int
    arrived: bool
    contacts: int
    least_clearance: float
    time: float
    fuel: float
    plans: int
    searches: int
    overruns: int
    simulations: int
    hold_error: float
    hold_yaw_error: float
    hold_thrust: float
    note: str
    key: str

    @property
    def succeeded(self) -> bool:
        return self.arrived and not self.contacts


class FlightLog(NamedTuple):
    score: Score
    states: np.ndarray  # [period, 6] at each command
    thrusts: np.ndarray  # [period, thruster]


def planner_for(run: Run, backend: str = "cpu") -> Planner:
    return Planner(
        *(run.vehicle, run.rate, run.delay, run.seed),
        backend=backend,
        settings=run.settings,
        reading=MapReading(explore=run.sensor is not None),
        costs=map(load_function, run.costs),
        rules=map(load_function, run.rules),
        params=run.params,
        needs_map=run.needs_map,
    )


class ScenarioLoop(SteppedLoop):
    """A run's loop. It gives the map and the goal, and then each event at its time."""

    def __init__(self, run: Run, planner: Planner) -> None:
        grid, start, goal = run.course
        budget = min(run.budget, 1 / run.rate)  # it can be longer only where it is not used
        config = Config(
            rate=run.rate, budget=budget, driver_delay=run.delay, **asdict(run.settings)
        )
        plant = Plant(run.vehicle, grid, start, run.plant, run.seed, run.crowd())
        super().__init__(planner, config, plant, run.simulations or None)
        self._events = deque(run.events)
        self._tracking, self._glimpses = run.tracking, np.random.default_rng([run.seed, 3])
        self.revealed = run.sensor and RevealedMap(run.sensor)
        self._tracked, self._is_mapped, self.task = run.tracked, run.needs_map, run.task
        self._show_map()
        if run.look_at:
            self.loop.look_at(Place(FRAME, (run.look_at[0], run.look_at[1], 0.0)))
        if run.task:
            self.loop.follow(Assignment([run.task.reference(run.vehicle)], FRAME), self._on_end)
            self.goal, self.arrived, self.refusal = goal, False, ""
        else:
            self._aim(goal)

    @property
    def is_last_goal(self) -> bool:
        return not any(event.goal for event in self._events)

    def before_sample(self) -> None:
        while self._events and self._events[0].at <= self.time + _ROUNDING:
            event = self._events.popleft()
            if event.lose_odometry is not None:
                until = event.at + event.lose_odometry
                self.odometry_lost_until = max(self.odometry_lost_until, until)
            if event.delay_odometry is not None:
                self.odometry_delay = event.delay_odometry
            if event.map:
                self.plant.grid, self._is_mapped = event.map, True
                self._show_map()
            if event.fail_thruster is not None:
                self.plant.strengths[event.fail_thruster] = event.thrust_left
            if (number := event.stick_thruster) is not None:
                self.plant.stuck[number] = self.plant.vehicle.thrusters[number].max_force
            if event.goal:
                self._aim(event.goal)
        if self.revealed:
            self._show_map()
        if self._tracked:
            self.loop.take_obstacles("movers", self._sight)
        if (
            isinstance(target := self.task, TargetTask)
            and (seen_at := self.time - target.delay) > 0
        ):
            self.loop.take_target(
                lambda: (seen_at, FRAME, target.sighting(seen_at, self._glimpses))
            )

    def _show_map(self) -> None:
        if not self._is_mapped:
            return
        truth = self.plant.grid
        if (
            grid := self.revealed.scan(truth, self.plant.state, self.time)
            if self.revealed
            else truth
        ):
            self.loop.take_map(FRAME, grid)

    def _sight(self, now: float) -> Sighting:
        seen_at, period = now - self._tracking.delay, self.config.period
        obstacles = self._tracking.obstacles(self.plant.crowd, seen_at, period, self._glimpses)
        return Sighting(seen_at, FRAME, obstacles[: self._tracked])

    def _aim(self, goal: Pose) -> None:
        self.loop.set_goal([Place(FRAME, goal)], self._on_end)
        self.goal, self.arrived, self.refusal, self.task = goal, False, "", None

    def _on_end(self, ending: Ending, message: str) -> None:
        self.arrived = ending is Ending.NONE
        self.refusal = "" if self.arrived else message


def fly(run: Run, planner: Planner | None = None) -> FlightLog:
    planner = planner or planner_for(run)
    flight = ScenarioLoop(run, planner)
    states, arrival, note = [], math.inf, ""
    while not note and flight.time < arrival + run.settle - _ROUNDING:
        flight.step()
        states.append(flight.plant.state)
        inside = math.dist(states[-1][:2], flight.goal[:2]) <= run.arrival_radius
        by_distance = run.arrival_radius and not flight.task  # a lap starts at its end
        if flight.is_last_goal and (inside if by_distance else flight.arrived):
            arrival = min(arrival, flight.time)
        elif flight.is_last_goal and flight.refusal:
            note = flight.refusal
        elif flight.time > run.time_limit and arrival == math.inf:
            note = f"still {flight.loop.health.text} at the time limit"
        # The loop flies on through a bug, as a robot's must. An evaluation has to show it.
        failures = (text for kind, text in flight.notices.recent().items() if "failed" in kind)
        note = next(failures, note)
    return _scored(run, flight, np.array(states), arrival, note)


def _scored(
    run: Run, flight: ScenarioLoop, track: np.ndarray, arrival: float, note: str
) -> FlightLog:
    plant, goal = flight.plant, flight.goal
    sent = np.array([cycle.thrusts for cycle in flight.cycles] or [np.zeros(1)])
    decisions = [cycle.decision for cycle in flight.cycles]
    simulations = [decision.plan.simulations for decision in decisions if decision.plan]
    late = [each.took > each.budget + _OVERRUN for each in decisions if not run.simulations]
    held = slice(-max(round(run.settle * run.rate / 4), 1), None)
    errors = np.hypot(*(track[held, :2] - goal[:2]).T)
    searches = [count for count in simulations if count]
    station = next((each.plan.station for each in decisions[-1:] if each.plan), None)
    tolerance = station.radius if station else flight.loop.planner.goal_tolerance
    tolerance = run.final_tolerance or tolerance
    hold = float(errors.max()), float(np.abs(wrap(track[held, 2] - goal[2])).max())
    if flight.task:
        errors, turns = errors_from(
            flight.task, run.look_at, np.arange(len(track)) / run.rate, track
        )
        joined = slice(int((errors <= flight.loop.planner.goal_tolerance).argmax()), None)
        hold = rms(errors[joined]), rms(turns[joined])
    if not note and run.settle and errors[-1] > tolerance:
        note = f"ended {errors[-1]:.3f} m from the goal"
    score = Score(
        scenario=run.scenario,
        run=run.number,
        arrived=not note,
        contacts=plant.contacts,
        least_clearance=plant.least_clearance,
        time=arrival,
        fuel=plant.impulse,
        plans=len(simulations),
        searches=len(searches),
        overruns=sum(late),
        simulations=int(np.median(searches or [0])),
        hold_error=hold[0],
        hold_yaw_error=hold[1],
        hold_thrust=float(
            np.abs(sent[held]).sum(1).mean() / np.abs(run.vehicle.limits).max(0).sum()
        ),
        note=note,
        key=run.key,
    )
    return FlightLog(score, track, sent)


def rms(values: np.ndarray) -> float:
    return math.sqrt(values @ values / len(values))


def score(run: Run) -> Score:
    return fly(run).score
