"""A rudder: a side force that needs way through the water."""

import math
from dataclasses import dataclass

from array_mcts_ros import checks


@dataclass(frozen=True)
class Rudder:
    """At `x` metres on the body's axis, a force to the left of `lift` * u|u| * its angle.

    u is the surge speed through the water. It turns to `max_angle` each way, at up to `rate`.
    """

    x: float
    lift: float
    max_angle: float = 0.6
    rate: float = math.inf

    def __post_init__(self) -> None:
        checks.number("x", self.x)
        checks.positive("lift", self.lift)
        checks.number("max_angle", checks.positive("max_angle", self.max_angle), 0, math.pi / 2)
        if self.rate != math.inf:
            checks.positive("rate", self.rate)
