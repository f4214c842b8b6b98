"""How vehicles that are not boats agree on a side, with no messages.

Two that meet see the same relative velocity, and so the same miss distance. If that leaves the side
open, each leans to pass with the other on its left. It is only a tie-break: a person may not agree.
"""

import numpy as np

from array_mcts_ros.estimation.tracker import PLACE, RADIUS, VELOCITY
from array_mcts_ros.planning.colregs.geometry import STARBOARD, approach
from array_mcts_ros.planning.context import ENCOUNTERS
from array_mcts_ros.planning.situation import Situation

_WANTED, _OPEN = 1.5, 0.5  # reaches of miss distance: that it leans to, and on the other side...
_OPEN_BEARING = 0.15  # ...with so many radians more, for at long range noise decides the sign
_MOVING = 0.05  # of the speed limit
_ASIDE = 0.3  # likewise, at which it opens the distance


def keep_right(now: Situation) -> np.ndarray:
    """`Passing.rows`, for the tracks that threaten most."""
    tracks, limit = now.traffic.tracks[:ENCOUNTERS], now.tuning.max_speed
    offsets, theirs = (tracks[:, PLACE] - now.motion[:2]) @ (1, 1j), tracks[:, VELOCITY] @ (1, 1j)
    _, direction, run, miss = approach(offsets, complex(*now.motion[3:5]), theirs)
    reach = tracks[:, RADIUS] + now.radius
    is_open = (miss < _WANTED * reach) & (miss > -_OPEN * reach - _OPEN_BEARING * run)
    is_open &= (run > reach) & (np.abs(theirs) > _MOVING * limit)
    pairs = np.column_stack([offsets, theirs, STARBOARD * direction, direction]).view(float)
    return np.column_stack([pairs, miss, 0 * miss + _ASIDE * limit, _WANTED * reach, reach])[
        is_open
    ]
