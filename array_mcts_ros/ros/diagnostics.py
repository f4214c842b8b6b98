"""Says what the planner is doing, what it is waiting for and why it is braking."""

import time
from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from array_mcts_ros.planning import Status
from array_mcts_ros.ros import qos
from array_mcts_ros.ros.mission import Mission
from array_mcts_ros.ros.notices import SHOWN_FOR, Notices
from array_mcts_ros.ros.scheduler import Cycle

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


class Summary(NamedTuple):
    level: bytes
    text: str


BY_STATUS = {
    Status.NAVIGATING: Summary(OK, "navigating"),
    Status.ARRIVED: Summary(OK, "arrived"),
    Status.HOLDING: Summary(OK, "holding: waiting for a goal"),
    Status.NO_ROUTE: Summary(WARN, "holding: no way leads to the goal"),
    Status.BRAKING: Summary(WARN, "braking: no safe way on"),
    Status.ESCAPING: Summary(WARN, "backing out: too close to an obstacle"),
}


def summarise(cycle: Cycle, mission: Mission | None, has_map: bool) -> Summary:
    plan, trouble = cycle.decision.plan, cycle.decision.trouble
    if plan is None:
        action = "following the stopping manoeuvre" if cycle.stopping else "thrusters off"
        return Summary(WARN if cycle.stopping else ERROR, f"{action}: {trouble}")
    if trouble:
        return Summary(WARN, f"braking to hold: {trouble}")
    if not has_map:
        return Summary(WARN, "holding: waiting for a map")
    if mission and plan.status is Status.HOLDING:
        return Summary(WARN, f"holding: {mission.waiting or 'waiting for the route'}")
    return BY_STATUS[plan.status]


class Diagnostics:
    """Publishes on every change and once a second, and keeps the log in step."""

    def __init__(self, node: Node, notices: Notices) -> None:
        self._node, self._notices = node, notices
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", qos.newest(10))
        self._published: tuple[Summary, set[str]] | None = None
        self._published_at = 0.0
        self._logged_at: dict[str, float] = {}

    def update(self, summary: Summary, facts: dict[str, str]) -> None:
        recent, now = self._notices.recent(), time.monotonic()
        if self._published == (summary, set(recent)) and now < self._published_at + 1.0:
            return
        if self._published is None or self._published[0] != summary:
            self._log(summary.text, summary.text, summary.level != OK)
        for kind, text in recent.items():
            self._log(kind, text, True)
        self._published, self._published_at = (summary, set(recent)), now
        values = {**facts, **self._notices.counts()}
        status = DiagnosticStatus(
            level=max(summary.level, WARN if recent else OK),
            name=f"{self._node.get_fully_qualified_name().lstrip('/')}: status",
            message="; ".join([summary.text, *recent.values()]),
            hardware_id=facts.get("vehicle", ""),
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _log(self, key: str, text: str, warning: bool) -> None:
        """Each thing at most once in a while, however often it flickers."""
        now = time.monotonic()
        self._logged_at = {k: at for k, at in self._logged_at.items() if at > now - SHOWN_FOR}
        if key not in self._logged_at:
            self._logged_at[key] = now
            if warning:
                self._node.get_logger().warning(text)
            else:
                self._node.get_logger().info(text)
