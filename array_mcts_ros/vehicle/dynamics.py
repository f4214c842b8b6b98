"""The equations of motion, for numba on any target.

A motion is (x, y, yaw, vx, vy, yaw_rate), in the map frame.
"""

import math
from typing import Annotated

import numpy as np

from array_mcts_ros import records
from array_mcts_ros.arithmetic import to_body, to_map
from array_mcts_ros.vehicle.model import Vehicle

Motion = tuple[float, float, float, float, float, float]
Wrench = tuple[float, float, float]


class Body:
    """A record, as in `records`."""

    mass: float
    inertia: float
    radius: float
    linear_drag: Annotated[np.ndarray, 3]
    quadratic_drag: Annotated[np.ndarray, 3]
    push: Annotated[np.ndarray, 3]  # a steady outside force in the map frame, and torque
    current: Annotated[np.ndarray, 2]  # the velocity of the water or air, in the map frame
    gain: Annotated[np.ndarray, 2]  # the share of commanded force, and torque, that acts


def body_record(vehicle: Vehicle) -> np.ndarray:
    """[1] the `Body` of `vehicle`."""
    body = records.new(Body)
    for name in ("mass", "inertia", "radius", "linear_drag", "quadratic_drag"):
        body[name] = getattr(vehicle, name)
    body["gain"] = 1.0
    return body


def heading_over(motion: Motion, seconds: float) -> tuple[float, float]:
    """The cosine and sine of the heading half-way through a step."""
    yaw = motion[2] + 0.5 * seconds * motion[5]
    return math.cos(yaw), math.sin(yaw)


def through_water(
    body: Body, heading: tuple[float, float], vx: float, vy: float
) -> tuple[float, float]:
    """The surge and sway that drag acts on, for a velocity over the ground."""
    return to_body(heading, vx - body.current[0], vy - body.current[1])


def damping(body: Body, axis: int, speed: float) -> float:
    """Drag force over speed along a body axis."""
    return body.linear_drag[axis] + body.quadratic_drag[axis] * abs(speed)


def acceleration(body: Body, motion: Motion, wrench: Wrench) -> tuple[float, float, float]:
    """Along the map's axes, and about the vertical."""
    heading, rate = heading_over(motion, 0.0), motion[5]
    surge, sway = through_water(body, heading, motion[3], motion[4])
    fx = body.gain[0] * wrench[0] - damping(body, 0, surge) * surge
    fy = body.gain[0] * wrench[1] - damping(body, 1, sway) * sway
    torque = body.gain[1] * wrench[2] - damping(body, 2, rate) * rate + body.push[2]
    east, north = to_map(heading, fx, fy)
    return (
        (east + body.push[0]) / body.mass,
        (north + body.push[1]) / body.mass,
        torque / body.inertia,
    )


def _accelerate(body: Body, axis: int, speed: float, force: float, seconds: float) -> float:
    """Drag is implicit, so that no step is too long for it."""
    inertia = body.inertia if axis == 2 else body.mass
    return (inertia * speed + seconds * force) / (inertia + seconds * damping(body, axis, speed))


def integrate(
    body: Body, motion: Motion, heading: tuple[float, float], wrench: Wrench, seconds: float
) -> Motion:
    """One step under a body-frame `wrench`. `heading` is `heading_over(motion, seconds)`."""
    x, y, yaw, vx, vy, rate = motion
    surge, sway = through_water(body, heading, vx, vy)
    push_x, push_y = to_body(heading, body.push[0], body.push[1])
    surge = _accelerate(body, 0, surge, body.gain[0] * wrench[0] + push_x, seconds)
    sway = _accelerate(body, 1, sway, body.gain[0] * wrench[1] + push_y, seconds)
    next_rate = _accelerate(body, 2, rate, body.gain[1] * wrench[2] + body.push[2], seconds)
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
