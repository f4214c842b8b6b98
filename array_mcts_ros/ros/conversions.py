"""ROS messages to plain values and back. What cannot be used raises InputError."""

import array
import math
import struct
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, PoseStamped, Quaternion, Vector3, Wrench
from geometry_msgs.msg import Pose as PoseMessage
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Float32MultiArray, Header, MultiArrayDimension

from array_mcts_ros.control.odometry import Sample
from array_mcts_ros.control.patched_map import Patch
from array_mcts_ros.control.poses import Place, Pose, heading, rotate
from array_mcts_ros.errors import InputError, located
from array_mcts_ros.maps import GridMap
from array_mcts_ros.maps.cells import OCCUPIED, UNKNOWN, check_size
from array_mcts_ros.planning import Branches

FARTHEST = 1e8  # m or m/s: past any place on Earth, and safe to square
BRANCH_COLUMNS = 6  # x0, y0, x1, y1, value, visits
LITTLE_ENDIAN_CDR = b"\x00\x01"
VARIANCES = 0, 7, 35  # of x, y and yaw, in a covariance
# x and y, the quaternion, those variances; the twist's x and y, its yaw rate, its variances.
_ODOMETRY_NUMBERS = struct.Struct("<2d8x4d d48xd216xd 2d24xd d48xd216xd")
_LEAST_SQUARE = 1e-6  # of a quaternion that is not zero
_UNKNOWN_VARIANCE = 1e3  # many sources give this or more for "not measured"


def seconds(stamp: Time) -> float:
    return stamp.sec + stamp.nanosec * 1e-9


def header(time: float, frame: str) -> Header:
    sec, nanosec = divmod(round(time * 1e9), 10**9)
    return Header(stamp=Time(sec=sec, nanosec=nanosec), frame_id=frame)


def frame_of(head: Header) -> str:
    """Without the leading slash that ROS 1 bridges keep."""
    return head.frame_id.lstrip("/")


def _finite(what: str, *values: float) -> None:
    if not all(abs(value) < FARTHEST for value in values):
        raise InputError(f"its {what} is NaN, infinite or absurdly large")


def planar_pose(position: Point | Vector3, q: Quaternion) -> Pose:
    _finite("pose", position.x, position.y, q.x, q.y, q.z, q.w)
    tilted, level = q.x**2 + q.y**2, q.z**2 + q.w**2
    if tilted + level < _LEAST_SQUARE:
        raise InputError("its orientation is a zero quaternion")
    if tilted > level:
        raise InputError("its z axis points down; frames must have z up")
    return position.x, position.y, math.atan2(*heading(q.x, q.y, q.z, q.w))


def planar_poses(rows: np.ndarray, place: str) -> np.ndarray:
    """[pose, 3] from [pose, (x, y, z, the quaternion)]. `place` takes a bad one's number."""
    x, y, _, *turn = rows.T
    with np.errstate(all="ignore"):
        tilted, level = np.square(rows[:, 3:]).reshape(-1, 2, 2).sum(2).T
    is_real = (np.abs([x, y, *turn]) < FARTHEST).all(0)
    for number in np.flatnonzero(~is_real | (tilted > level) | (level < _LEAST_SQUARE)):
        with located(place.format(number)):
            turned = dict(zip("xyzw", rows[number, 3:].tolist(), strict=True))
            planar_pose(SimpleNamespace(x=x[number], y=y[number]), SimpleNamespace(**turned))
    return np.column_stack([x, y, np.arctan2(*heading(*turn))])


def pose_message(pose: Iterable[float]) -> PoseMessage:
    x, y, yaw = map(float, pose)
    turn = Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))
    return PoseMessage(position=Point(x=x, y=y), orientation=turn)


def wrench_message(wrench: Iterable[float]) -> Wrench:
    fx, fy, tz = map(float, wrench)
    return Wrench(force=Vector3(x=fx, y=fy), torque=Vector3(z=tz))


def place_from(message: PoseStamped, default_frame: str = "") -> Place:
    pose = planar_pose(message.pose.position, message.pose.orientation)
    return Place(frame_of(message.header) or default_frame, pose)


