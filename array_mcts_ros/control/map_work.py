"""Turns maps and goals into fields and routes, on threads of its own."""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from array_mcts_ros.control.map_watch import MapWatch
from array_mcts_ros.control.notices import Notices
from array_mcts_ros.control.poses import Place
from array_mcts_ros.control.runtime import Threads
from array_mcts_ros.control.waypoints import dense_stretch, farthest_route
from array_mcts_ros.estimation.own_hull import OwnHull
from array_mcts_ros.estimation.tracker import NO_TRACKS
from array_mcts_ros.maps import GridMap
from array_mcts_ros.maps.clearance import ClearanceField
from array_mcts_ros.maps.erasing import MapHistory
from array_mcts_ros.planning import GoalError, Planner
from array_mcts_ros.planning.reference.route import Route


@dataclass(frozen=True, eq=False)
class FramedGrid:
    frame: str
    grid: GridMap

    def same_as(self, other: "FramedGrid") -> bool:
        return self.frame == other.frame and self.grid.same_as(other.grid)


@dataclass(frozen=True, eq=False)
class MapField:
    source: FramedGrid
    field: ClearanceField
    around: tuple[float, float] | None  # the middle of a window; None for the whole map


@dataclass(frozen=True, eq=False)
class RouteResult:
    """The route to a place, or why there is none."""

    target: Place
    route: Route | None
    refusal: GoalError | None = None
    at_any_heading: Route | None = None  # made only if a hull may have no way along `route`


class _Aim(NamedTuple):
    places: Sequence[Place]
    goal: Place | None  # the one place whose heading counts; it may lie beyond `places`
    tolerance: float
    trip: int  # aims with the same number are so alike that one's route serves for another


class _Worker:
    """Runs one job on its own thread when nudged. Nudges that pile up count as one."""

    def __init__(self, pool: Executor, job: Callable[[], None], notices: Notices) -> None:
        self._pool = pool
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


class MapWork:
    """`map_field` and `routed` are the newest finished results. No method waits for the work.

    A changed map is surveyed twice: a window around the vehicle, which takes milliseconds, and
    the whole, which the route needs and which can take seconds.
    """

    def __init__(self, planner: Planner, rolling: bool, threads: Threads, notices: Notices) -> None:
        self._planner, self._radius, self._rolling = planner, planner.vehicle.radius, rolling
        self._lock = threading.Lock()
        self._near = _Worker(threads.worker("window"), self._survey_window, notices)
        self._far = _Worker(threads.worker("route"), self._survey_and_route, notices)
        self._offered: tuple[FramedGrid, np.ndarray] | None = None
        self._taken: object = None  # the last offer that was surveyed
        self._history = MapHistory(planner.reading.threshold)
        self._own_hull = OwnHull(planner.vehicle, planner.period)
        self._saw_hull = False  # whether its place was known when the history began
        self.watch = MapWatch()
        self._source: FramedGrid | None = None
        self._whole: MapField | None = None
        self._vehicle: Place | None = None
        self._aim = _Aim((), None, 0.0, 0)
        self.map_field: MapField | None = None
        self.routed: RouteResult | None = None

    def offer(self, frame: str, grid: GridMap, tracks: np.ndarray = NO_TRACKS) -> None:
        """Those of `tracks` [track, 6] that move are taken out of the map."""
        self._offered = FramedGrid(frame, grid), tracks
        self._near.nudge()

    def follow(self, vehicle: Place) -> None:
        """Keep the window around the vehicle for as long as the whole field is out of date."""
        self._vehicle, map_field = vehicle, self.map_field
        self._own_hull.note(vehicle.pose)
        if map_field is None:
            return
        is_first_sight = not self._saw_hull and vehicle.frame == map_field.source.frame
        middle = map_field.around or vehicle.pose[:2]
        if is_first_sight or math.dist(middle, vehicle.pose[:2]) > self._radius:
            self._near.nudge()

    def aim(
        self, places: Sequence[Place], tolerance: float = 0.0, *, keep_route: bool = False
    ) -> None:
        """Route as far along `places` as one route can, passing the others within `tolerance`.

        With `keep_route`, the old route serves until then, and so does one that is being made.
        """
        stretch, goal = dense_stretch(places, tolerance), places[-1] if places else None
        with self._lock:
            self._aim = _Aim(stretch, goal, tolerance, self._aim.trip + (not keep_route))
            if not keep_route:
                self.routed = None
        self.reroute()

    def reroute(self) -> None:
        self._far.nudge()

    def close(self) -> None:
        self._near.close()
        self._far.close()

    def _survey_window(self) -> None:
        offered, vehicle, old = self._offered, self._vehicle, self._source
        if offered is None:
            return
        is_placed = vehicle is not None and vehicle.frame == offered[0].frame
        if old and (old.frame != offered[0].frame or is_placed > self._saw_hull):
            self._history, self._taken = MapHistory(self._planner.reading.threshold), None
        self._saw_hull = is_placed
        source = old if old and offered is self._taken else self._erased(*offered)
        self._source, self._taken = source, offered
        try:
            if vehicle and vehicle.frame == source.frame and not self._has_whole(source):
                around = vehicle.pose[:2]
                window = MapField(source, self._planner.survey(source.grid, around=around), around)
                with self._lock:
                    if not self._has_whole(source):
                        self.map_field = window
        finally:
            if source is not old:
                self.reroute()

    def _erased(self, given: FramedGrid, tracks: np.ndarray) -> FramedGrid:
        """The last source itself, if nothing but the hull and tracked obstacles has changed."""
        old, wake = self._source, self._own_hull.wake if self._saw_hull else None
        self._history.take(given.grid)
        source = FramedGrid(given.frame, self._history.erased(tracks, wake) or given.grid)
        self._history.settle()
        return old if old and source.same_as(old) else source

    def _has_whole(self, source: FramedGrid) -> bool:
        return self._whole is not None and self._whole.source is source

    def _survey_and_route(self) -> None:
        source, whole = self._source, self._whole
        if source is None:
            return
        if whole is None or whole.source is not source:
            whole = MapField(source, self._planner.survey(source.grid), None)
            with self._lock:
                self._whole = whole
                # An outdated whole field must not replace a newer window.
                if (
                    source is self._source
                    or self.map_field is None
                    or self.map_field.around is None
                ):
                    self.map_field = whole
        self._route(whole)

    def _route(self, whole: MapField) -> None:
        aim, vehicle, frame = self._aim, self._vehicle, whole.source.frame
        if not aim.places or aim.places[0].frame != frame:
            return
        here = vehicle.pose if vehicle and vehicle.frame == frame else None

        def route_to(place: Place, any_heading: bool = False) -> Route:
            any_heading |= place is not aim.goal
            return self._planner.route(whole.field, place.pose, self._rolling, any_heading)

        try:
            # With no pose yet, there is no telling whether a route would pass the nearer places.
            places, start = (aim.places, here) if here else (aim.places[:1], aim.places[0].pose)
            target, route = farthest_route(places, start, aim.tolerance, route_to)
            turns = target is aim.goal and self._planner.vehicle.footprint
            doubted = turns and not (here and route.reaches(*here))
            routed = RouteResult(target, route, None, route_to(target, True) if doubted else None)
        except GoalError as refusal:
            routed = RouteResult(aim.places[0], None, refusal)
        with self._lock:
            if aim is self._aim or (routed.route and aim.trip == self._aim.trip):
                self.routed = routed
