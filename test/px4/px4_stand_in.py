"""Plays PX4 on an ATMOS. It works in NED and FRD throughout, and uses none of the package."""

import cmath
import math
import time

from px4_msgs.msg import (
    ActuatorMotors,
    ActuatorServos,
    OffboardControlMode,
    VehicleLocalPosition,
    VehicleOdometry,
    VehicleStatus,
)
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

MASS, INERTIA, THRUST, ARM = 17.0, 0.33, 1.45, 0.12  # a few per cent off the planner's preset
# Each motor's place, in arms, and its direction. A complex number is forward + i right.
MOTORS = [
    (-1 - 1j, 1),
    (1 - 1j, -1),
    (-1 + 1j, 1),
    (1 + 1j, -1),
    (1 - 1j, 1j),
    (1 + 1j, -1j),
    (-1 - 1j, 1j),
    (-1 + 1j, -1j),
]
STEP, STATUS_PERIOD, HEARTBEAT_TIMEOUT = 0.02, 0.5, 1.0  # s
MANUAL, OFFBOARD = VehicleStatus.NAVIGATION_STATE_MANUAL, VehicleStatus.NAVIGATION_STATE_OFFBOARD
OUT = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.BEST_EFFORT, durability=DurabilityPolicy.TRANSIENT_LOCAL
)
IN = QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT)


def topic(name, kind):
    version = getattr(kind, "MESSAGE_VERSION", 0)
    return f"fmu/{name}" + f"_v{version}" * bool(version)


class StandIn(Node):
    """The last motor command stays in force. Outside offboard mode, idle sticks overwrite it."""

    def __init__(self, north, east, heading, **options):
        super().__init__("px4", **options)
        self.place, self.velocity = complex(north, east), 0j
        self.heading, self.rate = heading, 0.0
        self.estimate_error, self.resets, self.has_position = 0j, 0, True
        self.armed, self.mode, self.control = False, MANUAL, [0.0] * len(MOTORS)
        self.setpoints, self.heartbeat_at = 0, -math.inf
        self.sends_status = True
        self.timed_out_with = None  # the motors' command when the heartbeat was last missed
        self.servos = []  # the last positions, which move nothing
        self._stepped_at, self._told, self._told_at = time.time(), None, -math.inf
        self._odometry, self._status, self._local = (
            self.create_publisher(kind, topic(f"out/vehicle_{name}", kind), OUT)
            for name, kind in (
                ("odometry", VehicleOdometry),
                ("status", VehicleStatus),
                ("local_position", VehicleLocalPosition),
            )
        )
        for name, kind, take in (
            ("actuator_motors", ActuatorMotors, self._on_motors),
            ("actuator_servos", ActuatorServos, self._on_servos),
            ("offboard_control_mode", OffboardControlMode, self._on_heartbeat),
        ):
            self.create_subscription(kind, topic(f"in/{name}", kind), take, IN)
        self.create_timer(STEP, self._step)

    @property
    def hears_heartbeat(self):
        return time.time() < self.heartbeat_at + HEARTBEAT_TIMEOUT

    def _on_heartbeat(self, message):
        if message.direct_actuator:
            self.heartbeat_at = time.time()

    def _on_motors(self, message):
        self._move()
        self.setpoints += 1
        self.control = [float(value) if value > 0 else 0.0 for value in message.control[:8]]

    def _on_servos(self, message):
        self.setpoints += 1
        self.servos = message.control.tolist()

    def _move(self):
        now = time.time()
        elapsed, self._stepped_at = now - self._stepped_at, now
        force, torque = 0j, 0.0
        for (place, direction), share in zip(MOTORS, self.control, strict=True):
            push = THRUST * share * direction * self.armed
            force, torque = force + push, torque + ARM * (place.conjugate() * push).imag
        gain = force * cmath.exp(1j * (self.heading + self.rate * elapsed / 2)) * elapsed / MASS
        spin = torque * elapsed / INERTIA
        self.place += (self.velocity + gain / 2) * elapsed
        self.heading += (self.rate + spin / 2) * elapsed
        self.velocity, self.rate = self.velocity + gain, self.rate + spin

    def _step(self):
        self._move()
        now, place, half = self._stepped_at, self.place + self.estimate_error, self.heading / 2
        self._odometry.publish(
            VehicleOdometry(
                timestamp=round(now * 1e6),
                timestamp_sample=round(now * 1e6),
                pose_frame=VehicleOdometry.POSE_FRAME_NED,
                position=[place.real, place.imag, 0.0],
                q=[math.cos(half), 0.0, 0.0, math.sin(half)],
                velocity_frame=VehicleOdometry.VELOCITY_FRAME_NED,
                velocity=[self.velocity.real, self.velocity.imag, 0.0],
                angular_velocity=[0.0, 0.0, self.rate],
                reset_counter=self.resets,
            )
        )
        self._local.publish(VehicleLocalPosition(xy_valid=self.has_position, v_xy_valid=True))
        if self.mode == OFFBOARD and not self.hears_heartbeat:
            self.mode, self.timed_out_with = MANUAL, self.control
        if self.mode != OFFBOARD:
            self.control = [0.0] * len(MOTORS)
        if not self.sends_status:
            return
        if (self.armed, self.mode) != self._told or now > self._told_at + STATUS_PERIOD:
            self._told, self._told_at = (self.armed, self.mode), now
            arming = (VehicleStatus.ARMING_STATE_DISARMED, VehicleStatus.ARMING_STATE_ARMED)
            self._status.publish(
                VehicleStatus(arming_state=arming[self.armed], nav_state=self.mode)
            )
