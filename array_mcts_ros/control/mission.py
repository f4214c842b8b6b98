"""One trip: its waypoints in turn, then its goal, until it arrives or has a reason not to."""

import enum
import math
from collections.abc import Callable
from itertools import pairwise

from array_mcts_ros.control.config import Config
from array_mcts_ros.control.localiser import Lookup
from array_mcts_ros.control.map_work import MapWork
from array_mcts_ros.control.poses import Place, compose
from array_mcts_ros.control.replanning import Decision
from array_mcts_ros.errors import InputError
from array_mcts_ros.planning import Status


class Ending(enum.Enum):
    """Named as the error codes of the navigate action."""

    NONE = enum.auto()
    CANCELED = enum.auto()
    PREEMPTED = enum.auto()
    INVALID_GOAL = enum.auto()
    NO_TRANSFORM = enum.auto()
    OFF_MAP = enum.auto()
    IN_OBSTACLE = enum.auto()
    UNREACHABLE = enum.auto()
    INACTIVE = enum.auto()


OnEnd = Callable[[Ending, str], None]


class Mission:
    """`on_end` is called once. After arriving, the mission stays open to hold the goal."""

    def __init__(
        self,
        places: list[Place],
        on_end: OnEnd,
        maps: MapWork,
        lookup: Lookup,
        config: Callable[[], Config],
        radius: float,
    ) -> None:
        self._on_end, self._maps, self._lookup = on_end, maps, lookup
        self._config, self._radius = config, radius
        self.places = places  # those still ahead; the last is the goal
        self.open = True
        self.waiting = ""  # what holds it up
        self.distance = math.inf
        self._frame: str | None = None  # that `places` have been carried into
        self._waited = 0.0
        self._was_possible = self._ended = False
        self._settle_frame()

    def close(self, ending: Ending, message: str) -> None:
        """Give up the goal; the vehicle brakes and holds."""
        if self.open:
            self.open = False
            self._maps.aim(None)
            self._end(ending, message)

    def update(self, decision: Decision) -> None:
        """Call once per period."""
        if not self.open or not self._settle_frame():
            return
        target, newest = self.places[0], self._maps.routed
        if newest and newest.target is target and newest.refusal:
            self._blocked(Ending[newest.refusal.problem.name], str(newest.refusal))
            return
        plan, vehicle, routed = decision.plan, decision.place, decision.routed
        if not (plan and vehicle and routed and routed.route and routed.target is target):
            return
        if plan.status is Status.NO_ROUTE:
            # Passing through the margin loses the route for a moment, but seals nothing off.
            self._was_possible = self._was_possible or routed.route.reaches(*vehicle.pose[:2])
            self._blocked(Ending.UNREACHABLE, "no way leads to ({:g}, {:g})".format(*target.pose))
            return
        self._was_possible |= math.isfinite(plan.cost_to_go)
        self.waiting, self._waited = "", 0.0
        hops = (math.dist(a.pose[:2], b.pose[:2]) for a, b in pairwise(self.places))
        self.distance = plan.cost_to_go + sum(hops)
        self._advance(vehicle, plan.status is Status.ARRIVED)

    def _end(self, ending: Ending, message: str) -> None:
        if not self._ended:
            self._ended = True
            self._on_end(ending, message)

    def _settle_frame(self) -> bool:
        """Carry the places into the map's frame, once. False until that can be done."""
        map_field = self._maps.map_field
        if map_field is None:
            return False
        frame = map_field.source.frame
        if frame != self._frame:
            try:
                self.places = [
                    Place(frame, compose(self._lookup(frame, source or frame)[0], pose))
                    for source, pose in self.places
                ]
            except InputError as error:
                self._wait(self._config().transform_tolerance, Ending.NO_TRANSFORM, str(error))
                return False
            self._frame, self.waiting, self._waited = frame, "waiting for the route", 0.0
            self._maps.aim(self.places[0])
        return True

    def _blocked(self, ending: Ending, message: str) -> None:
        """A goal that was never possible is refused at once; a passing obstacle is waited out."""
        self._wait(self._config().blocked_timeout if self._was_possible else 0.0, ending, message)

    def _wait(self, patience: float, ending: Ending, message: str) -> None:
        self.waiting = message
        self._waited += self._config().period
        if self._waited > patience:
            self.close(ending, message)

    def _advance(self, vehicle: Place, arrived: bool) -> None:
        if arrived and len(self.places) == 1:
            self._end(Ending.NONE, "arrived")
        reach = self._config().waypoint_tolerance or 2 * self._radius
        target = self.places[0]
        while len(self.places) > 1 and (
            (arrived and self.places[0] is target)
            or math.dist(vehicle.pose[:2], self.places[0].pose[:2]) <= reach
        ):
            self.places = self.places[1:]
        if self.places[0] is not target:
            self._maps.aim(self.places[0], keep_route=True)
