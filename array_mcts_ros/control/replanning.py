"""One search: gathers the newest inputs and hands them to the Planner."""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.control.config import Config
from array_mcts_ros.control.journal import CALLS, Call, Journal, Question, SearchNote
from array_mcts_ros.control.localiser import Fix, Localiser
from array_mcts_ros.control.map_work import MapField, MapWork, RouteResult
from array_mcts_ros.control.notices import Notices
from array_mcts_ros.control.odometry import OdometryGate
from array_mcts_ros.control.poses import Place, Pose
from array_mcts_ros.control.traffic_gate import TrafficGate
from array_mcts_ros.errors import InputError
from array_mcts_ros.estimation.findings import Declaration
from array_mcts_ros.estimation.smoothing import UNSTATED
from array_mcts_ros.planning import Branches, Plan, Planner
from array_mcts_ros.planning.reference.follower import Follower
from array_mcts_ros.planning.reference.route import Route

_MOST_UNPLANNED = 1000  # commands that are remembered while no search runs
SETTLING = 1.0  # s to stay at rest after a jump, in case another follows
FAILED, OVERRAN = "search failed", "the search overran"


class Command(NamedTuple):
    thrusts: np.ndarray  # [thruster]
    angles: np.ndarray  # [actuator]


@dataclass(frozen=True)
class Decision:
    plan: Plan | None = None  # None: follow the last stopping manoeuvre
    trouble: str = ""  # why it is not travelling
    place: Place | None = None  # of the vehicle
    routed: RouteResult | None = None  # the one that the plan follows
    branches: Branches | None = None
    budget: float = 0.0
    took: float = 0.0  # real seconds in the Planner
    flyable: bool = True
    follower: Follower | None = None  # that the plan follows, in place of `routed`


class Orders(NamedTuple):
    """What the owner's thread wants followed."""

    frame: str
    follower: Follower
    placement: Pose
    gaze: Place | None
    speed: float | None  # of a path


class _Failure(NamedTuple):
    until: float
    cause: str
    may_search: bool


_NO_FAILURE = _Failure(-math.inf, "", True)


