"""Clearance and cost-to-go against geometry."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from array_mcts_ros import GridMap
from array_mcts_ros.maps.clearance import ClearanceField, MapReading, clearance_field, window
from array_mcts_ros.maps.cost_to_go import UNREACHED, cost_to_go

RADIUS = 0.25


def true_clearance(grid, x, y):
    across, up = np.divide(grid.to_grid(x, y), grid.resolution)
    rows, columns = np.nonzero(np.pad(grid.cells, 1, constant_values=100))
    gaps = [np.maximum(abs(i - 0.5 - at) - 0.5, 0) for i, at in ((rows, up), (columns, across))]
    return np.hypot(*gaps).min() * grid.resolution - RADIUS


def test_a_field_may_be_made_from_any_array_of_numbers():
    field = ClearanceField(np.array([[0.0, 1.0], [2.0, 3.0]]).T, 1.0, (0.0, 0.0, 0.0), RADIUS)
    assert field.at(0.5, 0.25) == 1.25


@given(st.integers(0, 999), st.sampled_from([0.004, 0.03, 0.05, 0.15, 0.5]), st.floats(-4, 4))
def test_clearance_is_never_overstated_and_nearly_exact(seed, resolution, yaw):
    random = np.random.default_rng(seed)
    size = max(round(2 / resolution), 8)
    grid = GridMap(random.random((size, size)) < 4 / size**2, resolution, (1.0, -2.0, yaw))
    field = clearance_field(grid, RADIUS, MapReading())
    for point in random.uniform(0, size * resolution, (8, 2)):
        x, y = grid.to_map(*point)
        exact = true_clearance(grid, x, y)
        assert exact - field.spacing * 1.5 <= field.at(x, y) <= max(exact, -0.1 * RADIUS) + 1e-5


@pytest.mark.parametrize(
    ("value", "reading", "blocks"),
    [
        (-1, MapReading(), True),
        (-1, MapReading(unknown_is_occupied=False), False),
        (64, MapReading(), False),
        (65, MapReading(), True),
        (99, MapReading(costmap=True), False),
        (100, MapReading(costmap=True), True),
    ],
)
def test_which_cells_are_obstacles(value, reading, blocks):
    cells = np.zeros((9, 9), np.int8)
    cells[4, 4] = value
    field = clearance_field(GridMap(cells, 0.5, (0, 0, 0)), RADIUS, reading)
    assert (field.at(2.25, 2.25) < 0) == blocks


def test_a_window_agrees_with_the_whole_and_is_walled_in():
    cells = np.zeros((200, 300), np.int8)
    cells[100, 160] = 100
    grid = GridMap(cells, 0.05, (3.0, 1.0, 0.6))
    here, outside = grid.to_map(7.5, 5.0), grid.to_map(11.0, 5.0)
    whole, part = (clearance_field(g, RADIUS, MapReading()) for g in (grid, window(grid, *here, 2)))
    assert part.at(*here) == pytest.approx(whole.at(*here), abs=1e-5)
    assert part.at(*outside) < 0 < whole.at(*outside)


def cost_field(cells, goal):
    field = clearance_field(GridMap(cells, 0.05, (0, 0, 0)), RADIUS, MapReading())
    sources = field.nodes_near(*goal, 0.5)
    east, north = field.positions(*sources)
    return cost_to_go(field, sources, np.hypot(east - goal[0], north - goal[1]), 0.03, 0.25)


def test_open_space_costs_its_distance():
    cost = cost_field(np.zeros((200, 200), np.int8), (2.0, 2.0))
    for point in ((8.0, 2.0), (8.0, 8.0), (4.0, 7.5)):
        assert cost.at(*point) == pytest.approx(math.dist(point, (2, 2)), rel=0.015)


def test_a_route_goes_round_a_wall_and_not_through_a_slit():
    cells = np.zeros((200, 200), np.int8)
    cells[:160, 100] = 100
    cells[35:45, 100] = 0  # exactly the vehicle's width
    assert cost_field(cells, (2.0, 2.0)).at(8.0, 2.0) == pytest.approx(14.7, abs=0.4)
    assert cost_field(cells, (2.0, 2.0)).at(5.25, 2.0) > 12  # in the margin, behind the slit
    cells[160:, 100] = 100
    assert cost_field(cells, (2.0, 2.0)).at(8.0, 2.0) == pytest.approx(UNREACHED)


def test_a_wide_gap_is_worth_a_small_detour():
    cells = np.zeros((200, 200), np.int8)
    cells[:, 80:120] = 100
    cells[94:106] = 0
    narrow_only = cost_field(cells, (1.0, 5.0)).at(9.0, 5.0)
    cells[110:135] = 0
    assert 8.0 < cost_field(cells, (1.0, 5.0)).at(9.0, 5.0) < narrow_only - 0.3
