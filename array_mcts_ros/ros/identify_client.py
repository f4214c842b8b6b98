"""Sends a planner its identification flight, and ends that if the vehicle nears the box's edge."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import rclpy
from nav_msgs.msg import Path as PathMessage
from rcl_interfaces.srv import GetParameters
from rclpy.action import ActionClient
from rclpy.exceptions import InvalidNamespaceException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from array_mcts_ros.action import Follow
from array_mcts_ros.errors import InputError
from array_mcts_ros.fitting.identification import Box, identification_flight
from array_mcts_ros.ros import qos
from array_mcts_ros.ros.conversions import place_from
from array_mcts_ros.ros.reference_messages import follow_goal
from array_mcts_ros.vehicle import Vehicle

_PATIENCE = 300.0  # s of real time: a planner that has just started may be compiling
_DISCOVERY, _SILENCE = 20.0, 10.0  # s: to find the node, and with no word from it in flight
_NEWS = 0.1  # of the flight, between lines of progress


class Orders(NamedTuple):
    box: Box
    vehicle: Vehicle | None  # None for the planner's own
    seconds: float
    needs_recording: bool


def identify(namespace: str, orders: Orders, say: Callable[[str], None]) -> str:
    """Why it ended early; empty if it did not. Whatever ends it, the planner is told to brake."""
    rclpy.init(args=[], signal_handler_options=rclpy.SignalHandlerOptions.NO)
    executor = SingleThreadedExecutor()
    try:
        node = Node("identify", namespace=namespace)
        executor.add_node(node)
        flight = _Flight(node, executor, orders, say)
        try:
            return flight.fly()
        finally:
            flight.cancel()
    except InvalidNamespaceException:
        raise InputError(f"{namespace!r} is not a ROS namespace") from None
    finally:
        executor.shutdown()
        rclpy.shutdown()


class _Flight:
    def __init__(
        self, node: Node, executor: Any, orders: Orders, say: Callable[[str], None]
    ) -> None:
        self._node, self._executor, self._orders, self._say = node, executor, orders, say
        self._client = ActionClient(node, Follow, "follow")
        self._sent: Any = None
        self._pose: Any = None
        self._progress, self._heard_at = 0.0, 0.0
        self._statuses: set[str] = set()

    def fly(self) -> str:
        vehicle, box = self._vehicle(), self._orders.box
        plans = self._node.create_subscription(PathMessage, "plan", self._on_plan, qos.newest())
        if not self._wait(lambda: self._pose and self._client.server_is_ready(), _PATIENCE):
            raise InputError(
                "nothing comes on the topic plan: is the planner active, with odometry?"
            )
        self._node.destroy_subscription(plans)
        goal = follow_goal(identification_flight(vehicle, box, self._pose, self._orders.seconds))
        self._sent = self._client.send_goal_async(goal, self._on_feedback)
        if not self._wait(self._sent.done, _SILENCE):
            return "the planner did not take it"
        result, shown = self._sent.result().get_result_async(), 0.0
        self._heard_at = time.monotonic()
        while not result.done() and self._progress < 1:
            self._executor.spin_once(timeout_sec=0.1)
            if box.room(*self._pose[:2]) < box.limit(vehicle):
                return "at ({:.2f}, {:.2f}) it was too near the box's edge".format(*self._pose)
            if time.monotonic() > self._heard_at + _SILENCE:
                return f"nothing was heard from the planner for {_SILENCE:g} s"
            if self._progress >= shown:
                self._say("{:4.0%}  at ({:.2f}, {:.2f})".format(shown, *self._pose))
                shown += _NEWS
        ended = result.result().result if result.done() else None
        return ended.message if ended and ended.error_code != Follow.Result.NONE else ""

    def cancel(self) -> None:
        """The vehicle brakes, and holds where it stops."""
        if self._sent and self._wait(self._sent.done, _SILENCE):
            self._wait(self._sent.result().cancel_goal_async().done, _SILENCE)

    def _vehicle(self) -> Vehicle:
        asker = self._node.create_client(GetParameters, "planner/get_parameters")
        if not self._wait(asker.service_is_ready, _DISCOVERY):
            raise InputError(f"no planner is running in the namespace {self._node.get_namespace()}")
        self._say("Waiting for the planner to be ready.")
        answer = asker.call_async(GetParameters.Request(names=["vehicle", "record", "record_path"]))
        if not self._wait(answer.done, _PATIENCE):
            raise InputError("the planner does not answer")
        vehicle, record, path = answer.result().values
        if self._orders.needs_recording and not (record.bool_value or path.string_value):
            raise InputError(
                "the planner is not recording: start it with record:=true, or add --unrecorded if"
                " something else keeps the log"
            )
        return self._orders.vehicle or Vehicle.load(vehicle.string_value)

    def _wait(self, condition: Callable[[], Any], seconds: float) -> bool:
        end = time.monotonic() + seconds
        while not condition() and time.monotonic() < end:
            self._executor.spin_once(timeout_sec=0.05)
        return bool(condition())

    def _on_plan(self, plan: PathMessage) -> None:
        """A plan starts where the vehicle is, in the frame that the planner works in."""
        if plan.poses:
            self._pose = place_from(plan.poses[0]).pose

    def _on_feedback(self, message: Any) -> None:
        self._pose = place_from(message.feedback.current_pose).pose
        self._progress, self._heard_at = message.feedback.progress, time.monotonic()
        if (status := message.feedback.status.partition(";")[0]) not in self._statuses:
            self._statuses.add(status)
            self._say(f"The planner says: {status}")
