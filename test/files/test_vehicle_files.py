import math

import numpy as np
import pytest

from array_mcts_ros.errors import InputError
from array_mcts_ros.resources import share_directory
from array_mcts_ros.vehicle import PRESETS, Thruster, Vehicle
from array_mcts_ros.vehicle.footprint import as_footprint

FOLDER = share_directory() / "config" / "vehicles"
BOAT = """\
/**:
  ros__parameters:
    mass: 12
    inertia: 5e-1
    radius: 0.4
    linear_drag: [1, 2.5, 3]
    thrusters:
      x: -0.3
      y: [0.2, -0.2]
      angle_deg: [0, 180]
      max_force: 8
      min_force: [-4, 0]
      on_off: [0, 1]
      lag: [0.2, 0]
      dead_band: [0.05, 0]
      dead: [false, True]
"""
PLAIN = """\
mass: 12
inertia: 0.5
radius: 0.4
linear_drag: [1, 2.5, 3]
thrusters:
  - {x: -0.3, y: 0.2, angle: 0, max_force: 8, min_force: -4, lag: 0.2, dead_band: 0.05}
  - {x: -0.3, y: -0.2, angle: 3.141592653589793, max_force: 8, on_off: true, dead: true}
"""
TRIANGLE = ((0.5, 0.0), (-0.25, 0.2), (-0.25, -0.2))
ROS_FOOTPRINTS = [
    'footprint: "[ [0.5, 0], [-0.25, 0.2], [-0.25, -0.2] ]"',
    "footprint: |\n  [[0.5, 0],\n   [-0.25, 0.2],\n   [-0.25, -0.2]]",
    "footprint:\n  x: [0.5, -0.25, -0.25]\n  y: [0.0, 0.2, -0.2]",
]
PLAIN_FOOTPRINTS = [  # ROS takes no list of lists
    "footprint: [[0.5, 0], [-0.25, 0.2], [-0.25, -0.2]]",
    "footprint:\n  - [0.5, 0]\n  - [-0.25, 0.2]\n  - [-0.25, -0.2]",
]


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "my boat.yaml").write_text(text, encoding)
        return Vehicle.load(tmp_path / "my boat.yaml")

    return load


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (BOAT, "utf-8"),
        (BOAT.replace("\n", "\r\n"), "utf-16"),
        ("# 45° aft\n" + BOAT.replace("/**", "/fleet/planner"), "latin-1"),
        ("fleet:\n  " + BOAT.replace("\n", "\n  "), "utf-8-sig"),
        ("driver:\n  ros__parameters: {name: left, rate: 5}\n" + BOAT, "utf-8"),
        (PLAIN, "utf-8"),
    ],
)
def test_every_layout_gives_the_same_vehicle(load, text, encoding):
    thrusters = [
        Thruster(-0.3, 0.2, 0, 8, -4, lag=0.2, dead_band=0.05),
        Thruster(-0.3, -0.2, math.pi, 8, 0, True, True),
    ]
    assert load(text, encoding) == Vehicle(12, 0.5, 0.4, thrusters, (1, 2.5, 3), name="my boat")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("inertia", "intertia", "intertia: unknown key; did you mean 'inertia'"),
        ("min_force", "minForce", "minForce: unknown key; did you mean 'min_force'"),
        ("ros__", "ros_", "did you mean 'ros__parameters'"),
        ("    radius: 0.4\n", "", "radius: missing"),
        ("mass: 12", "mass: -12", "mass must"),
        ("mass: 12", "mass: 12 kg", "mass: expected a finite number"),
        ("[0.05, 0]", "5", "dead_band must be from 0 to 0.5"),
        ("[0.2, 0]", "200", "lag must be from 0 to 5"),
        ("[1, 2.5, 3]", "[1, 2]", "linear_drag: expected 3"),
        ("[0.2, -0.2]", "[0.2]", "thrusters: .*'y' has 1, 'angle_deg' has 2"),
        ("[-4, 0]", "[-4, 4]", r"thrusters\[1\]: min_force"),
        ("angle_deg", "angle", r"thrusters\[1\]: angle .*use angle_deg"),
        ("x: -0.3", "x: -0.3\n      angle: 0", "not both"),
        ("      dead:", "  dead:", "dead: unknown key"),
        ("      dead:", "dead:", "dead: is outside ros__parameters"),
        ("/**:", "other:\n  ros__parameters: {mass: 1}\n/**:", "2 of its nodes"),
    ],
)
def test_refused_vehicles(load, old, new, cause):
    with pytest.raises(InputError, match=rf"my boat\.yaml: .*{cause}"):
        load(BOAT.replace(old, new))


def with_footprint(lines):
    return BOAT.replace("radius: 0.4", lines.replace("\n", "\n    "))


@pytest.mark.parametrize("form", ROS_FOOTPRINTS + PLAIN_FOOTPRINTS)
def test_every_form_of_footprint_gives_the_same_hull_and_needs_no_radius(load, form):
    vehicle = load(with_footprint(form))
    assert (vehicle.footprint, vehicle.radius) == (TRIANGLE, 0.5)


