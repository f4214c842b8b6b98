"""Everything that exists between configuring the node and cleaning it up, wired together."""

import time
from collections import deque

import numpy as np
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.node import Node

from array_mcts_ros.errors import InputError
from array_mcts_ros.planning import Planner
from array_mcts_ros.ros.charts import Charts
from array_mcts_ros.ros.commands import Commands
from array_mcts_ros.ros.conversions import frame_of, grid_from, sample_from
from array_mcts_ros.ros.diagnostics import OK, WARN, Summary, summarise
from array_mcts_ros.ros.goals import Goals, OnEnd
from array_mcts_ros.ros.localiser import Lookup
from array_mcts_ros.ros.mission import Ending, Mission
from array_mcts_ros.ros.notices import Notices
from array_mcts_ros.ros.odometry import OdometryGate
from array_mcts_ros.ros.options import PlannerOptions
from array_mcts_ros.ros.parameters import ParameterTable
from array_mcts_ros.ros.pilot import Pilot
from array_mcts_ros.ros.poses import Place
from array_mcts_ros.ros.reports import Reports
from array_mcts_ros.ros.scheduler import OVERRUN, Cycle, Scheduler, fit_search
from array_mcts_ros.vehicle import Vehicle


class Flight:
    """Its public methods belong to the executor's thread."""

    def __init__(
        self,
        node: Node,
        options: ParameterTable[PlannerOptions],
        goals: Goals,
        lookup: Lookup,
        notices: Notices,
    ) -> None:
        self._node, self._options, self._goals = node, options, goals
        self._lookup, self._notices = lookup, notices
        chosen = options()
        self._vehicle = vehicle = Vehicle.load(chosen.vehicle)
        _, lead = fit_search(chosen.budget, chosen.period)
        self._planner = Planner(
            vehicle,
            chosen.rate,
            lead + chosen.driver_delay,
            chosen.seed,
            backend=chosen.backend,
            settings=chosen.settings,
            reading=chosen.reading,
        )
        node.get_logger().info(self._planner.search_summary)
        if self._planner.backend_note:
            notices.add("backend", self._planner.backend_note)
        self._gate = OdometryGate(vehicle, options)
        self._charts = Charts(self._planner, vehicle.radius, chosen.rolling_map, notices)
        self._pilot = Pilot(self._planner, lead, self._gate, self._charts, lookup, options)
        self._commands = Commands(node, vehicle, chosen)
        self._reports = Reports(node, vehicle, chosen.period)
        self._cycles: deque[Cycle] = deque(maxlen=100)
        self._wake = node.create_guard_condition(self._digest)
        self._simulated = bool(node.get_parameter("use_sim_time").value)
        off = np.zeros(len(vehicle.thrusters))
        self._scheduler = Scheduler(
            self._pilot, options, self._now, self._simulated, off, self._send, self._post, notices
        )
        self._summary, self._summary_at = Summary(OK, "starting"), time.monotonic()

    def start(self) -> None:
        self._summary, self._summary_at = Summary(OK, "starting"), time.monotonic()
        self._goals.begin = self._begin
        self._scheduler.start()

    def stop(self) -> None:
        self._scheduler.stop()
        self._cycles.clear()
        self._goals.begin = None
        self._goals.close(Ending.INACTIVE, "the planner was stopped")
        self._reports.clear(self._now())

    def close(self) -> None:
        self.stop()
        self._scheduler.close()
        self._charts.close()
        self._commands.close()
        self._reports.close()
        self._node.destroy_guard_condition(self._wake)

    def take_odometry(self, message: Odometry) -> None:
        try:
            sample = sample_from(message, self._options().twist_frame == "body")
            self._gate.offer(sample, self._now())
        except InputError as error:
            self._notices.add("odometry dropped", error)

    def take_map(self, message: OccupancyGrid) -> None:
        try:
            self._charts.offer(frame_of(message.header), grid_from(message))
        except InputError as error:
            self._notices.add("map refused", error)

    def summary(self) -> Summary:
        silence = time.monotonic() - self._summary_at
        if self._simulated and silence > max(1.0, 3 * self._options().period):
            return Summary(WARN, "waiting for /clock to advance")
        return self._summary

    def facts(self) -> dict[str, str]:
        facts = {"vehicle": self._vehicle.name, "backend": self._planner.backend}
        if self._planner.backend_note:
            facts["backend note"] = self._planner.backend_note
        facts["extra delay (s)"] = f"{self._planner.extra_delay:.3f}"
        return facts

    def _now(self) -> float:
        return self._node.get_clock().now().nanoseconds / 1e9

    def _begin(self, places: list[Place], on_end: OnEnd) -> Mission:
        radius = self._vehicle.radius
        return Mission(places, on_end, self._charts, self._lookup, self._options, radius)

    def _send(self, thrusts: np.ndarray) -> None:
        sample = self._gate.latest
        self._commands.send(thrusts, (sample.body if sample else "") or "base_link")

    def _post(self, cycle: Cycle) -> None:
        """Hand a cycle from the command thread to the executor's."""
        self._cycles.append(cycle)
        self._wake.trigger()

    def _digest(self) -> None:
        cycle = None
        while self._cycles:
            cycle = self._cycles.popleft()
            if self._goals.mission:
                self._goals.mission.update(cycle.decision)
        if cycle is None:
            return
        mission = self._goals.mission
        self._summary = summarise(cycle, mission, self._charts.chart is not None)
        self._summary_at = time.monotonic()
        self._goals.send_feedback(cycle, self._summary.text)
        goal, overruns = mission.places[-1] if mission else None, self._notices.counts()[OVERRUN]
        self._reports.publish(cycle, goal, self._planner.backend, overruns)
        self._pilot.wants_branches = self._reports.wants_branches()
