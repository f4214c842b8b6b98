"""What the loop says and does when thrusters fail, or the vehicle moves against its commands."""

import re
from dataclasses import replace

import numpy as np
from small_room import FAR, NEAR
from stepped_rig import Rig

from array_mcts_ros import GridMap
from array_mcts_ros.control.endings import Ending
from array_mcts_ros.control.health import Level
from array_mcts_ros.sim.flight import ScenarioLoop, planner_for
from array_mcts_ros.sim.plant import Mismatch
from array_mcts_ros.sim.scenario import Run
from array_mcts_ros.sim.worlds import Course
from benchmarks.tasks.campaign import FORWARD_BOAT


def mirrored(sample):
    (x, y, yaw), (vx, vy, rate) = sample.pose, sample.twist
    return replace(sample, pose=(x, 4 - y, -yaw), twist=(vx, -vy, -rate))


def test_a_failed_thruster_is_named_and_stays_so_through_a_jump_of_the_clock():
    rig = Rig()
    rig.plant.strengths[0] = 0.0
    assert rig.aim(FAR).hear("thruster 0 has failed").time < 5
    assert rig.loop.health.level is Level.WARN
    rig.offset -= 100
    rig.arrives(FAR)
    assert "thruster 0 has failed" in rig.said


def test_mirrored_axes_cut_the_thrust_until_it_is_activated_again():
    rig = Rig()
    rig.tamper = mirrored
    assert rig.aim((5.0, 3.0, 1.0)).hear("moved against its commands").time < 2
    assert rig.ending() is Ending.INACTIVE and rig.loop.health.level is Level.ERROR
    assert "NED" in rig.said and "wired" in rig.said
    rig.tamper, rig.plant.state = lambda sample: sample, (1.0, 2.0, 0.0, 0.0, 0.0, 0.0)
    rig.sent.clear()
    rig.offset -= 100
    assert rig.wait(2).aim(NEAR).ending() is Ending.INACTIVE
    assert not np.any([thrusts for _, thrusts in rig.sent])
    rig.loop.stop()
    rig.loop.start()
    rig.aim(NEAR).arrives(NEAR)


def test_a_boat_says_how_it_keeps_station():
    course = Course(GridMap(np.zeros((40, 40), bool), 3.0), (40.0, 60.0, 0.0), (60.0, 60.0, 0.0))
    run = Run("", 0, FORWARD_BOAT, course, simulations=128, plant=Mismatch(current=(0.4, 0)))
    flight, said = ScenarioLoop(run, planner_for(run)), []
    while flight.time < 50:
        flight.step()
        said.append(flight.loop.health.text)
    coming = r"coming round to lie to the current or wind, within [3-9] m"
    assert any(re.search(coming, text) for text in said)
    assert said[-1].startswith("arrived; lying to the current")
