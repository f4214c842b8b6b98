"""Decides when PX4 gets motor commands and the offboard heartbeat. It needs no ROS."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from array_mcts_ros.errors import InputError
from array_mcts_ros.ros.angles import centred, checked_angles
from array_mcts_ros.vehicle import Vehicle

MOTORS = 12  # the length of ActuatorMotors.control
STATUS_TIMEOUT = 2.0  # s: four of PX4's reports, which come at 2 Hz and at each change
HEARTBEAT_TIMEOUT = 1.0  # s that PX4 stays in offboard mode without one: COM_OF_LOSS_T's default
ZERO_REPEATS = 5  # because the link is best-effort, and a lost zero leaves a thruster on


class Output(NamedTuple):
    heartbeat: bool
    control: list[float] | None  # None: send no motor command


class Offboard:
    """In offboard mode PX4 keeps the last motor command, whoever gave it, so thrust ends in zeros.

    They go on until PX4 has been heard from again, since the link may be what failed. In any other
    mode PX4 drives the motors itself, and even a zero would collide with that.
    Times are seconds on a steady clock.
    """

    def __init__(self, vehicle: Vehicle) -> None:
        self._vehicle, count = vehicle, len(vehicle.thrusters)
        if count > MOTORS:
            raise InputError(f"PX4 drives {MOTORS} motors at most, and {vehicle.name} has {count}")
        self._reversible = [thruster.min_force < 0 for thruster in vehicle.thrusters]
        self.reversible_flags = sum(flag << index for index, flag in enumerate(self._reversible))
        self._unused = [math.nan] * (MOTORS - count)
        self._control = self._zero = [0.0] * count + self._unused
        self._valid_until = self._status_at = self._heartbeat_at = -math.inf
        self._angles = centred(vehicle)
        self._steered_until = -math.inf if vehicle.steers else math.inf
        self._armed = self._offboard = self._closed = False
        self._zeros_due = 0

    def take_command(self, duties: Sequence[float], valid_for: float, now: float) -> None:
        """A command that is refused also ends the one before it."""
        self._valid_until = -math.inf
        name, count = self._vehicle.name, len(self._reversible)
        if len(duties) != count:
            raise InputError(f"{name} has {count} thrusters, but the command has {len(duties)}")
        for index, (duty, reversible) in enumerate(zip(duties, self._reversible, strict=True)):
            if not (least := -1 if reversible else 0) <= duty <= 1:
                raise InputError(f"{name}'s thruster {index} takes {least} to 1, not {duty:g}")
        self._control, self._valid_until = [*duties, *self._unused], now + valid_for

    def take_steering(self, angles: Sequence[float], valid_for: float, now: float) -> None:
        """A vehicle that steers gets thrust only while its angles are valid too."""
        self._steered_until = -math.inf
        self._angles = checked_angles(self._vehicle, angles)
        self._steered_until = now + valid_for

    def take_status(self, armed: bool, offboard: bool, now: float) -> None:
        if not (self._armed and self._offboard and self.connected(now)):
            self._control = self._zero  # the planner chose it while it was getting no odometry
        if offboard and not self._offboard and self._heartbeat_at > -math.inf:
            self._zeros_due = ZERO_REPEATS  # the pilot's last thrust is still in force
        self._armed, self._offboard, self._status_at = armed, offboard, now

    def close(self) -> None:
        self._closed = True

    def connected(self, now: float) -> bool:
        return now < self._status_at + STATUS_TIMEOUT

    def in_charge(self, now: float) -> bool:
        """Whether commands reach the motors, or would again if the planner were only late."""
        return self._armed and self._offboard and now < self._heartbeat_at + HEARTBEAT_TIMEOUT

    def why_idle(self, now: float) -> str:
        """Why commands do not reach the motors, or "" if they do."""
        reasons = {
            "the bridge is exiting": self._closed,
            "no status from PX4": not self.connected(now),
            "no valid command from the planner": now >= self._valid_until,
            "no valid steering command from the planner": now >= self._steered_until,
            "PX4 is not armed": not self._armed,
            "PX4 is not in offboard mode": not self._offboard,
        }
        return next((reason for reason, holds in reasons.items() if holds), "")

    def angles(self, now: float) -> np.ndarray:
        """For the servos, whenever `output` has a motor command."""
        return centred(self._vehicle) if self.why_idle(now) else self._angles

    def output(self, now: float) -> Output:
        """What to send now. PX4 must hear the heartbeat before it will enter offboard mode."""
        commanded = now < min(self._valid_until, self._steered_until)
        heartbeat = not self._closed and self.connected(now) and commanded
        if heartbeat:
            self._heartbeat_at, self._zeros_due = now, ZERO_REPEATS
        if not self.why_idle(now):
            return Output(True, self._control)
        if not (self._zeros_due and self._may_be_offboard(now)):
            return Output(heartbeat, None)
        if self._status_at > self._heartbeat_at:
            self._zeros_due -= 1
        return Output(heartbeat, self._zero)

    def _may_be_offboard(self, now: float) -> bool:
        """A status counts as a heartbeat does, because PX4's time-out may have been lengthened."""
        return self._offboard and now < max(self._heartbeat_at, self._status_at) + HEARTBEAT_TIMEOUT
