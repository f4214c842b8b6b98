"""Gives a new planner all that the recorded one was given, and works out each command again."""

import contextlib
from collections import deque
from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.control.journal import CALLS
from array_mcts_ros.control.replanning import Command
from array_mcts_ros.errors import InputError
from array_mcts_ros.estimation.findings import Declaration
from array_mcts_ros.files import StrPath
from array_mcts_ros.maps import ClearanceField, GridMap
from array_mcts_ros.planning import GoalError, Plan, Route, Settings
from array_mcts_ros.planning.budget import Pacing
from array_mcts_ros.planning.reference.follower import Follower
from array_mcts_ros.planning.reference.moving import Moving
from array_mcts_ros.planning.reference.path import Path
from array_mcts_ros.planning.reference.rendezvous import Rendezvous, port_for
from array_mcts_ros.planning.reference.route import RouteRequest
from array_mcts_ros.planning.reference.trajectory import Trajectory
from array_mcts_ros.recording import topics
from array_mcts_ros.recording.mcap_file import McapFile, json_in
from array_mcts_ros.recording.variation import (
    Variation,
    recorded_config,
    recorded_vehicle,
    varied_planner,
)

_FIRST_SIMULATIONS = 1024  # for a search that the flight did not make, until it has made one


class Event(NamedTuple):
    elapsed: float  # s since the first command
    kind: str
    content: Any


class Tick(NamedTuple):
    """One command."""

    elapsed: float
    cycle: dict[str, Any]  # as recorded
    search: dict[str, Any] | None  # as recorded; None unless it ended in time
    lateness: float  # s by which it was sent after its time
    replayed: Command
    plan: Plan | None  # the replay's, which is still the planner's last

    @property
    def same(self) -> bool:
        sent = self.cycle["thrusts"], self.cycle["angles"]
        return all(map(np.array_equal, self.replayed, sent))


