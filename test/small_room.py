"""Where the tests of the control loop fly, with and without ROS."""

import numpy as np

from array_mcts_ros import GridMap

START, NEAR, FAR = (1.0, 2.0, 0.0), (2.0, 2.0, 0.0), (9.0, 2.0, 0.0)


def room(*boxes):
    """10 m by 4 m, walled, with obstacles given as (x0, y0, x1, y1)."""
    cells = np.full((80, 200), 100, np.int8)
    cells[1:-1, 1:-1] = 0
    for x0, y0, x1, y1 in (np.rint(np.array(box) / 0.05).astype(int) for box in boxes):
        cells[y0:y1, x0:x1] = 100
    return GridMap(cells, 0.05)
