"""Waypoints and goals for a vehicle with a footprint, whose heading matters only at the last."""

import math

import numpy as np
import pytest
from stepped_rig import Rig

from array_mcts_ros import GridMap, Vehicle
from array_mcts_ros.control.endings import Ending
from benchmarks.tasks.tight_places import SLED, carved, corner, doors

ACROSS = math.pi / 2
LANE = carved((10, 1), 0.05, (0.1, 0.1, 9.9, 0.9))  # too narrow for the sled to turn in
LANE_START = (1.0, 0.5, 0.0)
SWING = 0.7  # rad: more than it turns by choice, and far less than the waypoints' headings


def in_lane(grid=LANE, **parameters):
    return Rig(grid, LANE_START, craft=SLED, **parameters)


def speeds_between(rig, west, east):
    track = np.array(rig.track)
    return np.hypot(*track[(west < track[:, 0]) & (track[:, 0] < east), 3:5].T)


@pytest.mark.parametrize("yaw", [ACROSS, math.pi], ids=["does not fit", "cannot be turned to"])
def test_a_waypoints_heading_is_ignored(yaw):
    rig = in_lane().aim((5.0, 0.5, yaw), goal := (9.0, 0.5, 0.0))
    rig.arrives(goal)
    assert speeds_between(rig, 2, 8).min() > 0.15 * rig.loop.planner.max_speed


def test_it_does_not_turn_at_a_waypoint_that_it_must_pass_closely():
    grid = carved((8, 4), 0.05, (0.1, 0.1, 7.9, 3.9))
    rig = Rig(grid, (1.0, 2.0, 0.0), craft=SLED, waypoint_tolerance=0.01)
    rig.aim((3.0, 2.0, 3.0), goal := (5.0, 2.0, 0.0)).arrives(goal)
    assert np.abs(np.array(rig.track)[:, 2]).max() < SWING


def test_a_boat_passes_waypoints_under_way():
    water = GridMap(np.zeros((60, 120), bool), 1.0)
    rig = Rig(water, (10.0, 30.0, 0.0), craft=Vehicle.load("wamv"))
    rig.aim((40.0, 30.0, 3.0), (70.0, 34.0, -2.0), (105.0, 30.0, 0.0))
    rig.until(lambda: rig.plant.state[0] > 80)
    assert len(rig.loop.mission.places) == 1
    assert speeds_between(rig, 20, 80).min() > 0.15 * rig.loop.planner.max_speed
    assert np.abs(np.array(rig.track)[:, 2]).max() < SWING


def test_a_dense_path_with_no_headings_leads_round_a_tight_corner():
    grid, start, goal = corner()
    path = [(x, 0.5, 0.0) for x in np.arange(1, 4.5, 0.1)]
    path += [(4.5, y, 0.0) for y in np.arange(0.5, 4, 0.1)]
    rig = Rig(grid, start, craft=SLED).aim(*path, goal)
    rig.arrives(goal)
    assert rig.plant.state[2] == pytest.approx(ACROSS, abs=0.1)


@pytest.mark.parametrize("has_odometry", [False, True])
def test_a_heading_that_cannot_be_made_ends_the_goal_at_once_and_is_named(has_odometry):
    rig = in_lane().wait(1.0) if has_odometry else in_lane()
    began = rig.time
    assert rig.aim((9.0, 0.5, math.pi)).ending() is Ending.UNREACHABLE
    assert rig.last_words == "(9, 0.5) can be reached, but not at the heading 3.14"
    assert rig.time - began < 0.5 and rig.distance_to(LANE_START) < 0.01


def test_a_heading_at_which_it_does_not_fit_is_refused_with_one_at_which_it_does():
    rig = in_lane()
    assert rig.aim((9.0, 0.5, ACROSS)).ending() is Ending.IN_OBSTACLE
    assert "it would fit at heading" in rig.last_words


def test_a_place_that_is_sealed_off_is_not_blamed_on_the_heading():
    rig = in_lane(carved((10, 1), 0.05, (0.1, 0.1, 5, 0.9), (5.2, 0.1, 9.9, 0.9)))
    assert rig.aim((9.0, 0.5, math.pi)).ending() is Ending.UNREACHABLE
    assert rig.last_words == "no way leads to (9, 0.5)" and rig.time < 0.5


def test_a_door_that_shuts_for_a_while_is_waited_out():
    grid, start, _ = doors()
    cells = grid.cells.copy()
    cells[:, 59:61] = 100
    rig = Rig(grid, start, craft=SLED).aim(goal := (4.5, 2.0, ACROSS)).wait(0.5)
    rig.change_map(GridMap(cells, grid.resolution))
    rig.hear("no way leads to").wait(1.0).change_map(grid)
    rig.arrives(goal)
