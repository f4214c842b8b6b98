"""A vehicle that steers and reverses, at close quarters. It goes either way along its axis.

Its wrenches may have a small side force, which `hull/shunter.py` then makes by going to and fro.
No tree is searched in this way, so only the check's part of the interface is here.
"""

from typing import Any

import numpy as np

from array_mcts_ros.planning.arithmetic import Pair, clamp, length
from array_mcts_ros.planning.hull.following import left_of, room_at, wanted_rates
from array_mcts_ros.planning.kinds import steering
from array_mcts_ros.planning.policy import approach_speed, track, turn
from array_mcts_ros.planning.world_model import World
from array_mcts_ros.vehicle.dynamics import Motion, Wrench, damping, to_body, to_map

SIDE_GAIN = 0.4  # of its gains: the side force must change slowly beside a stroke

_STRAIGHTENED = 0.2  # radii from the end of its way: it crabs less and less until then
_STEERAGE = 0.25  # of its speed limit: slower, a change of heading hardly moves it sideways
_CRAB, _CRAB_ROOM = 0.6, 0.5  # it may head this many radians off its way, or use this of its room
_SLIP_DAMPING = 0.5  # of the error in its sideways speed is steered against too
_SURE_HOLD = 0.7  # of its side force: against more, a stop may end adrift
_SIDE_BRAKING = 0.5  # of its side force; the rest is for a current


def follow(
    world: World, motion: Motion, heading: Pair, clearance: float, speed: float, effort: float
) -> Wrench:
    """Under way, it steers to make good its side speed. At rest, only a side force can."""
    model = world.model[0]
    (east, north, rate), point = wanted_rates(model, motion, speed)
    drive = to_map(heading, model.axis[0], model.axis[1])
    ahead, aside = to_body(drive, east, north)
    stream = to_body(drive, model.current[0], model.current[1])
    slip = aside - stream[1] + _SLIP_DAMPING * (aside - to_body(drive, motion[3], motion[4])[1])
    way, steerage = ahead - stream[0], _STEERAGE * model.max_speed
    weight = way / (way * way + steerage * steerage)
    crabbing = -point.error[2] / model.turn_arm
    most = min(_CRAB, _CRAB_ROOM * room_at(model, point) / model.radius)
    most *= abs(to_body(drive, point.tangent[0], point.tangent[1])[0])
    most *= clamp(left_of(model, point) / model.radius - _STRAIGHTENED, 0.0, 1.0)
    rate += 0.5 * model.turn_gain * clamp((slip + way * crabbing) * weight, -most, most)
    off = to_body(drive, point.error[0], point.error[1])[1]
    side_brake = _SIDE_BRAKING * model.sway_force / model.mass
    excess = approach_speed(off, model.brake, model.position_gain)
    excess -= approach_speed(off, side_brake, SIDE_GAIN * model.position_gain)
    aside = aside - clamp(excess, -abs(aside), abs(aside))
    force = _track(model, motion, heading, (ahead, aside), model.speed_gain)
    return _within(model, force, turn(model, motion, rate), effort)


def brake(model: Any, motion: Motion, heading: Pair, gain: float, effort: float) -> Wrench:
    force = _track(model, motion, heading, (0.0, 0.0), gain)
    return _within(model, force, turn(model, motion, 0.0), effort)


def turn_and_stop(
    world: World, motion: Motion, heading: Pair, clearance: float, side: float, effort: float
) -> Wrench:
    model = world.model[0]
    return brake(model, motion, heading, model.speed_gain, effort)


def stopping_turns(model: Any, routed: bool) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """It has no room for any."""
    return (), ()


def flown_blind(model: Any, wrench: Wrench) -> Wrench:
    return wrench


def drift_speed(model: Any) -> float:
    """Under the part of a push that its side force cannot cancel."""
    drift = steering.drift_speed(model)
    flow = length(model.current[0], model.current[1])
    load = length(model.push[0], model.push[1]) + damping(model, 1, flow) * flow
    return drift * clamp(load / (_SURE_HOLD * model.sway_force) - 1.0, 0.0, 1.0)


def swerves(model: Any) -> np.ndarray:
    ahead = np.append(model.full_force * model.axis, 0.0)
    turning = np.array([0.0, 0.0, model.inertia * model.turn_accel])
    return np.array([ahead, -ahead, turning, -turning])


def _track(model: Any, motion: Motion, heading: Pair, wanted: Pair, gain: float) -> Pair:
    """The velocity and the force are along the drive direction and across it."""
    axis = model.axis[0], model.axis[1]
    wanted = to_map(axis, wanted[0], wanted[1])
    ahead = track(model, motion, heading, wanted, gain)
    aside = track(model, motion, heading, wanted, SIDE_GAIN * gain)
    return to_body(axis, ahead[0], ahead[1])[0], to_body(axis, aside[0], aside[1])[1]


def _within(model: Any, force: Pair, torque: float, effort: float) -> Wrench:
    axis = model.axis[0], model.axis[1]
    ahead = clamp(force[0], -effort * model.full_force, effort * model.full_force)
    fx, fy = to_map(axis, ahead, clamp(force[1], -model.sway_force, model.sway_force))
    return fx, fy, torque
