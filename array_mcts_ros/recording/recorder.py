"""Writes a flight to an MCAP file, on a thread of its own. No failure here reaches the flight."""

import json
import os
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from mcap.writer import IndexType, Writer

from array_mcts_ros.control.config import Config
from array_mcts_ros.control.notices import Notices
from array_mcts_ros.files.names import numbered
from array_mcts_ros.files.text import expand
from array_mcts_ros.planning import Planner
from array_mcts_ros.recording.ros_messages import nanoseconds, text
from array_mcts_ros.recording.topics import CYCLES, HEADER, MAP, SPARE, TYPES, typestore
from array_mcts_ros.recording.transcript import Transcript

STOPPED = "recording stopped"
_SAVE_GAP = 0.4  # s between writes to the disk; a crash loses about this much
_LONGEST_STALL, _LONG_QUEUE = 15.0, 200  # s and events: a disk this slow would fill the memory
_CLOSING_TIME = 3.0  # s that a node waits for its last write
_INDEX_BYTES, _SUMMARY_BYTES = 200, 20_000  # what ending the file adds: for each chunk, and besides


class Recorder:
    """`note` is a control loop's journal. Make it before the planner's first plan."""

    def __init__(
        self, planner: Planner, config: Config, now: Callable[[], float], notices: Notices
    ) -> None:
        self._now, self._notices, self._limit = now, notices, config.record_limit * 1e6
        self._transcript = Transcript(planner, config, self._write)
        self._queue: deque[tuple[float, str, Any]] = deque()
        self._wake, self._closing = threading.Event(), False
        self._began_at, self._map = now(), b""  # the second is the newest, serialised
        self._saved_at, self._counts = time.monotonic(), notices.counts()
        self._problem = ""
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)
        try:
            self.path, self._file = _new_file(config.record_path)
        except OSError as error:
            self._stop(f"cannot write {error.filename}: {error.strerror}")
            return
        self._first = self.path  # later files are numbered after it
        self._thread.start()

    @property
    def state(self) -> str:
        """The present file's name, or why it has stopped."""
        return f"stopped: {self._problem}" if self._problem else str(self.path)

    def note(self, kind: str, content: Any) -> None:
        if self._problem:
            return
        self._queue.append((self._now(), kind, content))
        if kind == "cycle":  # a command has just gone out, so this is the time to work
            self._wake.set()
            stalled = time.monotonic() > self._saved_at + _LONGEST_STALL
            if stalled and len(self._queue) > _LONG_QUEUE:
                self._stop("the disk cannot keep up")

    def close(self) -> None:
        self._closing = True
        self._wake.set()
        if self._thread.is_alive():
            self._thread.join(_CLOSING_TIME)

    def _stop(self, problem: str) -> None:
        if not self._problem:
            self._problem = problem
            self._notices.add(STOPPED, problem)

    def _run(self) -> None:
        try:
            self._begin_file(self._began_at, {})
            while not self._problem and (self._queue or not self._closing):
                self._wake.wait(0.0 if self._closing else _SAVE_GAP)
                self._wake.clear()
                self._drain()
            self._end_file()
        except OSError as error:
            self._stop(f"cannot write {self.path}: {error.strerror}")
        except Exception as error:
            self._stop(repr(error))
        finally:
            self._queue.clear()
            with suppress(OSError):
                self._file.close()

    def _drain(self) -> None:
        if (counts := self._notices.counts()) != self._counts:
            recent, new = self._notices.recent(), counts - self._counts
            self._queue += [(self._now(), "notice", recent.get(kind, kind)) for kind in new]
            self._counts = counts
        while not self._problem:
            if time.monotonic() >= self._saved_at + _SAVE_GAP:
                self._save()
            if not self._queue:
                return
            self._transcript.add(*self._queue.popleft())

    def _save(self) -> None:
        self._end_chunk()
        os.fsync(self._file.fileno())
        self._saved_at = time.monotonic()

    def _end_chunk(self) -> None:
        self._writer.flush()
        self._reserved += _INDEX_BYTES
        self._unsaved = 0

    def _write(self, topic: str, at: float, message: Any) -> None:
        data = bytes(typestore().serialize_cdr(message, TYPES[topic]))
        if not self._has_room(self._unsaved + len(data)):
            self._end_chunk()  # compressed, it may leave room
            if self._has_flight and not self._has_room(len(data)):
                self._go_on(at)
        self._add(topic, at, data)
        self._has_flight |= topic == CYCLES
        self._map = data if topic == MAP else self._map

    def _go_on(self, at: float) -> None:
        self._end_file()
        previous, (self.path, self._file) = self.path.name, _new_file(str(self._first))
        self._begin_file(at, {"previous": previous})
        if self._map:  # for this file's own report
            self._add(MAP, at, self._map)

    def _begin_file(self, at: float, more: dict[str, str]) -> None:
        self._writer = Writer(self._file, index_types=IndexType.CHUNK | IndexType.MESSAGE)
        self._channels: dict[str, int] = {}
        self._reserved, self._unsaved = _SUMMARY_BYTES, 0  # the second is the open chunk's, raw
        self._has_flight = False  # until it has, a new file would be no emptier
        header = json.dumps(self._transcript.header | more, separators=(",", ":"))
        self._writer.start("ros2")
        self._writer.add_metadata(SPARE, {"header": header})
        self._add(HEADER, at, bytes(typestore().serialize_cdr(text(header), TYPES[HEADER])))

    def _end_file(self) -> None:
        self._writer.finish()
        self._file.flush()
        os.fsync(self._file.fileno())
        self._file.close()

    def _add(self, topic: str, at: float, data: bytes) -> None:
        if topic not in self._channels:
            store, name = typestore(), TYPES[topic]
            definition = store.generate_msgdef(name, ros_version=2)[0].encode()
            schema = self._writer.register_schema(name, "ros2msg", definition)
            details = {"offered_qos_profiles": "", "topic_type_hash": store.hash_rihs01(name)}
            self._channels[topic] = self._writer.register_channel(topic, "cdr", schema, details)
            self._writer.add_metadata(SPARE, {str(self._channels[topic]): topic})
            self._reserved += len(definition)
        self._writer.add_message(self._channels[topic], nanoseconds(at), data, nanoseconds(at))
        self._unsaved += len(data) + _INDEX_BYTES

    def _has_room(self, size: int) -> bool:
        return self._file.tell() + self._reserved + size <= self._limit


def _new_file(given: str) -> tuple[Path, BinaryIO]:
    """It never replaces a file: a name that is taken gets a number."""
    place = expand(given or Path(os.environ.get("ROS_HOME", "~/.ros"), "array_mcts")).absolute()
    if place.suffix.lower() != ".mcap":
        place /= time.strftime("flight_%Y-%m-%d_%H-%M-%S.mcap")
    place.parent.mkdir(parents=True, exist_ok=True)
    others = numbered(place)
    while True:
        try:
            return place, place.open("xb")
        except FileExistsError:
            place = next(others)
