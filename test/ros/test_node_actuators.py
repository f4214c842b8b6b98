"""Steering angles out of the planner and into the simulator, and declared thruster faults."""

import math
import re

import numpy as np
import pytest
from rclpy.duration import Duration
from std_msgs.msg import Float64

from array_mcts_ros import GridMap, Vehicle
from array_mcts_ros.msg import SteeringCommand, ThrustCommand, ThrusterFault
from array_mcts_ros.ros import qos
from array_mcts_ros.ros.conversions import seconds
from array_mcts_ros.ros.planner.fault_inputs import IGNORED

LAKE = {"grid": GridMap(np.zeros((60, 60), bool), 1.0), "start": (20.0, 20.0, 0.0)}


def test_the_simulator_steers_and_gives_no_thrust_without_valid_angles(make_rig):
    rig = make_rig(**LAKE, vehicle="ship", speed=10.0)
    plant, valid_for = rig.robot.plant, Duration(seconds=1000).to_msg()
    steering = rig.publisher(SteeringCommand, "cmd_steering")
    rig.publisher(ThrustCommand, "cmd_thrust").publish(ThrustCommand(force=[150.0]))
    rig.until(lambda: rig.robot.commands)  # this robot holds it for ever
    rig.wait(0.5)
    assert rig.speed == 0
    for ending in (
        SteeringCommand(angle=[0.0, 0.4], valid_for=Duration(seconds=0.3).to_msg()),
        SteeringCommand(angle=[0.0, math.nan], valid_for=valid_for),
    ):
        steering.publish(SteeringCommand(angle=[0.0, 0.4], valid_for=valid_for))
        rig.until(lambda: plant.angles[1] == pytest.approx(0.4) and rig.state[5] < -0.1)
        steering.publish(ending)
        rig.until(lambda: not plant.angles.any())
        spent = plant.impulse
        rig.wait(0.5)
        assert plant.impulse == spent > 0


def test_each_thrust_has_angles_of_the_same_stamp_and_the_last_are_zero(make_rig):
    rig = make_rig(**LAKE, vehicle="outboard").start_planner(publish_thrusters=True)
    steering = rig.listen(SteeringCommand, "cmd_steering")
    plain = rig.listen(Float64, "cmd_thruster_0_angle")
    rig.until(lambda: steering and plain)
    rig.send((30.0, 35.0, 1.5))
    rig.until(lambda: rig.state[2] > 0.3)
    assert rig.transition("deactivate")
    rig.until(lambda: not any(rig.robot.commands[-1].force))
    rig.wait(0.5)

    thrusts = {seconds(each.header.stamp): each for each in rig.robot.commands}
    angles = {seconds(each.header.stamp): each for each in steering}
    paired = angles.keys() & thrusts.keys()
    assert len(paired) > max(10, 0.9 * len(angles))  # under load, a newer one can replace either
    for stamp in paired:
        turn, thrust, wrench = angles[stamp], thrusts[stamp], thrusts[stamp].wrench
        assert (turn.header, turn.valid_for) == (thrust.header, thrust.valid_for)
        expected = Vehicle.load("outboard").wrench(thrust.force, turn.angle)
        assert (wrench.force.x, wrench.force.y, wrench.torque.z) == pytest.approx(expected)
    assert any({each.data for each in plain} & {each.angle[0] for each in steering})
    assert plain[-1].data == steering[-1].angle[0] == 0


def test_a_fault_detector_is_believed_unless_it_talks_nonsense(rig):
    faults = rig.publisher(ThrusterFault, "thruster_faults", qos.newest(10))
    nonsense = {
        "one of dead, weak, stuck, sound, not 'Dead'": {"condition": "Dead"},
        "above 0 and below 1, not 0": {"condition": "weak"},
        "thruster 8: ": {"thruster": 8, "condition": "dead"},
        "thruster 1: ": {"thruster": 1, "condition": "stuck", "force": 99.0},
        "thruster 2: ": {"thruster": 2, "condition": "stuck", "force": math.nan},
    }
    for cause, fields in nonsense.items():
        faults.publish(ThrusterFault(**fields))
        health, _, reason = rig.hear(cause).partition(IGNORED)
        assert cause in reason and not re.search(r"thruster \d", health)

    faults.publish(ThrusterFault(thruster=0, condition=ThrusterFault.DEAD))
    faults.publish(ThrusterFault(thruster=2, condition=ThrusterFault.WEAK, strength=0.5))
    rig.hear("thruster 0 has failed; thruster 2 is weak (50%)")
    since = rig.robot.time
    rig.cruise()
    assert not any(command.force[0] for command in rig.commands_since(since))
    for number in (0, 2):
        faults.publish(ThrusterFault(thruster=number, condition=ThrusterFault.SOUND))
    rig.until(lambda: "thruster 0" not in rig.said[-1] and "weak" not in rig.said[-1])
    faults.publish(ThrusterFault(thruster=5, condition=ThrusterFault.STUCK, force=0.5))
    rig.hear("thruster 5 is stuck")
