import os
import time
from types import SimpleNamespace

import pytest
import rclpy
from nav_msgs.msg import OccupancyGrid, Path
from visualization_msgs.msg import Marker, MarkerArray

from array_mcts_ros.msg import SearchStats
from array_mcts_ros.ros import qos
from array_mcts_ros.ros.demo.children import Child, keep_to_loopback


@pytest.fixture(scope="session")
def flight():
    """What the real nodes publish from the start of the bug trap until the planner has exited."""
    keep_to_loopback()
    namespace = f"/rviz_{os.getpid()}"
    rclpy.init(args=[])
    node = rclpy.create_node("recorder", namespace=namespace)
    heard = SimpleNamespace(maps=[], paths=[], arrays=[], stats=[])
    node.create_subscription(OccupancyGrid, "map", heard.maps.append, qos.latched())
    node.create_subscription(Path, "plan", heard.paths.append, qos.newest(100))
    node.create_subscription(MarkerArray, "markers", heard.arrays.append, qos.newest(100))
    node.create_subscription(SearchStats, "search_stats", heard.stats.append, qos.newest())

    def listen_until(condition):
        end = time.monotonic() + 300
        while not condition():
            assert time.monotonic() < end, planner.output()
            rclpy.spin_once(node, timeout_sec=0.1)

    try:
        with (
            Child("sim_node", namespace, use_sim_time=True, speed=1.5),
            Child("planner_node", namespace, use_sim_time=True) as planner,
        ):
            listen_until(lambda: heard.stats and heard.stats[-1].status == "arrived")
            heard.offered = {
                t: node.get_publishers_info_by_topic(f"{namespace}/{t}")
                for t in ("map", "plan", "markers")
            }
            heard.goal_inputs = node.get_subscriptions_info_by_topic(f"{namespace}/goal_pose")
            planner.process.terminate()
            listen_until(lambda: heard.arrays[-1].markers[0].action == Marker.DELETEALL)
            listen_until(lambda: not heard.paths[-1].poses)
    finally:
        node.destroy_node()
        rclpy.shutdown()
    return heard
