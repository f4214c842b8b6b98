"""A control loop that flies a plant with no threads and no waiting, so that it repeats exactly."""

import math
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any

import numpy as np

from array_mcts_ros.control.config import Config
from array_mcts_ros.control.journal import Journal, no_journal
from array_mcts_ros.control.loop import ControlLoop, Ports
from array_mcts_ros.control.notices import Notices
from array_mcts_ros.control.odometry import Sample
from array_mcts_ros.control.poses import IDENTITY, Pose
from array_mcts_ros.control.runtime import Job
from array_mcts_ros.control.scheduler import Cycle
from array_mcts_ros.planning import Planner
from array_mcts_ros.sim.plant import Plant

FRAME = "map"
_ROUNDING = 1e-9  # s


class InlineExecutor(Executor):
    def submit(self, job: Callable[..., Any], /, *arguments: Any, **named: Any) -> Future[Any]:
        done: Future[Any] = Future()
        try:
            done.set_result(job(*arguments, **named))
        except Exception as error:
            done.set_exception(error)
        return done


class SteppedLoop:
    """It is the loop's clock and its threads. `step` flies on to the next command.

    The clock starts a period before zero, where the plant starts, so the first tick is at zero.
    """

    simulated = instant = True

    def __init__(
        self,
        planner: Planner,
        config: Config,
        plant: Plant,
        simulations: int | None = None,
        samples: int = 1,
        journal: Journal = no_journal,
    ) -> None:
        """Odometry is measured `samples` times a period, the last of them at the tick."""
        self.config, self.plant, self.time = config, plant, -config.period
        self.notices = Notices(self.real_time)
        self.cycles: list[Cycle] = []
        self.odometry_lost_until = self.time
        self.odometry_delay = 0.0
        self._sample_gap = config.period / samples
        self._next_sample, self._measured_at = self.time, -math.inf
        self._in_transit: deque[tuple[float, Sample]] = deque()  # (when it arrives, the sample)
        ports = Ports(self, self, self.lookup, self.send, self.cycles.append, journal)
        self.loop = ControlLoop(planner, lambda: self.config, ports, self.notices, simulations)
        self.loop.start()

    def before_sample(self) -> None:
        """A subclass changes the world here."""

    def measure(self) -> Sample:
        x, y, yaw, vx, vy, rate = self.plant.measure()
        return Sample(self.now(), FRAME, "base_link", (x, y, yaw), (vx, vy, rate))

    def lookup(
        self, target: str, source: str, at: float | None = None
    ) -> tuple[Pose, float | None]:
        return IDENTITY, None

    def send(self, thrusts: np.ndarray, angles: np.ndarray, frame: str) -> None:
        self.plant.command(thrusts, self.config.driver_delay, angles)

    def now(self) -> float:
        return self.time

    def real_time(self) -> float:
        return self.time

    def nap(self, until: float, pace: float, halt: threading.Event) -> None:
        while self._next_sample <= until + _ROUNDING:
            self._move_to(self._next_sample)
            self._next_sample += self._sample_gap
            self.before_sample()
            self.report_odometry()
        self._move_to(until)

    def worker(self, name: str) -> Executor:
        return InlineExecutor()

    def repeat(self, step: Job, halt: threading.Event, urgent: bool) -> Job:
        self.step = step
        return lambda: None

    def post(self, job: Job) -> None:
        job()

    def _move_to(self, time: float) -> None:
        if (seconds := time - max(self.time, 0.0)) > _ROUNDING:
            self.plant.advance(seconds)
        self.time = time

    def report_odometry(self) -> None:
        rate = self.plant.mismatch.odometry_rate
        too_soon = rate and 0 <= self.time - self._measured_at < 1 / rate - _ROUNDING
        if self.time >= self.odometry_lost_until - _ROUNDING and not too_soon:
            self._measured_at = self.time
            self._in_transit.append((self.time + self.odometry_delay, self.measure()))
        while self._in_transit and self._in_transit[0][0] <= self.time + _ROUNDING:
            self.loop.take_odometry(lambda: self._in_transit.popleft()[1])
