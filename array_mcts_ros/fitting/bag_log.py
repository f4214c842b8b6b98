"""Reads poses and commands from a recording, or from a bag that `ros2 bag record` made."""

import math
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from rosbags.rosbag2 import Reader, ReaderError

from array_mcts_ros.control.poses import IDENTITY, compose, heading
from array_mcts_ros.errors import InputError, located
from array_mcts_ros.fitting.motion_log import MotionLog
from array_mcts_ros.recording import topics
from array_mcts_ros.recording.mcap_file import Entry, McapFile
from array_mcts_ros.recording.playback import recorded_config

_KINDS = topics.ODOMETRY, topics.POSES, topics.THRUST, topics.STEERING
_SAME_COMMAND = 0.005  # s between the stamps of a thrust and the steering that goes with it

_Heard = dict[str, list[Entry]]


def read_bag(path: Path, pose_topic: str = "", thrust_topic: str = "") -> MotionLog:
    """With no topic named, it takes the only one of the right type, or else the usual name."""
    heard: _Heard = defaultdict(list)
    wanted = {topics.TYPES[kind] for kind in _KINDS}
    for entry in _entries(path):
        if entry.type in wanted:
            heard[entry.topic].append(entry)
    with located(path):
        places = _chosen(heard, (topics.ODOMETRY, topics.POSES), pose_topic, "--pose-topic")
        sent = _chosen(heard, (topics.THRUST,), thrust_topic, "--thrust-topic")
        steered = heard.get(sent[0].topic.rpartition("/")[0] + topics.STEERING, [])
        (times, messages), (sent_at, commands) = _decoded(places), _decoded(sent)
        thrusts, angles = _rows([each.force for each in commands]), _angles(steered, sent_at)
    offset = IDENTITY
    is_tracked = places[0].type == topics.TYPES[topics.POSES]
    if is_tracked and path.suffix.lower() == ".mcap" and (header := McapFile(path).header()):
        x, y, yaw = recorded_config(header).pose_offset
        offset = x, y, yaw
    poses = [_planar(each.pose if is_tracked else each.pose.pose) for each in messages]
    placed = [compose(pose, offset) if math.isfinite(sum(pose)) else pose for pose in poses]
    after = np.flatnonzero(np.diff([entry.gaps for entry in places])) + 1
    gaps = (times[after - 1] + times[after]) / 2
    return MotionLog(times, np.array(placed), sent_at, thrusts, angles, tuple(gaps.tolist()))


def _entries(path: Path) -> Iterator[Entry]:
    """A bag's files are read one by one if its recorder was killed, or to get past damage."""
    if path.is_dir() and (any(path.glob("*.mcap")) or not (path / "metadata.yaml").exists()):
        if not (parts := sorted([*path.glob("*.mcap"), *path.glob("*.db3")])):
            raise InputError(f"{path}: is a folder with no bag in it")
        for part in parts:
            yield from _entries(part)
    elif path.suffix.lower() == ".mcap":
        yield from (file := McapFile(path))
        if file.damage:
            warnings.warn(f"{path}: {file.damage}", stacklevel=2)
    else:
        try:
            with Reader(path) as bag:
                for link, time, data in bag.messages():
                    yield Entry(link.topic, link.msgtype, time / 1e9, bytes(data))
        except ReaderError as error:
            raise InputError(f"{path}: is not a ROS 2 bag that can be read: {error}") from None
        except Exception as error:  # the database's own, which share no base with it
            raise InputError(f"{path}: cannot be read: {error}") from None


def _chosen(heard: _Heard, usual: Sequence[str], named: str, flag: str) -> list[Entry]:
    types = [topics.TYPES[name] for name in usual]
    names = [name for name, entries in heard.items() if entries[0].type in types]
    if not names:
        raise InputError(f"has no message of the type {' or '.join(types)}")
    choices = [[name for name in names if name.lstrip("/") == named.lstrip("/")]]
    if not named:
        moving = [name for name in names if not name.endswith(("/goal_pose", "/target_odom"))]
        choices = [*([name for name in names if name.endswith(end)] for end in usual), moving]
    if len(choice := next(filter(None, choices), [])) != 1:
        raise InputError(f"choose one of {', '.join(sorted(names))} with {flag}")
    return heard[choice[0]]


def _decoded(entries: list[Entry]) -> tuple[np.ndarray, list[Any]]:
    """(their stamps, or when they were recorded if they have none; the messages)."""
    try:
        messages = [topics.typestore().deserialize_cdr(each.data, each.type) for each in entries]
    except Exception as error:  # rosbags' own have no common base
        raise InputError(f"a message on {entries[0].topic} is damaged: {error}") from None
    stamps = np.array(
        [each.header.stamp.sec + 1e-9 * each.header.stamp.nanosec for each in messages]
    )
    return stamps if stamps.any() else np.array([each.time for each in entries]), messages


def _rows(arrays: list[np.ndarray]) -> np.ndarray:
    if len({len(each) for each in arrays}) > 1:
        raise InputError("its commands are not all for the same number of thrusters")
    return np.array(arrays)


def _angles(entries: list[Entry], sent_at: np.ndarray) -> np.ndarray:
    """[command, actuator] the steering that was in force."""
    if not entries:
        return np.zeros((len(sent_at), 0))
    times, messages = _decoded(entries)
    order = times.argsort(kind="stable")
    rows = np.maximum(times[order].searchsorted(sent_at + _SAME_COMMAND) - 1, 0)
    return _rows([each.angle for each in messages])[order[rows]]


def _planar(pose: Any) -> tuple[float, float, float]:
    q = pose.orientation
    return pose.position.x, pose.position.y, math.atan2(*heading(q.x, q.y, q.z, q.w))
