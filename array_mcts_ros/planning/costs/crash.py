"""For a step that ends a line, by crossing the margin or by breaking a rule. It is in layers."""

from array_mcts_ros.compile.arithmetic import length, where
from array_mcts_ros.planning.settings import DISCOUNT
from array_mcts_ros.planning.world import World
from array_mcts_ros.vehicle.dynamics import Motion

_WEIGHT = 1.0  # at half the speed limit
_NO_WAY_OUT = 60.0  # more than traffic, straying or a rule could cost, or a wall would be an escape


def crash(world: World, motion: Motion, running: float) -> float:
    """It also forfeits a horizon of fuel and of the `running` costs, or it would save those."""
    scene = world.scene[0]
    limits = scene.model.limits
    pressed = world.among_traffic | limits.follows | (scene.bounds.breach > 0.0)
    violence = 0.5 + length(motion[3], motion[4]) * (1.0 / limits.max_speed)
    forfeit = (limits.fuel_weight + max(running, 0.0)) * (1.0 / (1.0 - DISCOUNT))
    return _WEIGHT * violence + forfeit + where(pressed, _NO_WAY_OUT, 0.0)
