"""Makes the planner's kernels for one kind of vehicle, with a disc or with a footprint."""

from typing import Any

from array_mcts_ros.jit import Function
from array_mcts_ros.planning import costs, policy, world_model
from array_mcts_ros.planning.hull import following, sweeping
from array_mcts_ros.planning.kinds import Swaps, for_kind, sliding
from array_mcts_ros.planning.traffic import risk
from array_mcts_ros.planning.tuning import Kind

_HULL: Swaps = (
    (world_model.clearance_of, sweeping.clearance_of),
    (world_model.swept_clearance, sweeping.swept_clearance),
    (risk.from_hull, sweeping.from_hull),
    (costs.route_cost, following.route_cost),
)
_SLIDING_HULL: Swaps = (
    (sliding.wanted_wrench, following.sliding_wrench),
    (sliding.fixed_torque, following.chosen_torque),
    (policy.route_velocity, following.sliding_velocity),
    (policy.face_goal, following.face_way),
)
_STEERING_HULL: Swaps = (
    (policy.route_direction, following.route_direction),
    (policy.stopping_speed, following.stopping_speed),
    (policy.goal_distance, following.goal_distance),
)


def for_vehicle(function: Function, figures: Any, swaps: Swaps = ()) -> Any:
    """`figures` is the vehicle's `Tuning`, or its model record."""
    if figures.has_footprint:
        swaps = swaps + _HULL + (_SLIDING_HULL if figures.kind == Kind.SLIDING else _STEERING_HULL)
    return for_kind(function, figures.kind, swaps)
