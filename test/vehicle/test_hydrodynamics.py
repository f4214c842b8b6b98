"""Added mass, an offset centre of mass, and thrust curves."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from array_mcts_ros import GridMap, InputError, ThrustCurve, Vehicle
from array_mcts_ros.sim.plant import Mismatch, Plant

OPEN = GridMap(np.zeros((2, 2), bool), 100.0, (-100.0, -100.0, 0.0))
ROV = Vehicle.load("bluerov2")
FILE = """
mass: 12
inertia: 0.5
radius: 0.4
thrusters: {x: -0.3, y: [0.2, -0.2], angle: 0, max_force: 8, min_force: -4}
"""


def fossen(vehicle, wrench, current, seconds):
    """M nu' + C(nu) nu + D(nu) nu = tau, for the velocity nu through the water."""
    masses = np.add((vehicle.mass, vehicle.mass, vehicle.inertia), vehicle.added_mass)

    def slopes(_, state):
        (u, v, r), (cos, sin) = state[3:], (math.cos(state[2]), math.sin(state[2]))
        surging, swaying = masses[:2] * (u, v)
        turning = np.array([[0, 0, -swaying], [0, 0, surging], [swaying, -surging, 0]])
        damping = vehicle.linear_drag + vehicle.quadratic_drag * np.abs(state[3:])
        rates = (wrench - turning @ state[3:] - damping * state[3:]) / masses
        return cos * u - sin * v + current[0], sin * u + cos * v + current[1], r, *rates

    start = 0, 0, 0, -current[0], -current[1], 0
    return solve_ivp(slopes, (0, seconds), start, rtol=1e-9, atol=1e-9).y[:3, -1]


@pytest.mark.parametrize("name", ["bluerov2", "wamv"])
@pytest.mark.parametrize("declared", [True, False])
def test_the_plant_moves_as_fossens_equations_say(name, declared):
    real, current = Vehicle.load(name), (0.2, -0.3)
    bare, thrusts = (
        replace(real, added_mass=(0, 0, 0)),
        real.limits[1] * (0.3, 0.1, -0.2, 0.1)[: len(real.thrusters)],
    )
    water = Mismatch(current=current, added_mass=np.multiply(not declared, real.added_mass))
    plant = Plant(real if declared else bare, OPEN, (0, 0, 0), water)
    plant.command(thrusts)
    plant.advance(3.0)
    right, wrong = (fossen(each, real.wrench(thrusts), current, 3.0) for each in (real, bare))
    assert plant.state[:3] == pytest.approx(right, abs=0.01) and np.abs(right - wrong).max() > 0.1


def test_a_body_spins_about_its_centre_of_mass_and_not_its_origin():
    vehicle = replace(Vehicle.load("atmos"), centre_of_mass=(0.1, 0.0))
    plant = Plant(vehicle, OPEN, (0, 0, 0))
    plant.state = (0.0, 0.0, 0.0, 0.0, -0.1, 1.0)
    plant.advance(math.pi)
    assert plant.state == pytest.approx((0.2, 0.0, math.pi, 0.0, 0.1, 1.0), abs=1e-6)
    assert vehicle.centred.radius == pytest.approx(0.35) and vehicle.centred.thrusters[
        1
    ].x == pytest.approx(0.02)


def test_the_plants_thrust_can_be_curved_and_weak_astern():
    vehicle = replace(ROV, quadratic_drag=(0, 0, 0), added_mass=(0, 0, 0))
    plant = Plant(vehicle, OPEN, (0, 0, 0), Mismatch(thrust_exponent=2, astern_gain=0.5))
    plant.command([-25, -25, 10, 10])
    plant.advance(0.1)
    assert plant.state[3] == pytest.approx(vehicle.wrench([-6.25, -6.25, 2, 2])[0] / 10 * 0.1)


def test_waves_carry_a_hull_to_and_fro_by_their_height():
    plant, places = Plant(ROV, OPEN, (0, 0, 0), Mismatch(wave_height=0.2)), []
    for _ in range(600):
        plant.advance(0.1)
        places.append(plant.state[0])
    swings = places - np.polyval(np.polyfit(range(600), places, 3), range(600))
    assert 4 * swings.std() == pytest.approx(0.2, rel=0.2)


def test_a_throttle_is_read_off_the_curve_in_each_direction():
    same = ThrustCurve([0, 0.1, 0.5, 1], [0, 0, 0.2, 1])
    assert same.throttle_for(np.array([0, 0.1, 0.6, -0.1, -1])) == pytest.approx(
        [0, 0.3, 0.75, -0.3, -1]
    )
    lopsided = ThrustCurve([-1, -0.2, 0.1, 1], [-1, 0, 0, 1])
    assert lopsided.throttle_for(np.array([-0.5, 0, 0.5])) == pytest.approx([-0.6, 0, 0.55])
    assert ROV.throttle([25, 0, -50, 5]) == pytest.approx([0.5, 0, -1, 0.1])


def load(tmp_path, lines):
    (tmp_path / "boat.yaml").write_text(FILE + lines)
    return Vehicle.load(tmp_path / "boat.yaml")


def test_a_vehicle_file_holds_them_all(tmp_path):
    curve = "thrust_curve: {throttle: [0, 0.5, 1], thrust: [0, 0.25, 1]}"
    boat = load(tmp_path, f"added_mass: [1, 6, 0.2]\ncentre_of_mass: [0.1, 0]\n{curve}")
    assert boat.inertias == (13, 18, 0.7) and boat.centre_of_mass == (0.1, 0)
    assert boat.throttle([2, -1]) == pytest.approx([0.5, -0.5])


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("added_mass: [-5.5, -12.7, -0.1]", r"added_mass\[0\] must be at least 0"),
        ("added_mass: [1, 2]", "added_mass"),
        ("centre_of_mass: [30, 0]", "outside the radius"),
        ("center_of_mass: [0.1, 0]", "did you mean 'centre_of_mass'"),
        ("thrust_curve: {throttle: [1100, 1900], thrust: [-1, 1]}", "shares of the limit"),
        ("thrust_curve: {throttle: [0, 1], thrust: [0, 40]}", "shares of the limit"),
        ("thrust_curve: {throttle: [0, 0.5, 1], thrust: [0, 1]}", "must be 3 numbers"),
        ("thrust_curve: {throttle: [0, 0.5, 0.6, 1], thrust: [0, 0.5, 0.4, 1]}", "never fall"),
        (
            "thrust_curve: {throttle: [-1, 0, 1], thrust: [-1, 0.2, 1]}",
            "no thrust at a throttle of 0",
        ),
        ("thrust_curve: {throttle: [0, 1]}", "thrust"),
    ],
)
def test_a_bad_figure_is_refused_by_name(tmp_path, lines, words):
    with pytest.raises(InputError, match=words):
        load(tmp_path, lines)
