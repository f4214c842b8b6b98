"""Puts a `ControlLoop` on a node: its clock, its executor, and the publishers of its outputs."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from rclpy.node import Node

from array_mcts_ros.control.config import Config
from array_mcts_ros.control.following_mission import FollowingMission
from array_mcts_ros.control.localiser import Lookup
from array_mcts_ros.control.loop import ControlLoop, Ports, planner_for
from array_mcts_ros.control.notices import Notices
from array_mcts_ros.control.runtime import Job, RealClock, RealThreads
from array_mcts_ros.control.scheduler import OVERRUN, Cycle
from array_mcts_ros.errors import needing
from array_mcts_ros.planning import Plan
from array_mcts_ros.ros.planner.commands import Commands
from array_mcts_ros.ros.planner.goals import Goals
from array_mcts_ros.ros.planner.reports import Reports
from array_mcts_ros.ros.planner.traffic_inputs import TrafficInputs, other_vehicles
from array_mcts_ros.vehicle import Vehicle

if TYPE_CHECKING:
    from array_mcts_ros.recording.recorder import Recorder


def _recorder_class(config: Config) -> "type[Recorder] | None":
    """Its libraries are imported only for a flight that is recorded."""
    if not (config.record or config.record_path):
        return None
    with needing("recording"):
        from array_mcts_ros.recording.recorder import Recorder
    return Recorder


class LoopAdapter:
    """It lives from configuring the node until cleaning it up, on the executor's thread."""

    def __init__(
        self,
        node: Node,
        config: Callable[[], Config],
        vehicle: Vehicle,
        goals: Goals,
        lookup: Lookup,
        notices: Notices,
    ) -> None:
        self._node, self._goals, self._notices = node, goals, notices
        self._plan: Plan | None = None  # the last one
        others, recorder = other_vehicles(node, config()), _recorder_class(config())
        planner = planner_for(config(), vehicle)
        node.get_logger().info(planner.search_summary)
        if planner.backend_note:
            notices.add("backend", planner.backend_note)
        self._commands = Commands(node, vehicle, config())
        self._reports = Reports(node, vehicle, config().period)
        clock = RealClock(self._now, bool(node.get_parameter("use_sim_time").value))
        ports = Ports(clock, RealThreads(self._post), lookup, self._commands.send, self._report)
        self._recorder = None
        if recorder:
            self._recorder = recorder(planner, config(), self._now, notices)
            node.get_logger().info(f"recording: {self._recorder.state}")
            ports = ports._replace(journal=self._recorder.note)
        self.loop = goals.loop = ControlLoop(planner, config, ports, notices)
        self._traffic = TrafficInputs(node, config, self.loop, others)

    def stop(self) -> None:
        self.loop.stop()
        self._reports.clear(self._now())

    def close(self) -> None:
        self.stop()
        self._traffic.close()
        self.loop.close()
        if self._recorder:
            self._recorder.close()
        self._goals.loop = None
        self._commands.close()
        self._reports.close()

    def facts(self) -> dict[str, str]:
        planner = self.loop.planner
        facts = {"vehicle": planner.vehicle.name, "backend": planner.backend}
        if planner.backend_note:
            facts["backend note"] = planner.backend_note
        if self._recorder:
            facts["recording"] = self._recorder.state
        found = planner.findings
        facts["extra delay (s)"] = f"{found.delay:.3f}"
        facts["extra lag (s)"] = f"{found.lag:.2f}"
        facts["dead band found"] = f"{found.dead_band:.0%}"
        facts["inertias found (x declared)"] = "{:.1f}, {:.1f}, {:.1f}".format(*found.inertias)
        facts["drags found (x declared)"] = "{:.1f}, {:.1f}, {:.1f}".format(*found.drags)
        facts["thrust astern found"] = f"{found.astern:.0%}"
        facts["thrust exponent found"] = f"{found.thrust_exponent:.1f}"
        facts["centre of mass found (m ahead)"] = f"{found.centre_offset:.2f}"
        facts["margin (m)"] = f"{planner.margin:.2f}"
        plan = self._plan
        facts["current (m/s)"] = "{:.2f}, {:.2f}".format(*plan.current if plan else (0, 0))
        facts["tracks"] = str(len(plan.traffic.tracks) if plan else 0)
        if plan:
            facts["mode"] = plan.mode
            facts |= {f"cost {name} (s)": f"{cost:.2f}" for name, cost in plan.costs.items()}
            facts |= {f"track {each.track}": each.details for each in plan.traffic.encounters}
        if plan and plan.following:
            facts["off the reference (m)"] = f"{plan.following.error:.2f}"
        return facts

    def _now(self) -> float:
        return self._node.get_clock().now().nanoseconds / 1e9

    def _post(self, job: Job) -> None:
        if executor := self._node.executor:  # until the node has one, the loop keeps its cycles
            executor.create_task(job)

    def _report(self, cycle: Cycle) -> None:
        loop = self.loop
        self._plan = cycle.decision.plan or self._plan
        self._goals.send_feedback(cycle)
        mission, overruns = loop.mission, self._notices.counts()[OVERRUN]
        goal = mission.places[-1] if mission and mission.places else None
        outline = mission.outline if isinstance(mission, FollowingMission) else None
        self._reports.publish(cycle, goal, loop.planner.backend, overruns, outline)
        loop.draw_branches(self._reports.wants_branches())
