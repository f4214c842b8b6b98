"""The node between the planner and PX4. It never arms the vehicle, nor changes its mode."""

import math
import time
from dataclasses import dataclass
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from std_srvs.srv import Trigger

from array_mcts_ros.control.poses import rotate
from array_mcts_ros.control.rest import LONGEST_BRAKING
from array_mcts_ros.errors import InputError
from array_mcts_ros.files.node_parameters import parameter
from array_mcts_ros.msg import SteeringCommand, ThrustCommand
from array_mcts_ros.ros import qos
from array_mcts_ros.ros.bridges.px4_odometry import PositionWatch, Resets, planar_sample
from array_mcts_ros.ros.bridges.px4_offboard import STATUS_TIMEOUT, ZERO_REPEATS, Offboard
from array_mcts_ros.ros.bridges.px4_servos import Servos
from array_mcts_ros.ros.bridges.px4_settings import settings_needed
from array_mcts_ros.ros.bridges.px4_topics import versioned, why_silent
from array_mcts_ros.ros.conversions import VARIANCES, header, pose_message, seconds
from array_mcts_ros.ros.parameters import DeclaredParameters
from array_mcts_ros.vehicle import Vehicle

_PERIOD = 0.05  # s between repeats: ten times PX4's least rate, and half the planner's period
_EXIT_GAP = 0.02  # s between the last zeros, so that one burst of loss does not take them all
_WARNING_GAP = 5.0  # s
_EXIT_WAIT = LONGEST_BRAKING + 5.0  # s: the planner may get its signal later than the bridge


@dataclass(frozen=True)
class BridgeConfig:
    vehicle: str = parameter("atmos", "The planner's vehicle: a preset's name, or a file's path.")
    fmu: str = parameter("fmu", "What comes before /in and /out in PX4's topics.")
    odom_frame: str = parameter("map", "The name of PX4's local frame.")
    base_frame: str = parameter("base_link", "The name of the vehicle's frame.")
    absorb_resets: bool = parameter(False, "Keep the pose smooth when PX4's estimator resets.")
    exit_wait: float = parameter(
        _EXIT_WAIT, "After a signal, pass commands on for this long at most (s).", limits=(0, 600)
    )
    max_position_error: float = parameter(
        2.0, "Standard deviation at which the position is lost (m); 0 for none.", limits=(0, 1000)
    )


def _px4_messages() -> Any:
    try:
        from px4_msgs import msg
    except ImportError:
        raise InputError("px4_msgs is not installed; build the firmware's own branch") from None
    if not hasattr(msg.OffboardControlMode, "direct_actuator"):
        raise InputError("this px4_msgs is too old: it needs PX4 1.15 or later")
    return msg


