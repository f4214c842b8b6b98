"""Sends one command every period, whatever the search does."""

import math
import os
import statistics
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from array_mcts_ros.ros.notices import Notices
from array_mcts_ros.ros.options import PlannerOptions
from array_mcts_ros.ros.pilot import Decision, Pilot

OVERRUN = "search overran"
ROUNDING = 1e-6  # s: a clock that reads 0.3 has reached 3 * 0.1
HEAD_START = 0.003  # s that a command has to reach its driver before the reports take a core
_TOO_LATE = Decision(trouble="the search overran")


@dataclass(frozen=True)
class Cycle:
    tick: float
    thrusts: np.ndarray  # as sent
    decision: Decision
    stopping: bool  # the thrusts are a row of an earlier plan's stopping manoeuvre


def fit_search(budget: float, real_period: float) -> tuple[float, float]:
    """The budget that fits a period, and how long before its command the search starts.

    Starting late gives it fresher odometry; the slack is for the operating system.
    """
    budget = min(budget, max(real_period - 0.02, 0.4 * real_period))
    return budget, min(budget + 0.03, 0.9 * real_period)


def ask_for_real_time() -> None:
    """For this thread alone, at the lowest level, and only where the system allows it."""
    with suppress(OSError, AttributeError):
        os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(1))


class Scheduler:
    """Commands go out at whole multiples of the period on the clock `now`."""

    def __init__(
        self,
        pilot: Pilot,
        options: Callable[[], PlannerOptions],
        now: Callable[[], float],
        simulated: bool,
        off: np.ndarray,
        send: Callable[[np.ndarray], None],
        report: Callable[[Cycle], None],
        notices: Notices,
    ) -> None:
        self._pilot, self._options, self._now, self._simulated = pilot, options, now, simulated
        self._off, self._send, self._report, self._notices = off, send, report, notices
        self._period = options().period
        self._real_periods = deque([self._period], maxlen=5)
        self._searches = ThreadPoolExecutor(1, "search")
        self._search: Future[Decision] | None = None
        self._stop_rows: deque[np.ndarray] = deque()
        self._halt = threading.Event()
        self._thread: threading.Thread | None = None
        self._clock_seen = -math.inf

    def start(self) -> None:
        self._halt.clear()
        self._forget()
        self._thread = threading.Thread(target=self._run, name="commands", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Returns once the last command, zero thrust, has been sent."""
        self._halt.set()
        if self._thread:
            self._thread.join()
            self._thread = None

    def close(self) -> None:
        self.stop()
        self._searches.shutdown(wait=False)

    def _forget(self) -> None:
        self._stop_rows.clear()
        self._pilot.restart()

    def _run(self) -> None:
        if not self._simulated:
            ask_for_real_time()
        try:
            while not self._halt.is_set():
                try:
                    self._cycle()
                except Exception as error:
                    self._notices.add("command failed", repr(error))
                    self._send(self._off)
                    self._halt.wait(self._period)
        finally:
            self._send(self._off)

    def _cycle(self) -> None:
        began, clock_began = time.monotonic(), self._now()
        # Missed ticks are skipped, not made up, and so is one that is too close to search for.
        tick = (math.floor(clock_began / self._period + 0.25) + 1) * self._period
        real_period = statistics.median_low(self._real_periods)
        speed = self._period / real_period
        budget, lead = fit_search(self._options().budget, real_period)
        if not self._wait_until(tick - lead * speed, speed):
            return
        search, search_began = None, time.monotonic()
        if self._search is None or self._search.done():
            search = self._search = self._searches.submit(self._decide, tick, budget, lead)
        if not self._wait_until(tick, speed):
            return
        if self._simulated:
            if search:  # a coarse /clock can pass the search's start and its end in one step
                wait([search], search_began + lead - time.monotonic())
            pace = (time.monotonic() - began) / max(self._now() - clock_began, ROUNDING)
            self._real_periods.append(max(pace * self._period, 0.002))
        self._command(tick, self._outcome(search))

    def _decide(self, tick: float, budget: float, lead: float) -> Decision:
        """On the search's thread, which may wake late. The budget shrinks with the time left."""
        now = self._now()
        if not self._simulated:
            budget *= min(1.25 * (tick - now) / lead, 1.0)
        return self._pilot.decide(now, tick, budget) if budget > 0 else _TOO_LATE

    def _wait_until(self, moment: float, speed: float) -> bool:
        """False if it was told to stop, or the clock went back."""
        while not self._halt.is_set():
            now = self._now()
            went_back, self._clock_seen = now < self._clock_seen, now
            if went_back:
                self._notices.add("clock went back", "starting afresh")
                self._forget()
                return False
            if now >= moment - ROUNDING:
                return True
            # Short naps, since a clock can change its pace, or be set, at any time.
            nap = min((moment - now) / max(speed, 1.0), 0.02)
            self._halt.wait(max(nap / 2, 0.001) if self._simulated else nap)
        return False

    def _outcome(self, search: Future[Decision] | None) -> Decision:
        decision = _TOO_LATE
        if search and search.done():
            if error := search.exception():
                self._notices.add("search failed", repr(error))
                return Decision(trouble="the search failed")
            decision = search.result()
        if decision is _TOO_LATE:
            self._notices.add(OVERRUN, "the stopping manoeuvre was sent in its place")
        return decision

    def _command(self, tick: float, decision: Decision) -> None:
        stopping = decision.plan is None and bool(self._stop_rows)
        if decision.plan:
            thrusts = np.asarray(decision.plan.thrusts)
            self._stop_rows = deque(decision.plan.stop)
        else:
            thrusts = self._stop_rows.popleft() if stopping else self._off
            self._pilot.note_sent(tick, thrusts)
        self._send(thrusts)
        if not self._simulated:
            self._halt.wait(min(HEAD_START, 0.06 * self._period))
        self._report(Cycle(tick, thrusts, decision, stopping))
