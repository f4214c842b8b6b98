"""Poses and commands over time, whichever file they came from."""

import math
from dataclasses import dataclass, replace

import numpy as np

from array_mcts_ros.compile.arithmetic import wrap
from array_mcts_ros.errors import InputError
from array_mcts_ros.vehicle import Vehicle

_GAP, _GAP_STEPS = 1.0, 5.0  # s, or usual steps if longer: what went on meanwhile is not known
_SLOWEST = 2.0  # s between poses
_FASTEST_TURN = 7.0  # rad/s
_JUMP = 12.0  # times the steps of its fastest motion: the pose was corrected, and did not move
_CLOSEST = 0.04  # s between the poses that are kept; more add time, and little else
_LEAST_POSES = 10  # in a stretch
_REVERSE = 0.01  # of a thruster's limit: less in the wrong direction is rounding


@dataclass(frozen=True)
class MotionLog:
    times: np.ndarray  # [pose] s
    poses: np.ndarray  # [pose, (x, y, yaw)] of the body's frame
    command_times: np.ndarray  # [command] at which each was sent
    thrusts: np.ndarray  # [command, thruster] N
    angles: np.ndarray  # [command, actuator] rad; with no columns if the log has none
    gaps: tuple[float, ...] = ()  # times at which a damaged part of the file is left out


def tidied(
    log: MotionLog, vehicle: Vehicle, start: float = 0.0, end: float = math.inf
) -> MotionLog:
    """In order, with times from its first pose, and cut to `start` and `end` on those."""
    poses = _in_order(log.times, np.isfinite(log.poses).all(1))
    commands = _in_order(
        log.command_times, np.isfinite(np.hstack([log.thrusts, log.angles])).all(1)
    )
    if len(poses) < _LEAST_POSES or not len(commands):
        raise InputError(f"has only {len(poses)} whole poses and {len(commands)} whole commands")
    first = log.times[poses[0]]
    times = log.times[poses] - first
    kept = np.unique(np.floor(times / _CLOSEST + 0.25), return_index=True)[1]
    kept = poses[kept[(start <= times[kept]) & (times[kept] <= end)]]
    if len(kept) < _LEAST_POSES:
        raise InputError(f"lasts {times[-1]:.3g} s, and too little of that is left to fit")
    log = MotionLog(
        *(log.times[kept] - first, log.poses[kept], log.command_times[commands] - first),
        *(log.thrusts[commands], log.angles[commands], tuple(np.subtract(log.gaps, first))),
    )
    _check_units(log)
    _check_commands(log, vehicle)
    angles = log.angles if vehicle.steers else np.zeros((len(commands), len(vehicle.thrusters)))
    return replace(log, angles=angles)


def stretches(log: MotionLog) -> np.ndarray:
    """[pose] the number of the unbroken stretch that each is in; -1 if it cannot be used."""
    steps, sent = np.diff(log.times), log.command_times
    last = sent.searchsorted(log.times, "right") - 1
    commanded = (last >= 0) & (log.times - sent[last] <= _longest_gap(sent))
    commanded &= np.append(np.diff(sent), 0.0)[last] <= _longest_gap(sent)
    moves = np.hypot(*np.diff(log.poses[:, :2], axis=0).T)
    usual = np.quantile(moves / steps, 0.95) * np.maximum(steps, np.median(steps))
    broken = (steps > _longest_gap(log.times)) | (moves > _JUMP * usual) | ~commanded[:-1]
    broken |= np.diff(np.searchsorted(np.sort(log.gaps), log.times)) > 0
    numbers = np.append(0, broken.cumsum())
    usable = commanded & (np.bincount(numbers)[numbers] >= _LEAST_POSES)
    if not usable.any():
        raise InputError(
            f"its poses, from {log.times[0]:.1f} to {log.times[-1]:.1f} s, and its commands, from"
            f" {sent[0]:.1f} to {sent[-1]:.1f} s, have no unbroken stretch in common;"
            " are they on one clock?"
        )
    return np.where(usable, numbers, -1)


def _longest_gap(times: np.ndarray) -> float:
    return max(_GAP, _GAP_STEPS * float(np.median(np.diff(times)))) if len(times) > 1 else math.inf


def _in_order(times: np.ndarray, whole: np.ndarray) -> np.ndarray:
    """The rows to keep. Of those with the same time, that is the first."""
    rows = np.flatnonzero(whole & np.isfinite(times))
    return rows[np.unique(times[rows], return_index=True)[1]]


def _check_units(log: MotionLog) -> None:
    steps, turns = np.diff(log.times), np.diff(log.poses[:, 2])
    if (step := np.median(steps)) > _SLOWEST:
        raise InputError(
            f"its poses are {step:g} s apart. If its times are not in seconds, name their column"
            " t_ms, t_us or t_ns"
        )
    is_wide = np.ptp(log.poses[:, 2]) > 2 * math.tau
    too_fast = np.quantile(np.abs(wrap(turns)) / steps, 0.9) > _FASTEST_TURN
    if is_wide and (too_fast or np.abs(turns).max() > 270):
        raise InputError("its yaw seems to be in degrees; if so, name its column yaw_deg")


def _check_commands(log: MotionLog, vehicle: Vehicle) -> None:
    if (count := log.thrusts.shape[1]) != len(vehicle.thrusters):
        raise InputError(
            f"has thrusts for {count} thrusters, but the vehicle has {len(vehicle.thrusters)}"
        )
    if vehicle.steers and log.angles.shape[1] != len(vehicle.angle_rates):
        raise InputError(
            f"has {log.angles.shape[1]} steering angles, but the vehicle needs"
            f" {len(vehicle.angle_rates)}: one for each thruster, then one for each rudder"
        )
    if not log.thrusts.any():
        raise InputError("no thruster is ever on in it")
    least, most = vehicle.limits
    reversed_ = (least == 0) & (most > 0) & (log.thrusts.min(0) < -_REVERSE * most)
    if reversed_.any():
        raise InputError(
            f"thruster {reversed_.argmax()} is sent reverse thrust, but has no min_force in the"
            " vehicle file"
        )
