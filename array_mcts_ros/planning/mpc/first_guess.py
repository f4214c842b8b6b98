"""The tree's actions, and the one crude feedback law that flies them for every vehicle.

An action is a velocity to make for. The law need not be good: its trajectories are only first
guesses for iLQR. All but `seed` runs in vector lanes.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.compile.arithmetic import (
    TINY,
    Pair,
    bearing,
    clamp,
    heading_over,
    length,
    to_body,
    to_map,
    where,
    wrap,
)
from array_mcts_ros.compile.corners import corners
from array_mcts_ros.planning.actuators import (
    PROGRESS,
    Actuators,
    advance,
    bounds_of,
    motion_of,
    wrench_of,
)
from array_mcts_ros.planning.context import Context, Scene
from array_mcts_ros.planning.costs.contouring import Error, error_of
from array_mcts_ros.planning.mpc.ilqr import knots_of, span_of
from array_mcts_ros.planning.settings import SUBSTEPS
from array_mcts_ros.vehicle.dynamics import Motion, Wrench, damping, through_water

KEEP, ONWARD, STOP = range(3)  # the first keeps to the best trajectory so far
# (rad from the way on; the share of the speed limit, negative for stern first; 1 to hold the
# reference's heading)
_CHOICES = [
    (0, 0, 1),
    (0, 1, 0),
    (0, 0, 0),
    (0, 0.5, 0),
    (0, 0.3, 1),
    (0, -0.4, 0),
    (math.pi, 0.7, 0),
]
_CHOICES += [
    (side * turn, share, 0) for turn, share in ((0.6, 1), (1.2, 1), (1.9, 0.7)) for side in (1, -1)
]
_CHOICES += [(side * 2.2, -0.3, 0) for side in (1, -1)] + [(math.pi, -0.3, 0)]
# [(cosine, sine, share, holds), action + 1]
ACTIONS = np.array(
    [(math.cos(turn), math.sin(turn), *rest) for turn, *rest in [*_CHOICES, _CHOICES[0]]],
    np.float32,
).T.copy()
ACTIONS.flags.writeable = False
COUNT = len(_CHOICES)
_BRAKING = 0.7  # of its acceleration
_OUTER = 0.4  # of the gain, for a loop round the one on velocity
_SUBSTEPS = float(SUBSTEPS)  # an int would widen float32 arithmetic
_SWEEPS = 4  # of Gauss and Seidel's method, over the actuators
_TORQUE_PRIORITY = 4.0


class Command(NamedTuple):
    """What an action asks for during its layer."""

    keeps: bool
    turn: Pair
    share: float
    holds: bool
    places: tuple[float, float, float, float]  # the warm start's x at both ends, and then its y
    velocities: tuple[float, float, float, float]
    yaws: Pair


def command_for(context: Context, action: int, layer: float) -> Command:
    column, start = np.uint32(action), np.uint32(np.int32(layer))
    cos, _, sin, _ = corners(context.actions, np.uint32(0), column)
    share, _, holds, _ = corners(context.actions, np.uint32(2), column)
    places = corners(context.warm_start, np.uint32(0), start)
    velocities = corners(context.warm_start, np.uint32(3), start)
    yaws = corners(context.warm_start, np.uint32(2), start)[:2]
    return Command(action == KEEP, (cos, sin), share, holds > 0.0, places, velocities, yaws)


def _between(ends: Any, first: int, share: float) -> float:
    return ends[first] + share * (ends[first + 1] - ends[first])


def _velocity(
    scene: Scene, motion: Motion, error: Error, command: Command, time: float, part: float
) -> Pair:
    """`part` of the layer's steps are done."""
    envelope, reference, (east, north, _) = scene.envelope, scene.reference, error.tangent
    gain, most = _OUTER * envelope.gain, scene.limits.max_speed
    ahead = min(error.left, length(motion[3], motion[4]) / gain)
    x, y = ahead * east - error.offset[0], ahead * north - error.offset[1]
    left = error.distance + error.left
    arriving = min(math.sqrt(2.0 * _BRAKING * envelope.accel * left), gain * left)
    pace = min(abs(command.share) * most, where(command.turn[0] < 1.0, most, arriving))
    pace = min(pace, _BRAKING * envelope.accel * (scene.grid.horizon - time)) / (
        length(x, y) + TINY
    )
    x, y = to_map(command.turn, pace * x, pace * y)
    carried = where(command.share == 0.0, 0.0, reference.rates[0])
    now, soon = part * (1.0 / _SUBSTEPS), (part + 1.0) * (1.0 / _SUBSTEPS)
    vx = _between(command.velocities, 0, soon) + gain * (
        _between(command.places, 0, now) - motion[0]
    )
    vy = _between(command.velocities, 2, soon) + gain * (
        _between(command.places, 2, now) - motion[1]
    )
    return where(command.keeps, vx, x + carried * east), where(
        command.keeps, vy, y + carried * north
    )


