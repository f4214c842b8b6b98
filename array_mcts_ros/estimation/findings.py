"""What flight has shown of the thrusters, beyond what the vehicle file says."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from array_mcts_ros import checks
from array_mcts_ros.errors import InputError
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.thruster import MAX_DEAD_BAND, MAX_LAG

_BAND_ALLOWANCE = 0.015  # of the limit: the true dead band may lie between two that were tried


class Declaration(NamedTuple):
    """The state of one thruster."""

    number: int
    strength: float = 1.0
    stuck_at: float | None = None

    @classmethod
    def checked(
        cls, vehicle: Vehicle, number: int, strength: float, stuck_at: float | None
    ) -> "Declaration":
        number = checks.whole("the thruster's number", number, 0, len(vehicle.thrusters) - 1)
        strength, thruster = checks.number("strength", strength, 0, 1), vehicle.thrusters[number]
        if stuck_at is None:
            return cls(number, strength)
        if strength < 1:
            raise InputError("give a thruster either a strength or stuck_at, not both")
        force = checks.number("stuck_at", stuck_at, thruster.min_force, thruster.max_force)
        return cls(number, 1.0, force) if force else cls(number, 0.0)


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
    stuck: tuple[tuple[int, float], ...] = ()  # each (a thruster, the force that it is stuck at)
    silent: bool = False  # no command is reaching the thrusters now

    @classmethod
    def none(cls, vehicle: Vehicle) -> "Findings":
        return cls((1.0,) * len(vehicle.thrusters))

    def with_declared(self, declared: Declaration) -> "Findings":
        number, strength, stuck_at = declared
        strengths = *self.strengths[:number], strength, *self.strengths[number + 1 :]
        stuck = [each for each in self.stuck if each[0] != number]
        stuck += [] if stuck_at is None else [(number, stuck_at)]
        return replace(self, strengths=strengths, stuck=tuple(sorted(stuck)))

    def applied_to(self, vehicle: Vehicle) -> Vehicle:
        """The vehicle as it really is. With no thruster left, its strengths stay as declared."""
        band = self.dead_band and min(self.dead_band + _BAND_ALLOWANCE, MAX_DEAD_BAND)
        any_left = (vehicle.limits * self.strengths).any()
        thrusters = [
            replace(
                thruster,
                max_force=thruster.max_force * (strength or 1.0),
                min_force=thruster.min_force * (strength or 1.0) * self.astern,
                stuck_at=None,
                dead=thruster.dead or (any_left and not strength),
                lag=min(thruster.lag + self.lag, MAX_LAG),
                dead_band=max(thruster.dead_band, band),
            )
            for thruster, strength in zip(vehicle.thrusters, self.strengths, strict=True)
        ]
        stuck = {n: each.stuck_at for n, each in enumerate(vehicle.thrusters) if each.stuck_at}
        for number, force in (stuck | dict(self.stuck)).items():
            thrusters[number] = replace(vehicle.thrusters[number], stuck_at=force)
        return replace(
            vehicle,
            thrusters=thrusters,
            added_mass=tuple(vehicle.added_mass + np.subtract(self.inertias, 1) * vehicle.inertias),
            linear_drag=tuple(np.multiply(self.drags, vehicle.linear_drag)),
            quadratic_drag=tuple(np.multiply(self.drags, vehicle.quadratic_drag)),
        )
