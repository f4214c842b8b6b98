"""One search: gathers the newest inputs and hands them to the Planner."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from array_mcts_ros.planning import Branches, Plan, Planner, Route
from array_mcts_ros.ros.charts import Chart, Charts, Leg
from array_mcts_ros.ros.localiser import Fix, Localiser, Lookup
from array_mcts_ros.ros.odometry import OdometryGate
from array_mcts_ros.ros.options import PlannerOptions
from array_mcts_ros.ros.poses import Place

SETTLING = 1.0  # s to stay at rest after a jump, in case another follows


@dataclass(frozen=True)
class Decision:
    plan: Plan | None = None  # None: follow the last stopping manoeuvre
    trouble: str = ""  # why it is not travelling
    place: Place | None = None  # of the vehicle
    leg: Leg | None = None  # the one that the plan follows
    branches: Branches | None = None
    budget: float = 0.0


class Pilot:
    """`decide` runs on the search thread, the only one that changes the Planner."""

    def __init__(
        self,
        planner: Planner,
        lead: float,
        gate: OdometryGate,
        charts: Charts,
        lookup: Lookup,
        options: Callable[[], PlannerOptions],
    ) -> None:
        """`lead` is the part of the Planner's delay that passes before a command is sent."""
        self._planner, self._lead, self._gate, self._charts = planner, lead, gate, charts
        self._localiser, self._options = Localiser(lookup, options), options
        self._sent: deque[tuple[float, np.ndarray]] = deque(maxlen=1000)
        self._chart: Chart | None = None
        self._route: Route | None = None
        self._frame: str | None = None
        self._stopping_time = self._settled_at = 0.0
        self._restart = False
        self.wants_branches = False

    def note_sent(self, tick: float, thrusts: np.ndarray) -> None:
        """Something other than a plan's command went out at `tick`."""
        self._sent.append((tick, thrusts))

    def restart(self) -> None:
        """The past no longer leads up to the present: the clock jumped, or control had stopped."""
        self._sent.clear()
        self._restart = True

    def decide(self, now: float, tick: float, budget: float) -> Decision:
        """Choose the command that will be sent at `tick`."""
        options, sample, chart = self._options(), self._gate.latest, self._charts.chart
        self._catch_up(tick, options)
        if sample is None:
            return Decision(trouble="waiting for odometry")
        if abs(now - sample.stamp) > options.odom_timeout:
            return Decision(trouble=f"no usable odometry for over {options.odom_timeout:g} s")

        fix = self._localiser.fix(sample, chart.source.frame if chart else sample.frame, now)
        if chart and chart is not self._chart and chart.source.frame == fix.frame:
            self._planner.use_field(chart.field)
            self._chart = chart
        if self._chart and self._chart.source.frame != fix.frame:
            return Decision(trouble=fix.trouble)
        place = Place(fix.frame, (fix.state[0], fix.state[1], fix.state[2]))
        self._charts.follow(place)
        trouble = self._judge(fix, now)
        leg = self._charts.leg
        if trouble or (leg and leg.target.frame != fix.frame):
            leg = None
        route = leg.route if leg else None
        if route is not self._route:
            self._planner.use_route(route)
            self._route = route

        age = tick - self._lead - sample.stamp
        plan = self._planner.plan(fix.state, budget, stamp=sample.stamp, age=age)
        if not (np.isfinite(plan.thrusts).all() and np.isfinite(plan.stop).all()):
            raise FloatingPointError("its thrusts are not finite")
        self._stopping_time = len(plan.stop) * options.period
        branches = self._planner.branches() if self.wants_branches else None
        return Decision(plan, trouble, place, leg, branches, budget)

    def _catch_up(self, tick: float, options: PlannerOptions) -> None:
        if self._restart:
            self._restart, self._settled_at = False, 0.0
            self._planner.reset()
        while self._sent and self._sent[0][0] < tick:
            sent_at, thrusts = self._sent.popleft()
            self._planner.note_command(thrusts, sent_at + options.driver_delay)
        if (settings := options.settings) != self._planner.settings:
            self._planner.settings = settings
            self._charts.reroute()

    def _judge(self, fix: Fix, now: float) -> str:
        """Why the vehicle must hold still, if it must."""
        if fix.jumped or self._frame not in (None, fix.frame):
            self._planner.reset()
        if fix.jumped:
            self._settled_at = now + self._stopping_time + SETTLING
        self._frame = fix.frame
        return fix.trouble or ("the pose jumped" if now < self._settled_at else "")
