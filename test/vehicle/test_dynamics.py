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
from array_mcts_ros.vehicle.authority import authority_of
from array_mcts_ros.vehicle.pulses import Pulses
from array_mcts_ros.vehicle.response import deliver, responses
from benchmarks.tasks.campaign import FORWARD_BOAT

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


def forces_for(vehicle, wrench, periods):
    """The least that give it."""
    effects = np.vstack([vehicle.effects, 1e-4 * np.eye(len(vehicle.thrusters))])
    wanted = np.pad(wrench, (0, len(vehicle.thrusters)))
    return np.tile(lsq_linear(effects, wanted, tuple(vehicle.limits), "bvls").x, (periods, 1))


def test_on_off_thrusters_pulse_to_the_mean_force():
    forces = forces_for(Vehicle.load("unit"), (0.6, 0.0, 0.0), 100)
    Pulses(Vehicle.load("unit")).round(forces)
    assert set(forces.ravel()) == {0.0, 1.0}
    assert Vehicle.load("unit").wrench(forces.mean(axis=0)) == pytest.approx((0.6, 0, 0), abs=0.01)


def test_authority_of_the_presets():
    atmos, wamv = (authority_of(Vehicle.load(name)) for name in ("atmos", "wamv"))
    assert atmos.forces == pytest.approx([3, 3 * math.sqrt(2)] * 4, rel=1e-5)
    assert atmos.spins == pytest.approx((-0.72, 0.72), rel=1e-5)
    assert atmos.can_slide
    assert (wamv.can_slide, wamv.can_spin, wamv.can_reverse) == (False, True, True)
    assert wamv.drive_forces == pytest.approx((-2000, 4708))


def test_a_boat_that_only_goes_ahead_steers_but_cannot_spin():
    boat = authority_of(FORWARD_BOAT)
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


def test_drag_acts_on_the_speed_through_the_water():
    boat, current = Vehicle.load("wamv"), (0.4, -0.3)
    still = after(3, boat, [900, 300], (0, 0, 1, 0.5, 0, 0))
    carried = after(3, boat, [900, 300], (0, 0, 1, 0.9, -0.3, 0), Mismatch(current=current))
    assert np.subtract(carried, still) == pytest.approx((1.2, -0.9, 0, 0.4, -0.3, 0), abs=1e-9)


def test_a_lagging_thruster_closes_on_its_command_exponentially():
    slow = replace(ROCKET, thrusters=[replace(each, lag=0.3) for each in ROCKET.thrusters])
    state = after(1, slow, [2, 0], (0, 0, 0, 0, 0, 0), Mismatch(lag=0.2))
    assert state[3] == pytest.approx(0.5 * (1 - 0.5 * (1 - math.exp(-2))))


def test_a_command_in_the_dead_band_is_lost_and_one_past_it_is_whole():
    state = after(1, ROCKET, [0.19, 0.21], (0, 0, 0, 0, 0, 0), Mismatch(dead_band=0.1))
    assert state[3:5] == pytest.approx((0, 0.21 / 4))


def test_gusts_have_their_size_and_their_duration():
    plant, pushes = Plant(ROCKET, EMPTY, (0, 0, 0), Mismatch(gust=2.0, gust_time=0.5)), []
    for _ in range(4000):
        plant.state = (0.0,) * 6
        plant.advance(0.05)
        pushes.append(plant.state[3] * ROCKET.mass / 0.05)
    assert np.std(pushes) == pytest.approx(2.0, rel=0.15)
    assert np.corrcoef(pushes[10:], pushes[:-10])[0, 1] == pytest.approx(1 / math.e, abs=0.12)


@given(st.floats(0, 0.3), st.floats(0, 1), st.floats(0, 0.2), st.floats(1, 2))
def test_the_planners_thruster_model_gives_the_plants_impulse(delay, lag, band, exponent):
    commands = np.random.default_rng(0).uniform(0, 2, (12, 2)) ** 2 / 2
    wrong = Mismatch(extra_delay=delay, lag=lag, dead_band=band, thrust_exponent=exponent)
    plant = Plant(ROCKET, EMPTY, (0, 0, 0), wrong)
    speeds = [(0, 0)]
    for thrusts in commands:
        plant.command(thrusts)
        plant.advance(0.1)
        speeds.append(plant.state[3:5])
    edges, means = np.arange(13) * 0.1, np.empty((1, 12, 2))
    sent = np.r_[-math.inf, edges[:-1]], np.vstack([[0, 0], commands])
    given = responses(ROCKET, np.array([[delay, lag, band]]))
    deliver((*sent, sent[1].copy()), given, (exponent, 1.0), edges, means)
    assert means[0] == pytest.approx(np.diff(speeds, axis=0) * ROCKET.mass / 0.1, abs=1e-6)


@pytest.mark.parametrize("name", ["atmos", "bluerov2"])
def test_a_force_inside_the_dead_band_is_given_on_average(name):
    vehicle = Vehicle.load(name)
    vehicle = replace(vehicle, thrusters=[replace(t, dead_band=0.1) for t in vehicle.thrusters])
    wrench = vehicle.limits[1, 0] * np.array([0.05, 0.02, 0.0])
    forces = forces_for(vehicle, wrench, 400)
    Pulses(vehicle).round(forces)
    assert np.abs(vehicle.duty(forces))[forces != 0].min() >= 0.1
    assert vehicle.wrench(forces.mean(axis=0)) == pytest.approx(wrench, abs=0.02 * wrench[0])
    if name == "bluerov2":  # opposed thrusters give it in every period
        assert vehicle.wrench(forces[7]) == pytest.approx(wrench, abs=1e-3)
