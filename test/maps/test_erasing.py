"""Tracked movers leave the map, and nothing else does."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from array_mcts_ros import GridMap
from array_mcts_ros.maps.erasing import MapHistory, without_tracks

MOVING, STANDING = np.array([[3.0, 3.0, 1.0, 0.0, 0.5]]), np.array([[3.0, 3.0, 0.05, 0.0, 0.5]])
Y, X = (np.indices((60, 60)) + 0.5) * 0.1
WALL = (Y > 3.4) & (Y < 3.6)


def disc(x, y, radius):
    return np.hypot(X - x, Y - y) <= radius


def left(cells, tracks, before=None, tracks_before=MOVING[:0]):
    history = MapHistory(65)
    if before is not None:
        history.take(GridMap(before, 0.1))
        history.erased(tracks_before)
        history.settle()
    history.take(GridMap(cells, 0.1))
    return history.erased(tracks).cells > 0


def test_one_that_stood_in_the_map_is_erased_as_soon_as_it_moves():
    assert not left(disc(3, 3, 0.5), MOVING, disc(3, 3, 0.5), STANDING).any()


@pytest.mark.parametrize("before", [None, X < 0], ids=["first map", "free before"])
@pytest.mark.parametrize("lag", [0.0, 0.4])
def test_a_mover_is_erased_even_if_the_map_lags_it(before, lag):
    assert not left(disc(3 - lag, 3, 0.5), MOVING, before).any()


def test_in_a_first_map_it_is_told_from_the_walls_that_it_touches():
    walls = abs(Y - 3) > 0.6
    assert np.array_equal(left(disc(3.02, 3, 0.56) | walls, MOVING), walls)


@pytest.mark.parametrize("thickness", [0.1, 0.5, 0.9, 1.1, 1.5])
def test_a_false_track_digs_no_hole_in_a_first_maps_wall(thickness):
    wall = abs(X - 3) < thickness / 2 + 0.01
    assert np.array_equal(left(wall, MOVING), wall)


def test_beside_a_known_wall_only_the_mover_goes():
    assert np.array_equal(left(disc(3, 3, 0.5) | WALL, MOVING, WALL), WALL)


@pytest.mark.parametrize(
    ("cells", "tracks", "before"),
    [
        (disc(3, 3, 0.5), STANDING, None),
        (disc(3, 3, 0.5), MOVING, disc(3, 3, 0.5)),
        (disc(3, 3.55, 0.1), MOVING, None),
        (WALL, MOVING, None),
    ],
    ids=["a standing track", "a false track on a pillar", "a post that it passes", "a wall"],
)
def test_what_stays(cells, tracks, before):
    assert np.array_equal(left(cells, tracks, before), cells)


@given(st.integers(0, 999), st.floats(-4, 4))
def test_no_track_erases_what_was_there_before(seed, yaw):
    random = np.random.default_rng(seed)
    grid = GridMap(random.random((30, 40)) < 0.3, 0.1, (1.0, -2.0, yaw))
    tracks = random.uniform((-5, -8, -3, -3, 0), (7, 4, 3, 3, 2), (20, 5))
    assert without_tracks(grid, tracks, grid, 65) is grid
