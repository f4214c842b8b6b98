"""How vehicles that are not boats agree on a side, with no messages.

Two that meet see the same relative velocity, and so the same miss distance, which each then widens.
Only symmetry leaves the side open: head-on, or crossing at one speed. There each leans to pass with
the other on its left. To lean in every meeting makes a crowd a tenth slower to cross.
"""

import numpy as np

from array_mcts_ros.estimation.tracker import PLACE, RADIUS, VELOCITY
from array_mcts_ros.planning.colregs.geometry import STARBOARD, approach
from array_mcts_ros.planning.context import ENCOUNTERS
from array_mcts_ros.planning.situation import Situation

_OPEN = 0.5  # reaches of miss distance on the other side, within which it still leans...
_OPEN_BEARING = 0.15  # ...and so many radians more, for at long range noise decides the sign
_HEAD_ON, _SAME_SPEED = 0.3, 0.05  # rad from reciprocal courses; of its own speed
_MOVING = 0.05  # of the speed limit
_ASIDE = 0.3  # likewise, at which it opens the distance


def keep_right(now: Situation) -> np.ndarray:
    """`Passing.rows`, for the tracks that threaten most."""
    tracks, limit = now.traffic.tracks[:ENCOUNTERS], now.tuning.max_speed
    offsets, theirs = (tracks[:, PLACE] - now.motion[:2]) @ (1, 1j), tracks[:, VELOCITY] @ (1, 1j)
    own, reach = complex(*now.motion[3:5]), tracks[:, RADIUS] + now.radius
    _, direction, run, miss = approach(offsets, own, theirs)
    leans = np.abs(np.angle(-theirs * own.conjugate())) < _HEAD_ON
    leans |= np.abs(np.abs(theirs) - abs(own)) < _SAME_SPEED * abs(own)
    leans &= (miss < reach) & (miss > -_OPEN * reach - _OPEN_BEARING * run)
    leans &= (run > reach) & (np.abs(theirs) > _MOVING * limit)
    pairs = np.column_stack([offsets, theirs, STARBOARD * direction, direction]).view(float)
    return np.column_stack([pairs, miss, np.full_like(miss, _ASIDE * limit), reach, reach])[leans]
