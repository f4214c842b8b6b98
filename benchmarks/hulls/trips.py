"""Flights through the control loop, judged by the referee."""

import math
from typing import NamedTuple

import numpy as np

from array_mcts_ros import Vehicle
from array_mcts_ros.sim import flight
from array_mcts_ros.sim.events import Event
from array_mcts_ros.sim.plant import Mismatch
from array_mcts_ros.sim.scenario import Run
from benchmarks.hulls import courses, layouts, referee

CROSS_CURRENT = 0.2  # m/s
_THRUST = {"thrust_gain": 0.95, "thrust_noise": 0.1}
_SIMULATIONS = 256
_BERTHED = 70.0, 90.0  # s between which it must lie in the berth; then it is sent out


class Trip(NamedTuple):
    arrived: bool
    time: float
    gap: float  # the least, in m; zero is a contact
    error: float  # m and degrees from the goal: the most while it held there
    yaw_error: float


def trip(vehicle, course, seed=0, **changes):
    run = run_of(vehicle, course, seed, **changes)
    score, states, _ = flight.fly(run)
    gap = referee.least_gap(vehicle.footprint, course.grid, states)
    errors = score.hold_error, math.degrees(score.hold_yaw_error)
    return Trip(score.arrived, score.time, gap, *errors)


def random_trip(seed):
    return trip(*layouts.random_trip(seed), seed, time_limit=600.0)


def berth_and_leave(seed, stern_first, current):
    """It has `arrived` once it is back at its start. The `time` is until it is in the berth."""
    wamv, course = Vehicle.load("wamv"), courses.berth(seed, stern_first)
    plant, leave = (
        Mismatch(**_THRUST, current=(current, 0.0)),
        Event(_BERTHED[1], goal=course.start),
    )
    run = run_of(wamv, course, seed, plant=plant, events=(leave,), settle=0.0)
    score, states, _ = flight.fly(run)
    first, last = (round(seconds * run.rate) for seconds in _BERTHED)
    errors = np.hypot(*(states[:last, :2] - course.goal[:2]).T)
    yaw_errors = np.abs(np.angle(np.exp(1j * (states[first:last, 2] - course.goal[2])), deg=True))
    entered = np.argmax(errors < errors[first:].max() + 0.1) / run.rate
    gap = referee.least_gap(wamv.footprint, course.grid, states)
    return Trip(score.arrived, entered, gap, errors[first:].max(), yaw_errors.max())


def run_of(vehicle, course, seed, **changes):
    usual = {"simulations": _SIMULATIONS, "plant": Mismatch(**_THRUST), "settle": 10.0}
    return Run("hulls", seed, vehicle, course, seed, **usual | changes)
