"""References that move, from messages and to them. What cannot be used raises InputError."""

from collections.abc import Sequence

import numpy as np
from geometry_msgs.msg import Point, PointStamped, PoseStamped, Transform, Vector3
from nav_msgs.msg import Path as PathMessage
from rclpy.duration import Duration
from rclpy.serialization import deserialize_message, serialize_message
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from array_mcts_ros.action import Follow
from array_mcts_ros.control.following_mission import Assignment
from array_mcts_ros.control.mission import MAX_WAYPOINTS
from array_mcts_ros.control.poses import Place
from array_mcts_ros.errors import InputError
from array_mcts_ros.planning.reference.moving import as_rows
from array_mcts_ros.planning.reference.path import MAX_POINTS, Path
from array_mcts_ros.planning.reference.rendezvous import Rendezvous, port_for
from array_mcts_ros.planning.reference.trajectory import MAX_POSES, Trajectory
from array_mcts_ros.ros.conversions import (
    frame_of,
    place_from,
    planar_pose,
    planar_poses,
    pose_message,
)
from array_mcts_ros.ros.serialised import Serialised
from array_mcts_ros.vehicle import Vehicle

_LONGEST_OVER = 1.0  # s: a trajectory that ended longer ago than this is on another clock


def path_from(data: bytes, speed: float = 0.0) -> Assignment | None:
    """From a serialised `Path`; None if it is empty. With no `speed`, it takes `path_speed`."""
    message = Serialised(data, PathMessage, "points", MAX_POINTS)
    if not message.count:
        return None
    frames, poses = message.stamped_poses()
    if len(frames := {each or message.frame for each in frames}) > 1:  # a pose's own comes first
        raise InputError(f"a path's poses must be in one frame, not in {sorted(frames)}")
    return Assignment([Path(poses[:, :2], speed)], frames.pop(), takes_path_speed=not speed)


def trajectory_from(data: bytes, now: float) -> Assignment | None:
    """Likewise, from a `MultiDOFJointTrajectory`. With no stamp, its times count from `now`."""
    message = Serialised(data, MultiDOFJointTrajectory, "poses", MAX_POSES)
    if not message.count:
        return None
    times, poses = message.trajectory_points()
    times += message.stamp or now
    trajectory = Trajectory(times, planar_poses(poses, "point {} of the trajectory"))
    if len(times) > 1 and (over := now - times[-1]) > _LONGEST_OVER:
        raise InputError(
            f"the trajectory ended {over:.1f} s ago; check the clocks and use_sim_time"
        )
    return Assignment([trajectory], message.frame)


def waypoints_from(data: bytes) -> list[Place]:
    """From a serialised `Path`."""
    frame = Serialised(data, PathMessage, "waypoints", MAX_WAYPOINTS).frame
    return [place_from(pose, frame) for pose in deserialize_message(data, PathMessage).poses]


def gaze_from(message: PointStamped) -> Place:
    x, y = as_rows("look_at", [(message.point.x, message.point.y)], "(x, y)")[0].tolist()
    return Place(frame_of(message.header), (x, y, 0.0))


def assignment_from(goal: Follow.Goal, vehicle: Vehicle, now: float) -> Assignment:
    if sum(map(bool, (goal.path.poses, goal.trajectory.points, goal.target_radius))) != 1:
        raise InputError("give exactly one of a path, a trajectory and a target_radius above 0")
    if goal.path.poses:
        assignment = path_from(serialize_message(goal.path), goal.speed)
    elif goal.trajectory.points:
        assignment = trajectory_from(serialize_message(goal.trajectory), now)
    else:
        offset = planar_pose(goal.target_offset.position, goal.target_offset.orientation)
        target = Rendezvous(port_for(vehicle, offset, goal.target_radius))
        assignment = Assignment([target], target_frame=goal.target_frame.lstrip("/"))
    assert assignment is not None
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
