"""The manager's end of a bond, with nav2_lifecycle_manager's names and times. It prints events."""

import os
import threading

import rclpy
from bondpy.bondpy import Bond
from lifecycle_msgs.srv import ChangeState

TIMEOUT = 4.0  # s

rclpy.init()
node = rclpy.create_node("manager")
threading.Thread(target=rclpy.spin, args=(node,), daemon=True).start()
broken = threading.Event()
bond = Bond(node, "bond", "planner", on_broken=broken.set)
bond.heartbeat_period, bond.heartbeat_timeout = 0.1, TIMEOUT
# A real manager has called the node by now, so DDS's discovery is no part of the bond's time.
node.create_client(ChangeState, "planner/change_state").wait_for_service()
print("ready", flush=True)
input()
bond.start()
print("formed" if bond.wait_until_formed(rclpy.duration.Duration(seconds=TIMEOUT / 2)) else "lost")
print("broken" if broken.wait(TIMEOUT + 1) else "kept", flush=True)
print("broken" if broken.wait(60) else "kept", flush=True)
os._exit(0)  # bondpy's threads do not survive an orderly shutdown