class Rerun:
    """Iterate over it once. It holds only the present, so its memory does not grow."""

    def __init__(self, path: StrPath, variation: Variation | None = None) -> None:
        self.file, self._variation = McapFile(path), variation or Variation()
        if (header := self.file.header()) is None:
            raise InputError(f"{path}: is a bag that the planner's recorder did not write")
        with self._reading():
            self.header, self.config = header, recorded_config(header)
            self.vehicle = recorded_vehicle(header, path)
            self.planner = varied_planner(
                self.config, self.vehicle, header["delay"], self._variation
            )
        varied = self.planner.vehicle, replace(self.config, **self._variation.changes)
        self.is_varied = varied != (self.vehicle, self.config)
        self.grid: GridMap | None = None  # the newest of the largest maps that it used
        self.route: Route | None = None
        self.follower: Follower | None = None
        self.tracks = np.zeros((0, 6))
        self._fields: deque[tuple[int, ClearanceField]] = deque(maxlen=topics.REMEMBERED)
        self._followers: deque[tuple[int, Follower]] = deque(maxlen=topics.REMEMBERED)
        self._cells: deque[np.ndarray] = deque()
        self._search: dict[str, Any] | None = None
        self._plan: Plan | None = None
        self._stop: deque[Command] = deque()
        self._simulations, self._sent_at = _FIRST_SIMULATIONS, 0.0
        self._elapsed, self._tick = -self.config.period, np.inf

    def __iter__(self) -> Iterator[Tick | Event]:
        with self._reading():
            for entry in self.file:
                if entry.topic == topics.SURVEYED:
                    grid = topics.decoded(entry.data, entry.topic)
                    self._cells.append(grid.data.reshape(grid.info.height, grid.info.width))
                elif entry.topic == topics.THRUST:
                    self._sent_at = entry.time
                elif entry.topic == topics.SEARCHES:
                    self._search_again(json_in(entry))
                elif entry.topic == topics.CYCLES:
                    yield self._command_again(json_in(entry))
                elif entry.topic == topics.EVENTS:
                    event = json_in(entry)
                    yield Event(max(self._elapsed, 0.0), event["kind"], event["content"])

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            raise InputError(f"{self.file.path}: its content is damaged: {error!r}") from error

    def _search_again(self, search: dict[str, Any]) -> None:
        planner, self._search, self._plan = self.planner, search, None
        for name, *arguments in search["calls"]:
            CALLS[name](planner, *self._arguments(name, arguments))
        if (asked := search["question"]) is None:
            return
        stamp, age, pacing = asked["stamp"], asked["age"], self._pacing(search)
        try:
            self._plan = plan = planner.plan(
                *(asked["state"], None, self._simulations),
                stamp=stamp,
                age=age,
                pose_noise=asked["pose_noise"],
                pacing=pacing,
            )
        except Exception:
            if search["failure"]:  # as it did in flight
                return
            raise
        flown = search["plan"]
        if flown and (plan.thrusts.tolist(), plan.angles.tolist()) != (
            flown["thrusts"],
            flown["angles"],
        ):
            # The vehicle moved under the recorded command, and the estimates must know that.
            planner.note_command(flown["thrusts"], stamp + age + planner.delay, flown["angles"])

    def _pacing(self, search: dict[str, Any]) -> Pacing:
        budget = self._variation.changes.get("budget")
        scale = 1.0 if budget in (None, self.config.budget) else budget / self.config.budget
        counts = [tuple(int(np.ceil(scale * n)) for n in each) for each in search["simulations"]]
        self._simulations = sum(counts[-1]) if counts else self._simulations
        return Pacing(tuple(counts), tuple(search["ready"]))

    def _command_again(self, cycle: dict[str, Any]) -> Tick:
        tick, planned = cycle["tick"], cycle["source"] == "plan"
        self._elapsed += tick - self._tick if tick > self._tick else self.config.period
        self._tick, plan = tick, self._plan if planned else None
        command = Command(np.zeros(len(cycle["thrusts"])), np.zeros(len(cycle["angles"])))
        if plan:
            command = Command(plan.thrusts, plan.angles)
            self._stop = deque(map(Command, plan.stop, plan.stop_angles))
        elif cycle["source"] == "stop" and self._stop:
            command = self._stop.popleft()
        search = self._search if self._search and self._search["tick"] == tick else None
        return Tick(self._elapsed, cycle, search, max(self._sent_at - tick, 0.0), command, plan)

    def _arguments(self, call: str, given: list[Any]) -> list[Any]:
        first, rest, changes = given[0], given[1:], self._variation.changes
        if call == "use_field":
            first = self._field(first)
        elif call == "use_route":
            first, self.follower = first and self._route(first), None
            self.route = first
        elif call in ("use_follower", "place_reference", "sight_target"):
            first = self._follower(first)
            rest = [tuple(each) if isinstance(each, list) else each for each in rest]
            if call == "use_follower":
                self.follower, self.route = first, None
        elif call == "use_declaration":
            first = Declaration(*first)
        elif call == "set_settings":
            values = first | changes
            first = Settings(
                **{f.name: values[f.name] for f in fields(Settings) if f.name in values}
            )
        elif call == "set_params":
            first = changes.get("params", first)
        elif call == "use_tracks":
            first = self.tracks = np.array(first, float).reshape(-1, 6)
        return [first, *rest]

    def _field(self, given: dict[str, Any]) -> ClearanceField:
        if "origin" in given:
            grid = GridMap(self._cells.popleft(), given["resolution"], given["origin"])
            margin = None if self.is_varied else given["margin"]
            self._fields.append((given["number"], self.planner.survey(grid, margin=margin)))
            if self.grid is None or grid.cells.size >= self.grid.cells.size:  # not just a window
                self.grid = grid
        return dict(self._fields)[given["number"]]

    def _route(self, given: dict[str, Any]) -> Route | None:
        request = RouteRequest(**given)._replace(field=self._field(given["field"]))
        if self.is_varied:
            params = self._variation.changes.get("params", request.params)
            request = request._replace(limits=-1, params=params)
        try:
            return self.planner.route_again(request)
        except GoalError:  # with other settings it may not fit there, and would have held
            return None

    def _follower(self, given: dict[str, Any]) -> Follower:
        if "reference" in given:
            self._followers.append((given["number"], Follower(self._reference(given["reference"]))))
        return dict(self._followers)[given["number"]]

    def _reference(self, given: dict[str, Any]) -> Moving:
        if "path" in given:
            return Path(given["path"], given["speed"], given["goes_on"])
        if "trajectory" in given:
            return Trajectory(given["times"], given["trajectory"])
        return Rendezvous(port_for(self.planner.vehicle, given["target"], given["radius"]))
