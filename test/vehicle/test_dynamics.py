"""The equations of motion against closed forms, and the limits of allocation."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

from array_mcts_ros import GridMap, InputError, Thruster, Vehicle
from array_mcts_ros.sim.plant import Mismatch, Plant
from array_mcts_ros.vehicle.allocation import Allocator
from array_mcts_ros.vehicle.authority import authority_of
from array_mcts_ros.vehicle.pulses import Pulses

EMPTY = GridMap(np.zeros((2, 2), np.int8), 1.0, (0.0, 0.0, 0.0))
ROCKET = Vehicle(4.0, 0.5, 0.2, [Thruster(0, 0, 0, 2.0), Thruster(0, 0, math.pi / 2, 2.0)])


def after(seconds, vehicle, thrusts, state, mismatch=None):
    plant = Plant(vehicle, EMPTY, state[:3], mismatch)
    plant.state = tuple(map(float, state))
    plant.command(thrusts)
    plant.advance(seconds)
    return plant.state


def test_constant_thrust_gives_a_parabola_along_the_heading():
    cos, sin = math.cos(0.7), math.sin(0.7)
    expected = (1 + 0.3 + 2.25 * cos, 2 + 2.25 * sin, 0.7, 0.1 + 1.5 * cos, 1.5 * sin, 0)
    assert after(3, ROCKET, [2, 0], (1, 2, 0.7, 0.1, 0, 0)) == pytest.approx(expected, abs=1e-9)


def test_a_spinning_thruster_gives_a_cycloid():
    a, w, t = 0.5, 2.0, 2.5
    expected = (
        *(a / w**2 * (1 - math.cos(w * t)), a / w * (t - math.sin(w * t) / w), w * t),
        *(a / w * math.sin(w * t), a / w * (1 - math.cos(w * t)), w),
    )
    assert after(t, ROCKET, [2, 0], (0, 0, 0, 0, 0, w)) == pytest.approx(expected, abs=1e-6)


def test_a_thruster_left_of_centre_turns_it_clockwise():
    vehicle = replace(ROCKET, thrusters=[Thruster(0, 0.1, 0, 2.0)])
    assert vehicle.wrench([2.0]) == pytest.approx((2, 0, -0.2))
    _, _, yaw, _, _, rate = after(2, vehicle, [2], (0,) * 6)
    assert (yaw, rate) == pytest.approx((-0.8, -0.8))


def test_linear_drag_decays_exponentially_on_each_body_axis():
    vehicle = replace(ROCKET, linear_drag=(2.0, 6.0, 0.25))
    state = after(2, vehicle, [0, 0], (0, 0, math.pi / 2, 1, 1, 0))  # surge is +y
    assert state[3:5] == pytest.approx((math.exp(-3), math.exp(-1)), abs=3e-4)
    assert after(2, vehicle, [0, 0], (0, 0, 0, 0, 0, 1))[5] == pytest.approx(math.exp(-1), abs=3e-4)


def test_quadratic_drag_reaches_terminal_speed_along_a_tanh():
    x, _, _, vx, _, _ = after(1.5, replace(ROCKET, quadratic_drag=(8, 0, 0)), [2, 0], (0,) * 6)
    assert (x, vx) == pytest.approx(
        (0.5 * math.log(math.cosh(1.5)), 0.5 * math.tanh(1.5)), abs=3e-4
    )


def test_each_mismatch_acts():
    wrong = Mismatch(thrust_gain=0.5, mass_scale=2, extra_delay=1, push=(0, 0.8, 0))
    assert after(3, ROCKET, [2, 0], (0,) * 6, wrong)[3:5] == pytest.approx((0.25, 0.3))


thrusters = st.builds(
    Thruster,
    x=st.floats(-1, 1),
    y=st.floats(-1, 1),
    angle=st.floats(-4, 4),
    max_force=st.floats(0.5, 10),
    min_force=st.sampled_from([0.0, -3.0]),
)
vehicles = st.lists(thrusters, min_size=1, max_size=8).map(lambda t: replace(ROCKET, thrusters=t))


@given(vehicles, st.lists(st.floats(-50, 50), min_size=3, max_size=3))
def test_allocation_is_within_limits_and_as_near_as_least_squares(vehicle, wrench):
    forces = Allocator(vehicle).forces([wrench])[0]
    assert (vehicle.limits[0] <= forces).all() and (forces <= vehicle.limits[1]).all()
    weights = np.array([1, 1, 2 / max(np.abs(vehicle.effects[2]).max(), 1e-3 * vehicle.radius)])
    effects, target = vehicle.effects * weights[:, None], wrench * weights
    best = lsq_linear(effects, target, tuple(vehicle.limits), "bvls").x
    miss, least = (np.linalg.norm(effects @ x - target) for x in (forces, best))
    assert miss <= least * 1.001 + 0.02


def test_opposed_thrusters_do_not_fire_together():
    forces = Allocator(Vehicle.load("atmos")).forces([(2.0, 0.0, 0.0)])[0]
    assert sorted(forces) == pytest.approx([0] * 6 + [1, 1], abs=1e-5)


def test_on_off_thrusters_pulse_to_the_mean_force():
    allocator = Allocator(Vehicle.load("unit"))
    forces = allocator.forces([(0.6, 0.0, 0.0)] * 100)
    Pulses(Vehicle.load("unit")).round(forces)
    assert set(forces.ravel()) == {0.0, 1.0}
    assert Vehicle.load("unit").wrench(forces.mean(axis=0)) == pytest.approx((0.6, 0, 0), abs=0.01)


def test_authority_of_the_presets():
    atmos, boat = (authority_of(Vehicle.load(name)) for name in ("atmos", "wamv"))
    assert atmos.forces == pytest.approx([3, 3 * math.sqrt(2)] * 4, rel=1e-5)
    assert atmos.spins == pytest.approx((-0.72, 0.72), rel=1e-5)
    assert atmos.can_slide
    assert (boat.can_slide, boat.can_spin, boat.can_steer) == (False, False, True)
    assert boat.drive_forces == pytest.approx((0, 4708))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mass": 0}, "mass must be above zero"),
        ({"radius": math.nan}, "radius"),
        ({"linear_drag": (1, 2)}, "linear_drag must be 3 numbers"),
        ({"thrusters": []}, "number of thrusters"),
        ({"thrusters": [Thruster(0, 0, 0, 1, dead=True)]}, "none can give any force"),
    ],
)
def test_a_bad_vehicle_is_named(change, message):
    with pytest.raises(InputError, match=message):
        replace(ROCKET, **change)
