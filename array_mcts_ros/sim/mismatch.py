"""How a simulated vehicle, its sensors and its weather differ from what the planner is told."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from pydantic import Field, PositiveFloat

from array_mcts_ros.files.validation import Pair, Size, Triple
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.thruster import MAX_DEAD_BAND, MAX_LAG

Sizes = Annotated[tuple[Size, ...], Field(min_length=3, max_length=3)]


@dataclass(frozen=True)
class Mismatch:
    """How the plant differs from what the planner is told."""

    thrust_gain: Size = 1.0  # each thruster gives this share of its command...
    thrust_noise: Size = 0.0  # ...give or take this standard deviation, drawn for each command
    mass_scale: PositiveFloat = 1.0  # of mass and inertia
    extra_delay: Size = 0.0  # seconds
    position_noise: Size = 0.0  # standard deviations: m and rad
    velocity_noise: Size = 0.0  # m/s and rad/s
    push: Triple = (0.0, 0.0, 0.0)  # a steady map-frame force and torque
    current: Pair = (0.0, 0.0)  # m/s in the map frame
    gust: Size = 0.0  # N: the standard deviation of a random push along each axis...
    gust_time: PositiveFloat = 3.0  # ...and the seconds for which one lasts
    lag: Annotated[Size, Field(le=MAX_LAG)] = 0.0  # seconds more than each thruster's own
    dead_band: Annotated[Size, Field(le=MAX_DEAD_BAND)] = 0.0  # unless a thruster's own is wider
    drag_scale: Size = 1.0
    added_mass: Sizes = (0.0, 0.0, 0.0)  # more than the vehicle's own
    thrust_exponent: PositiveFloat = 1.0  # thrust is this power of the command, both as shares
    astern_gain: Size = 1.0  # of a negative command
    wave_height: Size = 0.0  # m, significant: the mean of the highest third
    wave_period: PositiveFloat = 4.0  # s
    wave_direction: float = 0.0  # rad, in which they travel
    heading_noise: Size | None = None  # rad, in place of `position_noise`
    yaw_rate_noise: Size | None = None  # rad/s, in place of `velocity_noise`
    odometry_rate: Size = 0.0  # Hz at the most; zero for no limit

    @property
    def noise(self) -> list[float]:
        """The standard deviation of each item of a measured state."""
        place, speed = self.position_noise, self.velocity_noise
        yaw = place if self.heading_noise is None else self.heading_noise
        rate = speed if self.yaw_rate_noise is None else self.yaw_rate_noise
        return [place, place, yaw, speed, speed, rate]

    def applied_to(self, vehicle: Vehicle) -> Vehicle:
        """With its true masses and drags."""
        return replace(
            vehicle,
            mass=self.mass_scale * vehicle.mass,
            inertia=self.mass_scale * vehicle.inertia,
            added_mass=tuple(np.multiply(self.mass_scale, vehicle.added_mass) + self.added_mass),
            linear_drag=[self.drag_scale * drag for drag in vehicle.linear_drag],
            quadratic_drag=[self.drag_scale * drag for drag in vehicle.quadratic_drag],
        )
