"""How a simulated vehicle, its sensors and its weather differ from what the planner is told."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from array_mcts_ros import checks
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.thruster import MAX_DEAD_BAND, MAX_LAG


def _later(default: Any) -> Any:
    """Out of `repr`, from which stored results have their keys."""
    return field(default=default, repr=False)


@dataclass(frozen=True)
class Mismatch:
    """How the plant differs from what the planner is told."""

    thrust_gain: float = 1.0  # each thruster gives this share of its command...
    thrust_noise: float = 0.0  # ...give or take this standard deviation, drawn for each command
    mass_scale: float = 1.0  # of mass and inertia
    extra_delay: float = 0.0  # seconds
    position_noise: float = 0.0  # standard deviations: m and rad
    velocity_noise: float = 0.0  # m/s and rad/s
    push: Sequence[float] = (0.0, 0.0, 0.0)  # a steady map-frame force and torque
    current: Sequence[float] = (0.0, 0.0)  # m/s in the map frame
    gust: float = 0.0  # N: the standard deviation of a random push along each axis...
    gust_time: float = 3.0  # ...and the seconds for which one lasts
    lag: float = 0.0  # seconds more than each thruster's own
    dead_band: float = 0.0  # of each thruster, unless its own is wider
    drag_scale: float = _later(1.0)
    added_mass: Sequence[float] = _later((0.0, 0.0, 0.0))  # more than the vehicle's own
    thrust_exponent: float = _later(1.0)  # thrust is this power of the command, both as shares
    astern_gain: float = _later(1.0)  # of a negative command
    wave_height: float = _later(0.0)  # m, significant: the mean of the highest third
    wave_period: float = _later(4.0)  # s
    wave_direction: float = _later(0.0)  # rad, in which they travel
    heading_noise: float | None = _later(None)  # rad, in place of `position_noise`
    yaw_rate_noise: float | None = _later(None)  # rad/s, in place of `velocity_noise`
    odometry_rate: float = _later(0.0)  # Hz at the most; zero for no limit

    def __post_init__(self) -> None:
        for name in ("thrust_gain", "thrust_noise", "extra_delay", "position_noise"):
            checks.number(name, getattr(self, name), 0)
        checks.number("velocity_noise", self.velocity_noise, 0)
        for name in ("mass_scale", "thrust_exponent", "wave_period"):
            checks.positive(name, getattr(self, name))
        for name in ("drag_scale", "astern_gain", "wave_height", "odometry_rate"):
            checks.number(name, getattr(self, name), 0)
        for name in ("heading_noise", "yaw_rate_noise"):
            checks.number(name, getattr(self, name) or 0.0, 0)
        checks.number("wave_direction", self.wave_direction)
        added = checks.numbers("added_mass", self.added_mass, 3, low=0)
        object.__setattr__(self, "added_mass", added)
        checks.number("gust", self.gust, 0)
        checks.positive("gust_time", self.gust_time)
        checks.number("lag", self.lag, 0, MAX_LAG)
        checks.number("dead_band", self.dead_band, 0, MAX_DEAD_BAND)
        object.__setattr__(self, "current", checks.numbers("current", self.current, 2))
        object.__setattr__(self, "push", checks.numbers("push", self.push, 3))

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
