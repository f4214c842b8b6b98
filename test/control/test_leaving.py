"""Braking to rest before the thrusters are switched off."""

from dataclasses import replace

import numpy as np
import pytest
from small_room import FAR, NEAR
from stepped_rig import Rig

from array_mcts_ros.control.endings import Ending


@pytest.mark.parametrize("noise", [0.0, 0.01])
def test_it_brakes_until_it_is_at_rest(noise):
    rig, random = Rig(), np.random.default_rng(0)
    rig.tamper = lambda sample: replace(sample, twist=tuple(random.normal(sample.twist, noise)))
    rig.cruise().loop.brake_to_leave()
    assert rig.endings == [Ending.INACTIVE] and rig.loop.braking
    assert "braking to rest" in rig.said
    rig.until(lambda: not rig.loop.braking)
    assert rig.speed < 0.01 and not rig.loop.moving and rig.plant.contacts == 0


def test_a_spinning_vehicle_is_not_at_rest():
    rig = Rig().wait(1.0)
    assert not rig.loop.moving
    rig.aim((*rig.plant.state[:2], 3.0)).until(lambda: abs(rig.plant.state[5]) > 1)
    rig.loop.brake_to_leave()
    rig.until(lambda: not rig.loop.braking)
    assert abs(rig.plant.state[5]) < 0.03


def test_it_takes_no_goal_until_it_is_started_again():
    rig, endings = Rig().cruise(), []
    rig.loop.brake_to_leave()
    rig.loop.set_goal(
        [rig.cycles[-1].decision.place._replace(pose=FAR)], lambda *end: endings.append(end)
    )
    assert endings == [(Ending.INACTIVE, "the planner is stopping")]
    rig.holds()
    rig.loop.stop()
    rig.loop.start()
    rig.aim(NEAR).arrives(NEAR)


def test_without_odometry_it_finishes_the_blind_stop_and_waits_no_longer():
    rig = Rig().cruise()
    rig.tamper = lambda sample: None
    rig.loop.brake_to_leave()
    rig.until(lambda: not rig.loop.braking)
    assert rig.speed < 0.05 and rig.loop.moving, "it was not seen to stop"
    assert not rig.sent[-1][1].any()
