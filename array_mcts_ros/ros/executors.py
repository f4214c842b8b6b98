"""The executor on which the nodes spin."""

import functools
import traceback
from collections.abc import Callable
from typing import Any

import rclpy.logging
import rclpy.task
from rclpy.executors import Executor, SingleThreadedExecutor

try:
    from rclpy.experimental import EventsExecutor
except ImportError:  # early releases of Jazzy
    EventsExecutor = SingleThreadedExecutor


class _LoggedTask(rclpy.task.Task):
    """Logs its exception and hides it: `EventsExecutor` crashes the process when it sees one."""

    def exception(self) -> None:
        if error := super().exception():
            text = "".join(traceback.format_exception(error))
            rclpy.logging.get_logger("executor").error(text, throttle_duration_sec=5.0)


def make_executor(context: Any = None) -> Executor:
    """rclpy's usual one looks over everything that a node has, in Python, for every message.

    This one takes no guard conditions.
    """
    usual, rclpy.task.Task = rclpy.task.Task, _LoggedTask  # it keeps the class that it finds now
    try:
        return EventsExecutor(context=context)
    finally:
        rclpy.task.Task = usual


def spin_for(executor: Executor, seconds: float) -> None:
    """`EventsExecutor.spin_once` returns at once while an action waits, and so takes a core."""
    executor.spin_until_future_complete(rclpy.task.Future(), timeout_sec=seconds)


def with_info(callback: Callable[[Any, Any], None]) -> Callable[..., None]:
    """For a callback of a message and its info, which `EventsExecutor` passes as one tuple."""

    @functools.wraps(callback)
    def unpacked(*arguments: Any) -> None:
        callback(*(arguments[0] if len(arguments) == 1 else arguments))

    return unpacked
