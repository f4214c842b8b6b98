"""A target's motion, from its sightings."""

import math

import numpy as np
import pytest

from array_mcts_ros import Planner, Vehicle

ATMOS, OFFSET = Vehicle.load("atmos"), 0.6


def steady(t):
    return np.array([1 + 0.1 * t, -0.05 * t, math.remainder(0.8 * t, math.tau), 0.1, -0.05, 0.8])


def error_after(sightings, truth, time):
    """Of the pose that the planner means to hold at `time`. It plans ten times a second."""
    planner, left = Planner(ATMOS, delay=0.0, needs_map=False), list(sightings)

    def port(stamp):
        x, y, yaw = truth(stamp)[:3]
        return np.array([x + OFFSET * math.cos(yaw), y + OFFSET * math.sin(yaw), yaw])

    for stamp in np.arange(min(seen for seen, _ in left), time + 0.05, 0.1):
        while left and left[0][0] <= stamp + 1e-9:
            seen_at, state = left.pop(0)
            planner.set_target(state, (OFFSET, 0.0, 0.0), stamp=seen_at)
        plan = planner.plan((*port(stamp), 0.0, 0.0, 0.0), simulations=1, stamp=stamp)
    error = plan.following.pose - port(time)
    error[2] = math.remainder(error[2], math.tau)
    return np.abs(error).max()


@pytest.mark.parametrize("given", ["states", "poses", "zero rates", "shuffled", "twice", "1 kHz"])
def test_noise_is_averaged_out_however_the_sightings_come(given):
    random = np.random.default_rng(0)
    times = np.arange(0, 10, 0.001 if given == "1 kHz" else 0.1)
    rows = [(t, random.normal(steady(t), 0.01)) for t in times]
    rows = {
        "poses": [(t, state[:3]) for t, state in rows],
        "zero rates": [(t, (*state[:3], 0, 0, 0)) for t, state in rows],
        "shuffled": [rows[n ^ 3] for n in range(len(rows))],
        "twice": [row for row in rows for _ in range(2)],
    }.get(given, rows)
    assert error_after(rows, steady, 10.5) < 0.006


def test_one_sighting_is_carried_on_by_its_rates():
    assert error_after([(2.0, steady(2.0))], steady, 3.0) < 1e-6


def test_a_change_of_course_is_followed_within_a_second():
    def turning(t):
        return np.array([0.2 * min(t, 9), 0.2 * max(t - 9, 0), 0, 0.2 * (t < 9), 0.2 * (t >= 9), 0])

    random = np.random.default_rng(0)
    rows = [(t, random.normal(turning(t), 0.003)) for t in np.arange(0, 10.05, 0.1)]
    assert error_after(rows, turning, 10.0) < 0.01
