"""For passing near the map's obstacles."""

from array_mcts_ros.compile.arithmetic import length
from array_mcts_ros.planning.costs.step import Step
from array_mcts_ros.vehicle.dynamics import Motion

_WEIGHT = 1.0  # at the margin
_CAUTION = 0.03  # of the stopping time: the clearance that it wants grows by this much travel


def closeness(state: Motion, t: float, step: Step) -> float:
    near = nearness(state, step)
    return _WEIGHT * near * near


def nearness(state: Motion, step: Step) -> float:
    """From 0, with all the clearance that it wants, to 1 at the least that it may have."""
    limits, speed = step.scene.model.limits, length(state[3], state[4])
    stopping_time = speed * (0.5 / limits.accel) + 1.0 / limits.speed_gain
    wanted = limits.margin + step.scene.bounds.leeway + _CAUTION * speed * stopping_time
    return max(1.0 - (step.clearance - step.scene.bounds.floor) / wanted, 0.0)
