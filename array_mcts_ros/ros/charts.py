"""Turns maps and goals into fields and routes, on threads of its own."""

import math
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from array_mcts_ros.maps import ClearanceField, GridMap
from array_mcts_ros.planning import GoalError, Planner, Route
from array_mcts_ros.ros.notices import Notices
from array_mcts_ros.ros.poses import Place


@dataclass(frozen=True, eq=False)
class Source:
    frame: str
    grid: GridMap

    def same_as(self, other: "Source") -> bool:
        a, b = self.grid, other.grid
        placed = (self.frame, a.resolution, *a.origin) == (other.frame, b.resolution, *b.origin)
        return placed and np.array_equal(a.cells, b.cells)


@dataclass(frozen=True, eq=False)
class Chart:
    source: Source
    field: ClearanceField
    around: tuple[float, float] | None  # the middle of a window; None for the whole map


@dataclass(frozen=True, eq=False)
class Leg:
    target: Place
    route: Route | None
    refusal: GoalError | None = None


class _Worker:
    """Runs one job on its own thread when nudged. Nudges that pile up count as one."""

    def __init__(self, name: str, job: Callable[[], None], notices: Notices) -> None:
        self._pool = ThreadPoolExecutor(1, name)
        self._job, self._notices = job, notices
        self._queued: Future[None] | None = None
        self._lock = threading.Lock()
        self._closed = False

    def nudge(self) -> None:
        with self._lock:
            if self._queued:
                self._queued.cancel()
            if not self._closed:
                self._queued = self._pool.submit(self._run)

    def close(self) -> None:
        with self._lock:
            self._closed = True
        self._pool.shutdown(wait=False, cancel_futures=True)

    def _run(self) -> None:
        try:
            self._job()
        except Exception as error:
            self._notices.add("map work failed", repr(error))


class Charts:
    """`chart` and `leg` are the newest finished results. No method waits for the work.

    A changed map is surveyed twice: a window around the vehicle, which takes milliseconds, and
    the whole, which the route needs and which can take seconds.
    """

    def __init__(self, planner: Planner, radius: float, rolling: bool, notices: Notices) -> None:
        self._planner, self._radius, self._rolling = planner, radius, rolling
        self._lock = threading.Lock()
        self._near = _Worker("window", self._survey_window, notices)
        self._far = _Worker("route", self._survey_and_route, notices)
        self._offered: Source | None = None
        self._source: Source | None = None
        self._whole: Chart | None = None
        self._vehicle: Place | None = None
        self._target: Place | None = None
        self.chart: Chart | None = None
        self.leg: Leg | None = None

    def offer(self, frame: str, grid: GridMap) -> None:
        self._offered = Source(frame, grid)
        self._near.nudge()

    def follow(self, vehicle: Place) -> None:
        """Keep the window around the vehicle for as long as the whole field is out of date."""
        self._vehicle, chart = vehicle, self.chart
        if chart and chart.around and math.dist(chart.around, vehicle.pose[:2]) > self._radius:
            self._near.nudge()

    def aim(self, target: Place | None, *, keep_leg: bool = False) -> None:
        """Route to `target` from now on. With `keep_leg`, the old route serves until then."""
        with self._lock:
            self._target = target
            if not keep_leg:
                self.leg = None
        self.reroute()

    def reroute(self) -> None:
        self._far.nudge()

    def close(self) -> None:
        self._near.close()
        self._far.close()

    def _survey_window(self) -> None:
        source, vehicle, old = self._offered, self._vehicle, self._source
        if source is None:
            return
        if old and (source is old or source.same_as(old)):
            source = old
        self._source = source
        try:
            if vehicle and vehicle.frame == source.frame and not self._has_whole(source):
                around = vehicle.pose[:2]
                window = Chart(source, self._planner.survey(source.grid, around=around), around)
                with self._lock:
                    if not self._has_whole(source):
                        self.chart = window
        finally:
            if source is not old:
                self.reroute()

    def _has_whole(self, source: Source) -> bool:
        return self._whole is not None and self._whole.source is source

    def _survey_and_route(self) -> None:
        source, whole = self._source, self._whole
        if source is None:
            return
        if whole is None or whole.source is not source:
            whole = Chart(source, self._planner.survey(source.grid), None)
            with self._lock:
                self._whole = whole
                # An outdated whole field must not replace a newer window.
                if source is self._source or self.chart is None or self.chart.around is None:
                    self.chart = whole
        target = self._target
        if target is None or target.frame != source.frame:
            return
        try:
            leg = Leg(target, self._planner.route(whole.field, target.pose, self._rolling))
        except GoalError as refusal:
            leg = Leg(target, None, refusal)
        with self._lock:
            if target is self._target:
                self.leg = leg
