"""For using thrust."""

from array_mcts_ros.arithmetic import length
from array_mcts_ros.planning.costs.step import Step
from array_mcts_ros.vehicle.dynamics import Motion


def fuel(state: Motion, t: float, step: Step) -> float:
    limits = step.scene.model.limits
    return length(step.wrench[0], step.wrench[1]) * (limits.fuel_weight / limits.full_force)
