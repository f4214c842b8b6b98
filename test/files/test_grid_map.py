import math

import numpy as np
import pytest

from array_mcts_ros.errors import InputError
from array_mcts_ros.maps import GridMap
from array_mcts_ros.maps.cells import MAX_CELLS


def test_a_rotated_origin_turns_the_grid_about_its_corner():
    grid = GridMap([[0]], 0.1, (2.0, 3.0, math.pi / 2))
    assert grid.to_map(1.0, 0.25) == pytest.approx((1.75, 4.0))
    assert grid.to_grid(1.75, 4.0) == pytest.approx((1.0, 0.25))


def test_frames_round_trip_on_arrays():
    grid = GridMap([[0]], 0.1, (-4.0, 7.0, 1.0))
    points = np.random.default_rng(0).normal(size=(2, 5, 3))
    np.testing.assert_allclose(grid.to_map(*grid.to_grid(*points)), points)


def test_occupied():
    grid = GridMap([[-1, 0, 64, 65, 100]], 1)
    assert grid.occupied().tolist() == [[True, False, False, True, True]]
    assert grid.occupied(100, unknown=False).tolist() == [[False, False, False, False, True]]


@pytest.mark.parametrize(
    "cells", [[[0, 100]], [[0.0, 100.0]], [[False, True]], np.uint8([[0, 100]])]
)
def test_cells_become_int8(cells):
    grid = GridMap(cells, 1)
    assert grid.cells.dtype == np.int8 and grid.cells.tolist() == [[0, 100]]


def test_cells_are_a_contiguous_copy():
    cells = np.zeros((2, 3), np.int8)
    grids = GridMap(cells, 1), GridMap(cells.T, 1)
    cells[:] = 100
    assert all(grid.cells.flags.c_contiguous and not grid.cells.any() for grid in grids)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"cells": np.zeros((0, 4))}, "empty"),
        ({"cells": [0, 0]}, r"\[y, x\]"),
        ({"cells": [[0], [0, 0]]}, "differ in length"),
        ({"cells": [[0, 256]]}, "0 to 256"),
        ({"cells": [[-2]]}, "-2"),
        ({"cells": [[math.nan]]}, "nan"),
        ({"cells": [[0.9]]}, "whole"),
        ({"cells": np.broadcast_to(0, (MAX_CELLS, MAX_CELLS))}, "over the limit"),
        ({"resolution": 0}, "resolution"),
        ({"resolution": math.nan}, "resolution"),
        ({"resolution": None}, "resolution"),
        ({"origin": (0, 0)}, "origin"),
        ({"origin": (0, math.inf, 0)}, "origin"),
    ],
)
def test_refused_grids(change, cause):
    with pytest.raises(InputError, match=cause):
        GridMap(**{"cells": [[0]], "resolution": 1.0} | change)
