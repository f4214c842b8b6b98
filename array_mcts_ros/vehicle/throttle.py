"""How thrust follows the throttle, for drivers that take a throttle and not a force."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from array_mcts_ros import checks
from array_mcts_ros.errors import InputError

MAX_POINTS = 256


@dataclass(frozen=True)
class ThrustCurve:
    """At each `throttle`, the `thrust` as a share of the limit in that direction.

    Both run up to 1, from 0 or from -1. From 0, the curve is the same astern as ahead.
    """

    throttle: Sequence[float]
    thrust: Sequence[float]

    def __post_init__(self) -> None:
        count = len(self.throttle) if hasattr(self.throttle, "__len__") else 0
        checks.whole("the number of points in thrust_curve", count, 2, MAX_POINTS)
        for name in ("throttle", "thrust"):
            values = checks.numbers(f"thrust_curve's {name}", getattr(self, name), count)
            object.__setattr__(self, name, values)
            if values[0] not in (0, -1) or values[-1] != 1 or values[0] != self.throttle[0]:
                raise InputError(
                    f"thrust_curve's {name} runs from {values[0]:g} to {values[-1]:g}; both lists"
                    " are shares of the limit, from 0 to 1 or both from -1 to 1"
                )
        if (np.diff(self.throttle) <= 0).any() or (np.diff(self.thrust) < 0).any():
            raise InputError("thrust_curve's throttle must rise, and its thrust must never fall")
        if abs(np.interp(0.0, self.throttle, self.thrust)) > 1e-9:
            raise InputError("thrust_curve must give no thrust at a throttle of 0")

    def throttle_for(self, shares: np.ndarray) -> np.ndarray:
        """Zero for no thrust. The least thrust is at the far end of any dead band."""
        throttle, thrust = np.array(self.throttle), np.array(self.thrust)
        ahead = np.interp(np.abs(shares), thrust, throttle)
        astern = np.interp(shares, thrust, throttle) if throttle[0] else -ahead
        return np.select([shares > 0, shares < 0], [ahead, astern])
