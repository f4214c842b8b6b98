"""Occupancy grids, map files, and the fields that the planner reads."""

from array_mcts_ros.maps.cells import MAX_CELLS
from array_mcts_ros.maps.clearance import ClearanceField, MapReading
from array_mcts_ros.maps.grid import GridMap

__all__ = ["MAX_CELLS", "ClearanceField", "GridMap", "MapReading"]
