"""gazebo_driver's timing and its parameters, as far as they can be checked without Gazebo."""

import os

import numpy as np
import pytest

from array_mcts_ros.ros.bridges.command_timeout import CommandTimeout
from array_mcts_ros.ros.demo.children import Child, keep_to_loopback

VALID_FOR = 0.3


def started():
    """At 50 s on the clock and 0 s of real time."""
    timeout = CommandTimeout()
    timeout.tick(50.0, 0.0)
    timeout.start(VALID_FOR, 0.0)
    return timeout


@pytest.mark.parametrize(
    ("pace", "tick", "silent_after"),
    [(1, 0.001, 9), (0.1, 0.004, 9), (10, 0.004, 9), (1, 0.1, 9), (1, 0.001, 0.2), (1, 0.001, 0)],
    ids=["real time", "slow", "fast", "coarse clock", "clock stops", "no clock"],
)
def test_a_command_outlasts_two_periods_and_ends_within_valid_for(pace, tick, silent_after):
    timeout, every = started(), round(tick * 1000)
    for milliseconds in range(1, 1000):
        age = milliseconds / 1000
        if milliseconds % every == 0 and age <= silent_after:
            timeout.tick(50 + age, age / pace)
        if timeout.expired(age / pace):
            break
    assert 0.22 < age < 0.28


def test_a_paused_world_keeps_its_command():
    timeout = started()
    for real in np.arange(0.1, 10, 0.1):
        assert not timeout.expired(real)
        timeout.tick(50.0, real)


def test_a_reset_world_loses_its_command_and_takes_the_next():
    timeout = started()
    timeout.tick(0.0, 0.01)
    assert timeout.expired(0.01)
    timeout.start(VALID_FOR, 0.02)
    timeout.tick(0.01, 0.03)
    assert not timeout.expired(0.03)


@pytest.mark.parametrize(
    ("vehicle", "topics", "cause"),
    [
        ("wamv", ["left"], "must name 2 different topics"),
        ("wamv", ["left", "2 right"], "thrust_topics: Invalid"),
        ("outboard", ["engine"], "steering_topics must name 1 different"),
    ],
)
def test_bad_topics_get_one_line(vehicle, topics, cause):
    keep_to_loopback()
    namespace = f"/driver_{os.getpid()}"
    with Child("gazebo_driver", namespace, vehicle=vehicle, thrust_topics=topics) as driver:
        assert driver.process.wait(120) == 2
        assert cause in driver.output() and driver.output().count("\n") == 1
