"""PX4's odometry, which has z down, as planar odometry with z up. It needs no ROS."""

import math
from dataclasses import replace
from typing import Any

from array_mcts_ros.control.odometry import Sample
from array_mcts_ros.control.poses import IDENTITY, Pose, compose, heading, rotate, separation
from array_mcts_ros.errors import InputError

NED, FRD, BODY_FRD = 1, 2, 3  # VehicleOdometry's pose_frame and velocity_frame

# s. PX4's clock is either synchronised with ours or counts from its boot, decades behind.
_SAME_EPOCH = 86_400.0
_LONGEST_GAP = 0.5  # s over which the last twist still says where the vehicle has got to


def planar_sample(message: Any, now: float, frame: str, body: str) -> Sample:
    """From a `VehicleOdometry` that arrived at `now`. NED becomes ENU, and FRD becomes FLU."""
    if message.pose_frame not in (NED, FRD):
        raise InputError(f"its pose_frame is {message.pose_frame}, neither NED nor FRD")
    if message.velocity_frame not in (message.pose_frame, BODY_FRD):
        raise InputError(
            f"its velocity_frame is {message.velocity_frame}, neither its pose's nor the body's"
        )
    ahead, right = _valid("position", message.position[:2])
    w, x, y, z = _valid("q", message.q)
    forward, sideways = _valid("velocity", message.velocity[:2])
    (clockwise,) = _valid("angular_velocity", message.angular_velocity[2:])
    if x * x + y * y >= w * w + z * z:
        raise InputError("its q is zero, or has the vehicle upside down")
    pose, twist = (
        (ahead, -right, -math.atan2(*heading(x, y, z, w))),
        (forward, -sideways, -clockwise),
    )
    if message.velocity_frame == BODY_FRD:
        twist = rotate(twist, pose[2])
    noise = _noise(message.position_variance[:2]), _noise(message.orientation_variance[2:])
    sample = Sample(_stamp(message, now), frame, body, pose, twist, pose_noise=noise)
    # That has x to the north, a quarter turn from ENU's.
    return _moved(sample, (0.0, 0.0, math.pi / 2)) if message.pose_frame == NED else sample


class PositionWatch:
    """PX4's odometry goes on, with no warning, when its estimator has lost the position.

    Only `VehicleLocalPosition` says so. Without that topic, the growing variance shows it, later.
    """

    def __init__(self, max_error: float) -> None:
        self._max_error, self._flagged = max_error, ""

    def take_flags(self, position: Any) -> None:
        reasons = {
            "its position is not valid": not position.xy_valid,
            "its velocity is not valid": not position.v_xy_valid,
            "it is dead reckoning": position.dead_reckoning,
        }
        self._flagged = next((reason for reason, holds in reasons.items() if holds), "")

    def why_lost(self, sample: Sample) -> str:
        """Empty if it is not."""
        if not self._flagged and 0 < self._max_error < sample.pose_noise[0]:
            return f"its position may be off by over max_position_error, {self._max_error:g} m"
        return self._flagged


class Resets:
    """Notices when PX4's estimator moves its pose. To absorb that is to keep the pose smooth."""

    def __init__(self, absorb: bool) -> None:
        self._absorb, self._shift = absorb, IDENTITY
        self._last: Sample | None = None
        self._counter = 0

    def follow(self, sample: Sample, counter: int) -> tuple[Sample, tuple[float, float] | None]:
        """(the sample to publish, the distance and angle of a reset that came with it)."""
        last, jump = self._last, None
        if last and counter != self._counter:
            elapsed = min(max(sample.stamp - last.stamp, 0.0), _LONGEST_GAP)
            x, y, yaw = (
                at + rate * elapsed for at, rate in zip(last.pose, last.twist, strict=True)
            )
            jump = separation((x, y, yaw), sample.pose)
            if self._absorb:
                self._shift = compose(compose(self._shift, (x, y, yaw)), _inverse(sample.pose))
        self._last, self._counter = sample, counter
        return _moved(sample, self._shift), jump


def _valid(name: str, values: Any) -> list[float]:
    numbers = [float(value) for value in values]
    if not all(map(math.isfinite, numbers)):
        raise InputError(f"its {name} is not finite: PX4's estimator does not know it")
    return numbers


def _noise(variances: Any) -> float:
    """The largest standard deviation. NaN is PX4's "not known"."""
    return math.sqrt(max((float(each) for each in variances if each > 0), default=0.0))


def _stamp(message: Any, now: float) -> float:
    micros = message.timestamp_sample or message.timestamp
    return micros / 1e6 if micros and abs(now - micros / 1e6) < _SAME_EPOCH else now


def _moved(sample: Sample, transform: Pose) -> Sample:
    pose, twist = compose(transform, sample.pose), rotate(sample.twist, transform[2])
    return replace(sample, pose=pose, twist=twist)


def _inverse(pose: Pose) -> Pose:
    return rotate((-pose[0], -pose[1], -pose[2]), -pose[2])
