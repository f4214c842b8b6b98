"""Gives a new planner all that the recorded one was given, and works out each command again."""

from collections import deque
from collections.abc import Iterator
from dataclasses import fields, replace
from itertools import takewhile
from pathlib import Path as FilePath
from typing import Any

import numpy as np

from array_mcts_ros.control.journal import CALLS, Question
from array_mcts_ros.control.replanning import Command
from array_mcts_ros.errors import InputError
from array_mcts_ros.estimation.findings import Declaration
from array_mcts_ros.files.text import StrPath
from array_mcts_ros.maps import GridMap
from array_mcts_ros.maps.clearance import ClearanceField
from array_mcts_ros.planning import GoalError, Plan, Settings
from array_mcts_ros.planning.budget import Pacing
from array_mcts_ros.planning.reference.follower import Follower
from array_mcts_ros.planning.reference.moving import Moving
from array_mcts_ros.planning.reference.path import Path
from array_mcts_ros.planning.reference.rendezvous import Rendezvous, port_for
from array_mcts_ros.planning.reference.route import Route, RouteRequest
from array_mcts_ros.planning.reference.trajectory import Trajectory
from array_mcts_ros.recording import topics
from array_mcts_ros.recording.playback import UNREADABLE, Event, Playback, Tick
from array_mcts_ros.recording.variation import Variation, varied_planner

_FIRST_SIMULATIONS = 1024  # for a search that the flight did not make, until it has made one


class Rerun(Playback):
    """Where it cannot go on working them out, it says why in `hindrance`, and only plays back."""

    def __init__(self, path: StrPath, variation: Variation | None = None) -> None:
        super().__init__(path)
        self._variation, self._earlier = variation or Variation(), list[Playback]()
        self._fields: deque[tuple[int, ClearanceField]] = deque(maxlen=topics.REMEMBERED)
        self._followers: deque[tuple[int, Follower]] = deque(maxlen=topics.REMEMBERED)
        self._cells: deque[np.ndarray] = deque()
        self._plan: Plan | None = None
        self._stop: deque[Command] = deque()
        self._simulations, self.is_varied = _FIRST_SIMULATIONS, False
        self.hindrance = self._why_not() or self._find_earlier()
        if self.vehicle and not self.hindrance:
            flown = self.config, self.vehicle, self.header["delay"]
            self.planner = varied_planner(*flown, self._variation)
            varied = self.planner.vehicle, replace(self.config, **self._variation.changes)
            self.is_varied = varied != (self.vehicle, self.config)

    def __iter__(self) -> Iterator[Tick | Event]:
        for part in self._earlier:  # they bring the planner to where this file begins
            deque(map(self._again, takewhile(lambda _: not self.hindrance, part)), maxlen=0)
        for item in map(self._again, super().__iter__()):
            if isinstance(item, Tick) or item.kind not in ("search", "surveyed"):
                yield item

    def _why_not(self) -> str:
        header = self.header
        if header and header.get("format") != topics.FORMAT:
            return (
                f"it has format {header.get('format')}, from version {header.get('version')},"
                f" and this version repeats format {topics.FORMAT}"
            )
        if not (self.vehicle and isinstance(header.get("delay"), float)):
            return "its header is lost, or describes the vehicle in another version's way"
        return self._variation.lacks(self.config)

    def _find_earlier(self) -> str:
        """The files of this flight that come before this one. Says which is missing, if any."""
        part: Playback = self
        while name := part.header.get("previous"):
            path = FilePath(self.file.path).parent / FilePath(str(name)).name
            try:
                part = Playback(path)
            except InputError:
                part = self
            met = any(each.header == part.header for each in (self, *self._earlier))
            if met or part.header.get("flight") != self.header.get("flight"):
                self._earlier.clear()
                return f"its flight begins in {path.name}, which must lie beside it"
            self._earlier.insert(0, part)
        return ""

    def _again(self, item: Tick | Event) -> Tick | Event:
        if self.hindrance:
            return item
        try:
            if isinstance(item, Tick):
                return self._command_again(item)
            if item.kind in ("gap", "unread"):
                self.hindrance = "what the planner was given is not known past a damaged place"
            elif item.kind == "surveyed":
                self._cells.append(item.content)
            elif item.kind == "search":
                self._search_again(item.content)
        except InputError as error:
            self.hindrance = str(error)
        except UNREADABLE as error:
            self.hindrance = f"a search is damaged, or in another version's form: {error!r}"
        return item

    def _search_again(self, search: dict[str, Any]) -> None:
        planner, self._plan = self.planner, None
        for name, *arguments in search["calls"]:
            CALLS[name](planner, *self._arguments(name, arguments))
        if search["question"] is None:
            return
        asked, pacing = Question(**search["question"]), self._pacing(search)
        try:
            self._plan = plan = asked.put_to(planner, None, self._simulations, pacing)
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
            acts_at = asked.stamp + asked.age + planner.delay
            planner.note_command(flown["thrusts"], acts_at, flown["angles"])

    def _pacing(self, search: dict[str, Any]) -> Pacing:
        budget = self._variation.changes.get("budget")
        scale = 1.0 if budget in (None, self.config.budget) else budget / self.config.budget
        counts = [tuple(int(np.ceil(scale * n)) for n in each) for each in search["simulations"]]
        self._simulations = sum(counts[-1]) if counts else self._simulations
        return Pacing(tuple(counts), tuple(search["ready"]))

    def _command_again(self, tick: Tick) -> Tick:
        cycle = tick.cycle
        plan = self._plan if cycle["source"] == "plan" else None
        command = Command(np.zeros(len(cycle["thrusts"])), np.zeros(len(cycle["angles"])))
        if plan:
            command = Command(plan.thrusts, plan.angles)
            self._stop = deque(map(Command, plan.stop, plan.stop_angles))
        elif cycle["source"] == "stop" and self._stop:
            command = self._stop.popleft()
        return tick._replace(replayed=command, plan=plan)

    def _arguments(self, call: str, given: list[Any]) -> list[Any]:
        first, rest, changes = given[0], given[1:], self._variation.changes
        if call == "use_field":
            first = self._field(first)
        elif call == "use_route":
            first = first and self._route(first)
        elif call in ("use_follower", "place_reference", "set_speed", "sight_target"):
            first = self._follower(first)
            rest = [tuple(each) if isinstance(each, list) else each for each in rest]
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
            first = np.array(first, float).reshape(-1, 6)
        return [first, *rest]

    def _field(self, given: dict[str, Any]) -> ClearanceField:
        if "origin" in given:
            grid = GridMap(self._cells.popleft(), given["resolution"], given["origin"])
            margin = None if self.is_varied else given["margin"]
            self._fields.append((given["number"], self.planner.survey(grid, margin=margin)))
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
