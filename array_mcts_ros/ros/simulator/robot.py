"""A stand-in robot: a plant with a thruster driver, odometry, a map, tracks and contacts."""

import math
from dataclasses import dataclass, replace
from time import monotonic
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, TransformStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.action import ActionClient
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rosgraph_msgs.msg import Clock as ClockMessage
from std_msgs.msg import UInt32

from array_mcts_ros.action import Follow
from array_mcts_ros.control.poses import rotate
from array_mcts_ros.errors import InputError
from array_mcts_ros.files.node_parameters import parameter
from array_mcts_ros.maps import GridMap
from array_mcts_ros.msg import ObstacleArray, SteeringCommand, ThrustCommand
from array_mcts_ros.ros import qos
from array_mcts_ros.ros.angles import centred, checked_angles
from array_mcts_ros.ros.conversions import grid_message, header, pose_message, seconds
from array_mcts_ros.ros.parameters import DeclaredParameters
from array_mcts_ros.ros.reference_messages import follow_goal
from array_mcts_ros.ros.sightings import obstacles_message
from array_mcts_ros.ros.transforms import tf2_ros
from array_mcts_ros.sim.plant import Plant
from array_mcts_ros.sim.references import TargetTask
from array_mcts_ros.sim.run import Run
from array_mcts_ros.sim.scenario import MAX_RUNS, load_runs
from array_mcts_ros.sim.sensors import RevealedMap
from array_mcts_ros.sim.worlds import Course, bug_trap
from array_mcts_ros.vehicle import Vehicle

STEP = 0.02  # s between odometry messages
_TRACK_PERIOD = 0.1  # s between lists of obstacles
_COMMAND_DEPTH = 10  # so that a simulator that was kept waiting for a core loses none
_MOCAP_NOISE = 0.001  # m, of the position and at the rim: usual for a motion-capture room


@dataclass(frozen=True)
class SimConfig:
    vehicle: str = parameter("atmos", "A preset's name, or the path of a vehicle file.")
    map: str = parameter("", "A map file; empty for the bug trap.")
    start: tuple = parameter((), "[x, y, yaw]; needed with a map.")
    goal: tuple = parameter((), "[x, y, yaw] to send on goal_pose; the bug trap has its own.")
    send_goal: bool = parameter(True, "Send the goal once, when the planner first commands.")
    speed: float = parameter(1.0, "Pace of /clock, with use_sim_time.", limits=(0.01, 20))
    seed: int = parameter(0, "Seed of the plant's noise.", limits=(0, 2**31 - 1))
    scenario: str = parameter("", "A scenario file, for its course, plant, movers and sensor.")
    run: int = parameter(0, "Which of the scenario file's runs, from 0.", limits=(0, MAX_RUNS))
    base_frame: str = parameter("base_link", "The name of the vehicle's frame.")
    mocap: bool = parameter(False, "Publish noisy poses on vehicle_pose in place of odometry.")
    exit_wait: float = parameter(
        0.0, "After a signal, fly on while commanded for this long at most (s).", limits=(0, 600)
    )

    def __post_init__(self) -> None:
        if self.map and not self.start:
            raise InputError("parameter start ([x, y, yaw]) is needed with a map")
        if self.map and self.scenario:
            raise InputError("give the parameter map or scenario, not both")


def _run_for(config: SimConfig) -> Run:
    """What is simulated. A map of the user's has no goal unless one is given."""
    vehicle = Vehicle.load(config.vehicle)
    if config.map:
        course = Course(GridMap.load(config.map), config.start, config.goal)
        return Run("", 0, vehicle, course, config.seed)
    if not config.scenario:
        return Run("", 0, vehicle, bug_trap(vehicle), config.seed)
    runs = load_runs(config.scenario)
    if config.run >= len(runs):
        raise InputError(f"{config.scenario} has runs 0 to {len(runs) - 1}, so no run {config.run}")
    run = runs[config.run]
    if run.vehicle.name != vehicle.name:
        raise InputError(f"{config.scenario} is for {run.vehicle.name}: give that as the vehicle")
    if run.events:
        raise InputError(f"{config.scenario} has events, which only `array-mcts eval` flies")
    return replace(run, seed=run.seed + config.seed)


