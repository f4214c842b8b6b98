"""One period's choice: follows the reference, asks the modes in turn, and checks their offers."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from array_mcts_ros.compile.arithmetic import Pose
from array_mcts_ros.planning.economy import Economy, coasting, with_dead_band
from array_mcts_ros.planning.explanation import Deliberation, Offer
from array_mcts_ros.planning.lines import costs_of
from array_mcts_ros.planning.modes import MODES, Proposer, direct
from array_mcts_ros.planning.optimiser import Optimiser
from array_mcts_ros.planning.plan import Following, Station, Status
from array_mcts_ros.planning.reference.arrival import Settling
from array_mcts_ros.planning.reference.disc_reference import DiscReference
from array_mcts_ros.planning.reference.follower import Follower, viewpoint
from array_mcts_ros.planning.reference.hull_reference import HullReference
from array_mcts_ros.planning.reference.progress import Progress
from array_mcts_ros.planning.reference.route import Route, as_pose
from array_mcts_ros.planning.reference.station import StationReference
from array_mcts_ros.planning.rollout import POSE
from array_mcts_ros.planning.safety import Checked, Proposal, SafetyCheck
from array_mcts_ros.planning.settings import Kind
from array_mcts_ros.planning.situation import Situation, Target, View
from array_mcts_ros.vehicle import Vehicle

_KEPT = ("keep_station", "optimise")  # when the limits change


class Decision(NamedTuple):
    """But for `line`, these are fields of the `Plan`."""

    line: np.ndarray  # as in `Flight`: the command, then its stop
    status: Status
    mode: str
    path: np.ndarray
    station: Station | None
    costs: dict[str, float]
    unsafe: str
    following: Following | None
    cost_to_go: float


class Pilot:
    def __init__(self, vehicle: Vehicle, optimiser: Optimiser) -> None:
        self._vehicle, self._optimiser = vehicle, optimiser
        self._last: Checked | None = None
        self._last_route: View | None = None
        self._is_among_traffic = False
        self.deliberation: Deliberation | None = None  # of the last period
        self._offers: list[Offer] = []
        self.reset()

    def reset(self) -> None:
        """It keeps its last stop, which may be the only one that is clear."""
        vehicle = self._vehicle
        self.reference = HullReference(vehicle) if vehicle.cover else DiscReference()
        self._station, self._settling = StationReference(), Settling()
        self._economy = Economy()
        self.leave_modes()

    def standby(self) -> "Pilot":
        """Another, which knows this one's last stop. This one may be stuck in a search."""
        other = Pilot(self._vehicle, self._optimiser)
        other._last, other._last_route = self._last, self._last_route
        return other

    def leave_modes(self) -> None:
        self._active: dict[str, Proposer] = {}

    def retune(self) -> None:
        """A search's last plan was for other limits. A manoeuvre that is under way goes on."""
        self._active = {name: mode for name, mode in self._active.items() if name in _KEPT}

    def decide(self, now: Situation, route: Route | Follower | None, idle: bool) -> Decision:
        """It is `idle` if it has no goal or no map."""
        check = SafetyCheck(now, self._last, self._last_route)
        progress = with_dead_band(now, _looking(now, self._progress(now, route, idle, check)))
        follower = route if isinstance(route, Follower) else None
        if follower:
            left = follower.metres_left
        else:
            left = self.reference.metres_left(now.model.present) if route else math.inf
        if progress.is_routed and not (follower and progress.preview and progress.preview.speed):
            now.tuning = self._economy.tuning(now, progress.goal, left)
        progress = progress._replace(settled=self._settling.update(now, progress.goal))
        mode, proposal, checked = self._choose(now, progress, check)
        if progress.needs_station and proposal.station is None:
            progress = progress._replace(status=Status.NAVIGATING)
        status = proposal.status or progress.status
        if checked is None or checked.unsafe:
            checked = check.least_harm(proposal, checked)
        view, rows = checked.stop.view, checked.flight.rows
        if checked.line < 0:
            chosen = mode == "brake" or check.wants_spare
            status = progress.status if chosen and not checked.unsafe else Status.BRAKING
            mode, proposal = "brake", Proposal(view, station=proposal.station)
        elif checked.unsafe:
            status = Status.EVADING
        if proposal.accept:
            rows = proposal.accept(checked.line)
            view = proposal.costed or view
        self.deliberation = Deliberation(self._offers, checked, now.offset)
        self._last, self._is_among_traffic = checked, now.traffic.is_near
        self._last_route = proposal.view if proposal.routed else self._last_route
        wrenches = checked.flight.line.astype(float)
        if shunter := now.model.shunter:
            shunts = checked.stop.view.tuning.kind is Kind.SHUNTING
            wrenches = shunter.realise(now.motion, wrenches, check.admits if shunts else None)
        path = rows[:, POSE] + now.offset if proposal.path is None else proposal.path
        costs = costs_of(now, view, rows)
        reports = proposal.station, costs, checked.unsafe, follower.report if follower else None
        return Decision(wrenches, status, mode, path, *reports, left)

    def _progress(
        self, now: Situation, route: Route | Follower | None, idle: bool, check: SafetyCheck
    ) -> Progress:
        searched = bool(self._active.keys() & {"dodge", "search"})
        if isinstance(route, Follower):
            self.reference.update(now, None)
            progress = route.update(now, searched)
        else:
            if route and route.detour and route.detour.reaches(*now.motion[:3]):
                route = route.detour
            progress = self.reference.update(now, route)
        if progress:
            self._station = StationReference()
            settled = progress.direct or progress.running_in
            now.traffic.rank(now.motion, free=not (settled or self._keeps_station))
            return progress

        def where_it_stops(braking: Progress) -> Pose:
            rows = check.least_harm(direct.brake(now, braking), None).flight.rows
            return as_pose(rows[-1, POSE] + now.offset)

        now.traffic.rank(now.motion, free=False)
        status = Status.HOLDING if idle else Status.NO_ROUTE
        return self._station.update(now, status, searched, where_it_stops)

    @property
    def is_dodging(self) -> bool:
        weighs = bool(self._active.keys() & {"follow", "optimise"})
        return "dodge" in self._active or (weighs and self._is_among_traffic)

    @property
    def _keeps_station(self) -> bool:
        return getattr(self._active.get("keep_station"), "kept", None) is not None

    def _choose(
        self, now: Situation, progress: Progress, check: SafetyCheck
    ) -> tuple[str, Proposal, Checked | None]:
        """The first mode whose proposal passes, or else the last that was asked."""
        before, self._active, choice = self._active, {}, None
        self._offers = []
        for name, applies, enter, needs_policy in MODES:
            if (needs_policy and now.tuning.by_actuator) or not applies(now, progress):
                continue
            self._active[name] = before.get(name) or enter(self._optimiser)
            if (proposal := self._active[name](now, progress)) is None:
                continue
            checked = check.review(proposal := coasting(now, proposal, name == "search"))
            choice = name, proposal, checked
            self._offers.append(Offer(name, proposal, check.verdicts))
            if checked and checked.gap < 0:
                now.traffic.alert()
            if (checked and not checked.unsafe) or (not checked and proposal.final):
                break
        if choice and choice[0] == "escape":
            self._station = StationReference()
        return choice or ("brake", direct.brake(now, progress), None)


def _looking(now: Situation, progress: Progress) -> Progress:
    """Turns a route or a station to the point that it looks at. A hull's way has its own yaws."""
    target = progress.target
    if now.gaze is None or target is None or target.legs is not None or progress.preview:
        return progress
    if progress.there and progress.is_routed:
        return progress  # the goal's own yaw points there, and noise does not move that
    yaw = cmath.phase(complex(*now.gaze) - viewpoint(now))

    def turned(target: Target) -> Target:
        return target._replace(goal=(*target.goal[:2], yaw))

    return progress._replace(
        target=turned(target), direct=progress.direct and turned(progress.direct)
    )