def wrench_for(
    scene: Scene, motion: Motion, error: Error, command: Command, time: float, part: float
) -> Wrench:
    body, envelope, limits = scene.body, scene.envelope, scene.limits
    heading, axis = heading_over(motion, 0.0), (limits.axis[0], limits.axis[1])
    vx, vy = _velocity(scene, motion, error, command, time, part)
    surge, sway = through_water(body, heading, motion[3], motion[4])
    u, v = through_water(body, heading, vx, vy)

    end = math.copysign(1.0, command.share)
    ahead, aside = to_body(axis, u - envelope.slip * surge, v - envelope.slip * sway)
    angle = bearing(end * ahead + 0.01 * limits.slow_speed, end * aside)
    holds = command.holds | (envelope.aside > 0.0)
    kept = wrap(_between(command.yaws, 0, (part + 1.0) * (1.0 / _SUBSTEPS)) - motion[2])
    angle = where(command.keeps, 2.0 * kept, where(holds, -error.yaw, angle))
    rate = clamp(_OUTER * envelope.gain * angle, -limits.turn_rate, limits.turn_rate)
    torque = body.inertia * envelope.gain * (rate - motion[5]) + damping(body, 2, rate) * rate

    # A boat does not back while it turns round, and may need way on to turn at all.
    more = max(envelope.steerage * length(ahead, aside) - end * ahead, 0.0)
    more = where(holds | (envelope.slip > 0.0), 0.0, end * more)
    u, v = u + more * axis[0], v + more * axis[1]
    fx = body.mass * envelope.gain * (u - surge) + damping(body, 0, u) * u
    fy = body.sway_mass * envelope.gain * (v - sway) + damping(body, 1, v) * v
    ahead, aside = to_body(axis, fx, fy)
    ahead = clamp(ahead, -envelope.astern, envelope.ahead)
    free = envelope.spin + envelope.lift * surge * surge
    most = free + envelope.lever * where(ahead < 0.0, envelope.astern, envelope.ahead)
    torque = clamp(torque, -most, most)
    driven = max(
        abs(ahead), (abs(torque) - free) / (envelope.lever + TINY) * (envelope.lever > 0.0)
    )
    aside = clamp(aside, -envelope.aside, envelope.aside) + envelope.kick * torque
    fx, fy = to_map(axis, where(ahead < 0.0, -driven, driven), aside)
    return fx, fy, torque


def progress_rate(scene: Scene, motion: Motion, error: Error, seconds: float) -> float:
    """That keeps the guide's point a lead ahead of the vehicle."""
    reference, (east, north, turn) = scene.reference, error.tangent
    x, y = error.offset[0] + seconds * motion[3], error.offset[1] + seconds * motion[4]
    turned = reference.arm * reference.arm * turn * (error.yaw + seconds * motion[5])
    behind = min(east * x + north * y + turned + error.lead, error.left)
    return clamp(behind / seconds, reference.rates[0], reference.rates[1])


def seed(context: Context, layout: Any, start: Any, given: Any, actions: Any) -> None:
    """Writes the trajectory that the actuators fly for an action in each layer."""
    scene, actuators, trajectory = context.scene[0], layout[0], given[0]
    for item in range(len(start)):
        trajectory.states[0, item] = start[item]
    for knot in range(knots_of(scene.grid)):
        state, sent, layer = trajectory.states[knot], trajectory.commands[knot], knot // SUBSTEPS
        time, seconds = when = span_of(scene.grid, knot)
        layer = min(layer, len(actions) - 1)
        motion, command = motion_of(state), command_for(context, actions[layer], layer)
        error = error_of(context, motion, state[PROGRESS], time)
        wanted = wrench_for(scene, motion, error, command, time, 1.0 * (knot % SUBSTEPS))
        _allocate(scene, actuators, wanted, state, (knot, seconds), sent)
        sent[len(actuators.scales)] = progress_rate(scene, motion, error, seconds)
        advance(scene, actuators, state, sent, when, trajectory.states[knot + 1])


def _allocate(
    scene: Scene, actuators: Actuators, wanted: Wrench, state: Any, step: Any, sent: Any
) -> None:
    """Least squares, one item at a time, from a command of zero."""
    (knot, seconds), motion = step, motion_of(state)
    surge = through_water(scene.body, heading_over(motion, 0.0), motion[3], motion[4])[0]
    turning = _TORQUE_PRIORITY * scene.body.mass / scene.body.inertia
    for sweep in range(_SWEEPS):
        for index in range(len(sent)):
            least, most = bounds_of(actuators, state, index, knot, seconds)
            fx, fy, torque = wrench_of(actuators, state, sent, surge, 0.5 * seconds)
            usual, sent[index] = sent[index], sent[index] + 0.01
            x, y, z = wrench_of(actuators, state, sent, surge, 0.5 * seconds)
            x, y, z = x - fx, y - fy, z - torque
            gain = x * (wanted[0] - fx) + y * (wanted[1] - fy) + turning * z * (wanted[2] - torque)
            move = 0.01 * gain / (x * x + y * y + turning * z * z + TINY)
            sent[index] = clamp(usual + move * (1.0 if sweep else 0.5), least, most)
