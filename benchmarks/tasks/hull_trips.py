"""Flights through the control loop, judged by the referee."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from array_mcts_ros import Vehicle
from array_mcts_ros.sim import flight
from array_mcts_ros.sim.events import Event
from array_mcts_ros.sim.plant import Mismatch
from array_mcts_ros.sim.scenario import Run
from benchmarks.tasks import random_hulls, referee, tight_places

WAMV = Vehicle.load("wamv")
FORWARD_WAMV = replace(WAMV, thrusters=[replace(each, min_force=0.0) for each in WAMV.thrusters])
CROSS_CURRENT = 0.2  # m/s
_THRUST = {"thrust_gain": 0.95, "thrust_noise": 0.1}
_SIMULATIONS = 256
_BERTHED = 70.0, 90.0  # s between which it must lie in the berth; then it is sent out


class Trip(NamedTuple):
    arrived: bool
    time: float
    fuel: float
    gap: float  # the least, in m; zero is a contact
    error: float  # m and degrees from the goal: the most while it held there
    yaw_error: float


def trip(vehicle, course, seed=0, **changes):
    run = run_of(vehicle, course, seed, **changes)
    score, states, _ = flight.fly(run)
    gap = referee.least_gap(vehicle.footprint, course.grid, states)
    errors = score.hold_error, math.degrees(score.hold_yaw_error)
    return Trip(score.arrived, score.time, score.fuel, gap, *errors)


def random_trip(seed):
    return trip(*random_hulls.random_trip(seed), seed, time_limit=600.0)


def berth_and_leave(seed, stern_first, current):
    """It has `arrived` once it is back at its start. The `time` is until it is in the berth."""
    course = tight_places.berth(seed, stern_first)
    plant, leave = (
        Mismatch(**_THRUST, current=(current, 0.0)),
        Event(_BERTHED[1], goal=course.start),
    )
    run = run_of(WAMV, course, seed, plant=plant, events=(leave,), settle=0.0)
    score, states, _ = flight.fly(run)
    first, last = (round(seconds * run.rate) for seconds in _BERTHED)
    errors = np.hypot(*(states[:last, :2] - course.goal[:2]).T)
    yaw_errors = np.abs(np.angle(np.exp(1j * (states[first:last, 2] - course.goal[2])), deg=True))
    entered = np.argmax(errors < errors[first:].max() + 0.1) / run.rate
    gap = referee.least_gap(WAMV.footprint, course.grid, states)
    return Trip(score.arrived, entered, score.fuel, gap, errors[first:].max(), yaw_errors.max())


def berth_with_no_astern(seed):
    return trip(FORWARD_WAMV, tight_places.berth(seed, False), seed, settle=2.0, time_limit=70.0)


def run_of(vehicle, course, seed, **changes):
    usual = {"simulations": _SIMULATIONS, "plant": Mismatch(**_THRUST), "settle": 10.0}
    return Run("hulls", seed, vehicle, course, seed, **usual | changes)
