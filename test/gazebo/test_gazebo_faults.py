"""Gazebo holds the last command for ever. No fault may leave that one as a thrust."""

import math
import signal

import numpy as np
import pytest
from gazebo_rig import STEP, TIME_LIMIT

from array_mcts_ros import Vehicle
from array_mcts_ros.ros.conversions import seconds
from array_mcts_ros.sim.marine import Water
from array_mcts_ros.sim.sdf import world_sdf
from array_mcts_ros.sim.worlds import hall

pytestmark = pytest.mark.gazebo

FOR_EVER = 1000.0  # s


@pytest.fixture(params=[("atmos", None), ("wamv", Water())], ids=["spacecraft", "wamv"])
def start(request, start_rig):
    name, water = request.param
    vehicle = Vehicle.load(name)
    course = hall(vehicle)
    world = world_sdf(vehicle, course.grid, course.start, water=water)

    def start(edit=lambda world: world, **options):
        return start_rig(course, vehicle=name, world=edit(world), **options), course

    return start


def half_ahead(vehicle):
    return np.where(vehicle.effects[0] > 0.5, vehicle.limits[1] / 2, 0.0).tolist()


def thrusts_on(rig):
    """Whether any thruster pushes in the next 0.2 s."""
    began = rig.gazebo.now.time
    rig.run(0.2)
    return rig.gazebo.now.last_thrust_at > began


def await_zeros(rig):
    rig.hold(lambda: not any(rig.gazebo.commands))


def assert_off_by(rig, deadline):
    """The world waits just short of it, so that only the driver's timing counts, not the load."""
    while rig.gazebo.now.time + STEP < deadline - 1e-6:
        rig.step()
    await_zeros(rig)
    rig.run(1)
    assert rig.gazebo.now.last_thrust_at < deadline


def test_the_thrust_ends_within_valid_for_of_the_planners_death(start):
    rig, course = start()
    rig.send_goal(course.goal)
    under_way = lambda: rig.gazebo.now.surge > 0.2 and any(rig.gazebo.commands)  # noqa: E731
    assert rig.run(TIME_LIMIT, until=under_way), rig.report()
    planner, rig.planner = rig.planner.process, None
    planner.kill()
    planner.wait()
    died_at = rig.gazebo.now.time
    assert_off_by(rig, died_at + seconds(rig.command.valid_for))
    assert rig.gazebo.now.last_thrust_at > died_at
    print(f"the last thrust came {rig.gazebo.now.last_thrust_at - died_at:.3f} s after the kill")


def test_commands_that_run_out_or_are_bad_end_the_thrust_with_no_odometry(start):
    rig, _ = start(lambda world: world.replace("/vehicle/odometry", "/unheard"), planner=False)
    ahead = half_ahead(rig.vehicle)
    rig.send_command(ahead, valid_for=3.0)
    assert_off_by(rig, rig.gazebo.now.time + 3.0)
    assert rig.gazebo.now.last_thrust_at > 0.5

    off = [0.0] * len(ahead)
    for bad, valid_for in (([1.0], FOR_EVER), ([math.nan] * len(ahead), FOR_EVER), (ahead, -1)):
        rig.send_command(ahead, FOR_EVER)
        assert thrusts_on(rig)
        rig.send_command(bad, valid_for, expected=off)
        assert not thrusts_on(rig)
    assert "finite thrusts" in rig.driver.output()


def test_a_silent_clock_ends_the_thrust(start):
    """Gazebo might be running on, unheard."""
    rig, _ = start(planner=False)
    rig.send_command(half_ahead(rig.vehicle), valid_for=1.0)
    assert thrusts_on(rig)
    rig.gazebo.silence_clock()
    await_zeros(rig)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["SIGINT", "SIGTERM"])
def test_a_driver_that_is_stopped_leaves_no_thrust_though_commands_keep_coming(start, number):
    rig, _ = start(planner=False)
    ahead = half_ahead(rig.vehicle)
    rig.send_command(ahead, FOR_EVER)
    assert thrusts_on(rig)
    rig.driver.process.send_signal(number)

    def gone():
        rig.publish_command(ahead, FOR_EVER)
        return rig.driver.process.poll() is not None

    rig.hold(gone)
    assert rig.driver.process.returncode == 0, rig.report()
    await_zeros(rig)
    assert not thrusts_on(rig)


def test_control_a_killed_driver_leaves_the_thrust_on_until_the_next_one_starts(start):
    rig, _ = start(planner=False)
    rig.send_command(half_ahead(rig.vehicle), valid_for=2.0)
    rig.driver.process.kill()
    rig.gazebo.advance(2.0)
    assert thrusts_on(rig)
    rig.start_driver()
    await_zeros(rig)
    assert not thrusts_on(rig)
