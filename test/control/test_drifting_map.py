"""A rolling map in `odom`, which drifts against `map`. The plant flies in `odom`."""

import math
from dataclasses import replace

import numpy as np
import pytest
from stepped_rig import Rig

from array_mcts_ros import GridMap, InputError
from array_mcts_ros.control.poses import IDENTITY, compose, rotate

GOAL = (7.0, 2.0, 0.0)


def inverse(pose):
    return rotate((-pose[0], -pose[1], -pose[2]), -pose[2])


class Drifting(Rig):
    def __init__(self, **parameters):
        self.localised = True
        super().__init__(mapped=False, rolling_map=True, **parameters)
        self.tamper = lambda sample: replace(sample, frame="odom")

    @property
    def map_in_odom(self):
        return 0.02 * self.time, -0.03 * self.time, 0.01 * self.time

    def lookup(self, target, source, at=None):
        in_odom = {"odom": IDENTITY, "base_link": self.plant.state[:3]}
        in_odom |= {"map": self.map_in_odom} if self.localised else {}
        if not {target, source} <= in_odom.keys():
            raise InputError(f"no transform from '{source}' to '{target}'")
        return compose(inverse(in_odom[target]), in_odom[source]), None

    def before_sample(self):
        if round(self.time * 50) % 25 == 0:
            x, y = np.round(self.plant.state[:2], 1) - 1.5
            self.loop.take_map("odom", GridMap(np.zeros((30, 30)), 0.1, (x, y, 0.0)))


def test_a_goal_in_the_global_frame_stays_there_and_is_held():
    rig = Drifting()
    rig.aim((3.0, 1.5, 0.0), GOAL).ending()
    rig.arrives(compose(rig.map_in_odom, GOAL))
    rig.wait(8.0)
    there = compose(rig.map_in_odom, GOAL)
    assert rig.distance_to(there) < 0.1 and rig.distance_to(GOAL) > 0.5
    assert rig.plant.state[2] == pytest.approx(there[2], abs=0.1)
    rig.localised = False
    assert rig.wait(3.0).distance_to(there) < 0.1 and rig.loop.mission


def test_a_goal_in_the_maps_own_frame_drifts_with_it():
    Drifting().aim(GOAL, frame="odom").arrives(GOAL)


@pytest.mark.parametrize("localised", [True, False])
def test_a_goal_in_the_body_frame_does_not_run_ahead_of_the_vehicle(localised):
    rig = Drifting().wait(1.0)
    rig.localised, ahead = localised, compose(rig.plant.state[:3], (1.0, 0.0, 0.0))
    in_map = compose(inverse(rig.map_in_odom), ahead)
    rig.aim((1.0, 0.0, 0.0), frame="base_link").ending()
    wanted = compose(rig.wait(8.0).map_in_odom, in_map) if localised else ahead
    assert rig.distance_to(wanted) < 0.1 and (math.dist(wanted, ahead) > 0.15) == localised
