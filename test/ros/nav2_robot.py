"""The simulator as the robot `robot1`, with what Nav2 would publish and ask round it.

Its costmap is in a drifting `odom`. The first picture has a wall on the goal, which only a patch
takes away. It brings the planner up as nav2_lifecycle_manager does, then makes the file `bonded`.
"""

import array
import threading
from pathlib import Path

import numpy as np
import rclpy
from bondpy.bondpy import Bond
from geometry_msgs.msg import TransformStamped
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from map_msgs.msg import OccupancyGridUpdate
from rclpy.duration import Duration

from array_mcts_ros.maps import GridMap
from array_mcts_ros.ros import qos
from array_mcts_ros.ros.conversions import grid_message, header
from array_mcts_ros.ros.simulator.robot import STEP, SimNode

ARGUMENTS = "--ros-args -r __ns:=/robot1 -r /tf:=tf -r map:=local_costmap/costmap"
SIDE, RESOLUTION = 80, 0.05  # cells, m
DRIFT_RATE, MOST_DRIFT = 0.05, 0.2  # m/s while the vehicle moves; m
BOND_TIMEOUT = 4.0  # s, the manager's default


class Robot(SimNode):
    drift = 0.0

    def publish_map(self, grid):
        cells = np.full((SIDE, SIDE), 99, np.int8)  # inflation, which is no obstacle
        cells[:, :32] = 100
        corner = -SIDE * RESOLUTION / 2
        costmap = GridMap(cells, RESOLUTION, (corner, corner, 0.0))
        self._map.publish(grid_message(costmap, header(self.time, "odom")))

    def publish_odometry(self, message):
        message.header.frame_id = "odom"
        super().publish_odometry(message)
        if np.hypot(*self.plant.state[3:5]) > 0.02:
            self.drift = min(self.drift + DRIFT_RATE * STEP, MOST_DRIFT)
        link = TransformStamped(header=header(self.time, "map"), child_frame_id="odom")
        link.transform.translation.y = self.drift
        self._tf.sendTransform(link)

    def report(self):
        x, y = self.plant.state[:2]
        print(f"in map at {x:.3f} {y + self.drift:.3f}, drift {self.drift:.3f}", flush=True)


rclpy.init(args=f"{ARGUMENTS} -p send_goal:=false".split())
robot = Robot()
robot.create_timer(0.5, robot.report)
patches = robot.create_publisher(
    OccupancyGridUpdate, "local_costmap/costmap_updates", qos.latched()
)
change_state = robot.create_client(ChangeState, "planner/change_state")
spinning = threading.Thread(target=rclpy.spin, args=(robot,))
spinning.start()
change_state.wait_for_service()
for number in (Transition.TRANSITION_CONFIGURE, Transition.TRANSITION_ACTIVATE):
    assert change_state.call(ChangeState.Request(transition=Transition(id=number))).success
bond = Bond(robot, "bond", "planner", on_broken=lambda: print("bond broken", flush=True))
bond.heartbeat_period, bond.heartbeat_timeout = 0.1, BOND_TIMEOUT
bond.start()
assert bond.wait_until_formed(Duration(seconds=BOND_TIMEOUT / 2))
free = array.array("b", bytes(32 * SIDE))
patch = OccupancyGridUpdate(header=header(0.0, "odom"), width=32, height=SIDE, data=free)
patches.publish(patch)
robot.create_timer(0.5, lambda: patches.publish(patch))  # as a local costmap does
Path("bonded").touch()
spinning.join()