@pytest.mark.parametrize("form", ['""', '"[]"', "[]"])
def test_an_empty_footprint_is_a_disc_as_in_nav2(load, form):
    assert load(with_footprint(f"radius: 0.4\nfootprint: {form}")) == load(BOAT)
    with pytest.raises(InputError, match="radius: missing"):
        load(with_footprint(f"footprint: {form}"))


@pytest.mark.parametrize(
    ("form", "cause"),
    [
        ('footprint: "[[1, 1], [-1, -1], [1, -1], [-1, 1]]"', "footprint crosses itself"),
        ('footprint: "[[0, 0], [1, 1], [2, 2]]"', "footprint has no area"),
        ('footprint: "[[0, 0], [1, 0] [0, 1]]"', "footprint must read like"),
        ('footprint: "[[0,5, 0], [1, 0], [0, 1]]"', r"footprint\[0\] must be 2 numbers"),
        (
            "footprint: [[0, 0], [1, .nan], [0, 1]]",
            r"footprint: \[1\]\[1\]: expected a finite number",
        ),
        ("footprint: [0, 0, 1, 0, 0, 1]", r"footprint: \[0\]: expected a list"),
        ("footprint: {x: [0, 1, 0], y: [0, 0]}", "footprint: .*'x' has 3, 'y' has 2"),
        ("footprint: {x: [0, 1, 0], z: [0, 0, 1]}", "footprint: .*z: unknown key"),
        ("foot_print: []", "did you mean 'footprint'"),
    ],
)
def test_refused_footprints(load, form, cause):
    with pytest.raises(InputError, match=rf"my boat\.yaml: .*{cause}"):
        load(with_footprint(form))


def test_names_and_paths(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "boat.yaml").write_text(BOAT)
    assert Vehicle.load("~/boat.yaml") == Vehicle.load("boat.yaml")
    assert Vehicle.load("BlueROV2").name == "bluerov2"
    with pytest.raises(InputError, match="did you mean 'bluerov2'"):
        Vehicle.load("bluerov")
    with pytest.raises(InputError, match="No such file"):
        Vehicle.load("~/absent.yaml")


def test_every_shipped_file_is_a_preset():
    assert sorted(path.stem for path in FOLDER.iterdir()) == sorted(PRESETS)


@pytest.mark.parametrize(
    ("name", "mass", "inertia", "most", "least"),
    [
        ("atmos", 17.8, 0.315, (3, 3, 0.72), (-3, -3, -0.72)),
        ("unit", 1, 4, (2, 2, 1.6), (-2, -2, -1.6)),
        ("bluerov2", 10, 0.269, (141.4, 141.4, 33.52), (-141.4, -141.4, -33.52)),
        ("hover", 10, 0.5, (20, 20, 7.2), (-20, -20, -7.2)),
        ("wamv", 258, 680, (4708, 0, 3454.6), (-2000, 0, -3454.6)),
    ],
)
def test_presets_have_their_published_reach(name, mass, inertia, most, least):
    vehicle = Vehicle.load(name)
    assert (vehicle.name, vehicle.mass, vehicle.inertia) == (name, mass, inertia)
    extremes = vehicle.effects * vehicle.limits[:, np.newaxis]  # [limit, axis, thruster]
    assert extremes.max(axis=0).sum(axis=1) == pytest.approx(most, rel=1e-3)
    assert extremes.min(axis=0).sum(axis=1) == pytest.approx(least, rel=1e-3)
    assert all(math.hypot(t.x, t.y) < vehicle.radius for t in vehicle.thrusters)


def as_ros_reads(path):
    rclpy = pytest.importorskip("rclpy")
    context = rclpy.Context()
    rclpy.init(args=["--ros-args", "--params-file", str(path)], context=context)
    try:
        node = rclpy.create_node(
            "reader", context=context, automatically_declare_parameters_from_overrides=True
        )
        values = {name: each.value for name, each in node.get_parameters_by_prefix("").items()}
        node.destroy_node()
        return values
    finally:
        context.shutdown()


@pytest.mark.parametrize("name", PRESETS)
def test_rcl_reads_each_preset_alike(name):
    values, vehicle = as_ros_reads(FOLDER / f"{name}.yaml"), Vehicle.load(name)
    assert values["mass"] == vehicle.mass
    assert list(np.atleast_1d(values["thrusters.y"])) == [t.y for t in vehicle.thrusters]
    assert as_footprint(values.get("footprint")) == vehicle.footprint


@pytest.mark.parametrize("form", ROS_FOOTPRINTS)
def test_rcl_reads_a_footprint_alike(tmp_path, form):
    path = tmp_path / "hull.yaml"
    path.write_text("/**:\n  ros__parameters:\n    " + form.replace("\n", "\n    "))
    values = as_ros_reads(path)
    given = values.get("footprint") or np.c_[values["footprint.x"], values["footprint.y"]]
    assert as_footprint(given) == TRIANGLE
