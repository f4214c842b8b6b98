"""Reads long messages from their CDR bytes into arrays. Python's objects would take seconds."""

import struct
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from rclpy.serialization import deserialize_message, serialize_message

from array_mcts_ros import checks
from array_mcts_ros.errors import InputError
from array_mcts_ros.ros.conversions import LITTLE_ENDIAN_CDR

_STAMP_BYTES, _POSE_BYTES, _TWIST_BYTES = 8, 56, 48
_LONGEST_RUN = 8192  # items that are compared at one go


class _Layout(NamedTuple):
    """Of one item of a sequence. Offsets are from the start of the message's body."""

    end: int
    shape: list[slice]  # the bytes that set its layout: an item that has the same is laid out alike
    pose: int | None  # of x, y, z and the quaternion
    frame: str = ""


class Serialised:
    """A message with a header, and then a sequence of at most `most` items that are `named` so."""

    def __init__(self, data: bytes, kind: type, named: str, most: int) -> None:
        if data[:2] != LITTLE_ENDIAN_CDR:
            data = serialize_message(deserialize_message(data, kind))
        self._body = memoryview(data)[4:]  # fields are aligned from after the encoding
        sec, nanosec = self._unpack("<iI", 0)
        self.stamp = sec + nanosec * 1e-9
        self.frame, at = self._text(_STAMP_BYTES)
        if hasattr(kind(), "joint_names"):
            count, at = self._count(at)
            for _ in range(count):
                _, at = self._text(at)
        self.count, self._first = self._count(at)
        checks.at_most(named, self.count, most)

    def stamped_poses(self) -> tuple[set[str], np.ndarray]:
        """(their frames, [pose, 7])."""
        runs = list(self._runs(self._stamped_pose))
        return {layout.frame for layout, _ in runs}, np.concatenate([rows[0] for _, rows in runs])

    def trajectory_points(self) -> tuple[np.ndarray, np.ndarray]:
        """([point] the time from the start, [point, 7] the first transform)."""
        poses, ends = zip(*(rows for _, rows in self._runs(self._point)), strict=True)
        return np.concatenate(ends) @ (1.0, 1e-9), np.concatenate(poses)

    def _runs(self, layout_at: Callable[[int], _Layout]) -> Iterator[tuple[_Layout, Any]]:
        """Items in a row that are laid out alike: their poses, and their last two integers."""
        at, done = self._first, 0
        while done < self.count:
            layout = layout_at(at)
            size, count = layout.end - at, min(self.count - done, _LONGEST_RUN)
            count = min(count if size % 8 == 0 else 1, (len(self._body) - at) // size)
            if not count:
                raise InputError("it is cut short")
            if layout.pose is None:
                raise InputError(f"point {done} of the trajectory has no transform")
            for part in layout.shape:
                rows = self._rows("u1", part.start, size, count, part.stop - part.start)
                count = int(np.append((rows == rows[0]).all(1), False).argmin())
            poses = self._rows("<f8", layout.pose, size, count, 7)
            yield layout, (poses, self._rows("<i4", layout.end - _STAMP_BYTES, size, count, 2))
            at, done = at + count * size, done + count

    def _stamped_pose(self, at: int) -> _Layout:
        frame, end = self._text(at + _STAMP_BYTES)
        pose = _aligned(end, 8)
        return _Layout(pose + _POSE_BYTES, [slice(at + _STAMP_BYTES, end)], pose, frame)

    def _point(self, at: int) -> _Layout:
        """Its transforms, velocities and accelerations, and then its time."""
        shape, starts = [], []
        for size in (_POSE_BYTES, _TWIST_BYTES, _TWIST_BYTES):
            count, at = self._count(at)
            shape.append(slice(at - 4, at))
            starts.append(_aligned(at, 8) if count else None)
            at = (starts[-1] or at) + count * size
        return _Layout(at + _STAMP_BYTES, shape, starts[0])

    def _rows(self, kind: str, at: int, stride: int, count: int, width: int) -> np.ndarray:
        return np.ndarray((count, width), kind, self._body, at, (stride, np.dtype(kind).itemsize))

    def _text(self, at: int) -> tuple[str, int]:
        size, at = self._count(at)
        return bytes(self._body[at : at + size - 1]).decode(errors="replace").lstrip("/"), at + size

    def _count(self, at: int) -> tuple[int, int]:
        """(a length, where what follows it begins)."""
        at = _aligned(at, 4)
        return self._unpack("<I", at)[0], at + 4

    def _unpack(self, layout: str, at: int) -> tuple[int, ...]:
        try:
            return struct.unpack_from(layout, self._body, at)
        except struct.error:
            raise InputError("it is cut short") from None


def _aligned(at: int, size: int) -> int:
    return -(-at // size) * size
