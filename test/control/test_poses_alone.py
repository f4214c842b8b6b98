"""Flights on poses with no twist, as from motion capture."""

import math

import numpy as np
import pytest
from small_room import FAR, NEAR, room
from stepped_rig import AGILE, Rig

from array_mcts_ros.control.endings import Ending
from array_mcts_ros.control.poses import IDENTITY, Place, compose
from array_mcts_ros.sim.plant import Mismatch, Plant

NOISE = 0.001  # m, of the position and at the rim


class Tracked(Rig):
    """`marker` is the tracked frame in the body's. `spoil` may change a pose, or lose it."""

    def __init__(self, hertz=50, marker=IDENTITY, noise=NOISE, **options):
        self.marker, self.noise, self.random = marker, noise, np.random.default_rng(hertz)
        self.spoil, self.with_odometry = lambda pose: pose, False
        super().__init__(samples=hertz // 10, **options)
        mismatch = Mismatch(thrust_gain=0.9, thrust_noise=0.05, mass_scale=1.1)
        self.plant = Plant(AGILE, self.plant.grid, self.plant.state[:3], mismatch)

    def report_odometry(self):
        if self.with_odometry:
            super().report_odometry()
        true = compose(self.plant.state[:3], self.marker)
        seen = self.random.normal(true, np.array([1, 1, 1 / AGILE.radius]) * self.noise)
        if pose := self.spoil(tuple(seen.tolist())):
            self.loop.take_pose(lambda: (self.now(), Place("map", pose)))

    def trusts_its_thrusters(self):
        findings = self.loop.planner.findings
        return min(findings.strengths) == 1 and not findings.contrary


@pytest.mark.parametrize("hertz", [20, 50, 200])
def test_it_arrives_and_holds_through_drop_outs(hertz):
    rig = Tracked(hertz, grid=room((4, 1, 5, 3)))
    rig.spoil = lambda pose: pose if rig.time % 2 < 1.8 else None
    goal = (*FAR[:2], 3.14)  # where the heading wraps
    rig.aim(goal).arrives(goal)
    assert all(cycle.decision.plan for cycle in rig.cycles[3:])
    assert max(rig.wait(0.1).distance_to(goal) for _ in range(30)) < 0.05
    assert rig.trusts_its_thrusters() and not rig.notices.counts()
    rig.loop.brake_to_leave()
    assert rig.until(lambda: not rig.loop.braking).time < 30 and rig.speed < 0.03


def test_the_offset_leads_to_the_centre_of_mass():
    rig = Tracked(marker=(0.1, 0.3, math.pi / 2), pose_offset=(-0.3, 0.1, -math.pi / 2))
    goal = (*NEAR[:2], 2.0)
    rig.aim(goal).arrives(goal)
    assert rig.distance_to(goal) < 0.06 and rig.plant.state[2] == pytest.approx(2.0, abs=0.11)


@pytest.mark.parametrize("fault", ["lost", "frozen"])
def test_a_long_drop_out_stops_it_blind_and_then_it_carries_on(fault):
    rig, poses = Tracked().cruise(), []
    rig.spoil = lambda pose: poses.append(pose) or (poses[0] if fault == "frozen" else None)
    rig.hear("no usable odometry").wait(3.0)
    assert rig.speed < 0.2 and "no usable odometry" in rig.said
    rig.spoil = lambda pose: pose
    rig.arrives(FAR)
    assert rig.trusts_its_thrusters()


def test_a_spike_is_dropped_and_a_jump_is_believed():
    rig, spikes = Tracked().cruise(), [0.05]
    rig.spoil = lambda pose: (pose[0], pose[1] + (spikes.pop() if spikes else 0), pose[2])
    rig.wait(1.0)
    assert rig.notices.counts() == {"pose dropped": 1} and "navigating" in rig.said
    rig.spoil = lambda pose: (pose[0], pose[1] + 0.5, pose[2])
    rig.hear("the pose jumped").arrives((FAR[0], FAR[1] - 0.5))


@pytest.mark.parametrize("noise", [0.0, 0.005])
def test_it_learns_how_noisy_the_poses_are(noise):
    rig = Tracked(noise=noise).wait(2.0)
    dropped = rig.notices.counts()
    rig.aim(NEAR).arrives(NEAR)
    assert rig.notices.counts() == dropped and rig.trusts_its_thrusters()


def test_faults_of_the_thrusters_still_show():
    rig = Tracked()
    rig.plant.strengths[0] = 0
    rig.aim(FAR).hear("thruster 0 has failed")
    rig = Tracked()
    rig.plant.strengths[:] = -1
    assert rig.aim(FAR).ending() is Ending.INACTIVE and "against its commands" in rig.said


def test_odometry_comes_first_and_poses_take_over_without_it():
    rig = Tracked()
    rig.with_odometry, rig.spoil = True, lambda pose: (pose[0], pose[1] + 0.2, pose[2])
    rig.aim(NEAR).arrives(NEAR)
    assert rig.distance_to(NEAR) < 0.06
    rig.with_odometry = False
    assert rig.wait(5.0).distance_to((NEAR[0], NEAR[1] - 0.2)) < 0.06
