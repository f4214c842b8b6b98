"""What a user chooses, and every speed, gain, margin and duration that follows from it."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from array_mcts_ros import checks
from array_mcts_ros.errors import InputError

DEPTH = 12  # layers in a simulation
SUBSTEPS = 3  # in a layer
KNOTS = DEPTH * SUBSTEPS  # in a trajectory
_REACTION = 0.4  # over the speed gain
MAX_THREADS = 64
MAX_SPARE_THRUST = 0.7


@dataclass(frozen=True)
class Settings:
    """What a user may choose. For the first three, zero means derived from the vehicle."""

    max_speed: float = 0.0  # m/s
    margin: float = 0.0  # m between the hull and any obstacle
    goal_tolerance: float = 0.0  # m
    yaw_tolerance: float = 0.1  # rad
    fuel_weight: float = 0.0  # seconds of travel worth one second of full thrust
    spare_thrust: float = 0.5  # the share that a stop can do without: one of a pair may fail
    caution: float = 1.0  # the weight of the risk from moving obstacles
    obstacle_timeout: float = 5.0  # s after which a track that was not seen again is forgotten
    target_timeout: float = 2.0  # s without a sighting, after which it holds off
    colregs: bool = True  # a boat follows the rules of the road
    passing_distance: float = 0.0  # m of water that it then leaves a vessel; zero derives it

    def __post_init__(self) -> None:
        for each in fields(self):
            if each.type is float:
                checks.number(each.name, getattr(self, each.name), 0)
        if not isinstance(self.colregs, bool):
            raise InputError(f"colregs must be true or false, not {self.colregs!r}")
        checks.positive("target_timeout", self.target_timeout)
        checks.positive("yaw_tolerance", self.yaw_tolerance)
        checks.positive("obstacle_timeout", self.obstacle_timeout)
        checks.number("spare_thrust", self.spare_thrust, 0, MAX_SPARE_THRUST)


@dataclass(frozen=True)
class Tuning:
    """SI units."""

    period: float
    knot_periods: int
    max_speed: float
    slow_speed: float  # from which it stops within its own radius; the pace of close work
    accel: float  # what it can count on, in any direction that it needs
    brake: float  # the deceleration that it can count on
    full_force: float  # the most that it asks for
    speed_gain: float  # 1/s, from velocity error to acceleration, that its delays allow
    position_gain: float  # 1/s, from distance to speed
    turn_accel: float
    max_turn_rate: float
    margin: float
    goal_tolerance: float
    still_speed: float  # slower than this counts as arrived
    rest_speed: float  # slower than this ends a stop
    pulse_speed: float  # the step in speed that one pulse of a thruster makes
    spare_thrust: float
    caution: float
    slides: bool  # it goes any way without turning
    is_boat: bool  # it does not, and drag keeps it from sliding and slows it without turning round
    can_spin: bool
    can_reverse: bool
    steers: bool  # it has a rudder, or a thruster that swivels
    has_footprint: bool  # its route is over place and heading
    is_round: bool  # it is a disc, though its route may be a hull's

    @property
    def step(self) -> float:
        """The seconds between two knots."""
        return self.knot_periods * self.period

    @property
    def horizon(self) -> float:
        return KNOTS * self.step

    def escape_time(self, reach: Any) -> Any:
        """The seconds that it takes to move so many metres aside."""
        aside = np.maximum(np.sqrt(2 * reach / self.accel), reach / self.max_speed)
        turning = 0.0 if self.slides else 1 / self.max_turn_rate
        return _REACTION / self.speed_gain + turning + aside

    @property
    def stop_time(self) -> float:
        """From full speed, generously."""
        return self.max_speed / self.brake + 1 / self.position_gain

    @property
    def stop_distance(self) -> float:
        return self.max_speed * (0.5 * self.max_speed / self.brake + 1 / self.position_gain)


def thrift_for(fuel_weight: float) -> float:
    """How much fuel matters, from 0 to 1."""
    return fuel_weight / (1 + fuel_weight)
