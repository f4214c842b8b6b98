"""A vehicle that pushes in every direction. It turns to the goal's heading on the way."""

import math

import numpy as np

from array_mcts_ros.compile.arithmetic import Pair, bearing, clamp, length, to_body, wrap
from array_mcts_ros.planning.policies.guidance import aim_at
from array_mcts_ros.planning.policies.pace import Pace, travel_under, turning_on
from array_mcts_ros.planning.policies.tracking import (
    Aim,
    approach_speed,
    stop_aim,
    track,
    track_along,
    turn,
)
from array_mcts_ros.planning.settings import Settings, Tuning
from array_mcts_ros.planning.world import Model, World, model_of
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.authority import Authority
from array_mcts_ros.vehicle.dynamics import Motion, Wrench

_TURNING_SHARE = 0.3  # of its torque: the rest of the thrust is for travel
_TURN_LOSS = 0.15  # of its braking, for each radian that it must first turn
_BRISK_TURN = 0.7  # of its torque, in an emergency
_TURN_PRICE = 0.4  # of its force, for all of its torque: some comes from thrusters that are idle
_HARDER = 0.7  # of its full force: the route's own braking counts on its weakest direction
_EIGHTH_TURN = math.pi / 4
_TURN_PUSHES = (-1.0, -0.3, 0.3, 1.0)  # of its turning acceleration
_TOLERANCE = 0.2  # radii
_REST_SHARE = 0.001  # of the speed limit: with no drag, what a stop leaves over lasts for ever


def steer(
    model: Model, motion: Motion, heading: Pair, aim: Aim, gain: float, effort: float
) -> Wrench:
    force = track(model.body, motion, heading, aim.velocity, gain)
    return _slide(model, force, turn(model, motion, heading, aim.rate), effort)


def keep_pace(
    model: Model, motion: Motion, heading: Pair, aim: Aim, accel: Pair, effort: float
) -> Wrench:
    force = track_along(model, motion, heading, aim.velocity, accel)
    return _slide(model, force, turn(model, motion, heading, aim.rate), effort)


def deliverable(model: Model, wrench: Wrench) -> Wrench:
    return _slide(model, (wrench[0], wrench[1]), wrench[2], 1.0)


def fixed_torque(model: Model, motion: Motion, heading: Pair, torque: float, base: float) -> float:
    return base


def chosen_torque(model: Model, motion: Motion, heading: Pair, torque: float, base: float) -> float:
    """`fixed_torque` if it `searches_yaw`: the search's own, within the limit on the yaw rate."""
    fastest = model.limits.max_turn_rate
    return clamp(
        torque, turn(model, motion, heading, -fastest), turn(model, motion, heading, fastest)
    )


def turning_detour(model: Model, motion: Motion, way: Pair, to_go: float) -> float:
    return 0.0


def manoeuvre(
    world: World, motion: Motion, heading: Pair, clearance: float, order: np.ndarray, effort: float
) -> Wrench:
    """TURN_AND_STOP: it brakes, while it turns a strong direction of its own against its travel.

    It keeps to the route if the side is -1.
    """
    model = model_of(world)
    body, limits, gain = model.body, model.limits, model.limits.turn_gain
    if length(motion[3], motion[4]) < 0.5 * limits.slow_speed:
        return steer(model, motion, heading, stop_aim(), limits.speed_gain, effort)
    force = track(body, motion, heading, (0.0, 0.0), limits.speed_gain)
    angle = _turn_to_strength(model, bearing(force[0], force[1]))
    if order[2] < 0.0:
        aim = aim_at(world, motion, clearance, 0.0, True)
        force = track(body, motion, heading, aim.velocity, limits.speed_gain)
        more = max(_HARDER * limits.full_force - body.mass * limits.accel, 0.0)
        way = to_body(heading, aim.way[0], aim.way[1])
        force = force[0] - more * way[0], force[1] - more * way[1]
    most = min(-model.thrust.drive[0, 0, 2], model.thrust.drive[2, 0, 2])
    accel = min(_BRISK_TURN * most / body.inertia, gain * gain)
    rate = approach_speed(angle - motion[5] / gain, accel, gain)
    torque = clamp(body.inertia * 2.0 * gain * (rate - motion[5]), -most, most)
    return _slide(model, force, torque, effort * (1.0 - _TURN_PRICE * abs(torque) / most))


def _turn_to_strength(model: Model, wanted: float) -> float:
    """The angle to turn through, so as to push hardest in what is now the direction `wanted`."""
    angle = best = direction = 0.0
    for index in range(8):
        needed = wrap(wanted - direction)
        worth = model.thrust.forces[index] * (1.0 - _TURN_LOSS * abs(needed))
        if worth > best:
            angle, best = needed, worth
        direction += _EIGHTH_TURN
    return angle


def flown_blind(model: Model, wrench: Wrench) -> Wrench:
    """Its torque must not take thrust from its force."""
    spare = max(1.0 - _load(model, (wrench[0], wrench[1])), 0.0) if model.limits.can_spin else 0.0
    low, high = spare * model.thrust.drive[0, 0, 2], spare * model.thrust.drive[2, 0, 2]
    return wrench[0], wrench[1], clamp(wrench[2], low, high)


def drift_speed(model: Model) -> float:
    return 0.0


def pace(
    vehicle: Vehicle, authority: Authority, reaction: float, settings: Settings
) -> Pace | None:
    if not authority.can_slide:
        return None
    force = 1 / float(np.linalg.norm(authority.edges, axis=1).max())
    draggiest = min((0, 1), key=lambda axis: vehicle.terminal_speed(axis, force))
    heaviest = int(vehicle.inertias[1] > vehicle.inertias[0])
    return Pace(
        travel=travel_under(vehicle, force, (draggiest, heaviest), reaction, settings),
        turning=turning_on(vehicle, authority, _TURNING_SHARE, reaction),
        shortest_layer=0.0,
        goal_tolerance=_TOLERANCE * vehicle.radius,
        direct_reach=vehicle.radius,
        rest_share=_REST_SHARE,
    )


def pushes(vehicle: Vehicle, authority: Authority, tuning: Tuning) -> np.ndarray:
    """Eight directions. If it `searches_yaw`, four of them give way to turns."""
    scale = np.minimum(1, tuning.full_force / authority.forces)
    wrenches = np.pad(authority.corners * scale[:, None], ((0, 0), (0, 1)))
    if tuning.searches_yaw:
        wrenches[1::2] = np.outer(_TURN_PUSHES, (0, 0, vehicle.inertias[2] * tuning.turn_accel))
    return wrenches


swerves = pushes


def _slide(model: Model, force: Pair, torque: float, effort: float) -> Wrench:
    """Shrinks `force` into the polygon that the thrusters can give, keeping its direction."""
    scale = effort / max(_load(model, force), effort)
    return scale * force[0], scale * force[1], torque


def _load(model: Model, force: Pair) -> float:
    """`force` as a share of the most that it has in that direction."""
    first = max(_edge_load(model, 0, force), _edge_load(model, 2, force))
    second = max(_edge_load(model, 4, force), _edge_load(model, 6, force))
    return max(max(first, second), length(force[0], force[1]) * (1.0 / model.limits.full_force))


def _edge_load(model: Model, edge: int, force: Pair) -> float:
    """The greater load on this edge of the polygon and the next."""
    edges = model.thrust.edges
    this = edges[edge, 0] * force[0] + edges[edge, 1] * force[1]
    return max(this, edges[edge + 1, 0] * force[0] + edges[edge + 1, 1] * force[1])
