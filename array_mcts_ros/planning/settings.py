"""What a user chooses, and every speed, gain, margin and duration that follows from it."""

from dataclasses import dataclass, fields
from enum import IntEnum

from array_mcts_ros import checks

DEPTH = 12  # layers in a simulation
SUBSTEPS = 3  # in a layer
DISCOUNT = 0.85  # for each layer
MAX_THREADS = 64
MAX_SPARE_THRUST = 0.7


class Kind(IntEnum):
    """How a vehicle gets about. Each has a module in `policies`."""

    SLIDING = 0
    BOAT = 1
    TURN_AND_BURN = 2
    SHUNTING = 3  # how a boat is flown at close quarters, if it has a footprint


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

    def __post_init__(self) -> None:
        for each in fields(self):
            checks.number(each.name, getattr(self, each.name), 0)
        checks.positive("target_timeout", self.target_timeout)
        checks.positive("yaw_tolerance", self.yaw_tolerance)
        checks.positive("obstacle_timeout", self.obstacle_timeout)
        checks.number("spare_thrust", self.spare_thrust, 0, MAX_SPARE_THRUST)


@dataclass(frozen=True)
class Tuning:
    """SI units. It is also a record, as in `records`: the limits that kernels read."""

    period: float
    substep: float
    max_speed: float
    slow_speed: float  # from which it stops within its own radius; the pace of close work
    accel: float  # what it can count on, in any direction that it needs
    brake: float  # the deceleration of its approach to the goal
    full_force: float  # the most that it asks for
    speed_gain: float  # 1/s, from velocity error to acceleration
    position_gain: float  # 1/s, from distance to speed
    turn_gain: float  # 1/s, from yaw rate error to its acceleration
    turn_accel: float
    max_turn_rate: float
    margin: float
    goal_tolerance: float
    still_speed: float  # slower than this counts as arrived
    rest_speed: float  # slower than this ends a stopping manoeuvre
    direct_reach: float  # nearer the goal than this, the base policy is as good as a search
    fuel_weight: float
    spare_thrust: float  # zero unless it slides: drag stops the others, or they have no spare
    caution: float
    kind: Kind
    can_spin: bool
    can_reverse: bool
    has_footprint: bool
    pulse_speed: float = 0.0  # the step in speed that one pulse of a thruster makes
    searches_yaw: bool = False  # whether the heading of one that slides is the search's to choose
    follows: bool = False  # whether its guidance is a `Preview`, and not a route
    by_actuator: bool = False  # whether it has no base policy, so that `actuation` flies it
    is_round: bool = False  # whether it is a disc, though its route may be a hull's

    @property
    def layer_periods(self) -> int:
        return round(self.substep * SUBSTEPS / self.period)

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
