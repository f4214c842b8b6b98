"""px4.launch.py under the real `ros2 launch`, with the real px4_msgs, against a stand-in."""

import math
import os
import re
import shutil
import signal
import subprocess
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import pytest
import rclpy
from nav_msgs.msg import OccupancyGrid
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor

from array_mcts_ros.maps import GridMap
from array_mcts_ros.msg import SteeringCommand, ThrustCommand
from array_mcts_ros.ros import qos
from array_mcts_ros.ros.conversions import grid_message, header
from array_mcts_ros.ros.demo.children import keep_to_loopback

pytest.importorskip("px4_msgs", reason="px4_msgs is not installed")
pytest.importorskip("launch_ros", reason="launch_ros is not installed")
if not shutil.which("ros2"):
    pytest.skip("the ros2 command is not installed", allow_module_level=True)

from px4_stand_in import MANUAL, OFFBOARD, StandIn

GUIDE = Path(__file__).parents[2] / "docs" / "px4.md"
LAUNCH = "ros2 launch array_mcts_ros px4.launch.py"
BRIDGE = "python3 -m array_mcts_ros.ros.bridges.px4_bridge"
OWN_LAUNCH = """
launch:
- include:
    file: $(find-pkg-share array_mcts_ros)/launch/planner.launch.py
    arg: [{name: odom_topic, value: offboard_odom}]
- node: {pkg: array_mcts_ros, exec: px4_bridge, output: screen}
"""
PATIENCE = 200  # s; the first start compiles the planner
CRUISING, AT_REST = 0.15, 0.02  # m/s
PILLAR, PILLAR_RADIUS, HULL_RADIUS = complex(1.0, 1.5), 0.2, 0.25  # north + i east; m


def goal_command(x, y, namespace=""):
    pose = f"{{pose: {{position: {{x: {x}, y: {y}}}, orientation: {{w: 1.0}}}}}}"
    return f"ros2 topic pub --once {namespace}/goal_pose geometry_msgs/msg/PoseStamped '{pose}'"


