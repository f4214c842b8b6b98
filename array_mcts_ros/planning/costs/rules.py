"""For being near to breaking a user's rule, or for not yet being back within it.

A rule has its own units, so its margin is found by trying it on states near the real one.
"""

import math

from array_mcts_ros.compile.arithmetic import TINY, length, where
from array_mcts_ros.planning.settings import Tuning
from array_mcts_ros.planning.world import Bounds
from array_mcts_ros.vehicle.dynamics import Motion

# (east and north, in margins; faster or slower; rad; periods later)
PROBES = (
    (1.0, 0.0, 1.0, 0.03, 1.0),
    (-0.5, 0.866, 1.0, -0.03, -1.0),
    (-0.5, -0.866, -1.0, 0.0, 0.0),
)
_SPEED_SHARE = 0.04  # by which it is faster or slower, besides a thruster's pulse
SEARCH_REACH = 2.0  # times those, so that the search's lines pass the check with room to spare

_NEAR_WEIGHT = 1.5  # one probe in three then costs half of what full speed earns
_BREACH_WEIGHT = 3.0  # well over what full speed earns, so that getting back comes first


def probed(
    limits: Tuning, state: Motion, t: float, probe: tuple[float, ...], reach: float
) -> tuple[Motion, float]:
    """(a state near `state`, its time). It is `reach` times as far as `probe` says."""
    x, y = state[0] + reach * probe[0] * limits.margin, state[1] + reach * probe[1] * limits.margin
    pulse = limits.pulse_speed / (length(state[3], state[4]) + limits.pulse_speed + TINY)
    yaw, scale = state[2] + reach * probe[3], 1.0 + reach * probe[2] * (_SPEED_SHARE + pulse)
    later = t + reach * probe[4] * limits.period
    return (x, y, yaw, scale * state[3], scale * state[4], scale * state[5]), later


def rules(bounds: Bounds, breach: float, probe_breach: float) -> float:
    """It grows with the breach, in whatever units, so that the search can tell the way out."""
    root = math.sqrt(breach)
    depth = root / (root + where(bounds.breach > 0.0, math.sqrt(bounds.breach), 1.0))
    near = where(probe_breach > 0.0, _NEAR_WEIGHT, 0.0)
    return where(breach > 0.0, _BREACH_WEIGHT * (1.0 + 2.0 * depth), near)
