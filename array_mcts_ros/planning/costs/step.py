"""What a built-in cost knows of the step that led to its state."""

from typing import NamedTuple

from array_mcts_ros.planning.world import Scene
from array_mcts_ros.vehicle.dynamics import Motion, Wrench


class Step(NamedTuple):
    scene: Scene
    start: Motion
    seconds: float
    wrench: Wrench
    clearance: float  # the least along it
