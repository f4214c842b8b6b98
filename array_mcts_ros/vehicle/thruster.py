"""One thruster: where it is, which way it pushes, and how hard."""

from dataclasses import dataclass

from array_mcts_ros import checks
from array_mcts_ros.errors import InputError

# Past these, the figure is probably in milliseconds or per cent.
MAX_LAG, MAX_DEAD_BAND = 5.0, 0.5


@dataclass(frozen=True)
class Thruster:
    """At (x, y) metres in the body frame, pushing the body towards `angle` radians.

    A negative `min_force` makes it reversible. An `on_off` one gives only zero or a limit.
    `lag` is the seconds in which it makes 63% of a change. It ignores a command that is under
    the share `dead_band` of its limit.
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

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the most force, in newtons."""
        return (0.0, 0.0) if self.dead else (float(self.min_force), float(self.max_force))