class Replanner:
    """`decide` runs on the search thread, the only one that changes the Planner."""

    def __init__(
        self,
        planner: Planner,
        gate: OdometryGate,
        traffic: TrafficGate,
        maps: MapWork,
        localiser: Localiser,
        config: Callable[[], Config],
        simulations: int | None,
        journal: Journal,
        notices: Notices,
    ) -> None:
        self._journal, self._calls = journal, list[Call]()
        self._notices, self._failure = notices, _NO_FAILURE
        self._planner, self._gate, self._traffic, self._maps = planner, gate, traffic, maps
        self._localiser, self._config, self._simulations = localiser, config, simulations
        # The part of the Planner's delay that passes before a command is sent.
        self._lead = planner.delay - config().driver_delay
        self._sent: deque[tuple[float, Command]] = deque(maxlen=_MOST_UNPLANNED)
        self._map_field: MapField | None = None
        self._route: Route | None = None
        self._frame: str | None = None
        self._from_poses: tuple[str, ...] = ()
        self._stopping_time, self._settled_at = 0.0, -math.inf
        self._restart, self._keep_findings = False, True
        self._params = config().params
        self._margin = planner.margin
        self._paced: tuple[Follower, float] | None = None  # the last speed that a path was given
        self.wants_branches = False
        # The owner's thread sets these four.
        self.following: Orders | None = None
        self.sightings: deque[tuple[Follower, Sequence[float], float]] = deque(
            maxlen=_MOST_UNPLANNED
        )
        self.gaze: Place | None = None
        self.declarations: deque[Declaration] = deque()
        self._follower: Follower | None = None
        self._gaze: Place | None = None
        self._point: tuple[float | None, ...] = None, None  # that the planner looks at

    def note_sent(self, time: float, command: Command) -> None:
        """From `time` on, the driver had this, which is not what the Planner takes it to have."""
        self._sent.append((time, command))

    def restart(self, keep_findings: bool) -> None:
        """The past no longer leads up to the present: the clock jumped, or control had stopped."""
        self._sent.clear()
        self._keep_findings &= keep_findings
        self._restart = True

    def decide(self, now: float, tick: float, budget: float, overruns: bool = False) -> Decision:
        """Choose the command that will be sent at `tick`.

        If the search `overruns` again and again, it holds. An earlier call may then still be stuck.
        """
        if overruns:
            self._fail(now, OVERRAN, False)
        try:
            return self._decide(now, tick, budget)
        finally:
            if self._calls:  # no question followed them
                self._note(tick, self._taken_calls(), None, None, budget, 0.0, "")

    def _call(self, name: str, *arguments: Any) -> None:
        """Every change to the Planner goes through here, so that a replay can make it again."""
        CALLS[name](self._planner, *arguments)
        self._calls.append((name, arguments))

    def _decide(self, now: float, tick: float, budget: float) -> Decision:
        config, sample, map_field = self._config(), self._gate.latest, self._maps.map_field
        self._catch_up(config)
        if sample is None:
            return Decision(trouble="waiting for odometry")
        if abs(now - sample.stamp) > config.odom_timeout:
            return Decision(trouble=f"no usable odometry for over {config.odom_timeout:g} s")

        if sample.from_poses != self._from_poses:  # what it learned from a false twist is false
            self._call("reset", self._planner.findings.contrary)
            self._from_poses = sample.from_poses
        fix = self._localiser.fix(
            sample, map_field.source.frame if map_field else sample.frame, now
        )
        if map_field and map_field is not self._map_field and map_field.source.frame == fix.frame:
            self._call("use_field", map_field.field)
            self._map_field = map_field
        if self._map_field and self._map_field.source.frame != fix.frame:
            return Decision(trouble=fix.trouble)
        place = Place(fix.frame, (fix.state[0], fix.state[1], fix.state[2]))
        self._maps.follow(place)
        trouble = self._judge(fix, now)
        routed = self._maps.routed
        if trouble or (routed and routed.target.frame != fix.frame):
            routed = None
        route = routed.route if routed else None
        frame, follower, placement, gaze, speed = self.following or ("", None, None, None, None)
        if follower and speed is not None and (follower, speed) != self._paced:
            self._call("set_speed", follower, speed)
            self._paced = follower, speed
        if follower and follower.placement != placement:
            self._call("place_reference", follower, placement)
        self._aim(route, None if trouble or frame != fix.frame else follower)
        self._look_at(gaze or self.gaze, fix.frame)

        self._call("use_tracks", self._traffic.tracks(fix.frame, now))
        # Dead reckoning's stated error grows for ever; a localiser or a local map cancels it.
        noise = UNSTATED if fix.is_corrected or config.rolling_map else sample.pose_noise
        age = tick - self._lead - sample.stamp
        question, started = (
            Question(fix.frame, fix.state, sample.stamp, age, noise),
            time.perf_counter(),
        )
        plan, failure = self._answer(question, now, tick, budget)
        took = time.perf_counter() - started
        if failure:
            return Decision(plan, failure, place, None, None, budget, took, self._planner.flyable)
        self._stopping_time = len(plan.stop) * config.period
        branches = self._planner.branches() if self.wants_branches else None
        facts = branches, budget, took, self._planner.flyable, self._follower
        return Decision(plan, trouble, place, routed, *facts)

    def _answer(
        self, question: Question, now: float, tick: float, budget: float
    ) -> tuple[Plan, str]:
        """(the plan, why it only holds). Each failure falls back on less of the Planner."""
        while True:
            failure = self._failure if now < self._failure.until else _NO_FAILURE
            question = question._replace(holds=bool(failure.cause), searches=failure.may_search)
            try:
                return self._ask(question, tick, budget), failure.cause
            except Exception as error:
                if not failure.may_search:
                    raise
                is_users = isinstance(error, InputError)  # a cost or a rule gave NaN
                self._notices.add(FAILED, error if is_users else repr(error))
                self._fail(now, "the search failed", is_users and not failure.cause)

    def _fail(self, now: float, cause: str, may_search: bool) -> None:
        """It holds until it has had time to stop, and then tries again."""
        self._failure = _Failure(now + self._stopping_time + SETTLING, cause, may_search)

    def _ask(self, question: Question, tick: float, budget: float) -> Plan:
        calls, started, plan, failure = self._taken_calls(), time.perf_counter(), None, ""
        try:
            effort = None if self._simulations else budget, self._simulations
            made = question.put_to(self._planner, *effort)
            parts = made.thrusts, made.stop, made.angles, made.stop_angles
            if not all(np.isfinite(part).all() for part in parts):
                raise FloatingPointError("its thrusts are not finite")
            return (plan := made)
        except Exception as error:
            failure = repr(error)
            raise
        finally:
            self._note(tick, calls, question, plan, budget, time.perf_counter() - started, failure)

    def _taken_calls(self) -> list[Call]:
        calls, self._calls = self._calls, []
        return calls

    def _note(self, tick: float, calls: list[Call], asked: Question | None, *outcome: Any) -> None:
        known = self._planner.pacing, self._planner.findings
        self._journal("search", SearchNote(tick, calls, asked, *known, *outcome))

    def _aim(self, route: Route | None, follower: Follower | None) -> None:
        if route is self._route and follower is self._follower:
            return
        self._route, self._follower = route, follower
        if follower:
            self._call("use_follower", follower)
        else:
            self._call("use_route", route)

    def _look_at(self, gaze: Place | None, frame: str) -> None:
        """With no transform, it goes on looking where it did."""
        try:
            point = self._localiser.carried(gaze, frame)[:2] if gaze else (None, None)
        except InputError:
            return
        if point != self._point:
            self._call("look_at", *point)
            self._point = point
        if gaze != self._gaze:  # a goal's yaw comes from it
            self._gaze = gaze
            self._maps.reroute()

    def _catch_up(self, config: Config) -> None:
        if self._restart:
            self._restart, self._settled_at, self._failure = False, -math.inf, _NO_FAILURE
            keep, self._keep_findings = self._keep_findings, True
            self._call("reset", keep)
        while self._sent:
            sent_at, (thrusts, angles) = self._sent.popleft()
            self._call("note_command", thrusts, sent_at + config.driver_delay, angles)
        while self.declarations:
            self._call("use_declaration", self.declarations.popleft())
        while self.sightings:
            self._call("sight_target", *self.sightings.popleft())
        if (settings := config.settings) != self._planner.settings:
            self._call("set_settings", settings)
            self._maps.reroute()
        if config.params != self._params:
            self._call("set_params", config.params)
            self._params = config.params
        margin, self._margin = self._margin, self._planner.margin
        if self._planner.route_is_outdated() or margin != self._margin:
            self._maps.reroute()

    def _judge(self, fix: Fix, now: float) -> str:
        """Why the vehicle must hold still, if it must."""
        if fix.jumped or self._frame not in (None, fix.frame):
            self._call("reset", True)
        if fix.jumped:
            self._settled_at = now + self._stopping_time + SETTLING
        self._frame = fix.frame
        stale = self._maps.watch.trouble(now, self._config()) if self._map_field else ""
        return fix.trouble or stale or ("the pose jumped" if now < self._settled_at else "")
