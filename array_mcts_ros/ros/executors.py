"""The executor on which the nodes spin."""

import functools
from collections.abc import Callable
from typing import Any

from rclpy.executors import Executor, SingleThreadedExecutor

try:
    from rclpy.experimental import EventsExecutor
except ImportError:  # early releases of Jazzy
    EventsExecutor = SingleThreadedExecutor


def make_executor(context: Any = None) -> Executor:
    """rclpy's usual one looks over everything that a node has, in Python, for every message.

    This one takes no guard conditions.
    """
    return EventsExecutor(context=context)


def with_info(callback: Callable[[Any, Any], None]) -> Callable[..., None]:
    """For a callback of a message and its info, which `EventsExecutor` passes as one tuple."""

    @functools.wraps(callback)
    def unpacked(*arguments: Any) -> None:
        callback(*(arguments[0] if len(arguments) == 1 else arguments))

    return unpacked
