"""The model under its actuators' own commands.

A state is a motion and then the integrators: the progress along the guide, and each angle that can
change. A command is each thruster's force, as a share of its scale, then each integrator's rate.
A record's shapes are part of its type, so each shape of actuators has its own unrolled kernels.
"""

import functools
from typing import Any

import numpy as np

from array_mcts_ros.compile import records
from array_mcts_ros.compile.arithmetic import Pair, clamp, heading_over, to_body
from array_mcts_ros.planning.context import Scene
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.dynamics import (
    Motion,
    Wrench,
    actuator_wrench,
    integrate,
    through_water,
)

PROGRESS = 6  # in a state; the first integrator
Actuators = Any  # a record, as `actuators_of` gives
_SWING_COST = 0.02  # twice that of a second's swinging at the full rate: it keeps noise out
_BRISKEST_SWING = 1.0  # s from one end to the other, however quick the steering is
_GUST_TIME = 2.0  # s: between that of a gust and that of a wave


def actuators_of(vehicle: Vehicle, declared: Vehicle, most: float) -> np.ndarray:
    """[1] A thruster that has failed keeps its place. None is asked for over `most` newtons."""
    count, moving = len(declared.thrusters), np.flatnonzero(declared.movable)
    actuators = np.zeros(1, _record(count, 1 + len(moving)))
    record, angles = actuators[0], declared.angle_limits[:, moving]
    is_stuck = ~np.isnan(vehicle.stuck)
    forces = np.where(is_stuck, vehicle.limits, vehicle.limits.clip(-most, most))
    record["scales"] = scales = np.abs(declared.limits).max(0).clip(1e-9, most)
    record["effects"] = declared.effects * scales * ~declared.movable[:count]
    rates = np.minimum(declared.angle_rates[moving], np.ptp(angles, axis=0) / _BRISKEST_SWING)
    record["bounds"] = np.hstack([forces / scales, [[0.0], [0.0]], [-rates, rates]])
    record["travel"][:, 1:], record["mounts"][:, 1:] = angles, declared.mounts[:, moving]
    record["owners"][1:], record["swing_costs"][1:] = moving, _SWING_COST / rates**2
    return actuators


@functools.cache
def _record(forces: int, integrators: int) -> np.dtype:
    return records.of_shapes(
        scales=forces,  # N
        effects=(3, forces),  # the wrench of each one that is fixed, at its scale
        bounds=(2, forces + integrators),
        travel=(2, integrators),  # their least and most
        mounts=(5, integrators),  # as in `Vehicle`
        owners=integrators,  # the number of each angle's actuator
        swing_costs=integrators,
        arms=2,  # the torque that has been found to come with each newton ahead and aside
        is_fixed=(),  # 1 if the first knot's command is...
        fixed=forces + integrators,  # ...this
        shares=2,  # of the bounds on force: for the first knot, and for the rest
    )


def motion_of(state: Any) -> Motion:
    return state[0], state[1], state[2], state[3], state[4], state[5]


def bounds_of(actuators: Actuators, state: Any, index: int, knot: int, seconds: float) -> Pair:
    """Of one item of a command. An integrator must also keep within its travel."""
    least, most = actuators.bounds[0, index], actuators.bounds[1, index]
    own = index - len(actuators.scales)
    if knot == 0 and actuators.is_fixed:
        return actuators.fixed[index], actuators.fixed[index]
    if own >= 0:
        lowest = (actuators.travel[0, own] - state[PROGRESS + own]) / seconds
        highest = (actuators.travel[1, own] - state[PROGRESS + own]) / seconds
        return clamp(lowest, least, most), clamp(highest, least, most)
    share = actuators.shares[min(knot, 1)] if least < most else 1.0
    return share * least, share * most


def wrench_of(
    actuators: Actuators, state: Any, command: Any, surge: float, seconds: float
) -> Wrench:
    """So many seconds after `state`."""
    count, fx, fy, torque = len(actuators.scales), 0.0, 0.0, 0.0
    for index in range(count):
        fx += actuators.effects[0, index] * command[index]
        fy += actuators.effects[1, index] * command[index]
        torque += actuators.effects[2, index] * command[index]
    for own in range(1, len(actuators.owners)):
        owner = int(actuators.owners[own])
        thrust = command[owner] * actuators.scales[owner] if owner < count else 0.0
        angle = state[PROGRESS + own] + seconds * command[count + own]
        part = actuator_wrench(actuators.mounts, own, thrust, angle, surge)
        fx, fy, torque = fx + part[0], fy + part[1], torque + part[2]
    return fx, fy, torque + actuators.arms[0] * fx + actuators.arms[1] * fy


def moved(
    scene: Scene, motion: Motion, heading: Pair, wrench: Wrench, time: float, seconds: float
) -> Motion:
    """One step that begins at `time`, while the gust that acts now dies away."""
    gone = time / ((time + _GUST_TIME) * scene.body.gain[0])
    ahead, aside = to_body(heading, gone * scene.lull[0], gone * scene.lull[1])
    wrench = wrench[0] + ahead, wrench[1] + aside, wrench[2]
    return integrate(scene.body, motion, heading, wrench, seconds)


def advance(
    scene: Scene, actuators: Actuators, state: Any, command: Any, when: Pair, after: Any
) -> None:
    """Writes the state `after` a step, which may be `state`. `when` is (its start, its length).

    One that cannot slide gets about by small products of thrust and turn, and iLQR would exploit
    a first-order error in those. Richardson's extrapolation from two half steps takes that out.
    """
    (time, seconds), start = when, motion_of(state)
    whole = halves = start
    for part in range(1 if scene.envelope.aside > 0.0 else 3):
        motion, length = (halves, 0.5 * seconds) if part else (start, seconds)
        heading = heading_over(motion, length)
        surge = through_water(scene.body, heading, motion[3], motion[4])[0]
        wrench = wrench_of(actuators, state, command, surge, (0.5 + (part == 2)) * length)
        motion = moved(scene, motion, heading, wrench, time, length)
        whole, halves = (whole, motion) if part else (motion, start)
    for item in range(PROGRESS):
        after[item] = (
            whole[item] if scene.envelope.aside > 0.0 else 2.0 * halves[item] - whole[item]
        )
    for own in range(len(actuators.owners)):
        rate = command[len(actuators.scales) + own]
        after[PROGRESS + own] = state[PROGRESS + own] + seconds * rate
