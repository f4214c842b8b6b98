"""Decides how much of a plan's budget the search may have, so that the plan returns on time."""

from typing import NamedTuple

_FIRST_WRAP_UP, _LONGEST_WRAP_UP = 0.001, 0.002  # seconds; longer is the machine's doing
_LONGEST_STALL = 0.003  # seconds that are ever set aside for one
_STALL_SHARE = 0.15  # of the budget, at most
_STALL_KEPT = 0.995  # each plan
_LEAST_SEARCH = 0.0003  # seconds: enough to try every action


class Pacing(NamedTuple):
    """All that the computer's speed decided in one plan. With this, the plan can be repeated."""

    searches: tuple[tuple[int, ...], ...] = ()  # the simulations of each tree, in each search
    ready: tuple[bool, ...] = ()  # whether the kernels were compiled, each time that it asked


class BudgetKeeper:
    """Sets aside the usual work after the search, and the worst recent stall.

    Stalls are too rare to learn in time, so it expects one until the machine has proved quiet.
    """

    def __init__(self) -> None:
        self._wrap_up, self._stall = _FIRST_WRAP_UP, _LONGEST_STALL
        self._search_ends = 0.0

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
            self._wrap_up += 0.2 * (min(taken, _LONGEST_WRAP_UP) - self._wrap_up)