class Px4Bridge(Node):
    def __init__(self, **settings: Any) -> None:
        self._px4 = _px4_messages()
        super().__init__(
            "px4_bridge", automatically_declare_parameters_from_overrides=True, **settings
        )
        self._config = DeclaredParameters(self, BridgeConfig, lambda: "while the bridge runs")()
        vehicle = Vehicle.load(self._config.vehicle)
        self._offboard = Offboard(vehicle)
        self._servos = Servos(vehicle, self._px4.ActuatorServos.NUM_CONTROLS)
        self._resets = Resets(self._config.absorb_resets)
        self._watch = PositionWatch(self._config.max_position_error)
        self._reported: str | None = None
        self._exit_at: float | None = None
        self._heard_at: dict[str, float] = {}
        try:
            self._motors = self._to_px4("actuator_motors", self._px4.ActuatorMotors)
            self._steering = (
                self._to_px4("actuator_servos", self._px4.ActuatorServos)
                if vehicle.steers
                else None
            )
            self._heartbeat = self._to_px4("offboard_control_mode", self._px4.OffboardControlMode)
            self._from_px4("vehicle_status", self._px4.VehicleStatus, self._on_status)
            self._from_px4("vehicle_odometry", self._px4.VehicleOdometry, self._on_odometry)
            flags = self._px4.VehicleLocalPosition, self._watch.take_flags
            self._from_px4("vehicle_local_position", *flags)
        except InvalidTopicNameException:
            raise InputError(f"parameter fmu is no topic name: {self._config.fmu!r}") from None
        self._odometry = self.create_publisher(Odometry, "odom", qos.newest(5))
        self._offboard_odometry = self.create_publisher(Odometry, "offboard_odom", qos.newest(5))
        self.create_subscription(ThrustCommand, "cmd_thrust", self._on_command, qos.newest())
        if vehicle.steers:
            self.create_subscription(
                SteeringCommand, "cmd_steering", self._on_steering, qos.newest()
            )
        self._stop = self.create_client(Trigger, "stop")
        for setting in settings_needed(vehicle):
            self.get_logger().warning(f"check in PX4: {setting}")
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # thrust must end even if /clock stops
        self.create_timer(_PERIOD, self._send, clock=steady)
        self.create_timer(_WARNING_GAP, self._explain_silence, clock=steady)

    def winding_down(self) -> bool:
        """After a signal: whether to go on, so that the planner can brake."""
        now, wait = time.monotonic(), self._config.exit_wait
        if not (wait and self._offboard.in_charge(now)):
            return False
        if self._exit_at is None:
            self._exit_at = now + wait
            self._stop.call_async(Trigger.Request())  # the planner may have had no signal
            self.get_logger().info(
                f"passing the planner's braking on, for {wait:g} s at most; "
                "a second Ctrl-C cuts the thrust"
            )
        return now < self._exit_at

    def close(self) -> None:
        self._offboard.close()
        for _ in range(ZERO_REPEATS):
            self._send()
            time.sleep(_EXIT_GAP)

    def _to_px4(self, name: str, kind: type) -> Any:
        topic = versioned(f"{self._config.fmu}/in/{name}", kind)
        return self.create_publisher(kind, topic, qos.sensor(1))

    def _from_px4(self, name: str, kind: type, take: Any) -> None:
        def hear(message: Any) -> None:
            self._heard_at[full_name] = time.monotonic()
            take(message)

        topic = versioned(f"{self._config.fmu}/out/{name}", kind)
        full_name = self.create_subscription(kind, topic, hear, qos.sensor()).topic_name
        self._heard_at[full_name] = -math.inf

    def _on_command(self, command: ThrustCommand) -> None:
        try:
            self._offboard.take_command(command.duty, seconds(command.valid_for), time.monotonic())
        except InputError as error:
            self.get_logger().error(f"command refused: {error}", throttle_duration_sec=_WARNING_GAP)
        self._send()

    def _on_steering(self, command: SteeringCommand) -> None:
        try:
            self._offboard.take_steering(
                command.angle, seconds(command.valid_for), time.monotonic()
            )
        except InputError as error:
            self.get_logger().error(
                f"steering refused: {error}", throttle_duration_sec=_WARNING_GAP
            )
        self._send()

    def _on_status(self, status: Any) -> None:
        armed = status.arming_state == status.ARMING_STATE_ARMED
        offboard = status.nav_state == status.NAVIGATION_STATE_OFFBOARD
        self._offboard.take_status(armed, offboard, time.monotonic())
        self._send()

    def _on_odometry(self, message: Any) -> None:
        config, now = self._config, self.get_clock().now().nanoseconds / 1e9
        try:
            sample = planar_sample(message, now, config.odom_frame, config.base_frame)
        except InputError as error:
            text = f"PX4's odometry is dropped: {error}"
            self.get_logger().warning(text, throttle_duration_sec=_WARNING_GAP)
            return
        if reason := self._watch.why_lost(sample):  # with no odometry, the planner stops blind
            text = f"PX4 has lost its position, so its odometry is dropped: {reason}"
            self.get_logger().error(text, throttle_duration_sec=_WARNING_GAP)
            return
        sample, jump = self._resets.follow(sample, message.reset_counter)
        if jump:
            self.get_logger().warning(
                f"PX4's estimator reset by {jump[0]:.2f} m and {jump[1]:.2f} rad; "
                + ("odom stays smooth" if config.absorb_resets else "odom jumps with it")
            )
        odometry = Odometry(header=header(sample.stamp, sample.frame), child_frame_id=sample.body)
        odometry.pose.pose = pose_message(sample.pose)
        odometry.pose.covariance[list(VARIANCES)] = [sample.pose_noise[n] ** 2 for n in (0, 0, 1)]
        rates = odometry.twist.twist
        rates.linear.x, rates.linear.y, rates.angular.z = rotate(sample.twist, -sample.pose[2])
        self._odometry.publish(odometry)
        # A planner that saw its commands do nothing would conclude that the thrusters had failed.
        if not self._offboard.why_idle(time.monotonic()):
            self._offboard_odometry.publish(odometry)

    def _send(self) -> None:
        """The stamps stay at 0, which PX4 takes for now."""
        now = time.monotonic()
        heartbeat, control = self._offboard.output(now)
        if control:
            flags = self._offboard.reversible_flags
            self._motors.publish(self._px4.ActuatorMotors(control=control, reversible_flags=flags))
        if control and self._steering:
            positions = self._servos.control(self._offboard.angles(now))
            self._steering.publish(self._px4.ActuatorServos(control=positions))
        if heartbeat:
            self._heartbeat.publish(self._px4.OffboardControlMode(direct_actuator=True))
        if (reason := self._offboard.why_idle(now)) != self._reported:
            self._reported = reason
            self.get_logger().info(f"no thrust: {reason}" if reason else "the planner has control")

    def _explain_silence(self) -> None:
        for topic, heard_at in self._heard_at.items():
            if time.monotonic() > heard_at + STATUS_TIMEOUT:
                names = (name for name, _ in self.get_topic_names_and_types())
                self.get_logger().warning(why_silent(topic, filter(self.count_publishers, names)))
