"""Flies the bug trap in Gazebo Harmonic: launch_test test/gazebo/test_harmonic.py"""

import math
import time
import unittest

import pytest

from array_mcts_ros.resources import share_directory
from array_mcts_ros.sim.worlds import bug_trap
from array_mcts_ros.vehicle import Vehicle

try:
    import rclpy
    from geometry_msgs.msg import PoseStamped
    from launch import LaunchDescription
    from launch.actions import IncludeLaunchDescription
    from launch.launch_description_sources import PythonLaunchDescriptionSource
    from launch_testing import post_shutdown_test
    from launch_testing.actions import ReadyToTest
    from launch_testing.asserts import assertExitCodes
    from nav_msgs.msg import Odometry
    from ros_gz_interfaces.msg import Contacts

    from array_mcts_ros.msg import SearchStats
    from array_mcts_ros.ros import qos
    from array_mcts_ros.ros.conversions import pose_message, sample_from
except ImportError as error:
    pytest.skip(f"needs launch_testing and ros_gz: {error}", allow_module_level=True)

PATIENCE = 300  # s of real time for each stage


@pytest.mark.launch_test
def generate_test_description():
    source = PythonLaunchDescriptionSource(str(share_directory() / "launch" / "gazebo.launch.py"))
    headless = {"gui": "false", "rviz": "false"}
    gazebo = IncludeLaunchDescription(source, launch_arguments=headless.items())
    return LaunchDescription([gazebo, ReadyToTest()])


class TestFlight(unittest.TestCase):
    def setUp(self):
        rclpy.init()
        self.addCleanup(rclpy.shutdown)
        self.node = rclpy.create_node("harmonic_test")
        self.addCleanup(self.node.destroy_node)

    def record(self, kind, topic):
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos.sensor())
        return messages

    def wait_for(self, what, condition):
        end = time.monotonic() + PATIENCE
        while not condition():
            self.assertLess(time.monotonic(), end, f"timed out waiting for {what}")
            rclpy.spin_once(self.node, timeout_sec=0.1)

    def test_it_leaves_the_trap_and_touches_nothing(self):
        goal = bug_trap(Vehicle.load("atmos")).goal
        contacts = self.record(Contacts, "contacts")
        odometry = self.record(Odometry, "odom")
        stats = self.record(SearchStats, "search_stats")
        goals = self.node.create_publisher(PoseStamped, "goal_pose", qos.newest())
        self.wait_for("the bridge", lambda: odometry and self.node.count_publishers("contacts"))
        self.wait_for("the planner", lambda: stats and goals.get_subscription_count())

        goals.publish(PoseStamped(pose=pose_message(goal)))
        self.wait_for("arrival", lambda: contacts or stats[-1].status == "arrived")

        self.assertFalse(contacts)
        self.assertLess(math.dist(sample_from(odometry[-1]).pose[:2], goal[:2]), 0.1)


@post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_the_nodes_exit_cleanly(self, proc_info):
        for program in ("planner_node", "gazebo_driver"):
            assertExitCodes(proc_info, process=program)
