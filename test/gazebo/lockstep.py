"""Connects Gazebo Classic to a real planner_node, as ros_gz_bridge would connect Harmonic.

Simulation time stands still after each period until its command has come, or for a second of real
time. So a loaded machine makes a flight take longer, but the world cannot run away.
"""

import math
import time

from classic import PATIENCE
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock

from array_mcts_ros.control.poses import separation
from array_mcts_ros.msg import SearchStats
from array_mcts_ros.ros import qos
from array_mcts_ros.ros.bridges.gazebo_driver import GazeboDriver
from array_mcts_ros.ros.conversions import header, pose_message, seconds
from array_mcts_ros.sim.sdf import ODOMETRY_RATE
from array_mcts_ros.vehicle.authority import authority_of

PERIOD = 0.1  # s, the planner's default
TOP_SPEED = 2.0  # times real time: any faster and the planner shortens its default budget
SKIP_AFTER = 1.0  # s of real time; a planner that slept through a tick sends nothing for it


class Rig(GazeboDriver):
    def __init__(self, gazebo, namespace, vehicle, **parameters):
        given = {"vehicle": vehicle, **parameters}
        overrides = [Parameter(name, value=value) for name, value in given.items()]
        super().__init__(namespace=namespace, parameter_overrides=overrides)
        self.gazebo, self.planner = gazebo, None
        self.duties, self.stats, self.goal = self._shut, SearchStats(), None
        self._commanded_at, self._heard_at = 0.0, time.monotonic()
        self._ticks = self.create_publisher(Clock, "clock", qos.newest())  # where Child listens
        self._odometry = self.create_publisher(Odometry, "odom", qos.newest(5))
        self._movers = self.create_publisher(Odometry, "movers", qos.newest(20))
        self._goals = self.create_publisher(PoseStamped, "goal_pose", qos.newest())
        self.create_subscription(SearchStats, "search_stats", self._take_stats, qos.newest())
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self)

    def destroy_node(self):
        self._executor.shutdown()
        super().destroy_node()

    @property
    def pose(self):
        now = self.gazebo.now
        return now.x, now.y, now.yaw

    @property
    def touched(self):
        return self.gazebo.now.steps_in_contact > 0

    def send(self, duties):
        self.duties = duties

    def take_command(self, command):
        super().take_command(command)
        self._commanded_at, self._heard_at = seconds(command.header.stamp), time.monotonic()

    def send_goal(self, goal):
        listening = self._goals.get_subscription_count
        assert self.run(PATIENCE, lambda: self.stats.status and listening()), self.report()
        self.goal = goal
        head = header(self.gazebo.now.time, "map")
        self._goals.publish(PoseStamped(header=head, pose=pose_message(goal)))

    def arrived(self):
        """The planner says so, and Gazebo agrees."""
        distance, angle = separation(self.pose, self.goal)
        radius, now = self._vehicle.radius, self.gazebo.now
        still = math.hypot(now.surge, now.sway) < 0.4 * radius
        share = 0.2 if authority_of(self._vehicle).can_slide else 0.25
        turned, near = angle < 0.1, distance < share * radius  # its goal tolerances
        return self.stats.status == "arrived" and still and turned and near

    def run(self, duration, until=lambda: False, push=(0, 0, 0)):
        """Simulate for `duration` seconds, or `until` is true. Says whether it came true."""
        for _ in range(round(duration / PERIOD)):
            if until():
                return True
            self._run_period(push)
        return bool(until())

    def spin(self, duration, until=lambda: False):
        """Handle messages for `duration` seconds of real time, with the world standing still."""
        end = time.monotonic() + duration
        while not until():
            left = end - time.monotonic()
            self._executor.spin_once(timeout_sec=max(left, 0))
            if left <= 0:
                return

    def report(self):
        return f"{self.gazebo.now}, goal {self.goal}\n{self.stats}\n{self.planner.output()}"

    def _run_period(self, push):
        step = 1 / ODOMETRY_RATE
        for _ in range(round(PERIOD / step)):
            began = time.monotonic()
            self.gazebo.advance(step, self.duties, push)
            self.spin(began + step / TOP_SPEED - time.monotonic())
            self._publish_state()
        if self.planner:
            self.spin(SKIP_AFTER, lambda: self._commanded_at > self.gazebo.now.time - step / 2)
            alive = self.planner.process.poll() is None
            assert alive and time.monotonic() < self._heard_at + PATIENCE, self.report()

    def _publish_state(self):
        now = self.gazebo.now
        message = Odometry(header=header(now.time, "map"), child_frame_id="base_link")
        message.pose.pose = pose_message(self.pose)
        twist = message.twist.twist
        twist.linear.x, twist.linear.y, twist.angular.z = now.surge, now.sway, now.yaw_rate
        self._odometry.publish(message)
        for number, (x, y, vx, vy) in enumerate(self.gazebo.movers):
            mover = Odometry(header=message.header, child_frame_id=f"mover_{number}")
            mover.pose.pose = pose_message((x, y, 0.0))
            mover.twist.twist.linear.x, mover.twist.twist.linear.y = vx, vy
            self._movers.publish(mover)
        self._ticks.publish(Clock(clock=message.header.stamp))

    def _take_stats(self, stats):
        self.stats = stats
