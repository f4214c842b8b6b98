"""Steering, rudders and stuck thrusters in vehicle files, the model and the plant."""

import math
from dataclasses import replace

import numpy as np
import pytest

from array_mcts_ros import GridMap, InputError, Rudder, Thruster, Vehicle
from array_mcts_ros.sim.plant import Plant

HULL = "mass: 80\ninertia: 25\nradius: 1\n"
ROWS = """\
thrusters:
  - {x: -0.9, y: 0, angle: 0, max_force: 240, steering: [-0.5, 0.5], steering_rate: 0.4}
  - {x: 0.8, y: 0, angle_deg: 90, max_force: 30}
rudders:
  - {x: -1.0, lift: 30, max_angle: 0.7, rate: 1.0}
"""
COLUMNS = """\
thrusters:
  x: [-0.9, 0.8]
  y: 0.0
  angle_deg: [0.0, 90.0]
  max_force: [240.0, 30.0]
  steering: [0.5, 0.0]
  steering_rate: [0.4, 0.0]
rudders: {x: -1.0, lift: 30.0, max_angle: 0.7, rate: 1.0}
"""
MOTOR = Thruster(-0.9, 0, 0, 240, steering=(-0.5, 0.5), steering_rate=0.4)
BOAT = Vehicle(
    80, 25, 1, [MOTOR, Thruster(0.8, 0, math.pi / 2, 30)], rudders=[Rudder(-1.0, 30, 0.7, 1.0)]
)
WATER = GridMap(np.zeros((100, 100), bool), 1.0, (-50.0, -50.0, 0.0))


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "boat.yaml").write_text(HULL + text)
        return replace(Vehicle.load(tmp_path / "boat.yaml"), name=BOAT.name)

    return load


@pytest.mark.parametrize("text", [ROWS, COLUMNS])
def test_both_forms_of_file_give_the_vehicle(load, text):
    assert load(text) == BOAT


def test_steering_may_be_in_degrees_and_wider_to_one_side(load):
    boat = load(ROWS.replace("steering: [-0.5, 0.5]", "steering_deg: [-30, 90]"))
    assert boat.thrusters[0].steering == pytest.approx((-math.pi / 6, math.pi / 2))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[-0.5, 0.5]", "[-35, 35]", "neither over a turn"),
        ("[-0.5, 0.5]", "[0.5, -0.5]", "least, most"),
        ("[-0.5, 0.5]", "[-0.5, 0.5], steering_deg: 30", "not both"),
        ("steering_rate: 0.4", "steering_rate: 0", "steering_rate"),
        ("max_force: 30", "max_force: 30, stuck_at: 31", "stuck_at"),
        ("lift: 30", "lift: -30", "lift"),
        ("max_angle: 0.7", "max_angle: 35", "max_angle"),
        ("rate: 1.0}", "rates: 1.0}", "did you mean 'rate'"),
    ],
)
def test_a_bad_figure_is_named(load, old, new, message):
    with pytest.raises(InputError, match=f"boat.yaml.*{message}"):
        load(ROWS.replace(old, new))


def test_a_steered_thrust_and_a_rudders_lift_give_their_wrenches():
    fx, fy = 100 * math.cos(0.3), 100 * math.sin(0.3)
    assert BOAT.wrench([100, 0], [0.3, 0, 0]) == pytest.approx((fx, fy, -0.9 * fy))
    for surge, lift in ((2.0, 60.0), (0.0, 0.0), (-2.0, -60.0)):
        assert BOAT.wrench([0, 0], [0, 0, 0.5], surge) == pytest.approx((0, lift, -lift))


def test_the_plant_swings_at_its_rates_up_to_its_limits():
    plant = Plant(BOAT, WATER, (0, 0, 0))
    plant.command([0, 0], angles=[3.0, 3.0, -3.0])
    plant.advance(0.5)
    assert plant.angles == pytest.approx([0.2, 0, -0.5])
    plant.command([0, 0])
    plant.advance(2.0)
    assert plant.angles == pytest.approx([0.5, 0, -0.7])


def test_a_rudder_turns_the_plant_only_under_way():
    yaws = []
    for speed in (0.0, 1.0):
        plant = Plant(BOAT, WATER, (0, 0, 0))
        plant.state = (0.0, 0.0, 0.0, speed, 0.0, 0.0)
        plant.command([0, 0], angles=[0, 0, 0.1])
        plant.advance(1.0)
        yaws.append(plant.state[2])
    assert yaws == pytest.approx([0.0, -0.5 * (30 * 0.1 / 25) * 0.9], abs=0.002)


def test_a_stuck_thruster_pushes_whatever_it_is_told():
    plant = Plant(Vehicle(80, 25, 1, [replace(MOTOR, stuck_at=40.0)]), WATER, (0, 0, 0))
    plant.command([0.0])
    plant.advance(2.0)
    assert plant.state[3] == pytest.approx(1.0)
