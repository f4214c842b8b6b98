"""The terms of the navigation MDP's reward. A cost of one is a layer's travel at full speed."""

from typing import Any

from array_mcts_ros.maps.field import sample
from array_mcts_ros.planning.arithmetic import length
from array_mcts_ros.planning.kinds import interface as kind
from array_mcts_ros.planning.world_model import World
from array_mcts_ros.vehicle.dynamics import Motion, Wrench

DISCOUNT = 0.85  # for each layer

_CRASH_COST = 1.0  # at half the speed limit
_CLOSE_COST = 1.0  # for a layer spent at the margin
_CAUTION = 0.03  # of the stopping time: the clearance that it wants grows by this much travel
_HARD_BRAKING = 1.12  # times the base policy's, which keeps some thrust in reserve


def running_cost(model: Any, motion: Motion, wrench: Wrench, clearance: float) -> float:
    """All that is charged for as time passes, for one layer of it."""
    return model.patience * (closeness_cost(model, motion, clearance) + fuel_cost(model, wrench))


def closeness_cost(model: Any, motion: Motion, clearance: float) -> float:
    speed = length(motion[3], motion[4])
    stopping_time = speed * (0.5 / model.accel) + 1.0 / model.speed_gain
    wanted = model.margin + _CAUTION * speed * stopping_time
    closeness = max(1.0 - (clearance - model.floor) / wanted, 0.0)
    return _CLOSE_COST * closeness * closeness


def fuel_cost(model: Any, wrench: Wrench) -> float:
    return length(wrench[0], wrench[1]) * (model.fuel_weight / model.full_force)


def crash_cost(model: Any, motion: Motion) -> float:
    """It also forfeits a horizon's fuel, or crashing would be a way to save that."""
    violence = 0.5 + length(motion[3], motion[4]) * (1.0 / model.max_speed)
    return _CRASH_COST * violence + model.fuel_weight / (1.0 - DISCOUNT)


def route_cost(world: World, motion: Motion) -> tuple[float, float, float]:
    """The cost-to-go, and its gradient."""
    return sample(world.cost, world.model[0].cost_frame, motion[0], motion[1])


def way_left(world: World, motion: Motion) -> float:
    """About the metres still to be flown. Progress is the fall in this."""
    model = world.model[0]
    to_go, east, north = route_cost(world, motion)
    detour = kind.turning_detour(model, motion, (-east, -north), to_go)
    # The detour counts only once it has stood still a while: it would upset the approach to a goal.
    return to_go + overshoot(model, motion, to_go) + (1.0 - model.patience) * detour


def overshoot(model: Any, motion: Motion, to_go: float) -> float:
    """The way out and back, if it is too fast to stop at the goal.

    Charged only as it happened, an overshoot would be discounted until it seemed worth making.
    """
    braking = _HARD_BRAKING * model.brake * model.gain[0]
    stop = (motion[3] * motion[3] + motion[4] * motion[4]) * (0.5 / braking)
    return 2.0 * max(stop - to_go, 0.0)
