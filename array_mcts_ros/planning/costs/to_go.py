"""The way that is left. Progress, which is what a line earns, is the fall in this."""

from array_mcts_ros.compile.arithmetic import wrap
from array_mcts_ros.planning.policies import interface as kind
from array_mcts_ros.planning.policies.guidance import cost_to_go
from array_mcts_ros.planning.world import Model, World, model_of
from array_mcts_ros.vehicle.dynamics import Motion

_TURN_ARM = 1.0  # radii of way for each radian
_HARD_BRAKING = 1.12  # times the base policy's, which keeps some thrust in reserve


def way_left(world: World, motion: Motion) -> float:
    """About the metres still to be flown."""
    model, patience = model_of(world), world.scene[0].actions.patience
    to_go, east, north = cost_to_go(world, motion)
    detour = kind.turning_detour(model, motion, (-east, -north), to_go)
    # The detour counts only once it has stood still a while: it would upset the approach to a goal.
    return (
        to_go
        + _overshoot(model, motion, to_go)
        + (1.0 - patience) * detour
        + yaw_left(world, motion)
    )


def no_way_left(world: World, motion: Motion) -> float:
    """`way_left` on a reference that moves: a line earns nothing there, and pays for straying."""
    return 0.0


def yaw_left(world: World, motion: Motion) -> float:
    """The base policy sees to a disc's heading, and a hull's is in its cost-to-go."""
    return 0.0


def searched_yaw_left(world: World, motion: Motion) -> float:
    """`yaw_left` for a disc whose heading the search chooses, which would otherwise wander."""
    model, error = model_of(world), wrap(world.scene[0].reference.goal[2] - motion[2])
    return _TURN_ARM * model.body.radius * (abs(error) + abs(motion[5]) / model.limits.turn_gain)


def _overshoot(model: Model, motion: Motion, to_go: float) -> float:
    """The way out and back, if it is too fast to stop at the goal.

    Charged only as it happened, an overshoot would be discounted until it seemed worth making.
    """
    braking = _HARD_BRAKING * model.limits.brake * model.body.gain[0]
    stop = (motion[3] * motion[3] + motion[4] * motion[4]) * (0.5 / braking)
    return 2.0 * max(stop - to_go, 0.0)