def sample_from(message: Odometry, twist_in_body: bool = True) -> Sample:
    return sample_from_bytes(serialize_message(message), twist_in_body)


def sample_from_bytes(data: bytes, twist_in_body: bool = True) -> Sample:
    """From a serialised `Odometry`, because its Python message is slow to build."""
    if data[:2] != LITTLE_ENDIAN_CDR:
        return sample_from(deserialize_message(data, Odometry), twist_in_body)
    body, names, at = memoryview(data)[4:], [], 8  # fields are aligned from after the encoding
    try:
        sec, nanosec = struct.unpack_from("<iI", body)
        for alignment in (4, 8):  # of what follows each name
            (size,) = struct.unpack_from("<I", body, at)
            names.append(bytes(body[at + 4 : at + 3 + size]).decode(errors="replace"))
            at = -(-(at + 4 + size) // alignment) * alignment
        x, y, qx, qy, qz, qw, *rest = _ODOMETRY_NUMBERS.unpack_from(body, at)
    except struct.error:
        raise InputError("it is cut short") from None
    pose = planar_pose(SimpleNamespace(x=x, y=y), SimpleNamespace(x=qx, y=qy, z=qz, w=qw))
    twist = rest[3], rest[4], rest[5]
    _finite("twist", *twist)
    x, y, yaw, vx, vy, rate = (
        math.sqrt(v) if 0 < v < _UNKNOWN_VARIANCE else 0.0 for v in rest[:3] + rest[6:]
    )
    twist = rotate(twist, pose[2]) if twist_in_body else twist
    stamp, noises = sec + nanosec * 1e-9, ((max(x, y), yaw), (max(vx, vy), rate))
    return Sample(stamp, names[0].lstrip("/"), names[1], pose, twist, 0, (), *noises)


def grid_from(message: OccupancyGrid) -> GridMap:
    info = message.info
    check_size(info.width, info.height)
    cells = _cells(message.data, info.width, info.height)
    turn = info.origin.orientation
    if not any((turn.x, turn.y, turn.z, turn.w)):
        turn = Quaternion(w=1.0)  # maps bridged from ROS 1 often leave it unset
    return GridMap(cells, info.resolution, planar_pose(info.origin.position, turn))


def patch_from(message: Any, sent_at: float) -> Patch:
    """From a `map_msgs/OccupancyGridUpdate`."""
    cells = _cells(message.data, message.width, message.height)
    if cells.size and not UNKNOWN <= cells.min() <= cells.max() <= OCCUPIED:
        raise InputError(f"its cells must be -1 or 0 to 100, not {cells.min()} to {cells.max()}")
    return Patch(sent_at, frame_of(message.header), message.x, message.y, cells)


def _cells(data: array.array, width: int, height: int) -> np.ndarray:
    if len(data) != width * height:
        raise InputError(f"its data length is {len(data)}, not {width} x {height}")
    return np.frombuffer(data, np.int8).reshape(height, width)


def grid_message(grid: GridMap, head: Header) -> OccupancyGrid:
    message = OccupancyGrid(header=head, data=array.array("b", grid.cells.tobytes()))
    message.info.height, message.info.width = grid.cells.shape
    message.info.resolution = float(grid.resolution)
    message.info.origin = pose_message(grid.origin)
    return message


def branches_message(branches: Branches) -> Float32MultiArray:
    rows = np.column_stack([branches.points.reshape(-1, 4), branches.values, branches.visits])
    message = Float32MultiArray(data=array.array("f", rows.astype(np.float32).tobytes()))
    message.layout.dim = [
        MultiArrayDimension(label="branch", size=len(rows), stride=rows.size),
        MultiArrayDimension(label="column", size=BRANCH_COLUMNS, stride=BRANCH_COLUMNS),
    ]
    return message


def branches_from(message: Float32MultiArray) -> Branches:
    rows = np.array(message.data, float).reshape(-1, BRANCH_COLUMNS)
    return Branches(rows[:, :4].reshape(-1, 2, 2), rows[:, 4], rows[:, 5].astype(int))
