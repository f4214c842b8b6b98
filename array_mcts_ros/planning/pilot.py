"""One period's choice: the reference gives terms, the optimiser solves and the filter checks."""

import math
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.planning import formulation
from array_mcts_ros.planning.colregs.lookout import Lookout
from array_mcts_ros.planning.costs.objective import TERMS
from array_mcts_ros.planning.economy import Economy
from array_mcts_ros.planning.explanation import Deliberation
from array_mcts_ros.planning.mpc.control_problem import ControlProblem, Solution
from array_mcts_ros.planning.mpc.optimiser import Optimiser
from array_mcts_ros.planning.mpc.tree_search import TreeSearch
from array_mcts_ros.planning.plan import Following, Station, Status
from array_mcts_ros.planning.reference.berth import Berthing
from array_mcts_ros.planning.reference.follower import Follower
from array_mcts_ros.planning.reference.keeping import StationKeeping
from array_mcts_ros.planning.reference.navigator import Navigator
from array_mcts_ros.planning.reference.progress import Progress
from array_mcts_ros.planning.reference.route import Route, as_pose
from array_mcts_ros.planning.reference.station import StationReference, escape
from array_mcts_ros.planning.safety.safety_filter import Checked, SafetyFilter
from array_mcts_ros.planning.situation import Situation
from array_mcts_ros.planning.stall import StallMonitor


class Decision(NamedTuple):
    """But for `commands`, these are fields of the `Plan`."""

    commands: np.ndarray  # as in `Flight`: the command, then its stop
    status: Status
    mode: str
    path: np.ndarray
    costs: dict[str, float]
    unsafe: str
    station: Station | None = None
    stalled_by: str = ""
    following: Following | None = None
    cost_to_go: float = math.inf


