"""Lets through only odometry that can be flown on."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from array_mcts_ros import checks
from array_mcts_ros.compile.arithmetic import clamp
from array_mcts_ros.control.config import Config
from array_mcts_ros.control.poses import Pose, Twist
from array_mcts_ros.control.twist_check import TwistCheck
from array_mcts_ros.errors import InputError
from array_mcts_ros.estimation.smoothing import UNSTATED, Noise, NoiseMeter, stray
from array_mcts_ros.vehicle import Vehicle

_NOISE_STEP = 7.0  # standard deviations of one sample: noise seldom puts two further apart


@dataclass(frozen=True)
class Sample:
    stamp: float
    frame: str
    body: str
    pose: Pose
    twist: Twist  # along the axes of `frame`
    jumps: int = 0  # how often the pose has leapt and stayed there, up to this sample
    from_poses: tuple[str, ...] = ()  # the parts of the twist that were worked out from poses
    pose_noise: Noise = UNSTATED  # as its source states them
    twist_noise: Noise = UNSTATED


class OdometryGate:
    """A sample must follow from the last good one, or from the one just before it.

    So a lone spike is dropped, while a real shove or a relocalisation costs one sample.
    """

    def __init__(self, vehicle: Vehicle, config: Callable[[], Config]) -> None:
        self._config = config
        strongest = np.abs(vehicle.limits).max(0)
        # Twice what all thrusters give together, since drag can add as much again.
        self._acceleration = 2 * float(strongest.sum()) / vehicle.mass
        self._yaw_acceleration = 2 * float(vehicle.reach[2]) / vehicle.inertia
        self._previous: Sample | None = None
        self._meter = NoiseMeter()
        self.twist_check = TwistCheck()
        self.latest: Sample | None = None

    def check_stamp(self, stamp: float, now: float) -> None:
        timeout = self._config().odom_timeout
        checks.fresh("its stamp", now - stamp, timeout, timeout)

    def offer(self, sample: Sample, now: float, check_twist: bool = True) -> None:
        """Make it `latest`, or raise InputError with the reason."""
        self.check_stamp(sample.stamp, now)
        timeout = self._config().odom_timeout
        if not check_twist:
            self.twist_check = TwistCheck()
        if self._previous and self._previous.stamp > now + timeout:
            self._previous = self.latest = None  # the clock went back
        previous, good = self._previous, self.latest
        if previous and sample.stamp < previous.stamp:
            raise InputError("its stamp is out of order")
        if previous and sample.stamp == previous.stamp:
            return
        given = sample.twist
        self._previous = sample = replace(sample, twist=self.twist_check.patched(given))
        self._meter.update(sample.stamp, (*sample.pose, *sample.twist), sample.pose_noise)
        if previous is None:
            return  # nothing vouches for the first one, and simulators start with a spike
        fresh = good is previous or (good and sample.stamp - good.stamp <= timeout)
        if not (good and fresh and self._follows(good, sample) or self._follows(previous, sample)):
            raise InputError("a spike: its pose or rates do not follow from the sample before")
        jumps = good.jumps + (not self._pose_follows(good, sample)) if good else 0
        follows = good is not None and (good.jumps, good.frame) == (jumps, sample.frame)
        self.twist_check.update(
            sample.stamp, sample.pose, given, follows and bool(fresh), self._meter.noise
        )
        twist, wrong = self.twist_check.patched(given), tuple(self.twist_check.wrong)
        self.latest = self._previous = replace(sample, twist=twist, jumps=jumps, from_poses=wrong)

    def _follows(self, old: Sample, new: Sample) -> bool:
        config, elapsed = self._config(), new.stamp - old.stamp
        step, yaw_step = math.dist(old.twist[:2], new.twist[:2]), abs(old.twist[2] - new.twist[2])
        # A stated noise may be far too large, so it can do no more than double a limit.
        limits = zip((config.speed_spike, config.yaw_rate_spike), new.twist_noise, strict=True)
        spike, yaw_spike = (clamp(_NOISE_STEP * noise, limit, 2 * limit) for limit, noise in limits)
        return (
            step <= spike + self._acceleration * elapsed
            and yaw_step <= yaw_spike + self._yaw_acceleration * elapsed
            and self._pose_follows(old, new)
        )

    def _pose_follows(self, old: Sample, new: Sample) -> bool:
        config, elapsed = self._config(), new.stamp - old.stamp
        x, y, yaw = stray((*old.pose, *old.twist), (*new.pose, *new.twist), elapsed)
        distance, angle = math.hypot(x, y), abs(yaw)
        noise, yaw_noise = self._meter.noise
        jump = max(config.jump_tolerance, _NOISE_STEP * noise)
        yaw_jump = max(config.yaw_jump_tolerance, _NOISE_STEP * yaw_noise)
        return (
            distance <= jump + self._acceleration * elapsed**2 / 4
            and angle <= yaw_jump + self._yaw_acceleration * elapsed**2 / 4
        )
