"""Reads a flight as it was recorded. It needs no planner, and skips what it cannot understand."""

import contextlib
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.control.config import Config
from array_mcts_ros.control.replanning import Command
from array_mcts_ros.errors import InputError
from array_mcts_ros.files.document import parse_yaml
from array_mcts_ros.files.node_parameters import checked
from array_mcts_ros.files.text import StrPath
from array_mcts_ros.maps import GridMap
from array_mcts_ros.planning import Plan
from array_mcts_ros.planning.reference.moving import Polyline
from array_mcts_ros.recording import topics
from array_mcts_ros.recording.mcap_file import Entry, McapFile, json_in
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.reader import figures_in

UNREADABLE = LookupError, TypeError, ValueError, AttributeError  # InputError is among them
_DRAWN_POINTS = 600  # of a reference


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
    replayed: Command | None = None  # None if it was not worked out again
    plan: Plan | None = None  # the replay's, which is still the planner's last

    @property
    def same(self) -> bool:
        sent = self.cycle["thrusts"], self.cycle["angles"]
        return self.replayed is not None and all(map(np.array_equal, self.replayed, sent))


class Playback:
    """Iterate over it once. It holds only the present, so its memory does not grow."""

    def __init__(self, path: StrPath) -> None:
        self.file = McapFile(path)
        if (header := self.file.header()) is None:
            raise InputError(f"{path}: is a bag that the planner's recorder did not write")
        self.header, self.config = header, recorded_config(header)
        self.vehicle: Vehicle | None = None
        with contextlib.suppress(*UNREADABLE):
            self.vehicle = Vehicle(**figures_in(parse_yaml(header["vehicle"])))
        self.unread = 0  # messages that were not understood
        self.grid: GridMap | None = None  # the newest of the largest maps
        self.goal: tuple[float, ...] | None = None
        self.reference: np.ndarray | None = None  # [point] complex, on the map when it was taken up
        self.tracks = np.zeros((0, 6))
        self._lines: deque[tuple[int, np.ndarray]] = deque(maxlen=topics.REMEMBERED)
        self._placement = 0j, 0.0
        self._search: dict[str, Any] | None = None
        self._sent_at, self._gaps = math.nan, 0
        self._elapsed, self._tick = -self.config.period, math.inf

    def __iter__(self) -> Iterator[Tick | Event]:
        for entry in self.file:
            if entry.gaps != self._gaps:
                self._gaps = entry.gaps
                yield Event(max(self._elapsed, 0.0), "gap", None)
            try:
                item = self._read(entry)
            except UNREADABLE:
                self.unread += 1
                item = Event(max(self._elapsed, 0.0), "unread", entry.topic)
            if item:
                yield item

    def _read(self, entry: Entry) -> Tick | Event | None:
        """Its own events are "surveyed" and "search", which only a replay needs."""
        elapsed = max(self._elapsed, 0.0)
        if entry.topic in (topics.MAP, topics.SURVEYED):
            grid = _grid_in(entry)
            if self.grid is None or grid.cells.size >= self.grid.cells.size:  # not just a window
                self.grid = grid
            return Event(elapsed, "surveyed", grid.cells) if entry.topic != topics.MAP else None
        if entry.topic == topics.THRUST:
            self._sent_at = entry.time
        elif entry.topic == topics.SEARCHES:
            self._search = search = json_in(entry)
            for call in search.get("calls", ()):
                with contextlib.suppress(*UNREADABLE):
                    self._note_call(*call)
            return Event(elapsed, "search", search)
        elif entry.topic == topics.CYCLES:
            return self._tick_of(json_in(entry))
        elif entry.topic == topics.EVENTS:
            event = json_in(entry)
            return Event(elapsed, event["kind"], event["content"])
        return None

    def _tick_of(self, cycle: dict[str, Any]) -> Tick:
        cycle = {"source": "plan", "trouble": "", "angles": [], **cycle}
        tick, cycle["thrusts"] = float(cycle["tick"]), list(map(float, cycle["thrusts"]))
        self._elapsed += tick - self._tick if tick > self._tick else self.config.period
        self._tick = tick
        search = self._search if self._search and self._search.get("tick") == tick else None
        return Tick(self._elapsed, cycle, search, float(np.fmax(self._sent_at - tick, 0.0)))

    def _note_call(self, name: str, first: Any, *rest: Any) -> None:
        if isinstance(first, dict) and "reference" in first:
            given, self._placement = first["reference"], (0j, 0.0)
            points = np.array(given.get("path", given.get("trajectory", np.zeros((0, 2)))))
            line = Polyline(points[:, :2] @ (1, 1j)).thinned(_DRAWN_POINTS)
            self._lines.append((first["number"], line))
        if name == "use_route":
            self.goal, self.reference = first and tuple(first["goal"]), None
        elif name == "place_reference":
            self._placement = complex(*rest[0][:2]), rest[0][2]
        elif name == "use_follower":
            shift, turn = self._placement
            self.reference = shift + dict(self._lines)[first["number"]] * np.exp(1j * turn)
        elif name == "use_tracks":
            self.tracks = np.array(first, float).reshape(-1, 6)


def recorded_config(header: dict[str, Any]) -> Config:
    """With the default for whatever this version would not take."""
    values = {}
    for row in fields(Config):
        with contextlib.suppress(*UNREADABLE):
            values[row.name] = checked(row, header["parameters"][row.name])
    try:
        return Config(**values)
    except InputError:
        return Config()


def _grid_in(entry: Entry) -> GridMap:
    try:
        message = topics.decoded(entry.data, entry.topic)
    except Exception as error:  # rosbags' own have no common base
        raise InputError(str(error)) from None
    info = message.info
    place, turn = info.origin.position, info.origin.orientation
    origin = place.x, place.y, 2 * math.atan2(turn.z, turn.w)
    return GridMap(message.data.reshape(info.height, info.width), info.resolution, origin)
