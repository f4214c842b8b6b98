"""The progress to a goal: a disc's down the cost-to-go, and a hull's along a way over poses."""

import math

import numpy as np

from array_mcts_ros.planning.context import GUIDE_SAMPLES
from array_mcts_ros.planning.mobility import ignores_heading
from array_mcts_ros.planning.plan import Status
from array_mcts_ros.planning.reference.pose_route import PoseRoute, Way
from array_mcts_ros.planning.reference.progress import Guide, Progress
from array_mcts_ros.planning.reference.route import Route
from array_mcts_ros.planning.situation import Situation

_ARM = 0.7  # radii of way that a radian counts as
_CATCHING_UP = 1.5  # times the speed limit, for the guide's point
# A lead is this share of the hull's clearance, so that the point is always in sight...
_ROOM_SHARE = 1.0
_LEAST_LEAD, _MOST_LEAD = 0.2, 3.0  # ...and between so many radii...
_TAPER = 0.3  # ...and it grows by no more than this for each metre, from the goal or a tight place
_STRAYED = 3.0  # leads from the point, and a radius, at which it finds another way
_SHORTER = 0.85  # of its way: a new route must offer this for it to change its mind
_RUNNING_OUT = 0.5  # of a way that does not reach the goal


class _Itinerary:
    """A way, sampled evenly back from its end."""

    def __init__(self, now: Situation, route: PoseRoute, way: Way) -> None:
        tuning, corners, self.beyond = now.tuning, way.corners, way.beyond
        steps = np.diff(corners, axis=0) * (1, 1, _ARM * now.radius)
        runs = np.append(0.0, np.linalg.norm(steps, axis=1).cumsum())
        self.spacing = _CATCHING_UP * tuning.max_speed * tuning.horizon / (GUIDE_SAMPLES - 2)
        self.length = self.spacing * math.ceil(runs[-1] / self.spacing + 1e-9)
        self.gone = self.length - runs[-1]
        at = np.linspace(0.0, self.length, round(self.length / self.spacing) + 1) - self.gone
        self.poses = np.column_stack([np.interp(at, runs, axis) for axis in corners.T])
        self.rooms = route.clearance.rooms(self.poses) - route.margin
        slack = np.clip(_ROOM_SHARE * self.rooms, _LEAST_LEAD * now.radius, _MOST_LEAD * now.radius)
        slack[-1] *= bool(way.beyond)
        ramp = _TAPER * at
        slack = np.minimum.accumulate(slack - ramp) + ramp
        self.slack = np.minimum.accumulate((slack + ramp)[::-1])[::-1] - ramp

    @property
    def sample(self) -> int:
        return min(int(self.gone / self.spacing), len(self.poses) - 1)

    def off(self, now: Situation) -> float:
        return math.dist(now.motion[:2], self.poses[self.sample, :2])

    def left(self, now: Situation) -> float:
        point = np.interp(
            self.gone / self.spacing, np.arange(len(self.poses)), self.poses[:, :2] @ (1, 1j)
        )
        return self.length - self.gone + self.beyond + abs(point - complex(*now.motion[:2]))

    def guide(self, now: Situation) -> Guide:
        ahead = np.minimum(self.sample + np.arange(GUIDE_SAMPLES), len(self.poses) - 1)
        poses, first = self.poses[ahead], self.sample * self.spacing
        samples = poses[:, :2] @ (1, 1j), poses[:, 2], self.slack[ahead], self.spacing
        fastest = _CATCHING_UP * now.tuning.max_speed
        return Guide(*samples, self.gone - first, self.length - first, fastest, self._advance)

    def _advance(self, metres: float) -> None:
        self.gone = min(self.gone + metres, self.length)


class Navigator:
    def __init__(self) -> None:
        self._route: Route | None = None
        self._itinerary: _Itinerary | None = None

    def update(self, now: Situation, route: Route | None, is_stalled: bool) -> Progress | None:
        """Once a period. None if no way leads to a goal. If it `is_stalled`, it finds a new way."""
        old, self._route, tuning = self._route, route, now.tuning
        if route is None:
            return None
        progress = Progress(route.goal, Status.NAVIGATING, any_heading=ignores_heading(tuning))
        if not isinstance(route, PoseRoute):
            if math.isinf(left := route.cost_from(*now.motion[:2])):
                return None
            progress = progress._replace(left=left, route=route)
            return with_heading(now, progress)
        if old is None or old.goal != route.goal or (route is not old and route.leaves_map):
            self._itinerary = None
        if is_stalled or self._is_spent(now):
            way = route.way_from(now.motion[:3], self._least_cost(now, route) * is_stalled)
            self._itinerary = way and _Itinerary(now, route, way)
        elif route is not old:
            self._review(now, route)
        if not (itinerary := self._itinerary):
            return None
        left = itinerary.left(now)
        is_free = (progress.any_heading or route.any_heading) and left < _MOST_LEAD * now.radius
        arm = 0.0 if is_free else _ARM * now.radius
        return progress._replace(left=left, guide=itinerary.guide(now), arm=arm)

    def _least_cost(self, now: Situation, route: PoseRoute) -> float:
        """One that cannot turn where it has stopped goes round again."""
        turn_radius = route.chart.mobility.turn_radius
        return math.pi * turn_radius * (math.dist(now.motion[:2], route.goal[:2]) < turn_radius)

    def _is_spent(self, now: Situation) -> bool:
        if not (itinerary := self._itinerary):
            return True
        runs_out = itinerary.beyond and itinerary.gone > _RUNNING_OUT * itinerary.length
        furthest = _STRAYED * itinerary.slack[itinerary.sample] + now.radius + itinerary.spacing
        return bool(runs_out or itinerary.off(now) > furthest)

    def _review(self, now: Situation, route: PoseRoute) -> None:
        """Of a new route. It keeps its way while that is about as clear and as short."""
        assert (old := self._itinerary) is not None
        way = route.way_from(now.motion[:3])
        new = way and _Itinerary(now, route, way)
        rooms = route.clearance.rooms(old.poses[old.sample :]) - route.margin
        was = np.minimum(old.rooms[old.sample :], route.chart.size)
        is_clear = (rooms >= was - 0.5 * np.abs(was) - 1e-6).all()
        if not (new and is_clear) or new.left(now) < _SHORTER * old.left(now):
            self._itinerary = new


def with_heading(now: Situation, progress: Progress) -> Progress:
    """One that slides turns to the goal's heading on its way; another, only as it gets there."""
    if now.tuning.slides:
        return progress._replace(arm=0.0, attitude=(progress.goal[2], 0.0))
    return progress._replace(arm=0.0 if progress.any_heading else _ARM * now.radius)