def _odometry(pose: Any, rates: Any, yaw: float, stamp: float, body: str) -> Odometry:
    """`rates` are along the map's axes, and are sent along those of a body at `yaw`."""
    message = Odometry(header=header(stamp, "map"), child_frame_id=body)
    message.pose.pose, twist = pose_message(pose), message.twist.twist
    twist.linear.x, twist.linear.y, twist.angular.z = rotate(rates, -yaw)
    return message


class SimNode(Node):
    """With use_sim_time it owns /clock, which then slows down if the machine cannot keep up."""

    def __init__(self, **node_options: Any) -> None:
        super().__init__(
            "sim", automatically_declare_parameters_from_overrides=True, **node_options
        )
        config = DeclaredParameters(self, SimConfig, lambda: "once the simulator runs")()
        run = _run_for(config)
        vehicle, (grid, start, goal) = run.vehicle, run.course
        start, goal = config.start or start, config.goal or goal
        self.plant = Plant(vehicle, grid, start, run.plant, run.seed, run.crowd())
        self._waiting = bool(config.scenario)  # its world stands still until the first command
        self._revealed = run.sensor and RevealedMap(run.sensor)
        self._tracking, self._tracked_at = run.tracking, -math.inf
        self._random = np.random.default_rng(run.seed)
        self._goal = goal if config.send_goal and not run.task else ()
        self._tracked, self._task = run.tracked, run.task
        self._to_follow = (
            run.task and config.send_goal and follow_goal(run.task.reference(vehicle), run.look_at)
        )
        self._follow = ActionClient(self, Follow, "follow") if self._to_follow else None
        if isinstance(run.task, TargetTask):
            self._target = self.create_publisher(Odometry, "target_odom", qos.sensor())
        self._forces = self._off = np.zeros(len(vehicle.thrusters))
        self._angles = self._centred = centred(vehicle)
        self._valid_until = math.inf
        self._steered_until = -math.inf if vehicle.steers else math.inf
        self._contacts_told = 0
        self._body, self._exit_wait = config.base_frame, config.exit_wait
        self._exit_at: float | None = None
        self._simulated = self.get_parameter("use_sim_time").value
        self.time = 0.0 if self._simulated else self._wall_time()

        self._mocap = config.mocap
        self._mocap_noise = _MOCAP_NOISE / np.array([1.0, 1.0, vehicle.radius])
        if self._mocap:
            self._poses = self.create_publisher(PoseStamped, "vehicle_pose", qos.sensor())
        else:
            self._odometry = self.create_publisher(Odometry, "odom", qos.newest(5))
        self._map = self.create_publisher(OccupancyGrid, "map", qos.latched())
        self._contacts = self.create_publisher(UInt32, "contacts", qos.latched())
        self._goal_pose = self.create_publisher(PoseStamped, "goal_pose", qos.newest())
        self._tf = tf2_ros.TransformBroadcaster(self) if tf2_ros else None
        if self._simulated:
            self._ticks = self.create_publisher(ClockMessage, "/clock", qos.newest())
        queue = qos.newest(_COMMAND_DEPTH)
        self.create_subscription(ThrustCommand, "cmd_thrust", self.on_command, queue)
        if vehicle.steers:
            self.create_subscription(SteeringCommand, "cmd_steering", self.on_steering, queue)
        self._contacts.publish(UInt32())
        if self._tracked:
            self._obstacles = self.create_publisher(ObstacleArray, "obstacles", qos.newest())
        if run.needs_map and not self._revealed:
            self.publish_map(grid)
        period = STEP / config.speed if self._simulated else STEP
        self.create_timer(period, self.step, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def winding_down(self) -> bool:
        """After a signal: whether to go on, for a planner that had it too and is braking."""
        if self._exit_at is None:
            self._exit_at = monotonic() + self._exit_wait
        commanded = self.time <= self._valid_until < math.inf
        return monotonic() < self._exit_at and commanded

    def close(self) -> None:
        self.get_logger().info(f"{self.plant.contacts} contacts")

    def publish_map(self, grid: GridMap) -> None:
        self._map.publish(grid_message(grid, header(self.time, "map")))

    def on_command(self, command: ThrustCommand) -> None:
        if len(command.force) != len(self._off) or not np.isfinite(command.force).all():
            text = f"ignoring a command that is not {len(self._off)} finite forces"
            self.get_logger().error(text, throttle_duration_sec=5.0)
            return
        if not self._simulated:
            self._advance_to(self._wall_time())
        self._waiting = False
        self._forces = np.array(command.force)
        self._valid_until = self.time + seconds(command.valid_for)
        self._actuate()
        if self._goal and self._goal_pose.get_subscription_count():
            pose, self._goal = pose_message(self._goal), ()
            self._goal_pose.publish(PoseStamped(header=header(self.time, "map"), pose=pose))

        if self._follow and self._to_follow and self._follow.server_is_ready():
            goal, self._to_follow = self._to_follow, None
            self._follow.send_goal_async(goal)

    def on_steering(self, command: SteeringCommand) -> None:
        if not self._simulated:
            self._advance_to(self._wall_time())
        try:
            self._angles = checked_angles(self.plant.vehicle, command.angle)
            self._steered_until = self.time + seconds(command.valid_for)
        except InputError as error:
            self.get_logger().error(f"thrusters off: {error}", throttle_duration_sec=5.0)
            self._steered_until = -math.inf
        self._actuate()

    def step(self) -> None:
        self._advance_to(self.time + STEP if self._simulated else self._wall_time())
        x, y, yaw, vx, vy, yaw_rate = map(float, self.plant.measure())
        seen = self._random.normal((x, y, yaw), self._mocap_noise) if self._mocap else (x, y, yaw)
        message = _odometry(seen, (vx, vy, yaw_rate), yaw, self.time, self._body)
        if self._simulated:
            self._ticks.publish(ClockMessage(clock=message.header.stamp))
        self.publish_odometry(message)
        self._sense()
        if self.plant.contacts != self._contacts_told:
            self._contacts_told = self.plant.contacts
            self._contacts.publish(UInt32(data=int(self.plant.contacts)))
            self.get_logger().warning(f"contact at ({x:.2f}, {y:.2f})")

    def publish_odometry(self, message: Odometry) -> None:
        if self._mocap:
            self._poses.publish(PoseStamped(header=message.header, pose=message.pose.pose))
        else:
            self._odometry.publish(message)
        if self._tf:
            pose = message.pose.pose
            link = TransformStamped(header=message.header, child_frame_id=message.child_frame_id)
            link.transform.translation.x = pose.position.x
            link.transform.translation.y = pose.position.y
            link.transform.rotation = pose.orientation
            self._tf.sendTransform(link)

    def _sense(self) -> None:
        plant = self.plant
        if self._revealed and (grid := self._revealed.scan(plant.grid, plant.state, self.time)):
            self.publish_map(grid)
        if self.time < self._tracked_at + _TRACK_PERIOD - STEP / 2:
            return
        self._tracked_at = self.time
        if isinstance(target := self._task, TargetTask) and self.time > target.delay:
            x, y, yaw, *rates = target.sighting(plant.time - target.delay, self._random)
            self._target.publish(
                _odometry((x, y, yaw), rates, yaw, self.time - target.delay, "target")
            )
        if self._tracked:
            late = min(self._tracking.delay, self.time)
            seen = self._tracking.obstacles(
                plant.crowd, plant.time - late, _TRACK_PERIOD, self._random
            )
            self._obstacles.publish(
                obstacles_message(seen[: self._tracked], header(self.time - late, "map"))
            )

    def _wall_time(self) -> float:
        return self.get_clock().now().nanoseconds / 1e9

    def _advance_to(self, time: float) -> None:
        if time > self.time and not self._waiting:
            self.plant.advance(min(time - self.time, 1.0))  # more means the host was asleep
        self.time = time
        if self._expired and not self._waiting:
            self._actuate()

    @property
    def _expired(self) -> bool:
        return self.time > min(self._valid_until, self._steered_until)

    def _actuate(self) -> None:
        if self._expired:  # as a real driver must
            self.plant.command(self._off, angles=self._centred)
        else:
            self.plant.command(self._forces, angles=self._angles)
