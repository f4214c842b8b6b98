"""Steered thrusters and rudders on Gazebo's joints and LiftDrag, against the planner's model."""

import math
import os
from dataclasses import replace

import numpy as np
import pytest
from gazebo_rig import PERIOD, TIME_LIMIT
from scipy.integrate import solve_ivp
from test_gazebo_following import follow

from array_mcts_ros import GridMap, Thruster, Vehicle
from array_mcts_ros.control.poses import separation
from array_mcts_ros.sim.flight import rms
from array_mcts_ros.sim.marine import Water
from array_mcts_ros.sim.references import PathTask, errors_from
from array_mcts_ros.sim.sdf import world_sdf
from array_mcts_ros.sim.worlds import Course, room

pytestmark = pytest.mark.gazebo

OUTBOARD, SHIP = Vehicle.load("outboard"), Vehicle.load("ship")
OPEN = Course(GridMap(np.zeros((2, 2), bool), 100.0), (100.0, 100.0, 0.7), None)
# A fixed thruster, a slow swivel with a lopsided range, and one with no limit on its rate.
PODS = Vehicle(
    mass=20.0,
    inertia=4.0,
    radius=0.6,
    thrusters=[
        Thruster(0.0, 0.2, 0.0, 2.0),
        Thruster(-0.4, 0.1, 0.3, 4.0, -4.0, steering=(-0.2, 1.5), steering_rate=0.5),
        Thruster(0.4, -0.1, -1.0, 3.0, steering=(-math.pi, math.pi)),
    ],
)
FOR_EVER = 1000.0  # s


def modelled(vehicle, thrusts, angles, seconds, current):
    """The pose by Kirchhoff's equations, while each angle goes from 0 at its rate."""
    inertias = np.array(vehicle.inertias)

    def rates_of_change(time, state):
        heading, (surge, sway, spin) = np.exp(1j * state[2]), state[3:]
        reach = np.minimum(vehicle.angle_rates, 1e3) * time
        wrench = vehicle.wrench(thrusts, np.clip(angles, -reach, reach), surge)
        ahead, aside, _ = inertias * state[3:]
        drag = (vehicle.linear_drag + abs(state[3:]) * vehicle.quadratic_drag) * state[3:]
        turning = np.array([aside * spin, -ahead * spin, ahead * sway - aside * surge])
        velocity = heading * complex(surge, sway) + complex(*current)
        return [velocity.real, velocity.imag, spin, *((wrench - drag + turning) / inertias)]

    flow = -complex(*current) / np.exp(1j * OPEN.start[2])  # it starts at rest over the ground
    start = [*OPEN.start, flow.real, flow.imag, 0]
    return solve_ivp(rates_of_change, (0, seconds), start, rtol=1e-8).y[:3, -1]


NO_ADDED_MASS = replace(SHIP, added_mass=(0, 0, 0))  # Gazebo has its forces wrong in a current
UPSTREAM = Water(current=(-math.cos(OPEN.start[2]), -math.sin(OPEN.start[2])))  # 1 m/s
# The shares of each thrust and of each angle's limit, and the error allowed. LiftDrag's force is
# square to the flow and the model's to the hull, so they part as the hull slides in a hard turn.
CASES = {
    "outboard": (OUTBOARD, Water(), [0.5], 1.0, 0.01),
    "pods without water": (PODS, None, [1.0, -1.0, 1.0], 1.0, 0.04),
    "a little rudder": (SHIP, Water(), [1.0], -0.1, 0.03),
    "rudder hard over": (SHIP, Water(), [1.0], 1.0, 0.1),
    "rudder astern": (SHIP, Water(), [-1.0], 1.0, 0.02),
    "rudder in a current": (NO_ADDED_MASS, UPSTREAM, [0.0], 0.1, 0.03),
}


