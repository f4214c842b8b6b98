"""The equations of motion, for numba on any target.

A motion is (x, y, yaw, vx, vy, yaw_rate), in the map frame. It is that of the centre of mass.
The equations are Fossen's for surge, sway and yaw, with a diagonal added mass.
"""

import math
from typing import Annotated

import numpy as np

from array_mcts_ros.compile import records
from array_mcts_ros.compile.arithmetic import to_body, to_map
from array_mcts_ros.vehicle.model import Vehicle

Motion = tuple[float, float, float, float, float, float]
Wrench = tuple[float, float, float]


class Body:
    """A record, as in `records`."""

    mass: float  # in surge; this and the next two have the added mass in them
    sway_mass: float
    inertia: float
    munk: float  # kg: times surge and sway, the moment that turns a hull broadside on
    radius: float
    linear_drag: Annotated[np.ndarray, 3]
    quadratic_drag: Annotated[np.ndarray, 3]
    push: Annotated[np.ndarray, 3]  # a steady outside force in the map frame, and torque
    current: Annotated[np.ndarray, 2]  # the velocity of the water or air, in the map frame
    gain: Annotated[np.ndarray, 2]  # the share of commanded force, and torque, that acts


def body_record(vehicle: Vehicle) -> np.ndarray:
    """[1] the `Body` of `vehicle`."""
    body = records.new(Body)
    body["mass"], body["sway_mass"], body["inertia"] = vehicle.inertias
    body["munk"] = body["sway_mass"] - body["mass"]
    for name in ("radius", "linear_drag", "quadratic_drag"):
        body[name] = getattr(vehicle, name)
    body["gain"] = 1.0
    return body


def shifted(motion: Motion, ahead: float, aside: float) -> Motion:
    """The motion of the point of the body that lies so far from the one that has `motion`."""
    x, y, yaw, vx, vy, rate = motion
    east, north = to_map((math.cos(yaw), math.sin(yaw)), ahead, aside)
    return x + east, y + north, yaw, vx - rate * north, vy + rate * east, rate


def heading_over(motion: Motion, seconds: float) -> tuple[float, float]:
    """The cosine and sine of the heading half-way through a step."""
    yaw = motion[2] + 0.5 * seconds * motion[5]
    return math.cos(yaw), math.sin(yaw)


def through_water(
    body: Body, heading: tuple[float, float], vx: float, vy: float
) -> tuple[float, float]:
    """The surge and sway that drag acts on, for a velocity over the ground."""
    return to_body(heading, vx - body.current[0], vy - body.current[1])


def actuator_wrench(
    mounts: np.ndarray, index: int, thrust: float, angle: float, surge: float
) -> Wrench:
    """`Vehicle.wrench`, for one actuator of `Vehicle.mounts`. A rudder's `thrust` is 0."""
    force = thrust + mounts[4, index] * surge * abs(surge) * angle
    direction = mounts[2, index] + mounts[3, index] * angle
    fx, fy = force * math.cos(direction), force * math.sin(direction)
    return fx, fy, mounts[0, index] * fy - mounts[1, index] * fx


def damping(body: Body, axis: int, speed: float) -> float:
    """Drag force over speed along a body axis."""
    return body.linear_drag[axis] + body.quadratic_drag[axis] * abs(speed)


def coriolis(body: Body, surge: float, sway: float, rate: float) -> tuple[float, float]:
    """The body force of unequal masses in a turn. The rest is in the turning of the axes."""
    excess = (body.sway_mass - body.mass) * rate
    return excess * sway, excess * surge


def acceleration(body: Body, motion: Motion, wrench: Wrench) -> tuple[float, float, float]:
    """Along the map's axes, and about the vertical."""
    heading, rate = heading_over(motion, 0.0), motion[5]
    surge, sway = through_water(body, heading, motion[3], motion[4])
    ahead, aside = _force(body, heading, (surge, sway, rate), wrench)
    ahead = (ahead - damping(body, 0, surge) * surge) / body.mass
    aside = (aside - damping(body, 1, sway) * sway) / body.sway_mass
    torque = _torque(body, surge, sway, wrench) - damping(body, 2, rate) * rate
    return (*to_map(heading, ahead, aside), torque / body.inertia)


def _force(
    body: Body, heading: tuple[float, float], rates: Wrench, wrench: Wrench
) -> tuple[float, float]:
    """All but drag, in the body frame. `rates` are surge, sway and yaw rate."""
    push = to_body(heading, body.push[0], body.push[1])
    turning = coriolis(body, rates[0], rates[1], rates[2])
    return (
        body.gain[0] * wrench[0] + push[0] + turning[0],
        body.gain[0] * wrench[1] + push[1] + turning[1],
    )


def _torque(body: Body, surge: float, sway: float, wrench: Wrench) -> float:
    return body.gain[1] * wrench[2] + body.push[2] - body.munk * surge * sway


def _accelerate(inertia: float, drag: float, speed: float, force: float, seconds: float) -> float:
    """Drag is implicit, so that no step is too long for it."""
    return (inertia * speed + seconds * force) / (inertia + seconds * drag)


def integrate(
    body: Body, motion: Motion, heading: tuple[float, float], wrench: Wrench, seconds: float
) -> Motion:
    """One step under a body-frame `wrench`. `heading` is `heading_over(motion, seconds)`."""
    x, y, yaw, vx, vy, rate = motion
    surge, sway = through_water(body, heading, vx, vy)
    ahead, aside = _force(body, heading, (surge, sway, rate), wrench)
    surge = _accelerate(body.mass, damping(body, 0, surge), surge, ahead, seconds)
    sway = _accelerate(body.sway_mass, damping(body, 1, sway), sway, aside, seconds)
    torque = _torque(body, surge, sway, wrench)
    next_rate = _accelerate(body.inertia, damping(body, 2, rate), rate, torque, seconds)
    east, north = to_map(heading, surge, sway)
    next_vx, next_vy = east + body.current[0], north + body.current[1]
    half = 0.5 * seconds
    return (
        x + half * (vx + next_vx),
        y + half * (vy + next_vy),
        yaw + half * (rate + next_rate),
        next_vx,
        next_vy,
        next_rate,
    )


def drift(body: Body, motion: Motion, wrench: Wrench, seconds: float, longest: float) -> Motion:
    """`integrate` in equal steps of at most `longest` seconds."""
    steps = max(math.ceil(seconds / longest), 1)
    step = seconds / type(seconds)(steps)  # an int would widen float32
    for _ in range(steps):
        motion = integrate(body, motion, heading_over(motion, step), wrench, step)
    return motion
