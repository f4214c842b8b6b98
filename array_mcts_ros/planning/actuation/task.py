"""What a line is judged against, as its kernels read it."""

from typing import NamedTuple

import numpy as np

from array_mcts_ros.planning.settings import DEPTH, SUBSTEPS
from array_mcts_ros.planning.situation import View
from array_mcts_ros.planning.world import Inputs

KNOTS = DEPTH * SUBSTEPS

# An aim is a row of these: a motion and its time, then what it costs to be off that.
X, Y, YAW, VX, VY, RATE, TIME = range(7)
WAY_X, WAY_Y, ALONG = 7, 8, 9  # an error in this direction counts for only this share
PLACE_WEIGHT, SPEED_WEIGHT = 10, 11  # for each m and m/s
YAW_WEIGHT, RATE_WEIGHT = 12, 13  # for each rad and rad/s
LULL_X, LULL_Y = 14, 15  # N by which the outside push will have changed, as its gust dies away
AIM_COLUMNS = 16

_NO_TABLE = np.zeros((1, 1, 1), np.float32)


class Task(NamedTuple):
    """It stands in for a `World`."""

    scene: np.ndarray
    clearance: np.ndarray
    inputs: Inputs
    aims: np.ndarray  # [KNOTS, AIM_COLUMNS] for the end of each step
    among_traffic: bool
    table: np.ndarray = _NO_TABLE  # as in `Table.wrenches`


def task_of(view: View, aims: np.ndarray) -> Task:
    world = view.world
    return Task(
        world.scene, world.clearance, world.inputs, aims.astype(np.float32), world.among_traffic
    )
