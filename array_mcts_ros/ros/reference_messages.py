"""References that move, from messages and to them. What cannot be used raises InputError."""

import struct
from collections.abc import Sequence

import numpy as np
from geometry_msgs.msg import Point, PointStamped, PoseStamped, Transform, Vector3
from nav_msgs.msg import Path as PathMessage
from rclpy.duration import Duration
from rclpy.serialization import deserialize_message
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from array_mcts_ros.action import Follow
from array_mcts_ros.control.following_mission import Assignment
from array_mcts_ros.control.poses import Place
from array_mcts_ros.errors import InputError
from array_mcts_ros.planning.reference.moving import as_rows
from array_mcts_ros.planning.reference.path import Path
from array_mcts_ros.planning.reference.rendezvous import Rendezvous, port_for
from array_mcts_ros.planning.reference.trajectory import Trajectory
from array_mcts_ros.ros.conversions import (
    LITTLE_ENDIAN_CDR,
    frame_of,
    planar_pose,
    pose_message,
    seconds,
)
from array_mcts_ros.vehicle import Vehicle

_STAMP_BYTES, _POSE_BYTES = 8, 56
_LONGEST_OVER = 1.0  # s: a trajectory that ended longer ago than this is on another clock


def path_from(message: PathMessage, speed: float) -> Assignment:
    points = [(pose.pose.position.x, pose.pose.position.y) for pose in message.poses]
    frames = {frame_of(pose.header) for pose in message.poses}
    return _path(frame_of(message.header), frames, points, speed)


def path_from_bytes(data: bytes, speed: float) -> Assignment | None:
    """From a serialised `Path`, whose Python message takes seconds to build when it is long.

    None if it is empty.
    """
    if data[:2] != LITTLE_ENDIAN_CDR:
        message = deserialize_message(data, PathMessage)
        return path_from(message, speed) if message.poses else None
    body, names, points = data[4:], set(), []  # fields are aligned from after the encoding
    try:
        name, at = _header(body, 0, 4)
        (count,), at = struct.unpack_from("<I", body, at), at + 4
        for _ in range(count):
            own, at = _header(body, at, 8)
            names.add(own)
            points.append(struct.unpack_from("<2d", body, at))
            at += _POSE_BYTES
    except struct.error:
        raise InputError("the path is cut short") from None
    return _path(_frame(name), set(map(_frame, names)), points, speed) if count else None


def _header(body: bytes, at: int, alignment: int) -> tuple[bytes, int]:
    """(its frame's name, where the next field begins)."""
    (size,), at = struct.unpack_from("<I", body, at + _STAMP_BYTES), at + _STAMP_BYTES + 4
    return body[at : at + size - 1], -(-(at + size) // alignment) * alignment


def _frame(name: bytes) -> str:
    return name.decode(errors="replace").lstrip("/")


def _path(
    frame: str, frames: set[str], points: list[tuple[float, float]], speed: float
) -> Assignment:
    """A pose's own frame overrides the path's, as for waypoints."""
    if len(frames := {each or frame for each in frames}) > 1:
        raise InputError(f"a path's poses must be in one frame, not in {sorted(frames)}")
    return Assignment([Path(points, speed)], frames.pop())


def trajectory_from(message: MultiDOFJointTrajectory, now: float) -> Assignment:
    """With no stamp, its times count from `now`."""
    start, times, poses = seconds(message.header.stamp) or now, [], []
    for number, point in enumerate(message.points):
        if not point.transforms:
            raise InputError(f"point {number} of the trajectory has no transform")
        try:
            poses.append(planar_pose(point.transforms[0].translation, point.transforms[0].rotation))
        except InputError as error:
            raise InputError(f"point {number} of the trajectory: {error}") from None
        times.append(start + seconds(point.time_from_start))
    trajectory = Trajectory(times, poses)
    if len(times) > 1 and (over := now - times[-1]) > _LONGEST_OVER:
        raise InputError(
            f"the trajectory ended {over:.1f} s ago; check the clocks and use_sim_time"
        )
    return Assignment([trajectory], frame_of(message.header))


def gaze_from(message: PointStamped) -> Place:
    x, y = as_rows("look_at", [(message.point.x, message.point.y)], "(x, y)")[0].tolist()
    return Place(frame_of(message.header), (x, y, 0.0))


def assignment_from(goal: Follow.Goal, vehicle: Vehicle, speed: float, now: float) -> Assignment:
    if sum(map(bool, (goal.path.poses, goal.trajectory.points, goal.target_radius))) != 1:
        raise InputError("give exactly one of a path, a trajectory and a target_radius above 0")
    if goal.path.poses:
        assignment = path_from(goal.path, goal.speed or speed)
    elif goal.trajectory.points:
        assignment = trajectory_from(goal.trajectory, now)
    else:
        offset = planar_pose(goal.target_offset.position, goal.target_offset.orientation)
        target = Rendezvous(port_for(vehicle, offset, goal.target_radius))
        assignment = Assignment([target], target_frame=goal.target_frame.lstrip("/"))
    return assignment._replace(gaze=gaze_from(goal.look_at[0]) if goal.look_at else None)


def follow_goal(
    reference: Path | Trajectory | Rendezvous, gaze: Sequence[float] = ()
) -> Follow.Goal:
    """In the map's frame. A trajectory's times count from when the goal comes."""
    goal = Follow.Goal()
    goal.look_at = [PointStamped(point=Point(x=float(gaze[0]), y=float(gaze[1])))] if gaze else []
    if isinstance(reference, Path):
        places = reference.line.places.tolist()
        goal.path.poses = [PoseStamped(pose=pose_message((z.real, z.imag, 0.0))) for z in places]
        goal.speed = reference.speed
    elif isinstance(reference, Trajectory):
        for time, place, yaw in np.broadcast(reference.times, *reference.at(reference.times)):
            pose = pose_message((place.real, place.imag, yaw))
            shift, after = Vector3(x=pose.position.x, y=pose.position.y), Duration(seconds=time)
            links = [Transform(translation=shift, rotation=pose.orientation)]
            goal.trajectory.points.append(
                MultiDOFJointTrajectoryPoint(transforms=links, time_from_start=after.to_msg())
            )
    else:
        goal.target_offset, goal.target_radius = (
            pose_message(reference.port.offset),
            reference.port.radius,
        )
    return goal
