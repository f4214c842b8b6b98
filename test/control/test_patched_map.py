"""Patches of a map, in any order."""

import numpy as np
import pytest

from array_mcts_ros import GridMap, InputError
from array_mcts_ros.control.patched_map import Patch, PatchedMap


def patch(sent_at, value, column=1, row=0, frame="map", shape=(1, 2)):
    return Patch(sent_at, frame, column, row, np.full(shape, value, np.int8))


@pytest.fixture
def patched():
    patched = PatchedMap()
    patched.take_map(10.0, "map", GridMap(np.zeros((2, 3)), 0.1, (1, 2, 3)))
    return patched


def test_a_patch_makes_a_new_grid_in_the_same_place(patched):
    old = patched.grid
    assert patched.take_patch(patch(11.0, 100, row=1, frame=""))
    assert patched.grid.cells.tolist() == [[0, 0, 0], [0, 100, 100]] and not old.cells.any()
    assert (patched.grid.origin, patched.grid.resolution) == (old.origin, old.resolution)
    assert not patched.take_patch(patch(12.0, 100, row=1))
    assert not patched.take_patch(patch(13.0, 100, shape=(0, 0)))


@pytest.mark.parametrize(
    "place", [{"column": 2}, {"column": -1}, {"row": 2}, {"row": -1}, {"frame": "odom"}]
)
def test_a_patch_that_does_not_fit_is_refused_whole(patched, place):
    with pytest.raises(InputError, match=r"outside the map's 3 x 2|in the frame 'odom'"):
        patched.take_patch(patch(11.0, 100, **place))
    assert not patched.grid.cells.any()


def test_the_order_is_that_in_which_they_were_sent(patched):
    assert not patched.take_patch(patch(9.0, 50)), "it was for the map before"
    patched.take_patch(patch(11.2, 100))
    patched.take_patch(patch(11.1, 30, column=0))
    assert patched.grid.cells[0].tolist() == [30, 100, 100]
    patched.take_map(11.15, "map", GridMap(np.ones((2, 3))))
    assert patched.grid.cells[0].tolist() == [1, 100, 100]


def test_a_patch_may_overtake_the_first_map():
    patched = PatchedMap()
    assert not patched.take_patch(patch(10.1, 100))
    patched.take_map(10.0, "map", GridMap(np.zeros((1, 3))))
    assert patched.grid.cells.tolist() == [[0, 100, 100]]


def test_with_no_times_the_order_is_that_of_arrival(patched):
    for value in (100, 20):
        assert patched.take_patch(patch(0.0, value))
    assert patched.grid.cells[0].tolist() == [0, 20, 20]
