"""Says when a map that should keep coming has stopped."""

import math
from collections import deque

from array_mcts_ros.control.config import Config

_MISSED = 3.0  # times the longest recent gap between a costmap's messages
_SHORTEST = 2.0  # s, so that a fast costmap on a busy computer is not given up
_FIRST = 5.0  # s, until a gap has been seen: Nav2's costmaps publish once or twice a second
_GAPS, _STREAM = 20, 5  # gaps that are kept, and that show a costmap to be a stream


class MapWatch:
    """A map that neither rolls nor is a costmap may come once, or only when it changes."""

    def __init__(self) -> None:
        self._heard_at = -math.inf
        self._gaps: deque[float] = deque(maxlen=_GAPS)
        self._derived = _FIRST

    def hear(self, now: float) -> None:
        if 0 < (gap := now - self._heard_at) < math.inf:
            self._gaps.append(min(gap, self._derived))  # an outage is not the usual gap
            self._derived = max(_MISSED * max(self._gaps), _SHORTEST)
        self._heard_at = now

    def trouble(self, now: float, config: Config) -> str:
        """Empty while it may be travelled on."""
        streams = config.rolling_map or (config.costmap and len(self._gaps) >= _STREAM)
        timeout = config.map_timeout or (self._derived if streams else math.inf)
        return f"no new map for over {timeout:.3g} s" * (abs(now - self._heard_at) > timeout)
