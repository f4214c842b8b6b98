"""Reads an MCAP file from its start, so that one which was cut short opens up to the cut."""

import json
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

from mcap.exceptions import McapError
from mcap.records import Channel, Message, Schema
from mcap.stream_reader import StreamReader
from mcap.writer import MCAP0_MAGIC
from zstandard import ZstdError

from array_mcts_ros.errors import InputError
from array_mcts_ros.files import StrPath, open_file
from array_mcts_ros.recording import topics

_ANY_SIZE = 2**62


class Entry(NamedTuple):
    topic: str
    type: str
    time: float  # at which it was recorded
    data: bytes


class McapFile:
    def __init__(self, path: StrPath) -> None:
        self.path = path
        with open_file(path, _ANY_SIZE) as file:
            if file.read(len(MCAP0_MAGIC)) != MCAP0_MAGIC:
                raise InputError(f"{path}: is not an MCAP file")
            self.size, self.read = file.seek(0, 2), 0  # bytes
        self.cut_short = False  # known once it has been read to the end

    def __iter__(self) -> Iterator[Entry]:
        types: dict[int, str] = {}
        channels: dict[int, tuple[str, str]] = {}
        with open_file(self.path, _ANY_SIZE) as file:
            reader = StreamReader(file, validate_crcs=True, record_size_limit=self.size)
            try:
                for record in reader.records:
                    self.read = file.tell()
                    if isinstance(record, Schema):
                        types[record.id] = record.name
                    elif isinstance(record, Channel):
                        channels[record.id] = record.topic, types.get(record.schema_id, "")
                    elif isinstance(record, Message):
                        yield Entry(
                            *channels[record.channel_id], record.log_time / 1e9, record.data
                        )
            except (
                McapError,
                ZstdError,
                ValueError,
                LookupError,
                struct.error,
                MemoryError,
                OverflowError,
            ):
                self.cut_short = True

    def header(self) -> dict[str, Any] | None:
        """None unless the planner's recorder wrote it."""
        first = next(iter(self), None)
        if first is None:
            raise InputError(f"{self.path}: holds no whole message")
        if first.topic != topics.HEADER:
            return None
        header = json_in(first)
        if header.get("format") != topics.FORMAT:
            raise InputError(
                f"{self.path}: has format {header.get('format')}, from version"
                f" {header.get('version')}; this version reads format {topics.FORMAT}"
            )
        return header


def json_in(entry: Entry) -> dict[str, Any]:
    try:
        return dict(json.loads(topics.decoded(entry.data, entry.topic).data))
    except Exception as error:  # rosbags' own have no common base
        raise InputError(f"a message on {entry.topic} is damaged: {error}") from None
