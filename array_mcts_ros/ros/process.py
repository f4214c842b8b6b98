"""Runs a node as a program: signals, one-line errors, and a clean exit."""

import gc
import os
import pkgutil
import signal
import sys
import threading
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from array_mcts_ros.errors import BackendError, InputError

# s. A launch file or `timeout` may pass on a signal that the whole process group has just had.
_ECHO = 0.25

_stop = threading.Event()
_stop_now = threading.Event()
_first_signal_at = 0.0
_nothing_to_lose = threading.Event()


def _on_signal(number: int, frame: object) -> None:
    global _first_signal_at
    if _nothing_to_lose.is_set():
        os._exit(0)
    if not _stop.is_set():
        _first_signal_at = time.monotonic()
        _stop.set()
    elif time.monotonic() > _first_signal_at + _ECHO:
        _stop_now.set()


@contextmanager
def abandon_on_signal() -> Iterator[None]:
    """For slow work while no thruster is on: Ctrl-C need not wait for a compiler."""
    _nothing_to_lose.set()
    if _stop.is_set():  # it came during the imports
        os._exit(0)
    try:
        yield
    finally:
        _nothing_to_lose.clear()


def run_node(name: str, node_class: str) -> int:
    """Spin until told to stop, then call the node's `close` while it can still publish.

    The class is named as in ".simulator.robot:SimNode", so that signals are handled before the
    slow imports. If it has a method `winding_down`, it spins on after the first signal for as long
    as that returns true, or until a second signal.
    """
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, _on_signal)
    gc.disable()  # a start makes many objects and little garbage
    import rclpy
    from rclpy.impl.implementation_singleton import rclpy_implementation as rcl

    from array_mcts_ros.ros.executors import make_executor, spin_for

    try:
        # rclpy's own handlers would close the context before the last command went out.
        rclpy.init(signal_handler_options=rclpy.SignalHandlerOptions.NO)
        node = pkgutil.resolve_name(f"{__package__}{node_class}")()
    except (InputError, BackendError, rcl.RCLError, rcl.UnknownROSArgsError) as error:
        print(f"{name}: {' '.join(str(error).split())}", file=sys.stderr)
        return 2
    executor = make_executor()
    executor.add_node(node)
    winding_down = getattr(node, "winding_down", lambda: False)
    try:
        # A thread with a deadline must not wait long for the interpreter or its collector.
        sys.setswitchinterval(0.0005)
        gc.freeze()
        gc.enable()
        while not _stop.is_set() or (not _stop_now.is_set() and winding_down()):
            try:
                spin_for(executor, 0.01 if _stop.is_set() else 0.1)
            except Exception:  # exiting would leave a moving vehicle with no brakes
                node.get_logger().error(traceback.format_exc(), throttle_duration_sec=5.0)
    finally:
        node.close()
        spin_for(executor, 0.1)  # for the results of goals that were cut short
        executor.shutdown()
        node.destroy_node()
        rclpy.shutdown()
    return 0
