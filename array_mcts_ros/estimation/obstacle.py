"""What the planner is told of one moving obstacle."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Obstacle:
    """A disc at a place and a velocity in the map frame."""

    x: float
    y: float
    vx: float = 0.0
    vy: float = 0.0
    radius: float = 0.5
    stamp: float | None = None  # when it was seen, if not at the time of its list
