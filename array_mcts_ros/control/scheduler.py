"""Sends one command every period, whatever the search does."""

import math
import statistics
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from array_mcts_ros.control.config import Config
from array_mcts_ros.control.notices import Notices
from array_mcts_ros.control.replanning import FAILED, OVERRAN, Command, Decision, Replanner
from array_mcts_ros.control.runtime import Clock, Job, Threads
from array_mcts_ros.errors import InputError
from array_mcts_ros.estimation.thrust_log import VALID_PERIODS
from array_mcts_ros.planning.input_gate import LONGEST_PAUSE

OVERRUN = "search overran"
_ROUNDING = 1e-6  # s: a clock that reads 0.3 has reached 3 * 0.1
_TOO_LATE = Decision(trouble=OVERRAN)
_LATE = 0.25  # of the period: the Planner is told of a command that goes out later than this
_OVERRUNS, _OVERRUN_TIME = 3, 1.0  # in a row, and s: after both, it holds without the search

_FREE_TIME = 0.02  # s of each period that the search leaves for the rest of the node...
_LEAST_BUDGET = 0.4  # ...unless that would leave it less than this share
_SLACK = 0.03  # s by which the operating system may hold a search up
_LONGEST_LEAD = 0.9  # of the period, so that one cycle's reports come before the next search
_TOO_CLOSE = 0.25  # of the period: a cycle that starts this near its tick aims for the next
_FORGIVEN = 0.2  # of the lead: a search that starts only this late keeps its budget
_HEAD_START = 0.003  # s that a command has to reach its driver before the reports take a core...
_LONGEST_HEAD_START = 0.06  # ...or this share of the period
_SHORTEST_PERIOD = 0.002  # s of real time, however fast a simulated clock runs
_PACE_SAMPLES = 5  # cycles over which that clock's pace is judged


@dataclass(frozen=True)
class Cycle:
    tick: float
    thrusts: np.ndarray  # as sent
    decision: Decision
    stopping: bool  # the thrusts are a row of an earlier plan's stopping manoeuvre
    angles: np.ndarray  # as sent


class Outputs(NamedTuple):
    """Both are called on the command thread."""

    off: Command  # zeros
    send: Callable[[Command], None]
    report: Callable[[Cycle], None]


def fit_search(budget: float, real_period: float) -> tuple[float, float]:
    """(the budget that fits a period, the lead: how long before its command the search starts).

    A short lead gives it fresh odometry.
    """
    budget = min(budget, max(real_period - _FREE_TIME, _LEAST_BUDGET * real_period))
    return budget, min(budget + _SLACK, _LONGEST_LEAD * real_period)


