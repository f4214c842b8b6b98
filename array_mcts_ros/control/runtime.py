"""The clock and the threads that a control loop is handed, and the real ones."""

import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import suppress
from typing import Protocol

Job = Callable[[], None]

_LONGEST_NAP = 0.02  # s of real time: a simulated clock can change its pace at any moment
_SHORTEST_NAP = 0.001  # s: no simulator's clock moves more often
_LONGEST_SLEEP = 0.1  # s: even the wall clock can be set


class Clock(Protocol):
    @property
    def simulated(self) -> bool:
        """Whether it may pause, or run faster or slower than real time."""

    def now(self) -> float:
        """The time of stamps and commands, in seconds."""

    def real_time(self) -> float:
        """Seconds of computing time, from any start."""

    def nap(self, until: float, pace: float, halt: threading.Event) -> None:
        """Waits for `until` at the most. `pace` is the clock's usual seconds for each real one."""


class Threads(Protocol):
    @property
    def instant(self) -> bool:
        """Whether work takes no time on the clock, so that a search needs no head start."""

    def worker(self, name: str) -> Executor:
        """It runs its jobs one at a time."""

    def repeat(self, step: Job, halt: threading.Event, urgent: bool) -> Job:
        """Calls `step` again and again until `halt`. Returns a function that waits for that."""

    def post(self, job: Job) -> None:
        """Runs `job` on the thread that gives the loop its inputs."""


class RealClock:
    """Sleeps in real time, watching a clock that it does not control."""

    def __init__(self, now: Callable[[], float], simulated: bool) -> None:
        self.now, self.simulated = now, simulated

    def real_time(self) -> float:
        return time.monotonic()

    def nap(self, until: float, pace: float, halt: threading.Event) -> None:
        left = until - self.now()
        if self.simulated:  # half of it, in case the clock speeds up
            halt.wait(min(max(0.5 * left / max(pace, 1.0), _SHORTEST_NAP), _LONGEST_NAP))
        else:
            halt.wait(min(left, _LONGEST_SLEEP))


class RealThreads:
    instant = False

    def __init__(self, post: Callable[[Job], None]) -> None:
        self._post = post

    def worker(self, name: str) -> Executor:
        return ThreadPoolExecutor(1, name)

    def repeat(self, step: Job, halt: threading.Event, urgent: bool) -> Job:
        def run() -> None:
            if urgent:
                ask_for_real_time()
            while not halt.is_set():
                step()

        thread = threading.Thread(target=run, name="commands", daemon=True)
        thread.start()
        return thread.join

    def post(self, job: Job) -> None:
        self._post(job)


def ask_for_real_time() -> None:
    """For this thread alone, at the lowest level, and only where the system allows it."""
    with suppress(OSError, AttributeError):
        os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(1))
