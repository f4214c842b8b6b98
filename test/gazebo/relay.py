"""Stands in for ros_gz_bridge's parameter_bridge, and reads the same file.

    relay.py --ros-args -p config_file:=config/gazebo_bridge.yaml

It leaves out the ROS types that have no wheels. None of the package's nodes needs those.
"""

import signal
import sys
import threading
from contextlib import closing
from pathlib import Path

import rclpy
import yaml
from actuator_msgs.msg import Actuators
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64
from transport import Transport

from array_mcts_ros.ros.executors import make_executor

DEPTH = 10  # reliable and volatile, as the real one's topics are by default
LEFT_OUT = {
    ("tf2_msgs/msg/TFMessage", "gz.msgs.Pose_V", "GZ_TO_ROS"),
    ("ros_gz_interfaces/msg/Contacts", "gz.msgs.Contacts", "GZ_TO_ROS"),
}


def copy_time(fields, stamp):
    stamp.sec, stamp.nanosec = int(fields.get("sec", 0)), fields.get("nsec", 0)


def copy_axes(fields, vector, axes="xyz"):
    for axis in axes:
        setattr(vector, axis, float(fields.get(axis, 0)))


def fill_clock(fields, message):
    copy_time(fields.get("sim", {}), message.clock)


def fill_odometry(fields, message):
    copy_time(fields["header"]["stamp"], message.header.stamp)
    names = {item["key"]: item["value"][0] for item in fields["header"]["data"]}
    message.header.frame_id, message.child_frame_id = names["frame_id"], names["child_frame_id"]
    copy_axes(fields["pose"]["position"], message.pose.pose.position)
    copy_axes(fields["pose"]["orientation"], message.pose.pose.orientation, "xyzw")
    copy_axes(fields["twist"]["linear"], message.twist.twist.linear)
    copy_axes(fields["twist"]["angular"], message.twist.twist.angular)


CONVERSIONS = {
    ("rosgraph_msgs/msg/Clock", "gz.msgs.Clock", "GZ_TO_ROS"): (Clock, fill_clock),
    ("nav_msgs/msg/Odometry", "gz.msgs.Odometry", "GZ_TO_ROS"): (Odometry, fill_odometry),
    ("std_msgs/msg/Float64", "gz.msgs.Double", "ROS_TO_GZ"): (
        Float64,
        lambda message: {"data": message.data},
    ),
    ("actuator_msgs/msg/Actuators", "gz.msgs.Actuators", "ROS_TO_GZ"): (
        Actuators,
        lambda message: {"normalized": list(message.normalized)},
    ),
}


def kind_of(entry):
    return entry["ros_type_name"], entry["gz_type_name"], entry["direction"]


def connect(node, transport, entry):
    """For a topic that goes to ROS, returns what passes a message on."""
    message_type, convert = CONVERSIONS[kind_of(entry)]
    if entry["direction"] == "ROS_TO_GZ":
        send = lambda message: transport.publish(entry["gz_topic_name"], convert(message))  # noqa: E731
        node.create_subscription(message_type, entry["ros_topic_name"], send, DEPTH)
        return None
    publisher = node.create_publisher(message_type, entry["ros_topic_name"], DEPTH)
    message = message_type()

    def pass_on(fields):
        convert(fields, message)
        publisher.publish(message)

    return pass_on


def spin(node, done):
    executor = make_executor()
    executor.add_node(node)
    while not done.is_set():
        executor.spin_once(timeout_sec=0.1)
    executor.shutdown()


def main():
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: sys.exit(0))
    rclpy.init(signal_handler_options=rclpy.SignalHandlerOptions.NO)
    node = rclpy.create_node("ros_gz_bridge")
    entries = yaml.safe_load(Path(node.declare_parameter("config_file", "").value).read_text())
    entries = [entry for entry in entries if kind_of(entry) not in LEFT_OUT]
    with closing(Transport(entries)) as transport:
        to_ros = {entry["gz_topic_name"]: connect(node, transport, entry) for entry in entries}
        done = threading.Event()
        spinning = threading.Thread(target=spin, args=(node, done))
        spinning.start()
        try:
            for topic, fields in transport:
                to_ros[topic](fields)
        finally:
            done.set()
            spinning.join()
    sys.exit("transport_pipe has ended")


if __name__ == "__main__":
    main()