class Lab(ExitStack):
    """A floor 10 m by 6 m with a pillar. The vehicle starts at x 0, y 1, facing north-east."""

    def __init__(self, folder, namespace=""):
        super().__init__()
        keep_to_loopback()
        context = rclpy.Context()
        context.init(args=[])
        self.callback(context.try_shutdown)
        self.px4 = StandIn(1.0, 0.0, 0.8, context=context, namespace=namespace)
        self.callback(self.px4.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.px4)
        north, east = (np.mgrid[-40:80, -40:160] + 0.5) * 0.05
        grid = GridMap(abs(north + 1j * east - PILLAR) < PILLAR_RADIUS, 0.05, (-2.0, -2.0, 0.0))
        maps = self.px4.create_publisher(OccupancyGrid, "map", qos.latched())
        maps.publish(grid_message(grid, header(0.0, "map")))
        self._log, self.clearance = folder / "log", math.inf

    @property
    def log(self):
        return self._log.read_text()

    def start(self, command):
        with self._log.open("a") as output:
            process = subprocess.Popen(
                ["bash", "-c", f"exec {command}"],
                env=os.environ | {"PYTHONUNBUFFERED": "1"},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        self.callback(self._end, process)
        return process

    @staticmethod
    def _end(process):
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    def until(self, condition):
        end = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < end, self.log
            self._executor.spin_once(timeout_sec=0.05)
            gap = abs(self.px4.place - PILLAR) - PILLAR_RADIUS - HULL_RADIUS
            self.clearance = min(self.clearance, gap)

    def wait(self, duration):
        end = time.monotonic() + duration
        self.until(lambda: time.monotonic() > end)

    def finish(self, process):
        self.until(lambda: process.poll() is not None)
        assert process.returncode == 0, self.log

    def hand_over(self):
        """As the pilot does, from the transmitter."""
        self.until(lambda: self.px4.hears_heartbeat)
        self.px4.armed, self.px4.mode = True, OFFBOARD

    def accelerate(self, command=LAUNCH):
        launch = self.start(command)
        self.hand_over()
        self.start(goal_command(7.0, -1.0))
        self.until(lambda: abs(self.px4.velocity) > CRUISING and any(self.px4.control))
        return launch

    def command_a_ship(self):
        """In the planner's place, since the stand-in has no rudder: (the bridge, two timers)."""
        valid_for = Duration(seconds=0.3).to_msg()
        bridge = self.start(f"{BRIDGE} --ros-args -p vehicle:=ship")

        def repeat(topic, message):
            publisher = self.px4.create_publisher(type(message), topic, qos.newest())
            return self.px4.create_timer(0.1, lambda: publisher.publish(message))

        thrust = repeat("cmd_thrust", ThrustCommand(duty=[0.5], valid_for=valid_for))
        steering = repeat("cmd_steering", SteeringCommand(angle=[0.0, -0.3], valid_for=valid_for))
        self.until(lambda: self.px4.hears_heartbeat)
        assert not self.px4.setpoints
        self.hand_over()
        self.until(lambda: self.px4.servos and self.px4.control[0] == 0.5)
        return bridge, thrust, steering

    def settled_setpoints(self):
        """The count, once those that were already on their way have come."""
        self.wait(0.2)
        return self.px4.setpoints

    def pid(self, program):
        return int(re.search(rf"{program}-\d+\]: process started with pid \[(\d+)", self.log)[1])

    def is_left_without_thrust_or_heartbeat(self):
        self.until(lambda: self.px4.mode == MANUAL)
        assert not any(self.px4.timed_out_with) and "Traceback" not in self.log, self.log


@pytest.fixture
def lab(tmp_path):
    with Lab(tmp_path) as made:
        yield made


def test_the_guide_flies_round_a_pillar(lab):
    blocks = re.findall(r"```bash\n(.*?)```", GUIDE.read_text(), re.DOTALL)
    start, look, go, stop = (block.strip() for block in blocks if block.startswith("ros2 "))
    launch = lab.start(start)
    lab.until(lambda: lab.px4.hears_heartbeat)
    lab.finish(lab.start(look))
    echoed = re.search(r"x: (\S+)\n +y: (\S+)", lab.log).groups()
    assert list(map(float, echoed)) == pytest.approx([0, 1])
    lab.px4.armed = True
    lab.until(lambda: "PX4 is not in offboard mode" in lab.log)
    assert lab.px4.setpoints == 0
    lab.hand_over()
    lab.until(lambda: "the planner has control" in lab.log)
    lab.finish(lab.start(go))
    error, turn = abs(lab.px4.place - (1 + 3j)), lab.px4.heading - math.pi / 2  # facing east
    print(f"{error:.3f} m and {turn:.3f} rad from the goal; clearance {lab.clearance:.3f} m")
    assert "SUCCEEDED" in lab.log and error < 0.15 and lab.clearance > 0
    assert abs(math.remainder(turn, math.tau)) < 0.2
    lab.finish(lab.start(stop))
    published = lab.px4.get_publisher_names_and_types_by_node("px4_bridge", "/")
    to_px4 = {name.rpartition("/")[2] for name, _ in published if "/fmu/" in name}
    assert to_px4 == {"actuator_motors", "offboard_control_mode"}  # nothing that could arm it
    os.killpg(launch.pid, signal.SIGINT)
    lab.finish(launch)
    lab.is_left_without_thrust_or_heartbeat()


def test_the_first_flight_of_the_robot_guide(lab, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = GUIDE.with_name("real-robot.md").read_text()
    blocks = re.findall(r"```bash\n(.*?)```", text, re.DOTALL)
    lab.finish(lab.start(next(block for block in blocks if "> robot.yaml" in block)))
    lab.start(next(block for block in blocks if "px4.launch.py" in block).rstrip("&\n"))
    lab.hand_over()
    lab.until(lambda: "the planner has control" in lab.log)
    goal = next(block for block in blocks if "send_goal /navigate" in block)
    lab.finish(lab.start(goal.partition("activate\n")[2]))
    assert "SUCCEEDED" in lab.log and abs(lab.px4.place - (0.2 - 0.5j)) < 0.15


@pytest.mark.parametrize("absorb", [False, True])
def test_it_arrives_in_a_namespace_through_a_takeover_and_a_reset(tmp_path, absorb):
    with Lab(tmp_path, "/snap") as lab:
        px4 = lab.px4
        lab.start(f"{LAUNCH} namespace:=snap absorb_resets:={absorb}")
        lab.hand_over()
        lab.start(goal_command(1.0, -1.0, "/snap"))
        lab.until(lambda: abs(px4.velocity) > CRUISING)
        px4.mode = MANUAL
        lab.wait(1.0)
        heard, px4.velocity, px4.rate = px4.setpoints, 0.05j, 0.1  # the pilot flies it
        lab.wait(4.0)
        assert px4.setpoints == heard and not any(px4.control)
        lab.hand_over()
        lab.wait(2.0)
        px4.estimate_error, px4.resets = 0.5j, 1
        lab.until(lambda: "goal: arrived" in lab.log)
        assert abs(px4.place + px4.estimate_error * (not absorb) - (-1 + 1j)) < 0.15
        assert "reset by 0.50 m" in lab.log and ("pose jumped" in lab.log) != absorb
        assert not re.search(r"thrusters? \d|against", lab.log), lab.log


def test_a_lost_position_stops_the_vehicle_until_it_is_found_again(lab):
    lab.accelerate()
    lab.px4.has_position = False  # its odometry goes on as if nothing were wrong
    lab.until(lambda: "thrusters off" in lab.log.partition("PX4 has lost its position")[2])
    lab.wait(1.0)
    assert abs(lab.px4.velocity) < CRUISING / 2 and not any(lab.px4.control)
    lab.px4.has_position = True
    lab.until(lambda: abs(lab.px4.velocity) > CRUISING)


def test_a_killed_planner_leaves_no_thrust(lab):
    lab.accelerate()
    os.kill(lab.pid("planner_node"), signal.SIGKILL)
    lab.is_left_without_thrust_or_heartbeat()


def test_a_bridge_that_is_stopped_alone_has_the_planner_brake_first(lab):
    bridge = lab.start(f"{BRIDGE} --ros-args -p exit_wait:=10.0")
    lab.accelerate("ros2 launch array_mcts_ros planner.launch.py odom_topic:=offboard_odom")
    bridge.terminate()
    lab.finish(bridge)
    lab.is_left_without_thrust_or_heartbeat()
    assert abs(lab.px4.velocity) < AT_REST


@pytest.mark.parametrize(
    ("command", "signals", "brakes"),
    [
        (LAUNCH, 1, True),
        (LAUNCH, 2, False),
        (f"{LAUNCH} brake_on_exit:=false", 1, False),
        ("ros2 launch {folder}/own.launch.yaml", 1, True),
    ],
)
def test_ctrl_c_brakes_and_a_second_one_cuts_the_thrust(lab, tmp_path, command, signals, brakes):
    (tmp_path / "own.launch.yaml").write_text(OWN_LAUNCH)
    launch = lab.accelerate(command.format(folder=tmp_path))
    lab.until(lambda: abs(lab.px4.velocity) > 2 * CRUISING)
    for _ in range(signals):
        os.killpg(launch.pid, signal.SIGINT)
        lab.wait(0.5)
    lab.finish(launch)
    lab.is_left_without_thrust_or_heartbeat()
    speed = abs(lab.px4.velocity)
    print(f"left at {speed:.4f} m/s")
    assert speed < AT_REST if brakes else speed > CRUISING
    assert lab.log.count("process has finished cleanly") == 2, lab.log


def test_a_signal_to_a_process_group_brakes_with_default_parameters(lab):
    planner = "python3 -m array_mcts_ros.ros.planner.planner_node --ros-args -r odom:=offboard_odom"
    group = lab.accelerate(f"bash -c '{planner} & {BRIDGE} & trap \"\" TERM; wait'")
    os.killpg(group.pid, signal.SIGTERM)
    lab.finish(group)
    lab.is_left_without_thrust_or_heartbeat()
    assert abs(lab.px4.velocity) < AT_REST


def test_a_bridge_that_gets_no_commands_does_not_wait_to_exit(lab):
    bridge, thrust, _ = lab.command_a_ship()
    thrust.cancel()
    lab.is_left_without_thrust_or_heartbeat()
    bridge.terminate()
    lab.finish(bridge)
    assert "braking" not in lab.log


def test_after_a_takeover_not_even_the_exit_sends_a_setpoint(lab):
    bridge, *_ = lab.command_a_ship()
    lab.px4.mode = MANUAL
    lab.until(lambda: "not in offboard mode" in lab.log.partition("the planner has control")[2])
    heard = lab.settled_setpoints()
    bridge.terminate()
    lab.finish(bridge)
    assert lab.settled_setpoints() == heard and "braking" not in lab.log
    assert lab.px4.servos[0] == -0.5  # no zeros came, which would have centred it


def test_without_a_status_the_thrust_ends_and_then_the_zeros_do(lab):
    lab.command_a_ship()
    lab.px4.sends_status = False
    lab.is_left_without_thrust_or_heartbeat()
    heard = lab.settled_setpoints()
    lab.wait(1.0)
    assert lab.px4.setpoints == heard


def test_disarming_in_offboard_mode_leaves_no_thrust_for_the_next_arming(lab):
    lab.command_a_ship()
    lab.px4.armed = False
    lab.until(lambda: not any(lab.px4.control))
    assert lab.px4.mode == OFFBOARD


def test_the_bridge_takes_its_vehicle_from_the_planners_file(lab, tmp_path):
    (tmp_path / "boat.yaml").write_text("/planner: {ros__parameters: {vehicle: bluerov2}}")
    lab.start(f"{LAUNCH} params_file:={tmp_path}/boat.yaml")
    lab.until(lambda: lab.px4.hears_heartbeat or "command refused" in lab.log)
    assert lab.px4.hears_heartbeat, lab.log


@pytest.mark.parametrize("fault", ["the angles stop", "the bridge is stopped"])
def test_a_rudder_is_a_servo_that_centres_when_the_thrust_ends(lab, fault):
    px4, (bridge, _, steering) = lab.px4, lab.command_a_ship()
    assert px4.servos[0] == -0.5 and np.isnan(px4.servos[1:]).all()
    assert "check in PX4: Servo 1's disarmed and failsafe values" in lab.log
    if fault == "the angles stop":
        steering.cancel()
    else:
        bridge.terminate()
        lab.until(lambda: "braking" in lab.log)
        lab.wait(0.5)  # a signal that came sooner would pass for an echo
        bridge.terminate()
    lab.is_left_without_thrust_or_heartbeat()
    assert px4.servos[0] == 0


def test_a_wrong_namespace_is_named_and_gets_no_heartbeat(lab):
    lab.start(f"{LAUNCH} fmu:=other/fmu")
    lab.until(lambda: "but there is /fmu/out/vehicle_status" in lab.log)
    assert not lab.px4.hears_heartbeat
