"""One trip: its waypoints in turn, then its goal, until it arrives or has a reason not to."""

import math
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise

from array_mcts_ros.control.config import Config
from array_mcts_ros.control.endings import BaseMission, Ending, OnEnd
from array_mcts_ros.control.localiser import Lookup
from array_mcts_ros.control.map_work import MapWork, RouteResult
from array_mcts_ros.control.poses import Place, compose, separation
from array_mcts_ros.control.replanning import Decision
from array_mcts_ros.control.waypoints import dense_stretch
from array_mcts_ros.errors import InputError
from array_mcts_ros.planning import Planner, Status
from array_mcts_ros.planning.reference.moving import why_too_far
from array_mcts_ros.planning.reference.route import Route

MAX_WAYPOINTS = 10_000  # each period goes through them all
CANNOT_BERTH = "the current or wind at the berth is more than it can hold its heading against"
_SLIGHT_MOVE = 8.0  # radii: the route to a goal this near the new one is as good for a while
_DRIFT = 0.25  # of the goal's tolerances: places that have drifted less are left where they are
_SETTLING = 2.0  # of them, as it arrives: chasing the drift, it would never be still


class Mission(BaseMission):
    def __init__(
        self,
        places: list[Place],
        on_end: OnEnd,
        maps: MapWork,
        lookup: Lookup,
        config: Callable[[], Config],
        planner: Planner,
        replaces: "Mission | None" = None,
    ) -> None:
        super().__init__(on_end, config)
        self._maps, self._lookup, self._planner = maps, lookup, planner
        self.places = places  # those still ahead; the last is the goal
        self._given = places  # all of them; once settled, in the frames in which they stay
        self._frame: str | None = None  # that `places` have been carried into
        self._aimed_from: Place | None = None
        self._was_possible = False
        if replaces:
            replaces.open = False
            replaces._end(Ending.PREEMPTED, "replaced by a newer goal")
        if not self._settle_frame(replaces):
            self._maps.aim(())

    def update(self, decision: Decision) -> None:
        """Call once per period."""
        self._age += self._config().period
        if not self.open or not self._settle_frame():
            return
        self._follow(decision)
        self._correct_drift(decision)

    def _withdraw(self) -> None:
        self._maps.aim(())

    def _follow(self, decision: Decision) -> None:
        target, newest = self.places[0], self._maps.routed
        if newest and newest.target is target and newest.refusal:
            self._blocked(Ending[newest.refusal.problem.name], str(newest.refusal))
            return
        plan, vehicle, routed = decision.plan, decision.place, decision.routed
        # Any but a rolling map refuses it by itself.
        if vehicle and vehicle.frame == target.frame and self._config().rolling_map:
            metres = math.dist(vehicle.pose[:2], target.pose[:2])
            if why := why_too_far("the goal", metres):
                return self.close(Ending.INVALID_GOAL, why)
        if not (plan and vehicle and routed and routed.route):
            return
        aimed = next((n for n, place in enumerate(self.places) if place is routed.target), None)
        if aimed is None:  # the route was made for an earlier goal
            return
        if plan.status is Status.NO_ROUTE:
            # Passing through the margin loses the route for a moment, but seals nothing off.
            self._was_possible = self._was_possible or routed.route.reaches(*vehicle.pose)
            why = CANNOT_BERTH if plan.stalled_by else self._why_no_way(vehicle, routed)
            self._blocked(Ending.UNREACHABLE, why)
            return
        self._was_possible |= math.isfinite(plan.cost_to_go)
        self.waiting, self._waited = "", 0.0
        hops = (math.dist(a.pose[:2], b.pose[:2]) for a, b in pairwise(self.places[aimed:]))
        self.distance = plan.cost_to_go + sum(hops)
        self._advance(vehicle, routed.route, aimed, plan.status is Status.ARRIVED)

    def _why_no_way(self, vehicle: Place, routed: RouteResult) -> str:
        (x, y, yaw), loose, planner = routed.target.pose, routed.at_any_heading, self._planner
        there = math.dist(vehicle.pose[:2], (x, y)) <= planner.goal_tolerance
        turns = planner.vehicle.footprint and routed.target is self.places[-1]
        if (there and turns) or (loose and loose.reaches(*vehicle.pose)):
            return f"({x:g}, {y:g}) can be reached, but not at the heading {yaw:.2f}"
        return "no way leads to ({:g}, {:g})".format(*self.places[0].pose)

    def _settle_frame(self, before: "Mission | None" = None) -> bool:
        """Carry the places into the map's frame. False until that can be done."""
        map_field = self._maps.map_field
        if map_field is None:
            return False
        frame = map_field.source.frame
        if frame != self._frame:
            try:
                given = self._given if self._frame else self._anchored(frame)
                self.places = self._carried(given[-len(self.places) :], frame)
                self._given = given
            except InputError as error:
                self._wait(self._config().transform_tolerance, Ending.NO_TRANSFORM, str(error))
                return False
            self._frame, self.waiting, self._waited = frame, "waiting for the route", 0.0
            self._set_out(before if before and before._frame == frame else None)
        return True

    def _carried(self, places: list[Place], frame: str) -> list[Place]:
        links = {source: self._lookup(frame, source)[0] for source in {p.frame for p in places}}
        return [Place(frame, compose(links[source], pose)) for source, pose in places]

    def _anchored(self, frame: str) -> list[Place]:
        """The places in frames that do not move with the vehicle: the global one, or the map's."""

        def anchor(place: Place) -> Place:
            if place.frame in ("", frame):
                return Place(frame, place.pose)
            with suppress(InputError):
                return self._carried([place], self._config().global_frame)[0]
            return self._carried([place], frame)[0]

        return [anchor(place) for place in self._given]

    def _correct_drift(self, decision: Decision) -> None:
        """Carry the places again, if the map's frame has moved under them."""
        anchors, frame = self._given[-len(self.places) :], self._frame
        if not (self.open and frame) or all(anchor.frame == frame for anchor in anchors):
            return
        routed, vehicle = decision.routed, decision.place
        if not (vehicle and routed and any(routed.target is place for place in self.places)):
            return  # one route at a time, or a fast drift would let none be flown
        try:
            places = self._carried(anchors, frame)
        except InputError:
            return
        settling = not self._ended and self._near(vehicle, self.places[-1], 1.0)
        if len(places) == 1 and self._near(vehicle, places[0], _SETTLING if settling else 1.0):
            return
        if not all(self._near(a, b, _DRIFT) for a, b in zip(places, self.places, strict=True)):
            self.places = places
            self._aim(keep_route=True)

    def _near(self, a: Place, b: Place, share: float) -> bool:
        """Within that share of the goal's tolerances."""
        (distance, angle), planner = separation(a.pose, b.pose), self._planner
        minds_heading = planner.tuning.can_spin or planner.tuning.has_footprint
        facing = angle <= share * self._config().yaw_tolerance or not minds_heading
        return facing and distance <= share * planner.goal_tolerance

    def _set_out(self, before: "Mission | None") -> None:
        """A goal that is sent again, or moved a little, carries on from the one `before`."""
        slightly = _SLIGHT_MOVE * self._planner.vehicle.radius
        self._is_repeat = bool(before and before._given == self._given and before.goes_on)
        if before and before._ended_well and len(self._given) > 1 and not self._is_repeat:
            return self._aim(keep_route=False)  # a lap, to be flown again
        if not before or math.dist(before.places[-1].pose[:2], self.places[-1].pose[:2]) > slightly:
            return self._aim(keep_route=False)
        self._was_possible, self._waited = before._was_possible, before._waited
        if before._given == self._given:
            self.places, self._aimed_from = before.places, before._aimed_from
        else:
            self._aim(keep_route=True)

    @property
    def _tolerance(self) -> float:
        vehicle = self._planner.vehicle
        given = self._config().waypoint_tolerance or 2 * vehicle.radius
        # Any nearer, a hull would stop and turn to the waypoint's heading before it went on.
        return max(given, self._planner.goal_tolerance) if vehicle.footprint else given

    def _aim(self, keep_route: bool) -> None:
        self._maps.aim(self.places, self._tolerance, keep_route=keep_route)

    def _blocked(self, ending: Ending, message: str) -> None:
        """A goal that was never possible is refused at once; a passing obstacle is waited out."""
        self._wait(self._config().blocked_timeout if self._was_possible else 0.0, ending, message)

    def _advance(self, vehicle: Place, route: Route, aimed: int, arrived: bool) -> None:
        """`route` leads to place number `aimed`, by way of those before it."""
        here, target, first = vehicle.pose[:2], self.places[aimed], self.places[0]
        if arrived and aimed == len(self.places) - 1:
            self._end(Ending.NONE, "arrived")
        if len(self.places) == 1:
            return
        to_go, passed = route.cost_from(*here), 0
        for number, place in enumerate(self.places[:-1]):
            behind = number < aimed and route.cost_from(*place.pose[:2]) >= to_go
            near = math.dist(here, place.pose[:2]) <= self._tolerance
            if not (behind or near or (arrived and number <= aimed)):
                break
            passed += 1
        self.places = self.places[passed:]
        # On a dense path, look further before it has to slow for the place that it is aimed at.
        last = self._aimed_from
        moved = last is None or math.dist(last.pose[:2], here) > self._tolerance
        slowing = to_go < self._planner.tuning.stop_distance + self._tolerance
        if self.places[0] is not first and (
            passed > aimed
            or (moved and slowing and dense_stretch(self.places, self._tolerance)[-1] is not target)
        ):
            self._aimed_from = vehicle
            self._aim(keep_route=True)
