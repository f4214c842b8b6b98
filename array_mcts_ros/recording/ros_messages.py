"""Builds the ROS messages that viewers show, as `rosbags` objects."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from array_mcts_ros.control.odometry import Sample
from array_mcts_ros.control.poses import Place, rotate
from array_mcts_ros.control.replanning import Command
from array_mcts_ros.maps import GridMap
from array_mcts_ros.recording.topics import typestore
from array_mcts_ros.vehicle import Vehicle

_LAST_SECOND = 2**31 - 1  # that a ROS stamp can hold
_DIAGONAL = [0, 7, 35]  # x, y and yaw in a covariance


def nanoseconds(time: float) -> int:
    return round(min(time, _LAST_SECOND) * 1e9) if time > 0 else 0


def text(data: str) -> Any:
    return _new("std_msgs/String", data)


def odometry(sample: Sample) -> Any:
    surge, sway, rate = rotate(sample.twist, -sample.pose[2])
    twist = _new("geometry_msgs/Twist", _vector(surge, sway, 0.0), _vector(0.0, 0.0, rate))
    return _new(
        "nav_msgs/Odometry",
        _header(sample.stamp, sample.frame),
        sample.body,
        _new("geometry_msgs/PoseWithCovariance", _pose(sample.pose), _variances(sample.pose_noise)),
        _new("geometry_msgs/TwistWithCovariance", twist, _variances(sample.twist_noise)),
    )


def stamped_pose(stamp: float, place: Place) -> Any:
    return _new("geometry_msgs/PoseStamped", _header(stamp, place.frame), _pose(place.pose))


def path(stamp: float, frame: str, poses: np.ndarray) -> Any:
    stamped = [stamped_pose(stamp, Place(frame, pose)) for pose in poses.tolist()]
    return _new("nav_msgs/Path", _header(stamp, frame), stamped)


def transform(stamp: float, parent: str, child: str, pose: Sequence[float]) -> Any:
    link = _new("geometry_msgs/Transform", _vector(pose[0], pose[1], 0.0), _turn(pose[2]))
    stamped = _new("geometry_msgs/TransformStamped", _header(stamp, parent), child, link)
    return _new("tf2_msgs/TFMessage", [stamped])


def occupancy_grid(stamp: float, frame: str, grid: GridMap) -> Any:
    head, (height, width) = _header(stamp, frame), grid.cells.shape
    info = head.stamp, grid.resolution, width, height, _pose(grid.origin)
    return _new(
        "nav_msgs/OccupancyGrid", head, _new("nav_msgs/MapMetaData", *info), grid.cells.ravel()
    )


def commands(stamp: float, vehicle: Vehicle, command: Command, valid_for: float) -> tuple[Any, Any]:
    """(the thrust, the steering)."""
    head, (thrusts, angles) = _header(stamp, "base_link"), (np.array(c, float) for c in command)
    lasts = _new("builtin_interfaces/Duration", *divmod(nanoseconds(valid_for), 10**9))
    fx, fy, torque = vehicle.wrench(thrusts, angles)
    wrench = _new("geometry_msgs/Wrench", _vector(fx, fy, 0.0), _vector(0.0, 0.0, torque))
    thrust = head, thrusts, vehicle.throttle(thrusts), wrench, lasts
    return (
        _new("array_mcts_ros/ThrustCommand", *thrust),
        _new("array_mcts_ros/SteeringCommand", head, angles, lasts),
    )


def _new(name: str, *fields: Any) -> Any:
    return typestore().types[name.replace("/", "/msg/")](*fields)


def _header(stamp: float, frame: str) -> Any:
    time = _new("builtin_interfaces/Time", *divmod(nanoseconds(stamp), 10**9))
    return _new("std_msgs/Header", time, frame)


def _vector(x: float, y: float, z: float) -> Any:
    return _new("geometry_msgs/Vector3", x, y, z)


def _turn(yaw: float) -> Any:
    return _new("geometry_msgs/Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))


def _pose(pose: Sequence[float]) -> Any:
    point = _new("geometry_msgs/Point", pose[0], pose[1], 0.0)
    return _new("geometry_msgs/Pose", point, _turn(pose[2]))


def _variances(noise: Sequence[float]) -> np.ndarray:
    covariance = np.zeros(36)
    covariance[_DIAGONAL] = noise[0] ** 2, noise[0] ** 2, noise[1] ** 2
    return covariance
