"""A vehicle that steers and has little drag, so it must point its thrust before each burn."""

from typing import Any

from array_mcts_ros.planning.arithmetic import Pair, length, where
from array_mcts_ros.planning.kinds import steering
from array_mcts_ros.planning.pace import Pace, travel_under
from array_mcts_ros.planning.policy import face_goal, turn
from array_mcts_ros.planning.tuning import Settings
from array_mcts_ros.planning.world_model import World
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.authority import Authority
from array_mcts_ros.vehicle.dynamics import Motion, Wrench, to_body

deliverable, fixed_torque = steering.deliverable, steering.fixed_torque
turning_detour = steering.turning_detour
flown_blind, drift_speed = steering.flown_blind, steering.drift_speed
pushes, swerves, can_back_out = steering.pushes, steering.swerves, steering.can_back_out

_FADE = 8.0  # thrust is gone 21 degrees off the aim, where it would do more harm than good


def pace(
    vehicle: Vehicle, authority: Authority, reaction: float, settings: Settings
) -> Pace | None:
    """It must point its thrust before every change of velocity, so it reacts that much later."""
    if not authority.can_steer:
        return None
    turning, turn_time = steering.turning_of(vehicle, authority, reaction)
    reverse, force = authority.drive_forces
    if authority.can_reverse:  # the nearer end is half as far round
        force, turn_time = min(force, -reverse), turn_time / 2
    axis = steering.drive_axis(authority)
    travel = travel_under(vehicle, force, axis, reaction + turn_time, settings)
    return steering.pace_with(vehicle, travel, turning)


def follow(
    world: World, motion: Motion, heading: Pair, clearance: float, speed: float, effort: float
) -> Wrench:
    model = world.model[0]
    force, _, there = steering.wanted_force(world, motion, heading, clearance, speed)
    settled = there & steering.has_settled(model, motion)
    return _steer(model, motion, force, settled, face_goal(model, motion), effort)


def make_good(model: Any, motion: Motion, heading: Pair, velocity: Pair) -> Wrench:
    force, _, stops = steering.force_for(model, motion, heading, velocity)
    settled = stops & steering.has_settled(model, motion)
    return _steer(model, motion, force, settled, face_goal(model, motion), 1.0)


def brake(model: Any, motion: Motion, heading: Pair, gain: float, effort: float) -> Wrench:
    force, _ = steering.braking_force(model, motion, heading, gain)
    settled = length(motion[3], motion[4]) < model.rest_speed
    return _steer(model, motion, force, settled, turn(model, motion, 0.0), effort)


def turn_and_stop(
    world: World, motion: Motion, heading: Pair, clearance: float, side: float, effort: float
) -> Wrench:
    model = world.model[0]
    return brake(model, motion, heading, model.speed_gain, effort)


def stopping_turns(model: Any, routed: bool) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Its usual stop already turns."""
    return (), ()


def _steer(
    model: Any, motion: Motion, force: Pair, settled: bool, resting_torque: float, effort: float
) -> Wrench:
    """Turns the nearer end that can push towards `force`, and burns once it is nearly there."""
    ahead, aside = to_body((model.axis[0], model.axis[1]), force[0], force[1])
    end = where(model.can_reverse & (ahead < 0.0), -1.0, 1.0)
    torque, aligned = steering.turn_towards(model, motion, end * ahead, end * aside)
    thrust = ahead * where(settled, 1.0, max(1.0 - _FADE * (1.0 - aligned), 0.0))
    torque = where(settled, where(model.can_spin, resting_torque, 0.0), torque)
    return steering.drive(model, thrust, torque, effort)
