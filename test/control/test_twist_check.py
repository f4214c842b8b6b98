"""Odometry whose poses are true, and whose twist is not."""

from dataclasses import replace

import numpy as np
import pytest
from small_room import FAR, room
from stepped_rig import Rig

from array_mcts_ros.control.poses import rotate
from array_mcts_ros.sim.plant import Mismatch

GOAL = (*FAR[:2], 2.0)
LIES = {
    "zero": (lambda s: (0.0, 0.0, 0.0), "velocity and yaw rate"),
    "no yaw rate": (lambda s: (*s.twist[:2], 0.0), "yaw rate"),
    "no velocity": (lambda s: (0.0, 0.0, s.twist[2]), "velocity"),
    "wrong frame": (lambda s: rotate(s.twist, s.pose[2]), "velocity"),
    "backwards": (lambda s: tuple(-rate for rate in s.twist), "velocity and yaw rate"),
}


@pytest.mark.parametrize("noise", [0.0, 0.001])
@pytest.mark.parametrize("lie", LIES)
def test_it_flies_on_the_poses_and_says_so(lie, noise):
    rig, (twist, parts) = Rig(room((4, 0, 4.2, 2.6))), LIES[lie]
    rig.plant.mismatch = Mismatch(position_noise=noise)
    rig.tamper = lambda sample: replace(sample, twist=twist(sample))
    rig.aim(GOAL).arrives(GOAL)
    assert f"poses alone for {parts}: the odometry's twist disagrees" in rig.said


def test_a_twist_that_comes_right_is_believed_again():
    rig = Rig()
    rig.tamper = lambda sample: replace(sample, twist=(0.0, 0.0, sample.twist[2]))
    rig.aim(FAR).hear("poses alone").tamper = lambda sample: sample
    rig.arrives(FAR)
    assert rig.said == "arrived"


@pytest.mark.parametrize("noise", [0.0, 0.005, 0.02])
def test_noise_a_shove_and_a_small_jump_raise_no_alarm(noise):
    rig, heard = Rig(), []
    rig.plant.mismatch = Mismatch(position_noise=noise, velocity_noise=noise)
    rig.cruise(GOAL).plant.state = tuple(np.add(rig.plant.state, (0, 0.2, 0, 0, -0.4, 1.0)))
    rig.until(lambda: heard.append(rig.said) or rig.time > 50)
    assert not any("poses alone" in text for text in heard)