@pytest.mark.parametrize("case", CASES)
def test_it_turns_as_the_model_says(case, start_thrusting):
    vehicle, water, shares, helm, tolerance = CASES[case]
    thrusts = np.abs(shares) * np.where(np.less(shares, 0), *vehicle.limits)
    angles, seconds = helm * vehicle.angle_limits[1], 5.0
    x, y, yaw = modelled(vehicle, thrusts, angles, seconds, water.current if water else (0, 0))
    world = world_sdf(vehicle, OPEN.grid, OPEN.start, water=water)
    gazebo = start_thrusting(world, vehicle, thrusts, angles[angles != 0].tolist())
    gazebo.advance(seconds)

    travelled, turned = math.dist((x, y), OPEN.start[:2]), abs(yaw - OPEN.start[2])
    off, askew = math.dist((x, y), gazebo.now[1:3]), math.remainder(yaw - gazebo.now.yaw, math.tau)
    print(f"{off / travelled:.1%} of {travelled:.2f} m, {askew / turned:.1%} of {turned:.2f} rad")
    assert off < tolerance * travelled and abs(askew) < tolerance * turned
    assert gazebo.output() == ""


def test_each_joint_turns_at_its_own_rate(start_thrusting):
    world = world_sdf(PODS, OPEN.grid, OPEN.start, water=Water())
    gazebo = start_thrusting(world, PODS, [0.0, 4.0, 3.0], [1.5, -2.0])
    gazebo.advance(1.0)
    assert gazebo.angles == pytest.approx([0.5, -2.0], abs=0.01)
    gazebo.advance(3.0)
    assert gazebo.angles == pytest.approx([1.5, -2.0], abs=0.01)


def test_the_driver_gives_thrust_only_while_it_has_valid_angles(start_rig):
    world = world_sdf(SHIP, OPEN.grid, OPEN.start, water=Water())
    rig = start_rig(OPEN, vehicle="ship", world=world, planner=False)
    gazebo, thrust, hard_over = rig.gazebo, SHIP.limits[1, 0], SHIP.angle_limits[1, 1]

    def steer(valid_for):
        def delivered():
            if not (done := (gazebo.commands, gazebo.steering) == ([thrust], [hard_over])):
                rig.publish_command([thrust], FOR_EVER)
                rig.publish_steering([0.0, hard_over], valid_for)
            return done

        rig.hold(delivered)

    def off():
        return gazebo.commands == gazebo.steering == [0.0]

    swing = hard_over / SHIP.angle_rates[1]
    steer(valid_for=1.5 * swing)
    rig.run(1.1 * swing)
    assert gazebo.angles == pytest.approx([hard_over], abs=0.001) and not off()
    rig.run(0.3 * swing)
    rig.hold(off)
    rig.run(1.1 * swing)
    assert gazebo.angles == pytest.approx([0], abs=0.001)

    steer(valid_for=FOR_EVER)
    rig.publish_steering([0.0, 1.1 * hard_over], FOR_EVER)
    rig.hold(off)
    assert "thrusters off: ship's rudder 0 takes" in rig.driver.output()


def test_the_outboard_boat_steers_to_a_goal_beside_a_quay(set_off):
    course = Course(GridMap(room(60, 30), 0.5), (5.0, 4.0, 0.5), (17.0, 11.5, 0.0))
    world = world_sdf(OUTBOARD, course.grid, course.start, water=Water())
    rig = set_off(course, vehicle="outboard", world=world)
    rig.assert_arrives_untouched(yaw_tolerance=0.12)
    print("{:.2f} m and {:.2f} rad from the goal".format(*separation(rig.pose, course.goal)))


@pytest.mark.skipif(not os.environ.get("LONG_HOLDS"), reason="two minutes; set LONG_HOLDS=1")
@pytest.mark.parametrize("name", ["outboard", "ship"])
def test_a_steered_boat_holds_survey_lines_across_a_current(start_rig, name):
    lines = PathTask(((20.0, 20.0), (50.0, 20.0), (50.0, 32.0), (20.0, 32.0)), 1.5)
    course = Course(GridMap(room(150, 110), 0.5), (20.0, 20.0, 0.0), None)
    world = world_sdf(Vehicle.load(name), course.grid, course.start, water=Water((0.0, 0.3)))
    rig = start_rig(course, vehicle=name, world=world, prepare_to_follow=True)
    _client = follow(rig, lines)
    assert rig.run(TIME_LIMIT, lambda: math.dist(rig.pose[:2], lines.end[:2]) < 0.77), rig.report()
    track = np.array(rig.track)
    error = rms(errors_from(lines, (), None, track)[0][np.abs(track[:, 0] - 35) < 6])
    print(f"{error:.2f} m off its lines, in {PERIOD * len(track) / 48:.2f} of the nominal time")
    assert error < 0.2 and not rig.touched, rig.report()
