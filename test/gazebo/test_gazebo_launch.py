"""gazebo.launch.py under the real `ros2 launch`."""

import math
import os
import shutil
import signal
import subprocess
import time
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import psutil
import pytest

from array_mcts_ros import Vehicle
from array_mcts_ros.cli.main import main
from array_mcts_ros.resources import share_directory
from array_mcts_ros.sim.worlds import bug_trap

pytestmark = pytest.mark.skipif(
    not (find_spec("launch_ros") and shutil.which("ros2")),
    reason="launch_ros and the ros2 command are not installed",
)
PATIENCE = 300  # s


def write_program(path, body):
    path.parent.mkdir(parents=True)
    path.write_text(f"#!/bin/sh\n{body}\n")
    path.chmod(0o755)


def wait_for(condition, log, nap=time.sleep):
    end = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < end, log.read_text()
        nap(0.1)


def running(pid):
    with suppress(FileNotFoundError, ProcessLookupError):
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    return False


@pytest.fixture
def start_launch(cleanup, tmp_path):
    def end(launch):
        with suppress(ProcessLookupError):
            os.killpg(launch.pid, signal.SIGKILL)
        launch.wait()

    def start(*arguments, **environment):
        loopback = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "GZ_IP": "127.0.0.1"}
        with (tmp_path / "log").open("w") as output:
            launch = subprocess.Popen(
                ["ros2", "launch", "array_mcts_ros", "gazebo.launch.py", "rviz:=false", *arguments],
                env=os.environ | environment | loopback,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        cleanup.callback(end, launch)
        return launch, tmp_path / "log"

    return start


@pytest.fixture
def idle_gazebo(tmp_path):
    """An environment in which Gazebo and its bridge do nothing. `gz` notes its calls."""
    (tmp_path / "calls").touch()
    write_program(tmp_path / "bin/gz", f'echo $$ "$@" >> "{tmp_path}/calls"; exec sleep 600')
    write_program(tmp_path / "lib/ros_gz_bridge/parameter_bridge", "exec sleep 600")
    index = tmp_path / "share/ament_index/resource_index/packages"
    index.mkdir(parents=True)
    (index / "ros_gz_bridge").touch()
    paths = {"PATH": tmp_path / "bin", "AMENT_PREFIX_PATH": tmp_path}
    return {name: f"{path}:{os.environ[name]}" for name, path in paths.items()}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_gazebo_ends_when_its_launch_does(start_launch, idle_gazebo, tmp_path, number):
    calls = tmp_path / "calls"
    world = shutil.copy(share_directory() / "worlds/bug_trap.sdf", tmp_path / "a world.sdf")
    launch, log = start_launch(f"world:={world}", **idle_gazebo)
    wait_for(lambda: calls.read_text().count("\n") == 2, log)
    started = dict(line.split(" ", 1) for line in calls.read_text().splitlines())
    assert sorted(started.values()) == ["sim -g", f"sim -s -r {world}"]
    assert all(map(running, started))
    launch.send_signal(number)  # to launch alone, as a supervisor would
    wait_for(lambda: not any(map(running, started)), log)


def test_the_driver_is_told_of_the_worlds_servos(start_launch, idle_gazebo, tmp_path):
    """Here it has a vehicle with none, so it says how many it was given."""
    assert main(["world", str(tmp_path / "lake.sdf"), "--vehicle", "outboard"]) == 0
    launch, log = start_launch(f"world:={tmp_path}/lake.sdf", **idle_gazebo)
    launch.wait(PATIENCE)
    assert "rudder of atmos, not 1" in log.read_text()


def test_a_driver_that_refuses_its_map_ends_the_launch(start_launch, idle_gazebo):
    launch, log = start_launch("map:=absent.yaml", **idle_gazebo)
    launch.wait(PATIENCE)
    assert "gazebo_driver: " in log.read_text()


@pytest.mark.gazebo
@pytest.mark.parametrize(("name", "flags"), [("atmos", []), ("wamv", ["--water"])])
def test_the_printed_line_leaves_the_trap_on_a_respawned_driver(
    start_launch, cleanup, tmp_path, capsys, name, flags
):
    """In real time, with whichever `gz` and ros_gz_bridge the launch finds."""
    import rclpy
    from geometry_msgs.msg import PoseStamped
    from nav_msgs.msg import Odometry

    from array_mcts_ros.msg import SearchStats
    from array_mcts_ros.ros import qos
    from array_mcts_ros.ros.conversions import pose_message, sample_from
    from array_mcts_ros.ros.demo.children import keep_to_loopback

    assert main(["world", str(tmp_path / "trap.sdf"), "--vehicle", name, *flags]) == 0
    printed = capsys.readouterr().out.split("gazebo.launch.py")[1].split()
    namespace, vehicle = f"launch_{os.getpid()}", Vehicle.load(name)
    launch, log = start_launch("gui:=false", f"namespace:={namespace}", *printed)
    keep_to_loopback()
    rclpy.init(args=[])
    cleanup.callback(rclpy.shutdown)
    node, odometry, stats = rclpy.create_node("watcher", namespace=namespace), [], []
    node.create_subscription(Odometry, "odom", odometry.append, qos.sensor())
    node.create_subscription(SearchStats, "search_stats", stats.append, qos.sensor())
    goals = node.create_publisher(PoseStamped, "goal_pose", qos.newest())

    def until(condition):
        wait_for(condition, log, lambda limit: rclpy.spin_once(node, timeout_sec=limit))

    until(lambda: odometry and stats and goals.get_subscription_count())
    parts = psutil.Process(launch.pid).children()
    (driver,) = (part for part in parts if "gazebo_driver" in " ".join(part.cmdline()))
    driver.kill()
    until(lambda: log.read_text().count("gazebo_driver-3]: process started") == 2)
    goal = bug_trap(vehicle).goal
    goals.publish(PoseStamped(pose=pose_message(goal)))
    until(lambda: stats[-1].status == "arrived")
    assert math.dist(sample_from(odometry[-1]).pose[:2], goal[:2]) < 0.4 * vehicle.radius
    launch.send_signal(signal.SIGINT)
    assert launch.wait(PATIENCE) == 0
    assert "gazebo_driver-3]: process has finished cleanly" in log.read_text()
