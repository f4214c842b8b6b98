"""Noisy sensors: poses are smoothed, noise is no current, and `arrived` is true of the vehicle."""

import math

import numpy as np
import pytest
from test_flights import VEHICLES

from array_mcts_ros import GridMap, InputError, Planner, Vehicle
from array_mcts_ros.estimation.smoothing import UNSTATED, NoiseMeter, PoseSmoother

WAMV, GOAL = Vehicle.load("wamv"), (0.0, 0.0, 1.57)


def fixes(noise, count=300, seed=0):
    """(stamp, the true motion, the measured one) at 5 Hz, on a circle."""
    random = np.random.default_rng(seed)
    for stamp in np.arange(count) / 5:
        cos, sin = math.cos(0.1 * stamp), math.sin(0.1 * stamp)
        true = np.array([15 * sin, -15 * cos, 0.1 * stamp, 1.5 * cos, 1.5 * sin, 0.1])
        measured = random.normal(true, [noise, noise, noise / 10, 0, 0, 0])
        measured[2] = math.remainder(measured[2], math.tau)
        yield stamp, true, tuple(measured)


@pytest.mark.parametrize("stated", [UNSTATED, (0.3, 0.03), (30.0, 3.0), (0.001, 0.001)])
def test_the_noise_is_measured_whatever_is_stated(stated):
    meter = NoiseMeter()
    for stamp, _, measured in fixes(0.3):
        meter.update(stamp, measured, stated)
    assert meter.noise == pytest.approx((0.3, 0.03), rel=0.35)


def test_a_stated_noise_is_believed_at_first_and_when_it_changes():
    meter = NoiseMeter()
    for stamp, _, measured in fixes(0.02, 100):
        meter.update(stamp, measured, (0.02, 0.002))
        assert stamp > 1 or meter.noise == (0.02, 0.002)
    meter.update(stamp + 0.2, measured, (0.5, 0.002))
    assert meter.noise[0] == 0.5


@pytest.mark.parametrize(("noise", "most"), [(0.0, 1e-4), (0.3, 0.09)])
def test_poses_are_smoothed_as_far_as_they_are_noisy_and_the_error_is_known(noise, most):
    smoother = PoseSmoother(1.0)
    errors = [
        np.subtract(smoother.update(stamp, measured, UNSTATED, UNSTATED), true)[:2]
        for stamp, true, measured in fixes(noise, 1000)
    ]
    error = np.sqrt(np.mean(np.square(errors[50:])))
    assert error < most and smoother.error[0] == pytest.approx(error, rel=0.6, abs=1e-4)


def test_a_jump_is_believed_at_once_through_the_noise():
    smoother = PoseSmoother(1.0)
    for stamp, _, measured in fixes(0.1, 100):
        smoother.update(stamp, measured, UNSTATED, UNSTATED)
    moved = (measured[0] + 5, *measured[1:])
    assert smoother.update(stamp + 0.2, moved, UNSTATED, UNSTATED)[0] == moved[0]


def test_a_negative_noise_is_refused():
    with pytest.raises(InputError, match="pose_noise"):
        Planner(VEHICLES["atmos"]).plan((0,) * 6, simulations=1, pose_noise=(-1, 0))


def first_arrival(flight):
    flight.fly(80, until=lambda: flight.plans and flight.plans[-1].status == "arrived")
    assert flight.plans[-1].status == "arrived"
    x, y, yaw, *_, rate = flight.states[-2]  # the one that was planned from
    return math.hypot(x, y), abs(math.remainder(yaw - GOAL[2], math.tau)), abs(rate)


@pytest.mark.parametrize(
    "troubles",
    [
        *({"velocity_noise": 0.03, "yaw_rate_noise": 0.003, "seed": seed} for seed in range(3)),
        {"position_noise": 0.3, "heading_noise": 0.02, "velocity_noise": 0.02},
        {"current": (0.05, 0.0)},  # far less than it can shunt against
    ],
)
def test_a_boat_that_says_arrived_is_there_on_its_heading_and_still(trial, troubles):
    flight = trial(WAMV, (-20.0, -2.0, 0.0), GOAL, **troubles)
    distance, angle, rate = first_arrival(flight)
    assert distance < flight.planner.goal_tolerance and angle < 0.1 and rate < 0.1


def test_a_boat_arrives_in_a_strong_current_only_once_it_lies_to(trial):
    grid = GridMap(np.zeros((60, 60), bool), 2.0, (-60.0, -60.0, 0.0))
    flight = trial(WAMV, (-20.0, -2.0, 0.0), GOAL, grid=grid, current=(0.4, 0.0))
    distance, _, rate = first_arrival(flight)
    assert distance < flight.planner.goal_tolerance and rate < 0.1
    assert flight.plans[-1].station and math.cos(flight.plant.state[2]) < -0.8
