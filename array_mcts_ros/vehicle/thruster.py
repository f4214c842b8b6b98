"""One thruster: where it is, which way it pushes, and how hard."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from array_mcts_ros import checks
from array_mcts_ros.errors import InputError

# Past these, the figure is probably in milliseconds or per cent.
MAX_LAG, MAX_DEAD_BAND = 5.0, 0.5
FULL_TURN = 6.3  # rad, rounded up. An angle of more is probably in degrees


@dataclass(frozen=True)
class Thruster:
    """At (x, y) metres in the body frame, pushing the body towards `angle` radians.

    A negative `min_force` makes it reversible. An `on_off` one gives only zero or a limit.
    `lag` is the seconds in which it makes 63% of a change. It ignores a command that is under
    the share `dead_band` of its limit. It swivels between the two angles of `steering`, measured
    from `angle`, at up to `steering_rate`. One that is `stuck_at` a force gives that, always.
    """

    x: float
    y: float
    angle: float
    max_force: float
    min_force: float = 0.0
    on_off: bool = False
    dead: bool = False
    lag: float = 0.0
    dead_band: float = 0.0
    steering: Sequence[float] = (0.0, 0.0)
    steering_rate: float = math.inf
    stuck_at: float | None = None

    def __post_init__(self) -> None:
        for name in ("x", "y", "angle"):
            checks.number(name, getattr(self, name))
        checks.number("max_force", self.max_force, 0)
        checks.number("lag", self.lag, 0, MAX_LAG)
        checks.number("dead_band", self.dead_band, 0, MAX_DEAD_BAND)
        if checks.number("min_force", self.min_force) > 0:
            raise InputError(
                f"min_force must be zero, or negative for reverse thrust, not {self.min_force}"
            )
        if self.stuck_at is not None:
            checks.number("stuck_at", self.stuck_at, self.min_force, self.max_force)
        least, most = steering = checks.numbers("steering", self.steering, 2)
        object.__setattr__(self, "steering", steering)
        if not -FULL_TURN <= least <= 0 <= most <= FULL_TURN:
            raise InputError(
                f"steering must be (least, most) radians from the thruster's angle, with 0 between"
                f" them and neither over a turn, not {steering}"
            )
        if self.steering_rate != math.inf:
            checks.positive("steering_rate", self.steering_rate)

    @property
    def steers(self) -> bool:
        return any(self.steering)

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the most force, in newtons."""
        if self.stuck_at is not None:
            return float(self.stuck_at), float(self.stuck_at)
        return (0.0, 0.0) if self.dead else (float(self.min_force), float(self.max_force))
