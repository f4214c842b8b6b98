"""The world generator and `array-mcts world`, as far as they can be checked without Gazebo."""

import dataclasses
import shlex
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
import yaml
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from array_mcts_ros.errors import InputError
from array_mcts_ros.maps import GridMap
from array_mcts_ros.planning import Obstacle
from array_mcts_ros.resources import share_directory
from array_mcts_ros.sim.marine import MAX_THRUSTERS, Water, thrust_topics
from array_mcts_ros.sim.nozzles import actuator_values, duty_cycles, nozzles
from array_mcts_ros.sim.sdf import world_sdf
from array_mcts_ros.sim.steering_gear import MAX_SERVOS, steering_topics
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.footprint import placed
from benchmarks.tasks.tight_places import berth

ATMOS = Vehicle.load("atmos")
ALL_STEERED = dataclasses.replace(
    ATMOS, thrusters=[dataclasses.replace(each, steering=(-1, 1)) for each in ATMOS.thrusters]
)
WORLDS = share_directory() / "worlds"


def array_mcts_world(folder, *arguments):
    command = [sys.executable, "-m", "array_mcts_ros", "world", *map(str, arguments)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)


@given(
    arrays(np.int8, array_shapes(min_dims=2, max_dims=2), elements=st.sampled_from([-1, 0, 100]))
)
def test_boxes_cover_each_obstacle_once_and_nothing_else(cells):
    cells[0, 0] = 0
    world = ElementTree.fromstring(world_sdf(ATMOS, GridMap(cells, 1.0), (0.5, 0.5, 0.0)))
    covered = np.zeros(cells.shape, int)
    for box in world.iterfind("world/model[@name='walls']/link/collision"):
        centre = np.array(box.findtext("pose").split()[:2], float)
        half = np.array(box.findtext("geometry/box/size").split()[:2], float) / 2
        (left, bottom), (right, top) = np.rint([centre - half, centre + half]).astype(int)
        covered[bottom:top, left:right] += 1
    np.testing.assert_array_equal(covered, cells != 0)


@pytest.mark.parametrize("order", [1, -1])
def test_the_plates_of_a_concave_hull_line_its_outline_and_all_report_contacts(order):
    corners = [(0.6, 0.1), (0.1, 0.1), (0.1, 0.5), (-0.2, 0.5), (-0.2, -0.2), (0.6, -0.2)][::order]
    vehicle = dataclasses.replace(ATMOS, footprint=corners)
    world = ElementTree.fromstring(world_sdf(vehicle, GridMap([[0]], 9.0), (4, 4, 0)))
    body, plates = world.find(".//link[@name='base_link']"), {}
    for box in body.iterfind("collision"):
        x, y, *_, yaw = map(float, box.findtext("pose").split())
        half = np.array(box.findtext("geometry/box/size").split()[:2], float) / 2
        plate = shapely.box(*-half, *half)
        plates[box.get("name")] = shapely.Polygon(placed(plate.exterior.coords, (x, y, yaw)))
    hull, lining = shapely.Polygon(corners), shapely.union_all(list(plates.values()))
    assert hull.buffer(1e-9).contains(lining) and lining.buffer(1e-9).contains(hull.exterior)
    assert [name.text for name in body.iterfind("sensor/contact/collision")] == list(plates)


@pytest.mark.parametrize("turn", [0.0, 2.0])
def test_a_start_is_judged_by_the_footprint(turn):
    wamv, (grid, _, (x, y, yaw)) = Vehicle.load("wamv"), berth(0, stern_first=False)
    moved = GridMap(grid.cells, grid.resolution, (7.0, -3.0, turn))
    start = (*moved.to_map(x, y), yaw + turn)
    alongside, astern = (Obstacle(*moved.to_map(x + dx, y + dy)) for dx, dy in ((2, 0), (0, -3)))
    assert "mover_0" in world_sdf(wamv, moved, start, [alongside])
    with pytest.raises(InputError, match="overlaps a mover"):
        world_sdf(wamv, moved, start, [astern])
    with pytest.raises(InputError, match="overlaps an occupied"):
        world_sdf(wamv, moved, (*start[:2], start[2] + 0.5))


def test_a_map_that_needs_too_many_boxes_is_refused():
    chessboard = np.indices((300, 300)).sum(axis=0) % 2 == 1
    with pytest.raises(InputError, match="more than 20000 boxes"):
        world_sdf(ATMOS, GridMap(chessboard, 1.0), (0.5, 0.5, 0.0))


def test_a_reversible_thruster_has_two_nozzles_and_a_dead_one_none():
    rov = Vehicle.load("bluerov2")
    first, second, *_ = rov.thrusters
    thrusters = [dataclasses.replace(first, dead=True), dataclasses.replace(second, min_force=-20)]
    rov = dataclasses.replace(rov, thrusters=thrusters)
    assert [nozzle.force for nozzle in nozzles(rov)] == [50, 20]
    assert duty_cycles(rov, [50, 60]) == [1, 0]
    assert duty_cycles(rov, [0, -10]) == pytest.approx([0, 0.5], abs=0.03)


@pytest.mark.parametrize("preset", ["atmos", "bluerov2"])
def test_no_actuator_is_number_zero_and_worlds_that_count_from_zero_still_fly(preset):
    vehicle = Vehicle.load(preset)
    world = ElementTree.fromstring(world_sdf(vehicle, GridMap([[0]], 9.0), (4, 4, 0)))
    numbers = [int(number.text) for number in world.iter("actuator_number")]
    thrusts = np.linspace(0.2, 1.4, len(vehicle.thrusters))
    duties, sent = duty_cycles(vehicle, thrusts), actuator_values(vehicle, thrusts)
    assert 0 not in numbers
    assert [sent[number] for number in numbers] == duties
    assert sent[: len(duties)] == duties


