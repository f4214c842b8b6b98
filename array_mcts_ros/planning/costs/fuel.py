"""For using thrust."""

from array_mcts_ros.compile.arithmetic import length
from array_mcts_ros.planning.costs.step import Step
from array_mcts_ros.vehicle.dynamics import Motion


def fuel(state: Motion, t: float, step: Step) -> float:
    """A torque counts as the force that would make it at the rim."""
    model, limits = step.scene.model, step.scene.model.limits
    force = length(step.wrench[0], step.wrench[1]) + abs(step.wrench[2]) * (1.0 / model.body.radius)
    return force * (limits.fuel_weight / limits.full_force)
