"""Reads an MCAP file from its start, so that a cut or a damaged chunk loses nothing else."""

import contextlib
import io
import json
import mmap
import re
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

from mcap.data_stream import ReadDataStream
from mcap.opcode import Opcode
from mcap.reader import SeekingReader
from mcap.records import Channel, Chunk, McapRecord, Message, Metadata, Schema
from mcap.stream_reader import breakup_chunk
from mcap.writer import MCAP0_MAGIC

from array_mcts_ros.errors import InputError
from array_mcts_ros.files.text import StrPath, open_file
from array_mcts_ros.recording import topics

_ANY_SIZE = 2**62
_PREFIX = struct.Struct("<BQ")  # of a record: its opcode and its length
# What follows a chunk's opcode: a length, two times, a size, a checksum and the compression's name.
_CHUNK_HEAD = rb".{4}\0{4}.{16}.{4}\0{4}.{4}(?:\x04\0\0\0zstd|\x03\0\0\0lz4%s)"
_NEXT_CHUNK = re.compile(rb"\x06" + _CHUNK_HEAD % rb"|\0{4}", re.DOTALL)
_COMPRESSED = re.compile(_CHUNK_HEAD % b"", re.DOTALL)
_READERS: dict[int, Any] = {
    Opcode.SCHEMA: Schema.read,
    Opcode.CHANNEL: Channel.read,
    Opcode.METADATA: Metadata.read,
}


class Entry(NamedTuple):
    topic: str
    type: str
    time: float  # at which it was recorded
    data: bytes
    gaps: int = 0  # damaged places before it in the file


class McapFile:
    """`gaps` and `cut_short` are known once it has been read to the end."""

    def __init__(self, path: StrPath) -> None:
        self.path = path
        with open_file(path, _ANY_SIZE) as file:
            if file.read(len(MCAP0_MAGIC)) != MCAP0_MAGIC:
                raise InputError(f"{path}: is not an MCAP file")
            self.size, self.read = file.seek(0, 2), 0  # bytes
        self.gaps, self.cut_short = 0, False
        self._spare_header = ""

    def __iter__(self) -> Iterator[Entry]:
        types: dict[int, str] = {}
        channels: dict[int, tuple[str, str]] = {}
        mended = False
        for record in self._records():
            if self.gaps and not mended:  # a lost chunk may have defined some
                channels, mended = self._summarised_channels() | channels, True
            if isinstance(record, Schema):
                types[record.id] = record.name
            elif isinstance(record, Channel):
                spare = channels.get(record.id, ("", ""))[1]
                channels[record.id] = record.topic, types.get(record.schema_id, spare)
            elif isinstance(record, Metadata) and record.name == topics.SPARE:
                self._spare_header = record.metadata.get("header", self._spare_header)
                for number, topic in record.metadata.items():
                    if number.isdecimal() and topic in topics.TYPES:
                        channels.setdefault(int(number), (topic, topics.TYPES[topic]))
            elif isinstance(record, Message) and record.channel_id in channels:
                topic, kind = channels[record.channel_id]
                yield Entry(topic, kind, record.log_time / 1e9, record.data, self.gaps)

    def header(self) -> dict[str, Any] | None:
        """None unless the planner's recorder wrote it; empty if it is lost."""
        first = next(iter(self), None)
        if first is None:
            raise InputError(f"{self.path}: holds no whole message")
        if first.topic == topics.HEADER:
            return json_in(first)
        if not first.gaps:
            return None
        with contextlib.suppress(ValueError, TypeError):
            return dict(json.loads(self._spare_header))
        return {}

    @property
    def damage(self) -> str:
        """In a sentence; empty if there is none."""
        places = f"{self.gaps} damaged {'place was' if self.gaps == 1 else 'places were'} skipped"
        parts = [places] * bool(self.gaps) + ["it is cut short"] * self.cut_short
        return f"The file is not whole: {', and '.join(parts)}." * bool(parts)

    def _records(self) -> Iterator[McapRecord]:
        self.gaps, self.cut_short = 0, False
        with (
            open_file(self.path, _ANY_SIZE) as file,
            mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data,
        ):
            at = sure = len(MCAP0_MAGIC)  # a record's length has no checksum, but a chunk's end has
            is_chunked = False
            while True:
                try:
                    opcode, records, end = _record_at(data, at, is_chunked)
                except Exception:  # the decompressors' own errors share no base
                    found = _NEXT_CHUNK.search(data, sure + (sure == at))
                    while found and found.start() == at:
                        found = _NEXT_CHUNK.search(data, at + 1)
                    self.cut_short = not (found or data[-len(MCAP0_MAGIC) :] == MCAP0_MAGIC)
                    self.gaps += not self.cut_short
                    if not found:
                        return
                    at = sure = found.start()
                    continue
                if opcode == Opcode.DATA_END:
                    return
                self.read = at = end
                is_chunked |= opcode == Opcode.CHUNK
                sure = end if opcode in (Opcode.CHUNK, Opcode.MESSAGE) else sure
                yield from records

    def _summarised_channels(self) -> dict[int, tuple[str, str]]:
        with contextlib.suppress(Exception), open_file(self.path, _ANY_SIZE) as file:
            if summary := SeekingReader(file).get_summary():
                return {
                    number: (channel.topic, summary.schemas[channel.schema_id].name)
                    for number, channel in summary.channels.items()
                }
        return {}


def _record_at(data: mmap.mmap, at: int, is_chunked: bool) -> tuple[int, list[McapRecord], int]:
    """(its opcode, what it holds that is of use, where it ends)."""
    number, length = _PREFIX.unpack_from(data, at)
    opcode, start = Opcode(number), at + _PREFIX.size
    if _COMPRESSED.match(data, at + 1):  # whatever has become of its opcode
        opcode = Opcode.CHUNK
    if (end := start + length) > len(data) or (opcode == Opcode.DATA_END and length != 4):
        raise ValueError("its length is wrong")
    if is_chunked and opcode in (Opcode.MESSAGE, Opcode.CHANNEL, Opcode.SCHEMA):
        raise ValueError("its opcode is wrong")
    stream = ReadDataStream(io.BytesIO(data[start:end]))
    if opcode == Opcode.CHUNK:
        records = breakup_chunk(Chunk.read(stream), validate_crc=True)
        return opcode, records, start + stream.count
    if opcode == Opcode.MESSAGE:
        return opcode, [Message.read(stream, length)], end
    if (
        opcode == Opcode.MESSAGE_INDEX
        and struct.unpack_from("<I", data, start + 2)[0] != length - 6
    ):
        raise ValueError("its length is wrong")
    return opcode, [_READERS[opcode](stream)] if opcode in _READERS else [], end


def json_in(entry: Entry) -> dict[str, Any]:
    try:
        text = topics.decoded(entry.data, entry.topic).data
        return dict(json.loads(text, object_hook=topics.unpacked))
    except Exception as error:  # rosbags' own have no common base
        raise InputError(f"a message on {entry.topic} is damaged: {error}") from None