class Pilot:
    """Another pilot's `last` stop may be the only one that is clear."""

    def __init__(self, search: TreeSearch, last: Checked | None = None) -> None:
        self._search, self.filter = search, SafetyFilter(last)
        self.deliberation: Deliberation | None = None  # of the last period
        self.reset()

    def reset(self) -> None:
        self.optimiser, self._navigator = Optimiser(self._search), Navigator()
        self._station, self._keeping = StationReference(), StationKeeping()
        self._economy, self._stall = Economy(), StallMonitor()
        self._berthing, self._lookout = Berthing(), Lookout()
        self._stops_at: Any = None

    def decide(self, now: Situation, route: Route | Follower | None, idle: bool) -> Decision:
        """It is `idle` if it has no goal or no map."""
        progress = self._berthing.update(now, self._progress(now, route))
        follower = route if isinstance(route, Follower) else None
        left = follower.metres_left if follower else progress.left if progress else math.inf
        status = progress.status if progress else Status.HOLDING if idle else Status.NO_ROUTE
        now.traffic.rank(now.motion, free=bool(progress) and not self._keeping.is_settled)
        way_out = escape(now, status)
        if progress or way_out:
            self._station = StationReference()
        progress = way_out or progress or self._station.update(now, status, self._stops_at)
        if progress:
            progress = _looking(now, self._keeping.update(now, progress))
            left = progress.left if progress.is_routed and not follower else left
            decision = self._follow(now, progress)
        else:
            self.optimiser.forget()
            decision = self._braking(now, self.filter.choose(now), status, [])
        assert self.filter.last is not None
        self._stops_at = as_pose(self.filter.last.flight.rows[-1, :3] + now.offset)
        decision = decision._replace(stalled_by="drift") if self._berthing.is_refused else decision
        return decision._replace(following=follower.report if follower else None, cost_to_go=left)

    def _progress(self, now: Situation, route: Route | Follower | None) -> Progress | None:
        if isinstance(route, Follower):
            self._navigator.update(now, None, False)
            return route.update(now)
        if route and route.detour and route.detour.reaches(*now.motion[:3]):
            route = route.detour
        return self._navigator.update(now, route, self._stall.wants_new_way)

    def _follow(self, now: Situation, progress: Progress) -> Decision:
        if progress.is_routed and progress.rests and not (progress.speed or progress.is_settled):
            progress = progress._replace(speed=self._economy.speed(now, progress))
        now.traffic.take(duties := self._lookout.update(now, progress))
        is_there = progress.is_settled or not (progress.rests or progress.is_path)
        if progress.status is not Status.ESCAPING:  # which is no headway
            self._stall.update(now, progress, is_there or duties.bind)
        first = self.optimiser.next_first_knot(now.tuning)
        problem = formulation.to_follow(now, progress, first, self._stall.weight)
        is_disturbed = now.traffic.is_near or bool(now.terms.rules)
        searches = now.may_search and (is_disturbed or not self._keeping.is_settled)
        is_stalling = self._stall.weight < 1 and progress.is_routed and not is_disturbed
        solutions = self.optimiser.solve(problem, searches and now.clearance > 0, is_stalling)
        checked = self.filter.choose(now, problem, solutions)
        if checked.gap < 0 or any(each and each.gap < 0 for each in self.filter.verdicts.values()):
            now.traffic.alert()
        chosen = solutions[max(checked.rank, 0)]
        if progress.guide and progress.guide.advance:
            rate = chosen.commands[0, len(now.model.vehicle.thrusters)]
            progress.guide.advance(now.tuning.period * float(rate))
        path = chosen.states[: chosen.knots + 1, :3] + now.offset
        station, status = self._keeping.station(now, progress, path), progress.status
        if progress.has_arrived_so and station is None and status is Status.ARRIVED:
            status = Status.NAVIGATING
        if cause := self._stall.cause(problem, chosen) * (station is None and progress.is_routed):
            status = Status.STALLED
        if checked.rank < 0:
            lacks_spare = not any(self.filter.verdicts.values())
            braking = self._braking(
                now, checked, status if lacks_spare else Status.BRAKING, solutions
            )
            return braking._replace(station=station, stalled_by=cause)
        self.deliberation = Deliberation(solutions, self.filter.verdicts, checked, now.offset)
        status, mode = (
            Status.EVADING if checked.unsafe else status,
            "search" if searches else "hold",
        )
        costs = _costs(problem, chosen)
        return Decision(
            checked.flight.commands, status, mode, path, costs, checked.unsafe, station, cause
        )

    def _braking(
        self, now: Situation, checked: Checked, status: Status, solutions: list[Solution]
    ) -> Decision:
        self.deliberation = Deliberation(solutions, self.filter.verdicts, checked, now.offset)
        status, stop = Status.BRAKING if checked.unsafe else status, checked.solution
        costs = dict(zip(TERMS, stop.costs.tolist(), strict=True))
        del costs["own"]
        path = stop.states[: stop.knots + 1, :3] + now.offset
        return Decision(checked.flight.commands, status, "brake", path, costs, checked.unsafe)


def _costs(problem: ControlProblem, chosen: Solution) -> dict[str, float]:
    """`Plan.costs`. The kernels count the cost-to-go from its present value."""
    now, scene = problem.now, problem.context.scene[0]
    costs, grid = dict(zip(TERMS, chosen.costs.tolist(), strict=True)), scene["grid"]
    weights, left = scene["weights"], scene["reference"]["left"]
    costs["to_go"] += float(weights["progress"] * left * grid["horizon"] * (1 + weights["beyond"]))
    del costs["own"]
    if not now.terms.costs:
        return costs
    times = np.append(0.0, grid["first"] + grid["step"] * np.arange(chosen.knots))
    own = now.terms.along(now.inputs, chosen.states[: len(times), :6], times)
    return costs | {name: float(weights["own"]) * cost for name, cost in own.items()}


def _looking(now: Situation, progress: Progress) -> Progress:
    """One that slides turns to the point that it looks at. A hull's way has its own yaws."""
    if now.gaze is None or progress.attitude is None:
        return progress
    sight = complex(*now.gaze) - complex(*now.motion[:2])
    if progress.is_routed and math.dist(now.motion[:2], progress.goal[:2]) < now.radius:
        return progress  # the reference's own yaw points there, and noise does not move that
    rate = -(complex(*now.motion[3:5]) / (sight or 1.0)).imag
    return progress._replace(attitude=(math.atan2(sight.imag, sight.real), rate))
