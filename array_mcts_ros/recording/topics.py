"""A recording's topics and message types. docs/recording.md describes the format."""

import base64
import functools
from typing import Any

import numpy as np
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

FORMAT = 1
# A search names a field or a reference by its number, if that is among the last so many used.
REMEMBERED = 4
SPARE = "array_mcts_ros"  # the metadata that repeats the header and the channels, outside any chunk
_LONG_ARRAY = 4096  # numbers: writing more as text would hold up every thread

HEADER, EVENTS, SEARCHES = "/recording/header", "/recording/events", "/recording/searches"
CYCLES, SURVEYED = "/recording/cycles", "/recording/surveyed_map"
ODOMETRY, POSES, MAP, TRANSFORMS = "/odom", "/vehicle_pose", "/map", "/tf"
THRUST, STEERING, PLAN = "/cmd_thrust", "/cmd_steering", "/plan"

TYPES = {
    **dict.fromkeys((HEADER, EVENTS, SEARCHES, CYCLES), "std_msgs/msg/String"),  # of JSON
    **dict.fromkeys((MAP, SURVEYED), "nav_msgs/msg/OccupancyGrid"),
    ODOMETRY: "nav_msgs/msg/Odometry",
    POSES: "geometry_msgs/msg/PoseStamped",
    TRANSFORMS: "tf2_msgs/msg/TFMessage",
    THRUST: "array_mcts_ros/msg/ThrustCommand",
    STEERING: "array_mcts_ros/msg/SteeringCommand",
    PLAN: "nav_msgs/msg/Path",
}
# As in msg/, which is not installed where ROS is not. A released message never changes.
_OWN_TYPES = {
    TYPES[THRUST]: "std_msgs/Header header\nfloat64[] force\nfloat64[] duty\n"
    "geometry_msgs/Wrench wrench\nbuiltin_interfaces/Duration valid_for",
    TYPES[STEERING]: "std_msgs/Header header\nfloat64[] angle\n"
    "builtin_interfaces/Duration valid_for",
}


@functools.cache
def typestore() -> Any:
    """Messages are read by these definitions alone, never by those in a file."""
    store = get_typestore(Stores.ROS2_JAZZY)
    for name, definition in _OWN_TYPES.items():
        store.register(get_types_from_msg(definition, name))
    return store


def packed(array: np.ndarray) -> Any:
    """For JSON."""
    if array.size <= _LONG_ARRAY:
        return array.tolist()
    return {
        "float64": base64.b64encode(array.astype("<f8").tobytes()).decode(),
        "shape": array.shape,
    }


def unpacked(item: dict[str, Any]) -> Any:
    if item.keys() != {"float64", "shape"}:
        return item
    return np.frombuffer(base64.b64decode(item["float64"]), "<f8").reshape(item["shape"])


def decoded(data: bytes, topic: str) -> Any:
    return typestore().deserialize_cdr(data, TYPES[topic])
