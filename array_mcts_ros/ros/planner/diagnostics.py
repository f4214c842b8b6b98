"""Publishes the loop's health and its recent faults on /diagnostics, and in the log."""

import time

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from array_mcts_ros.control.health import Health, Level
from array_mcts_ros.control.notices import SHOWN_FOR, Notices
from array_mcts_ros.ros import qos


class Diagnostics:
    """Publishes on every change and once a second, and keeps the log in step."""

    def __init__(self, node: Node, notices: Notices) -> None:
        self._node, self._notices = node, notices
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", qos.newest(10))
        self._published: tuple[Health, set[str]] | None = None
        self._published_at = 0.0
        self._logged_at: dict[str, float] = {}

    def update(self, health: Health, facts: dict[str, str]) -> None:
        recent, now = self._notices.recent(), time.monotonic()
        if self._published == (health, set(recent)) and now < self._published_at + 1.0:
            return
        if self._published is None or self._published[0] != health:
            self._log(health.text, health.text, health.level != Level.OK)
        for kind, text in recent.items():
            self._log(kind, text, True)
        self._published, self._published_at = (health, set(recent)), now
        values = {**facts, **self._notices.counts()}
        status = DiagnosticStatus(
            level=bytes([max(health.level, Level.WARN if recent else Level.OK)]),
            name=f"{self._node.get_fully_qualified_name().lstrip('/')}: status",
            message="; ".join([health.text, *recent.values()]),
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