class Scheduler:
    """Commands go out at ticks: whole multiples of the period on the clock."""

    def __init__(
        self,
        replanner: Replanner,
        config: Callable[[], Config],
        clock: Clock,
        threads: Threads,
        outputs: Outputs,
        notices: Notices,
    ) -> None:
        self._replanner, self._config, self._outputs = replanner, config, outputs
        self._clock, self._threads, self._notices = clock, threads, notices
        self._period = config().period
        self._real_periods = deque([self._period], maxlen=_PACE_SAMPLES)
        self._searches, self._standby = threads.worker("search"), threads.worker("standby")
        self._search: Future[Decision] | None = None
        self._standing_by: Future[Decision] | None = None
        self._overruns = 0  # ticks since the search's thread last answered in time
        self._last_sent: tuple[float, Command] | None = None
        self._commanded = -math.inf  # the last tick that has had its command
        self._stop_rows: deque[Command] = deque()
        self._halt = threading.Event()
        self._join: Job | None = None
        self._clock_seen = -math.inf

    def start(self) -> None:
        self._halt.clear()
        self._forget(keep_findings=False)
        self._join = self._threads.repeat(self._step, self._halt, not self._clock.simulated)

    def stop(self) -> None:
        """Returns once the last command, zero thrust, has been sent."""
        self._halt.set()
        join, self._join = self._join, None
        if join:
            join()
            self._outputs.send(self._outputs.off)

    def close(self) -> None:
        self.stop()
        self._searches.shutdown(wait=False)
        self._standby.shutdown(wait=False)

    def _forget(self, keep_findings: bool) -> None:
        self._stop_rows.clear()
        self._overruns, self._last_sent, self._commanded = 0, None, -math.inf
        self._replanner.restart(keep_findings)

    def _step(self) -> None:
        try:
            self._cycle()
        except Exception as error:
            self._notices.add("command failed", repr(error))
            with suppress(Exception):  # the next cycle tries again
                self._outputs.send(self._outputs.off)
            self._clock.nap(self._clock.now() + self._period, 1.0, self._halt)

    def _cycle(self) -> None:
        clock = self._clock
        began, clock_began = clock.real_time(), clock.now()
        # Missed ticks are skipped, not made up.
        tick = (math.floor(clock_began / self._period + _TOO_CLOSE) + 1) * self._period
        real_period = statistics.median_low(self._real_periods)
        pace = self._period / real_period
        budget, lead = self._config().budget, 0.0
        if not self._threads.instant:
            budget, lead = fit_search(budget, real_period)
        if not self._wait_until(tick - lead * pace, pace):
            return
        # The clock has jumped. A simulated one reads zero until it is first heard.
        if clock.now() > tick + (LONGEST_PAUSE if clock_began else self._period):
            return
        search_began, search = clock.real_time(), self._begin(tick, budget, lead)
        if not self._wait_until(tick, pace):
            return
        if clock.simulated:
            if search:  # a coarse /clock can pass the search's start and its end in one step
                wait([search], search_began + lead - clock.real_time())
            slowness = (clock.real_time() - began) / max(clock.now() - clock_began, _ROUNDING)
            self._real_periods.append(max(slowness * self._period, _SHORTEST_PERIOD))
        decision = self._outcome(search)
        in_time = search is self._search and decision is not _TOO_LATE
        self._overruns = 0 if in_time else self._overruns + 1
        self._command(tick, decision)

    def _begin(self, tick: float, budget: float, lead: float) -> Future[Decision] | None:
        """While the search's thread is stuck, another holds the vehicle."""
        overruns = self._overruns >= max(_OVERRUNS, _OVERRUN_TIME / self._period)
        job = self._decide, tick, budget, lead, overruns
        if self._standing_by and not self._standing_by.done():
            return None
        if self._search is None or self._search.done():
            self._search = self._searches.submit(*job)
            return self._search
        self._standing_by = self._standby.submit(*job) if overruns else None
        return self._standing_by

    def _decide(self, tick: float, budget: float, lead: float, overruns: bool) -> Decision:
        """On the search's thread, which may wake late. The budget shrinks with the time left."""
        now = self._clock.now()
        if self._commanded >= tick:
            return _TOO_LATE
        if lead and not self._clock.simulated:
            share = (tick - now) / (lead * (1 - _FORGIVEN))
            if share <= 0:
                return _TOO_LATE
            budget *= min(share, 1.0)
        return self._replanner.decide(now, tick, budget, overruns)

    def _wait_until(self, moment: float, pace: float) -> bool:
        """False if it was told to stop, or the clock went back."""
        while not self._halt.is_set():
            now = self._clock.now()
            went_back, self._clock_seen = now < self._clock_seen, now
            if went_back:
                self._notices.add("clock went back", "starting afresh")
                self._forget(keep_findings=True)
                return False
            if now >= moment - _ROUNDING:
                return True
            self._clock.nap(moment, pace, self._halt)
        return False

    def _outcome(self, search: Future[Decision] | None) -> Decision:
        decision = _TOO_LATE
        if search and search.done():
            if error := search.exception():
                self._notices.add(FAILED, error if isinstance(error, InputError) else repr(error))
                return Decision(trouble="the search failed")
            decision = search.result()
        if decision is _TOO_LATE:
            self._notices.add(OVERRUN, "the stopping manoeuvre was sent in its place")
        return decision

    def _note_sent(self, tick: float, command: Command, was_planned: bool) -> None:
        """Or a stall of this computer would pass for a fault of the thrusters."""
        note, now = self._replanner.note_sent, self._clock.now()
        sent_at = now if _LATE * self._period < now - tick < LONGEST_PAUSE else tick
        before, kept = self._last_sent or (tick, self._outputs.off)
        expiry = before + VALID_PERIODS * self._period + _ROUNDING
        if sent_at > tick:
            note(tick, kept)
        if sent_at > expiry:
            note(expiry, self._outputs.off)
        if sent_at > min(tick, expiry) or not was_planned:
            note(sent_at, command)
        self._last_sent = sent_at, command

    def _command(self, tick: float, decision: Decision) -> None:
        self._commanded, stopping = tick, decision.plan is None and bool(self._stop_rows)
        if decision.plan:
            command = Command(np.asarray(decision.plan.thrusts), decision.plan.angles)
        else:
            command = self._stop_rows.popleft() if stopping else self._outputs.off
        self._outputs.send(command)
        self._note_sent(tick, command, decision.plan is not None)
        if decision.plan:
            self._stop_rows = deque(map(Command, decision.plan.stop, decision.plan.stop_angles))
        if not self._clock.simulated:
            head_start = min(_HEAD_START, _LONGEST_HEAD_START * self._period)
            self._clock.nap(self._clock.now() + head_start, 1.0, self._halt)
        self._outputs.report(Cycle(tick, command.thrusts, decision, stopping, command.angles))
