"""Occupancy grids, map files, and the fields that the planner reads."""

from array_mcts_ros.maps.clearance import MapReading
from array_mcts_ros.maps.grid import GridMap

__all__ = ["GridMap", "MapReading"]
