"""A vehicle that pushes in every direction. It turns to the goal's heading on the way."""

import math
from typing import Any

import numpy as np

from array_mcts_ros.planning.arithmetic import Pair, bearing, clamp, length
from array_mcts_ros.planning.pace import Pace, terminal_speed, travel_under, turning_on
from array_mcts_ros.planning.policy import approach_speed, face_goal, route_force, track, turn
from array_mcts_ros.planning.tuning import Settings, Tuning
from array_mcts_ros.planning.world_model import World
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.authority import Authority
from array_mcts_ros.vehicle.dynamics import Motion, Wrench, to_body, wrap

_TURNING_SHARE = 0.3  # of its torque: the rest of the thrust is for travel
_TURN_LOSS = 0.15  # of its braking, for each radian that it must first turn
_BRISK_TURN = 0.7  # of its torque, in an emergency
_TURN_PRICE = 0.4  # of its force, for all of its torque: some comes from thrusters that are idle
_HARDER = 0.7  # of its full force: the route's own braking counts on its weakest direction
_EIGHTH_TURN = math.pi / 4
_TURN_PUSHES = (-1.0, -0.3, 0.3, 1.0)  # of its turning acceleration
_TOLERANCE = 0.2  # radii
_REST_SHARE = 0.001  # of the speed limit: with no drag, what a stop leaves over lasts for ever


def follow(
    world: World, motion: Motion, heading: Pair, clearance: float, speed: float, effort: float
) -> Wrench:
    force, torque = wanted_wrench(world, motion, heading, clearance, speed)
    return _slide(world.model[0], force, torque, effort)


def wanted_wrench(
    world: World, motion: Motion, heading: Pair, clearance: float, speed: float
) -> tuple[Pair, float]:
    force, _ = route_force(world, motion, heading, clearance, speed)
    return force, face_goal(world.model[0], motion)


def make_good(model: Any, motion: Motion, heading: Pair, velocity: Pair) -> Wrench:
    wanted = to_body(heading, velocity[0], velocity[1])
    force = track(model, motion, heading, wanted, model.speed_gain)
    return _slide(model, force, face_goal(model, motion), 1.0)


def deliverable(model: Any, wrench: Wrench) -> Wrench:
    return _slide(model, (wrench[0], wrench[1]), wrench[2], 1.0)


def fixed_torque(model: Any, motion: Motion, torque: float) -> float:
    return face_goal(model, motion)


def turning_detour(model: Any, motion: Motion, way: Pair, to_go: float) -> float:
    return 0.0


def brake(model: Any, motion: Motion, heading: Pair, gain: float, effort: float) -> Wrench:
    force = track(model, motion, heading, (0.0, 0.0), gain)
    return _slide(model, force, turn(model, motion, 0.0), effort)


def turn_and_stop(
    world: World, motion: Motion, heading: Pair, clearance: float, side: float, effort: float
) -> Wrench:
    """Brakes, while it turns a strong direction of its own against its travel.

    It keeps to the route if `side` is -1.
    """
    model = world.model[0]
    if length(motion[3], motion[4]) < 0.5 * model.crawl:
        return brake(model, motion, heading, model.speed_gain, effort)
    force = track(model, motion, heading, (0.0, 0.0), model.speed_gain)
    angle = _turn_to_strength(model, bearing(force[0], force[1]))
    if side < 0.0:
        force, way = route_force(world, motion, heading, clearance, 0.0)
        more = max(_HARDER * model.full_force - model.mass * model.accel, 0.0)
        force = force[0] - more * way[0], force[1] - more * way[1]
    most = min(-model.drive[0, 0, 2], model.drive[2, 0, 2])
    accel = min(_BRISK_TURN * most / model.inertia, model.turn_gain * model.turn_gain)
    rate = approach_speed(angle - motion[5] / model.turn_gain, accel, model.turn_gain)
    torque = clamp(model.inertia * 2.0 * model.turn_gain * (rate - motion[5]), -most, most)
    return _slide(model, force, torque, effort * (1.0 - _TURN_PRICE * abs(torque) / most))


def _turn_to_strength(model: Any, wanted: float) -> float:
    """The angle to turn through, so as to push hardest in what is now the direction `wanted`."""
    angle = best = direction = 0.0
    for index in range(8):
        needed = wrap(wanted - direction)
        worth = model.forces[index] * (1.0 - _TURN_LOSS * abs(needed))
        if worth > best:
            angle, best = needed, worth
        direction += _EIGHTH_TURN
    return angle


def stopping_turns(model: Any, routed: bool) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """Kept in reserve: it is what makes up for a thruster that fails at speed."""
    return (), (1.0, -1.0)[: 1 + (routed and not model.has_footprint)] if model.can_spin else ()


def flown_blind(model: Any, wrench: Wrench) -> Wrench:
    """Its torque must not take thrust from its force."""
    spare = max(1.0 - _load(model, (wrench[0], wrench[1])), 0.0) if model.can_spin else 0.0
    low, high = spare * model.drive[0, 0, 2], spare * model.drive[2, 0, 2]
    return wrench[0], wrench[1], clamp(wrench[2], low, high)


def drift_speed(model: Any) -> float:
    return 0.0


def pace(
    vehicle: Vehicle, authority: Authority, reaction: float, settings: Settings
) -> Pace | None:
    if not authority.can_slide:
        return None
    force = 1 / float(np.linalg.norm(authority.edges, axis=1).max())
    draggiest = min((0, 1), key=lambda axis: terminal_speed(vehicle, axis, force))
    return Pace(
        travel=travel_under(vehicle, force, draggiest, reaction, settings),
        turning=turning_on(vehicle, authority, _TURNING_SHARE, reaction),
        shortest_layer=0.0,
        goal_tolerance=_TOLERANCE * vehicle.radius,
        direct_reach=vehicle.radius,
        rest_share=_REST_SHARE,
    )


def can_back_out(tuning: Tuning) -> bool:
    return True


def pushes(vehicle: Vehicle, authority: Authority, tuning: Tuning) -> np.ndarray:
    """Eight directions. With a footprint, four of them give way to turns."""
    scale = np.minimum(1, tuning.full_force / authority.forces)
    wrenches = np.pad(authority.corners * scale[:, None], ((0, 0), (0, 1)))
    if tuning.has_footprint:
        wrenches[1::2] = np.outer(_TURN_PUSHES, (0, 0, vehicle.inertia * tuning.turn_accel))
    return wrenches


def swerves(model: Any) -> np.ndarray:
    return model.pushes


def _slide(model: Any, force: Pair, torque: float, effort: float) -> Wrench:
    """Shrinks `force` into the polygon that the thrusters can give, keeping its direction."""
    scale = effort / max(_load(model, force), effort)
    return scale * force[0], scale * force[1], torque


def _load(model: Any, force: Pair) -> float:
    """`force` as a share of the most that it has in that direction."""
    first = max(_edge_load(model, 0, force), _edge_load(model, 2, force))
    second = max(_edge_load(model, 4, force), _edge_load(model, 6, force))
    return max(max(first, second), length(force[0], force[1]) * (1.0 / model.full_force))


def _edge_load(model: Any, edge: int, force: Pair) -> float:
    """The greater load on this edge of the polygon and the next."""
    edges = model.edges
    this = edges[edge, 0] * force[0] + edges[edge, 1] * force[1]
    return max(this, edges[edge + 1, 0] * force[0] + edges[edge + 1, 1] * force[1])
