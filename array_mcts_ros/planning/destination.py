"""What the planner has been told to reach: a goal with its route, or a reference that moves."""

import copy
import math
import threading
from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import replace

import numpy as np

from array_mcts_ros.compile.arithmetic import Pair, Pose
from array_mcts_ros.maps.clearance import ClearanceField
from array_mcts_ros.maps.poses.legs import Mobility
from array_mcts_ros.planning.costs.terms import Terms
from array_mcts_ros.planning.mpc.tree_search import TreeSearch
from array_mcts_ros.planning.reference.follower import Follower
from array_mcts_ros.planning.reference.pose_route import PoseRoute
from array_mcts_ros.planning.reference.route import GoalError, Route, RouteRequest, as_pose
from array_mcts_ros.planning.reference.routing import is_outdated, route_to
from array_mcts_ros.planning.settings import Tuning
from array_mcts_ros.planning.vehicle_model import VehicleModel
from array_mcts_ros.vehicle.dynamics import shifted

_REROUTE_GAP = 1.0  # s between looks at whether a user's terms have moved under the route
_LIMITS_KEPT = 256  # far more than can pass while one route is made


class Destination:
    """Each `at` is the time at which the next command acts."""

    def __init__(
        self, model: VehicleModel, terms: Terms, search: TreeSearch, centre_of_mass: Pair
    ) -> None:
        self._model, self._terms, self._search = model, terms, search
        self._centre = centre_of_mass
        self.goal: Pose | None = None  # it has no route until there is a map
        self.route: Route | None = None
        self.follower: Follower | None = None  # in place of a route
        self.gaze: Pair | None = None
        self.owns_route = False  # or else whoever gave the route renews it
        self._checked_at = -math.inf
        self._renewal: Future[Route | None] | None = None  # a route that another thread is making
        self.answers: tuple[bool, ...] = ()  # as in `Pacing.ready`
        self._limits: deque[tuple[int, Tuning, Mobility]] = deque(maxlen=_LIMITS_KEPT)

    def note_limits(self) -> None:
        """The model has been fitted anew. Other threads see it only now, and whole."""
        number = self._limits[-1][0] + 1 if self._limits else 0
        self._limits.append((number, self._model.tuning, self._model.mobility))

    def use(self, route: Route | None, follower: Follower | None = None) -> None:
        self.route, self.follower, self.owns_route = route, follower, False
        self._renewal = None
        self.goal = as_pose(self.origins(np.array([route.goal]))[0]) if route else None

    def restart(self) -> None:
        self._checked_at = -math.inf
        if self.follower:
            self.follower.restart()

    def route_to(
        self,
        field: ClearanceField,
        goal: Pose,
        at: float,
        outside_ok: bool = False,
        any_heading: bool = False,
    ) -> Route:
        """It changes nothing, so any thread may call it."""
        return self.route_for(self._request(field, goal, at, outside_ok, any_heading))

    def _request(
        self,
        field: ClearanceField,
        goal: Pose,
        at: float,
        outside_ok: bool = False,
        any_heading: bool = False,
    ) -> RouteRequest:
        (x, y, yaw), gaze = as_pose(goal), self.gaze
        yaw = math.atan2(gaze[1] - y, gaze[0] - x) if gaze else yaw
        present = at, tuple(self._terms.params.tolist()), self._limits[-1][0]
        return RouteRequest(field, (x, y, yaw), outside_ok, any_heading, *present)

    def route_for(self, request: RouteRequest) -> Route:
        """With the newest limits, unless it has those that were asked for."""
        kept, terms = list(self._limits), copy.copy(self._terms)
        _, tuning, mobility = next((each for each in kept if each[0] == request.limits), kept[-1])
        terms.params = np.array(request.params, float)
        centre = shifted((*request.goal, 0.0, 0.0, 0.0), *self._centre)[:3]
        asked = request.time, request.field, centre, request.outside_ok, request.any_heading
        route = replace(route_to(tuning, mobility, terms, *asked), request=request)
        for each in filter(None, (route, route.detour)):
            self._search.prepare(each.cost)
        return route

    def is_outdated(self, at: float) -> bool:
        if self.route is None or 0 <= at - self._checked_at < _REROUTE_GAP:
            return False
        self._checked_at = at
        return is_outdated(self.route, self._terms, at)

    def renew(self, field: ClearanceField, at: float, waits: Sequence[bool] | None) -> None:
        """Once a plan. The old route serves until the new one is ready.

        It waits for that only if `waits` begins with True. With None, it takes it if it is there.
        """
        old = self.route
        # A failed thruster may have left a hull unable to make the moves of its route.
        is_unfit = isinstance(old, PoseRoute) and not old.chart.mobility.moves_like(
            self._model.mobility
        )
        if is_unfit and not self._renewal:
            assert isinstance(old, PoseRoute)
            self.reroute_later(old.clearance, at, old.outside_ok, old.any_heading)
        elif self.owns_route and not self._renewal and self.is_outdated(at):
            self.reroute_later(field, at)
        if self._renewal:
            self.answers = (self._renewal.done() if waits is None else all(waits[:1]),)
            if self.answers[0]:
                renewal, self._renewal = self._renewal, None
                self.route, self.follower = renewal.result(), None

    def reroute(self, field: ClearanceField, at: float) -> None:
        if self.goal is not None:
            self._renewal = self.follower = None  # which led to the goal while there was no map
            self.route = self._route_if_any(self._request(field, self.goal, at))

    def reroute_later(self, field: ClearanceField, at: float, *options: bool) -> None:
        if self.goal is None:
            return
        request = self._request(field, self.goal, at, *options)
        renewal = self._renewal = Future()

        def work() -> None:
            try:
                renewal.set_result(self._route_if_any(request))
            except Exception as error:  # the plan that takes it raises it
                renewal.set_exception(error)

        threading.Thread(target=work, name="router", daemon=True).start()

    def _route_if_any(self, request: RouteRequest) -> Route | None:
        try:
            return self.route_for(request)
        except GoalError:
            return None

    def origins(self, centres: np.ndarray) -> np.ndarray:
        """[point, 3] the body frame's poses, from those of the centre of mass."""
        offsets = complex(*self._centre) * np.exp(1j * centres[:, 2])
        return centres - np.column_stack([offsets.real, offsets.imag, np.zeros(len(centres))])
