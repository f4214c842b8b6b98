"""Decides how much of a plan's budget the search may have, so that the plan returns on time."""

from collections import deque
from typing import NamedTuple

_FIRST_WRAP_UP = 0.0015  # seconds
_REMEMBERED, _IGNORED = 16, 3  # plans; and the slowest of those, which may be the machine's doing
_LONGEST_STALL = 0.003  # seconds that are ever set aside for one
_STALL_SHARE = 0.15  # of the budget, at most
_STALL_KEPT = 0.995  # each plan
_LEAST_SEARCH = 0.0003  # seconds: enough to try every action


class Pacing(NamedTuple):
    """All that the computer's speed decided in one plan. With this, the plan can be repeated."""

    searches: tuple[tuple[int, ...], ...] = ()  # the simulations of each tree, in each search
    ready: tuple[bool, ...] = ()  # whether a route was ready, each time that it asked


class BudgetKeeper:
    """Sets aside the usual work after the search, and the worst recent stall.

    Stalls are too rare to learn in time, so it expects one until the machine has proved quiet.
    """

    def __init__(self) -> None:
        self._wrap_up, self._stall = _FIRST_WRAP_UP, _LONGEST_STALL
        self._search_ends, self._taken = 0.0, deque([_FIRST_WRAP_UP] * _REMEMBERED, _REMEMBERED)

    def allow(self, started: float, budget: float, now: float) -> float:
        """Seconds to search from `now`, in a plan that has `budget` seconds from `started`."""
        left = started + budget - now - self._wrap_up - min(self._stall, _STALL_SHARE * budget)
        seconds = max(left, min(_LEAST_SEARCH, 0.5 * budget))
        self._search_ends = now + seconds
        return seconds

    def finish(self, now: float) -> None:
        """Says when the plan was ready."""
        taken = now - self._search_ends
        self._stall = min(max(taken - self._wrap_up, self._stall * _STALL_KEPT), _LONGEST_STALL)
        if taken >= 0:  # or the search ran out of simulations first
            self._taken.append(taken)
            self._wrap_up = sorted(self._taken)[-1 - _IGNORED]
