"""What flight has shown of the thrusters, beyond what the vehicle file says."""

from dataclasses import dataclass, replace

import numpy as np

from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.thruster import MAX_DEAD_BAND, MAX_LAG

_BAND_ALLOWANCE = 0.015  # of the limit: the true dead band may lie between two that were tried


@dataclass(frozen=True)
class Findings:
    strengths: tuple[float, ...]  # the share of its thrust that each still gives; 0 if it failed
    delay: float = 0.0  # s
    lag: float = 0.0  # s more than each thruster's own
    dead_band: float = 0.0
    contrary: bool = False  # the vehicle has moved against its commands
    astern: float = 1.0  # the share of its declared thrust that a thruster gives in reverse
    inertias: tuple[float, ...] = (1.0, 1.0, 1.0)  # times the declared, in surge, sway and yaw...
    drags: tuple[float, ...] = (1.0, 1.0, 1.0)  # ...and likewise, against the thrust
    thrust_exponent: float = 1.0  # thrust goes as this power of the command
    centre_offset: float = 0.0  # m by which the centre of mass lies ahead of the declared one

    @classmethod
    def none(cls, vehicle: Vehicle) -> "Findings":
        return cls((1.0,) * len(vehicle.thrusters))

    @property
    def response(self) -> np.ndarray:
        return np.array([self.delay, self.lag, self.dead_band])

    def applied_to(self, vehicle: Vehicle) -> Vehicle:
        """The vehicle as it really is. With no thruster left, its strengths stay as declared."""
        band = self.dead_band and min(self.dead_band + _BAND_ALLOWANCE, MAX_DEAD_BAND)
        any_left = (vehicle.limits * self.strengths).any()
        thrusters = [
            replace(
                thruster,
                max_force=thruster.max_force * (strength or 1.0),
                min_force=thruster.min_force * (strength or 1.0) * self.astern,
                dead=thruster.dead or (any_left and not strength),
                lag=min(thruster.lag + self.lag, MAX_LAG),
                dead_band=max(thruster.dead_band, band),
            )
            for thruster, strength in zip(vehicle.thrusters, self.strengths, strict=True)
        ]
        return replace(
            vehicle,
            thrusters=thrusters,
            added_mass=tuple(vehicle.added_mass + np.subtract(self.inertias, 1) * vehicle.inertias),
            linear_drag=tuple(np.multiply(self.drags, vehicle.linear_drag)),
            quadratic_drag=tuple(np.multiply(self.drags, vehicle.quadratic_drag)),
        )
