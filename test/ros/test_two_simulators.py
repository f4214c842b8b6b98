"""sim.launch.py under the real `ros2 launch`: two at once, and one that brakes as it exits."""

import os
import signal
import time
from contextlib import ExitStack

import pytest
import rclpy
import test_ros_tools
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rig import PATIENCE, VEHICLE
from small_room import room
from test_ros_tools import shell

from array_mcts_ros.ros import qos
from array_mcts_ros.ros.demo.children import keep_to_loopback

pytestmark = test_ros_tools.pytestmark


@pytest.fixture
def launch(tmp_path):
    room().save(tmp_path / "room.yaml")
    command = "exec ros2 launch array_mcts_ros sim.launch.py rviz:=false use_sim_time:=true"
    command += f" vehicle:='{VEHICLE}' map:='{tmp_path}/room.yaml' start:='[1, 2, 0]'"

    def start(name, arguments):
        (tmp_path / name).mkdir()
        script = f"{command} namespace:={name} {arguments}"
        return stack.enter_context(shell(script, tmp_path / name))

    with ExitStack() as stack:
        yield start


@pytest.fixture
def watcher():
    keep_to_loopback()
    context = rclpy.Context()
    context.init(args=[])
    node = rclpy.create_node("watcher", context=context)
    yield node
    node.destroy_node()
    context.shutdown()


def spin(node, until, logs):
    executor, end = SingleThreadedExecutor(context=node.context), time.monotonic() + 2 * PATIENCE
    executor.add_node(node)
    while not until():
        assert time.monotonic() < end, [log.read_text() for log in logs]
        executor.spin_once(timeout_sec=0.1)


def test_each_namespace_has_its_own_clock_and_frame(launch, watcher):
    messages, links = pytest.importorskip("tf2_msgs.msg"), set()

    def note(message):
        links.update((link.header.frame_id, link.child_frame_id) for link in message.transforms)

    watcher.create_subscription(messages.TFMessage, "/tf", note, qos.newest(10))
    paces = {"one": 1.0, "two": 0.6}
    logs = [launch(name, f"speed:={pace} goal:='[2.5, 2, 1]'")[1] for name, pace in paces.items()]
    spin(watcher, lambda: all("goal: arrived" in log.read_text() for log in logs), logs)
    assert links == {("map", "one/base_link"), ("map", "two/base_link")}
    clocks = ("/clock", "/one/clock", "/two/clock")
    assert [watcher.count_publishers(name) for name in clocks] == [0, 1, 1]
    assert not any("clock went back" in log.read_text() for log in logs)


def test_the_simulator_outlasts_a_planner_that_brakes_on_exit(launch, watcher):
    speeds = [0.0]

    def note(message):
        speeds.append(abs(complex(message.twist.twist.linear.x, message.twist.twist.linear.y)))

    watcher.create_subscription(Odometry, "/one/odom", note, qos.newest())
    process, log = launch("one", "brake_on_exit:=true goal:='[9, 2, 0]'")
    spin(watcher, lambda: speeds[-1] > 0.5, [log])
    os.killpg(process.pid, signal.SIGINT)
    spin(watcher, lambda: process.poll() is not None, [log])
    assert speeds[-1] < 0.05
    assert log.read_text().count("process has finished cleanly") == 2
