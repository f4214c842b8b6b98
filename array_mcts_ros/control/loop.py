"""`ControlLoop`: odometry, maps, obstacles and goals in; a command every period out."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from array_mcts_ros import checks
from array_mcts_ros.compile.jit import Function
from array_mcts_ros.control.config import Config
from array_mcts_ros.control.endings import Ending, OnEnd
from array_mcts_ros.control.following_mission import Assignment, FollowingMission, through
from array_mcts_ros.control.health import (
    Health,
    Level,
    health_after,
    why_grounded,
    with_findings,
    with_traffic,
    with_wrong_twist,
)
from array_mcts_ros.control.journal import Journal, no_journal, noting_transforms
from array_mcts_ros.control.localiser import Localiser, Lookup
from array_mcts_ros.control.map_work import MapWork
from array_mcts_ros.control.mission import MAX_WAYPOINTS, Mission
from array_mcts_ros.control.notices import Notices
from array_mcts_ros.control.odometry import OdometryGate, Sample
from array_mcts_ros.control.pose_filter import PoseFilter
from array_mcts_ros.control.poses import Place
from array_mcts_ros.control.replanning import Command, Replanner
from array_mcts_ros.control.rest import RestWatch, Speeds
from array_mcts_ros.control.runtime import Clock, Threads
from array_mcts_ros.control.scheduler import Cycle, Outputs, Scheduler, fit_search
from array_mcts_ros.control.traffic_gate import DROPPED, Sighting, TrafficGate
from array_mcts_ros.errors import InputError
from array_mcts_ros.estimation.findings import Declaration
from array_mcts_ros.estimation.tracker import carried_on
from array_mcts_ros.files.functions import load_function
from array_mcts_ros.maps import GridMap
from array_mcts_ros.planning import Planner
from array_mcts_ros.vehicle import Vehicle

_STARTING = Health(Level.OK, "starting")
_BACKLOG = 100  # cycles that may wait for a busy owner; older ones are forgotten
_PAUSE, _PAUSE_PERIODS = 1.0, 3  # real seconds, or periods if longer, with no cycle
_AT_REST = 0.2  # of the speed that counts as arrived: with no thrust, nothing corrects the rest


class Ports(NamedTuple):
    """How a loop reaches the world."""

    clock: Clock
    threads: Threads
    lookup: Lookup
    # (thrusts, angles, the body's frame), on the command thread
    send: Callable[[np.ndarray, np.ndarray, str], None]
    report: Callable[[Cycle], None]  # after a cycle, on the owner's thread
    journal: Journal = no_journal


def delay_for(config: Config) -> float:
    """For a loop on real threads, whose searches start ahead of their commands."""
    return fit_search(config.budget, config.period)[1] + config.driver_delay


def planner_for(config: Config, vehicle: Vehicle) -> Planner:
    costs, rules = map(load_function, config.costs), map(load_function, config.rules)
    return planner_with(config, vehicle, delay_for(config), costs, rules)


def planner_with(
    config: Config,
    vehicle: Vehicle,
    delay: float,
    costs: Iterable[Function],
    rules: Iterable[Function],
) -> Planner:
    """It loads none of the functions that `config` names."""
    return Planner(
        *(vehicle, config.rate, delay, config.seed),
        backend=config.backend,
        settings=config.settings,
        reading=config.reading,
        costs=costs,
        rules=rules,
        params=config.params,
        needs_map=config.needs_map,
        threads=config.threads,
    )


class ControlLoop:
    """One thread, the owner's, calls every method. `config` gives the current parameters.

    With `simulations`, each search runs that many in place of its budget, and so repeats exactly.
    """

    def __init__(
        self,
        planner: Planner,
        config: Callable[[], Config],
        ports: Ports,
        notices: Notices,
        simulations: int | None = None,
    ) -> None:
        ports = ports._replace(lookup=noting_transforms(ports.lookup, ports.journal))
        self.planner, self._config, self._ports, self._notices = planner, config, ports, notices
        self._journal, self._noted_config = ports.journal, config()
        self._health = Health(Level.OK, "")
        self._gate = OdometryGate(planner.vehicle, config)
        self._poses = PoseFilter(planner.vehicle, config)
        self._odometry_at = -math.inf
        self._traffic = TrafficGate(ports.lookup, config, notices)
        self._maps = MapWork(planner, config().rolling_map, ports.threads, notices)
        localiser = Localiser(ports.lookup, config)
        inputs = self._gate, self._traffic, self._maps, localiser
        self._replanner = Replanner(planner, *inputs, config, simulations, ports.journal, notices)
        off = Command(
            np.zeros(len(planner.vehicle.thrusters)), 0.0 * planner.vehicle.angle_limits[1]
        )
        outputs = Outputs(off, self._send, self._post)
        self._scheduler = Scheduler(
            self._replanner, config, ports.clock, ports.threads, outputs, notices
        )
        self._cycles: deque[Cycle] = deque(maxlen=_BACKLOG)
        self._mission: Mission | FollowingMission | None = None
        self._map_frame = ""
        self._place: Place | None = None  # of the vehicle, at the last plan
        self._note(_STARTING)
        self._rest = RestWatch()
        self.in_control = False  # the last command came from a plan, or from its stop
        self._leaving = self.active = False

    def start(self) -> None:
        self._journal("start", None)
        self.active, self._leaving, self.in_control = True, False, False
        self._rest = RestWatch()
        self._note(_STARTING)
        self._scheduler.start()

    def stop(self) -> None:
        """The last command is zero thrust."""
        self._journal("stop", None)
        self.active = False
        self._scheduler.stop()
        self._cycles.clear()
        self.end_goal(Ending.INACTIVE, "the planner was stopped")

    def brake_to_leave(self) -> None:
        """Ends the goal, and takes no other until it is started again. Watch `braking`."""
        self._leaving = True
        self.end_goal(Ending.INACTIVE, "the planner was stopped")

    def close(self) -> None:
        self.stop()
        self._scheduler.close()
        self._maps.close()

    def take_odometry(self, read: Callable[[], Sample]) -> None:
        """`read` may raise InputError, like the checks after it. The sample is then dropped."""
        now = self._ports.clock.now()
        try:
            self._journal("odometry", sample := read())
            self._gate.check_stamp(sample.stamp, now)
            self._odometry_at = now
            self._offer(sample, now, check_twist=True)
        except InputError as error:
            self._notices.add("odometry dropped", error)

    def take_pose(self, read: Callable[[], tuple[float, Place]]) -> None:
        """As `take_odometry`, for (a stamp, the tracked frame's place). Odometry comes first."""
        now = self._ports.clock.now()
        if self._has_odometry(now):
            return
        try:
            stamp, place = read()
            self._journal("pose", (stamp, place))
            self._gate.check_stamp(stamp, now)
            if sample := self._poses.take(stamp, place):
                self._offer(sample, now, check_twist=False)
        except InputError as error:
            self._notices.add("pose dropped", error)

    def take_map(self, frame: str, grid: GridMap) -> None:
        now, self._map_frame = self._ports.clock.now(), frame
        self._journal("map", (frame, grid))
        self.renew_map()
        self._maps.offer(frame, grid, carried_on(self._traffic.tracks(frame, now), now))

    def renew_map(self) -> None:
        """Its source has been heard from, even if nothing in it has changed."""
        self._maps.watch.hear(self._ports.clock.now())

    def take_obstacles(self, source: str, read: Callable[[float], Sighting]) -> None:
        """They replace that source's last. `read` gets the time, and may raise InputError."""
        vehicle, now = self._gate.latest, self._ports.clock.now()
        frame = self._map_frame or (vehicle.frame if vehicle else "")
        try:
            self._journal("obstacles", (source, sighting := read(now)))
            self._traffic.offer(source, sighting, now, vehicle, frame)
        except InputError as error:
            self._notices.add(DROPPED, f"{source}: {error}")

    def set_goal(self, places: list[Place], on_end: OnEnd) -> None:
        """Passes `places` in turn, and stops at the last. It replaces any goal before it.

        If that one was the same, or nearly, the vehicle keeps its route and its speed.
        """
        self._journal("goal", places)
        if self._leaving:
            return on_end(Ending.INACTIVE, "the planner is stopping")
        try:
            checks.at_most("waypoints", len(places), MAX_WAYPOINTS)
            if not (self.planner.needs_map or self._map_frame):
                return self.follow(through(places), on_end)
        except InputError as error:
            return on_end(Ending.INVALID_GOAL, str(error))
        if isinstance(before := self.mission, FollowingMission):
            before.close(Ending.PREEMPTED, "replaced by a newer goal")
            before = None
        around = self._maps, self._ports.lookup, self._config, self.planner
        self._mission = Mission(places, on_end, *around, replaces=before)

    def follow(self, assignment: Assignment, on_end: OnEnd) -> None:
        """Follows a path, a trajectory or a target. It replaces any goal before it.

        If that was the same, the vehicle keeps its progress.
        """
        self._journal("follow", assignment)
        if self._leaving:
            return on_end(Ending.INACTIVE, "the planner is stopping")
        before = self.mission
        if (
            isinstance(before, FollowingMission)
            and before.goes_on
            and assignment.repeats(before.assignment)
        ):
            return before.renew(assignment, on_end)
        around = self._replanner, self._ports.lookup, self._config
        mission = FollowingMission(assignment, on_end, *around)
        if self._place and (refusal := mission.refusal(self._place)):
            return on_end(Ending.INVALID_GOAL, refusal)
        self.end_goal(Ending.PREEMPTED, "replaced by a newer goal")
        self._mission = mission
        if self._place:
            mission.place(self._place.frame)

    def take_target(self, read: Callable[[], tuple[float, str, Sequence[float]]]) -> None:
        """As `take_odometry`, for (a stamp, a frame, the target's state in it)."""
        mission, now = self.mission, self._ports.clock.now()
        if not isinstance(mission, FollowingMission) or mission.assignment.target_frame:
            return
        try:
            stamp, frame, state = read()
            self._journal("target", (stamp, frame, state))
            timeout = self._config().target_timeout
            checks.fresh("its stamp", now - (stamp or now), timeout, timeout)
            mission.sight(stamp or now, frame, state)
        except InputError as error:
            self._notices.add("target dropped", error)

    def declare_thruster(
        self, number: int, strength: float = 1.0, stuck_at: float | None = None
    ) -> None:
        """As `Planner.declare_thruster`, from the next plan on."""
        declared = Declaration.checked(self.planner.vehicle, number, strength, stuck_at)
        self._journal("declaration", declared)
        self._replanner.declarations.append(declared)

    def look_at(self, point: Place | None) -> None:
        self._journal("look_at", point)
        self._replanner.gaze = point

    def end_goal(self, ending: Ending, message: str) -> None:
        """The vehicle brakes and holds."""
        mission, self._mission = self._mission, None
        if mission:
            self._journal("end_goal", (ending.name, message))
            mission.close(ending, message)

    def draw_branches(self, wanted: bool) -> None:
        """Whether decisions should carry the search's branches, which take time to find."""
        self._replanner.wants_branches = wanted

    @property
    def mission(self) -> Mission | FollowingMission | None:
        return self._mission if self._mission and self._mission.open else None

    @property
    def speeds(self) -> Speeds:
        """As last measured."""
        return self._rest.speeds

    @property
    def moving(self) -> bool:
        speeds, still = self.speeds, _AT_REST * self.planner.tuning.still_speed
        return max(speeds.linear, speeds.turning * self.planner.vehicle.radius) > still

    @property
    def braking(self) -> bool:
        """Whether it still moves, and more commands can help."""
        return self.active and self.in_control and not self._paused and self.moving

    @property
    def health(self) -> Health:
        if self._paused:
            return Health(Level.WARN, "waiting for /clock to advance")
        if self._leaving and self.braking:
            return Health(max(self._health.level, Level.WARN), "braking to rest before it stops")
        return self._health

    @property
    def _paused(self) -> bool:
        clock = self._ports.clock
        pause = max(_PAUSE, _PAUSE_PERIODS * self._config().period)
        return clock.simulated and clock.real_time() - self._health_at > pause

    def _has_odometry(self, now: float) -> bool:
        return abs(now - self._odometry_at) <= self._config().odom_timeout

    def _offer(self, sample: Sample, now: float, check_twist: bool) -> None:
        self._gate.offer(sample, now, check_twist)
        if self._gate.latest:
            self._rest.note(self._gate.latest)

    def _note(self, health: Health) -> None:
        if health != self._health:
            self._journal("health", health)
        self._health, self._health_at = health, self._ports.clock.real_time()

    def _send(self, command: Command) -> None:
        sample = self._gate.latest
        self._ports.send(*command, (sample.body if sample else "") or "base_link")
        self._journal("command", command)
        delay = self._config().driver_delay + self.planner.findings.delay
        self._poses.note_command(*command, self._ports.clock.now() + delay)

    def _post(self, cycle: Cycle) -> None:
        self._journal("cycle", cycle)
        self._cycles.append(cycle)
        self._ports.threads.post(self._digest)

    def _digest(self) -> None:
        if (config := self._config()) is not self._noted_config:
            self._journal("parameters", config)
            self._noted_config = config
        cycle = None
        while self._cycles:
            cycle = self._cycles.popleft()
            if not cycle.decision.flyable:
                self.end_goal(Ending.INACTIVE, why_grounded(self.planner.findings))
            self._place = cycle.decision.place or self._place
            if isinstance(mission := self.mission, FollowingMission):
                mission.update(cycle.decision, cycle.tick)
            elif mission:
                mission.update(cycle.decision)
        if cycle:
            commanded = bool(cycle.decision.plan or cycle.stopping)
            self.in_control = commanded and not self.planner.findings.contrary
            has_map = self._maps.map_field is not None or not self.planner.needs_map
            health = health_after(cycle, self.mission, has_map)
            health = with_findings(health, self.planner.findings, self.planner.flyable)
            health = with_traffic(health, cycle.decision.plan)
            self._note(with_wrong_twist(health, self._gate.twist_check.wrong))
            self._ports.report(cycle)