def test_the_bridge_carries_every_topic_of_the_world_the_right_way():
    world = ElementTree.fromstring(
        world_sdf(ATMOS, GridMap([[0]], 9.0), (1, 1, 0), [Obstacle(5, 5)])
    )
    sent = world.findall(".//odom_topic") + world.findall(".//tf_topic")
    sent += world.findall(".//contact/topic")
    expected = {"/clock": "GZ_TO_ROS"} | {topic.text: "GZ_TO_ROS" for topic in sent}
    expected |= {topic.text: "ROS_TO_GZ" for topic in world.findall(".//plugin/topic")}
    boat = world_sdf(ALL_STEERED, GridMap([[0]], 9.0), (1, 1, 0), water=Water())
    topics = thrust_topics(boat) + steering_topics(boat)
    assert len(set(topics)) == MAX_THRUSTERS + MAX_SERVOS
    expected |= {f"/vehicle/{topic}": "ROS_TO_GZ" for topic in topics}
    bridge = yaml.safe_load((share_directory() / "config" / "gazebo_bridge.yaml").read_text())
    assert {entry["gz_topic_name"]: entry["direction"] for entry in bridge} == expected
    names = {entry["ros_topic_name"]: entry["gz_topic_name"] for entry in bridge}
    assert [names[topic] for topic in topics] == [f"/vehicle/{topic}" for topic in topics]


def test_a_marine_world_refuses_more_thrusters_than_the_bridge_carries():
    vehicle = dataclasses.replace(ATMOS, thrusters=[*ATMOS.thrusters, ATMOS.thrusters[0]])
    with pytest.raises(InputError, match="at most 8 thrusters, not 9"):
        world_sdf(vehicle, GridMap([[0]], 9.0), (1, 1, 0), water=Water())


def test_a_world_refuses_more_servos_than_the_bridge_carries():
    vehicle = dataclasses.replace(ALL_STEERED, thrusters=ALL_STEERED.thrusters[:1] * 9)
    with pytest.raises(InputError, match="at most 8 steered thrusters and rudders, not 9"):
        world_sdf(vehicle, GridMap([[0]], 9.0), (1, 1, 0))


def test_the_flags_of_a_marine_world_reach_it(tmp_path):
    flags = "--vehicle wamv --water --current 0.3 -0.1 --added-mass 20 100 200"
    assert array_mcts_world(tmp_path, "sea.sdf", *flags.split()).returncode == 0
    world = ElementTree.parse(tmp_path / "sea.sdf")
    assert world.findtext(".//default_current") == "0.3 -0.1 0"
    added = {term.tag: term.text for term in world.find(".//fluid_added_mass")}
    assert added == {"xx": "20", "yy": "100", "rr": "200"}


def test_the_shipped_bug_trap_is_what_the_command_writes(tmp_path):
    assert array_mcts_world(tmp_path, "bug_trap.sdf").returncode == 0
    written = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    shipped = {path.name: path.read_bytes() for path in WORLDS.iterdir()}
    assert written == shipped, "run: array-mcts world worlds/bug_trap.sdf"


def test_it_prints_a_launch_line_that_works_from_any_folder(tmp_path):
    GridMap(np.zeros((9, 9), bool), 1.0).save(tmp_path / "my lake.yaml")
    options = ["--vehicle", "wamv", "--map", "my lake.yaml", "--start", 4, 5, -1]
    result = array_mcts_world(tmp_path, "lake.sdf", *options)
    assert shlex.split(result.stdout.splitlines()[-1])[-3:] == [
        f"world:={tmp_path}/lake.sdf",
        f"map:={tmp_path}/my lake.yaml",
        "vehicle:=wamv",
    ]
    pose = ElementTree.parse(tmp_path / "lake.sdf").findtext("world/model[@name='vehicle']/pose")
    x, y, *_, yaw = map(float, pose.split())
    assert (x, y, yaw) == (4, 5, -1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("w.sdf --map room.yaml", "--map needs --start"),
        ("w.sdf --map room.yaml --start 1.2 2 0", "overlaps"),
        ("w.sdf --map room.yaml --start 9 2 0", "off the map"),
        ("w.sdf --map room.yaml --start 2 2 nan", "not finite"),
        ("room.yaml --map room.yaml --start 2 2 0", "ends in .sdf"),
        ("w.sdf --mover 0.5 0 1 0", "overlaps a mover"),
        ("w.sdf --mover 3 0 nan 0", "a mover"),
        ("w.sdf --mover 3 0 1 0 --mover-radius 0", "radius"),
        ("w.sdf --current 0.3 0", "need --water"),
        ("w.sdf --water --current 0.3 0", "atmos has no drag"),
        ("w.sdf --water --current 30 0", "speed in m/s must be from 0 to 10"),
        ("w.sdf --water --current nan 0", "current[0] must be a finite number"),
        ("w.sdf --water --added-mass 1 -2 3", "added mass[1] must be at least 0"),
        ("w.sdf --vehicle ship", "ship has a rudder, which does nothing without water"),
        ("absent/w.sdf", "cannot write"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(tmp_path, arguments, cause):
    GridMap(np.pad(np.zeros((2, 2), bool), 1, constant_values=True), 1.0).save(
        tmp_path / "room.yaml"
    )
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    result = array_mcts_world(tmp_path, *arguments.split())
    assert result.returncode == 2
    assert cause in result.stderr and result.stderr.count("\n") == 1
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
