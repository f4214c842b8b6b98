"""A vehicle that steers and reverses, at close quarters. It goes either way along its axis.

Its wrenches may have a small side force, which `shunter.py` then makes by going to and fro.
No tree is searched in this way, so only the rollouts' part of the interface is here.
"""

import math

import numpy as np

from array_mcts_ros.compile.arithmetic import Pair, clamp, heading_over, length, to_body, to_map
from array_mcts_ros.planning.policies import steering
from array_mcts_ros.planning.policies.leg_guidance import left_of, room_at, wanted_rates
from array_mcts_ros.planning.policies.tracking import Aim, approach_speed, track, turn
from array_mcts_ros.planning.settings import Tuning
from array_mcts_ros.planning.world import Model, World, model_of
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.authority import Authority
from array_mcts_ros.vehicle.dynamics import Motion, Wrench, damping

SIDE_GAIN = 0.4  # of its gains: the side force must change slowly beside a stroke

_STRAIGHTENED = 0.2  # radii from the end of its way: it crabs less and less until then
_STEERAGE = 0.25  # of its speed limit: slower, a change of heading hardly moves it sideways
_CRAB, _CRAB_ROOM = 0.6, 0.5  # it may head this many radians off its way, or use this of its room
_SLIP_DAMPING = 0.5  # of the error in its sideways speed is steered against too
_SURE_HOLD = 0.7  # of its side force: against more, a stop may end adrift
_SIDE_BRAKING = 0.5  # of its side force; the rest is for a current


manoeuvre = steering.no_manoeuvre


def aim_at(world: World, motion: Motion, clearance: float, speed: float, eased: bool) -> Aim:
    """Under way, it steers to make good its side speed. At rest, only a side force can."""
    model, reference = model_of(world), world.scene[0].reference
    body, limits = model.body, model.limits
    (east, north, rate), point = wanted_rates(world, motion, speed)
    drive = to_map(heading_over(motion, limits.period), model.thrust.axis[0], model.thrust.axis[1])
    ahead, aside = to_body(drive, east, north)
    stream = to_body(drive, body.current[0], body.current[1])
    slip = aside - stream[1] + _SLIP_DAMPING * (aside - to_body(drive, motion[3], motion[4])[1])
    way, steerage = ahead - stream[0], _STEERAGE * limits.max_speed
    weight = way / (way * way + steerage * steerage)
    crabbing = -point.error[2] / reference.turn_arm
    most = min(_CRAB, _CRAB_ROOM * room_at(reference, point) / body.radius)
    most *= abs(to_body(drive, point.tangent[0], point.tangent[1])[0])
    most *= clamp(left_of(reference, point) / body.radius - _STRAIGHTENED, 0.0, 1.0)
    rate += 0.5 * limits.turn_gain * clamp((slip + way * crabbing) * weight, -most, most)
    off = to_body(drive, point.error[0], point.error[1])[1]
    side_brake = _SIDE_BRAKING * model.thrust.sway_force / body.sway_mass
    excess = approach_speed(off, limits.brake, limits.position_gain)
    excess -= approach_speed(off, side_brake, SIDE_GAIN * limits.position_gain)
    aside -= clamp(excess, -abs(aside), abs(aside))
    return Aim(to_map(drive, ahead, aside), drive, rate, point.left)


def steer(
    model: Model, motion: Motion, heading: Pair, aim: Aim, gain: float, effort: float
) -> Wrench:
    axis, most = (model.thrust.axis[0], model.thrust.axis[1]), effort * model.limits.full_force
    brisk = track(model.body, motion, heading, aim.velocity, gain)
    gentle = track(model.body, motion, heading, aim.velocity, SIDE_GAIN * gain)
    ahead, aside = to_body(axis, brisk[0], brisk[1])[0], to_body(axis, gentle[0], gentle[1])[1]
    aside = clamp(aside, -model.thrust.sway_force, model.thrust.sway_force)
    fx, fy = to_map(axis, clamp(ahead, -most, most), aside)
    return fx, fy, turn(model, motion, heading, aim.rate)


def flown_blind(model: Model, wrench: Wrench) -> Wrench:
    return wrench


def drift_speed(model: Model) -> float:
    """Under the part of a push that its side force cannot cancel."""
    drift = steering.drift_speed(model)
    flow = length(model.body.current[0], model.body.current[1])
    load = length(model.body.push[0], model.body.push[1]) + damping(model.body, 1, flow) * flow
    return drift * clamp(load / (_SURE_HOLD * model.thrust.sway_force) - 1.0, 0.0, 1.0)


def swerves(vehicle: Vehicle, authority: Authority, tuning: Tuning) -> np.ndarray:
    angle, torque = authority.drive_angle, vehicle.inertias[2] * tuning.turn_accel
    ahead = tuning.full_force * np.array([math.cos(angle), math.sin(angle), 0.0])
    return np.array([ahead, -ahead, (0, 0, torque), (0, 0, -torque)])
