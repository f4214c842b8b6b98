"""A vehicle that steers and has little drag, so it must point its thrust before each burn."""

from array_mcts_ros.arithmetic import Pair, to_body, where
from array_mcts_ros.planning.policies import steering
from array_mcts_ros.planning.policies.pace import Pace, travel_under
from array_mcts_ros.planning.policies.tracking import Aim, turn
from array_mcts_ros.planning.settings import Settings
from array_mcts_ros.planning.world import Model
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.authority import Authority
from array_mcts_ros.vehicle.dynamics import Motion, Wrench

deliverable, fixed_torque = steering.deliverable, steering.fixed_torque
turning_detour, manoeuvre = steering.turning_detour, steering.no_manoeuvre
flown_blind, drift_speed = steering.flown_blind, steering.drift_speed
pushes, swerves = steering.pushes, steering.swerves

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
    travel = travel_under(vehicle, force, (axis, axis), reaction + turn_time, settings)
    return steering.pace_with(vehicle, travel, turning)


def steer(
    model: Model, motion: Motion, heading: Pair, aim: Aim, gain: float, effort: float
) -> Wrench:
    """Turns the nearer end that can push towards the force, and burns once it is nearly there."""
    force, _, _, settled = steering.demand_of(model, motion, heading, aim, gain)
    ahead, aside = to_body((model.thrust.axis[0], model.thrust.axis[1]), force[0], force[1])
    end = where(model.limits.can_reverse & (ahead < 0.0), -1.0, 1.0)
    torque, aligned = steering.turn_towards(model, motion, heading, end * ahead, end * aside)
    thrust = ahead * where(settled, 1.0, max(1.0 - _FADE * (1.0 - aligned), 0.0))
    torque = where(
        settled, where(model.limits.can_spin, turn(model, motion, heading, aim.rate), 0.0), torque
    )
    return steering.drive(model, thrust, torque, effort)


def keep_pace(
    model: Model, motion: Motion, heading: Pair, aim: Aim, accel: Pair, effort: float
) -> Wrench:
    gain = model.limits.speed_gain
    velocity = aim.velocity[0] + accel[0] / gain, aim.velocity[1] + accel[1] / gain
    return steer(model, motion, heading, Aim(velocity, aim.way, 0.0, aim.left), gain, effort)
