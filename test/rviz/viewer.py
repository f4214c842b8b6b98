"""Shows recorded ROS 2 messages in ROS 1's RViz. It runs on the system's Python, under Xvfb.

Reads planner.rviz and script.json from the working folder. Each step of the script publishes
messages, and may wait and save pictures. statuses.json gets every status row seen after any step.
"""

import json
import os
import socket
import subprocess
import time
from pathlib import Path

import rosgraph
import rospy
import yaml
from genpy.message import fill_message_args
from nav_msgs.msg import OccupancyGrid
from nav_msgs.msg import Path as PathMessage
from PyQt5.QtWidgets import QApplication, QWidget
from rviz import bindings as rviz
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

TOPICS = {"map": OccupancyGrid, "plan": PathMessage, "markers": MarkerArray, "tf": TFMessage}


def as_rviz1(setting):
    """The same settings under ROS 1's class names, with a topic's name in place of its QoS."""
    if isinstance(setting, list):
        return [as_rviz1(item) for item in setting]
    if not isinstance(setting, dict):
        return setting
    result = {key: as_rviz1(value) for key, value in setting.items()}
    if result.get("Class"):
        result["Class"] = "rviz/" + result["Class"].split("/")[1]
    if "Topic" in result:
        key = "Marker Topic" if result["Class"] == "rviz/MarkerArray" else "Topic"
        result[key] = result.pop("Topic")["Value"]
    return result


def as_ros1(fields):
    """Without the fields that ROS 2 added. Stamps become now, as if the relay were live."""
    if isinstance(fields, list):
        return [as_ros1(item) for item in fields]
    if not isinstance(fields, dict):
        return fields
    if "nanosec" in fields:
        return {"secs": fields["sec"], "nsecs": fields["nanosec"]}
    added = ("texture_resource", "texture", "uv_coordinates", "mesh_file")
    result = {key: as_ros1(value) for key, value in fields.items() if key not in added}
    if result.get("text"):
        result["scale"]["x"] = 0.0  # the width of a space, which only rviz2 can set
    if "stamp" in result:
        result["stamp"] = "now"
    return result


def status_rows(row, path=()):
    """Each display's summary is a row named `Status: Ok`; its children say why."""
    path = (*path, row.getName())
    if any("Status" in name for name in path):
        yield " / ".join(path[1:]) + (f": {row.getValue()}" if row.getValue() else "")
    for index in range(row.numChildren()):
        yield from status_rows(row.childAt(index), path)


class Viewer:
    def __init__(self):
        self._application = QApplication(["rviz"])
        self._publishers = {
            topic: rospy.Publisher(topic, kind, queue_size=10) for topic, kind in TOPICS.items()
        }
        settings = as_rviz1(yaml.safe_load(Path("planner.rviz").read_text()))
        Path("rviz1.rviz").write_text(yaml.safe_dump(settings))
        self._frame = rviz.VisualizationFrame()
        self._frame.setSplashPath("")
        self._frame.initialize("rviz1.rviz")
        self._frame.show()
        self._until(lambda: all(p.get_num_connections() for p in self._publishers.values()))

    def play(self, step):
        for topic, fields in step["messages"].items():
            message = TOPICS[topic]()
            fill_message_args(message, [as_ros1(fields)], keys={"now": rospy.Time.now()})
            self._publishers[topic].publish(message)
        end, frames = time.monotonic() + step.get("wait", 0), self._frames()
        self._until(lambda: time.monotonic() > end and self._frames() > frames + 2)
        if "picture" in step:
            screen = self._application.primaryScreen()
            scene = next(
                widget
                for widget in self._frame.findChildren(QWidget)
                if widget.metaObject().className() == "rviz::RenderPanel"
            )
            screen.grabWindow(self._frame.winId()).save(f"{step['picture']}_window.png")
            screen.grabWindow(scene.winId()).save(f"{step['picture']}.png")
        return status_rows(self._frame.getManager().getRootDisplayGroup())

    def _frames(self):
        self._frame.getManager().queueRender()
        return self._frame.getManager().getFrameCount()

    def _until(self, condition):
        end = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < end, "RViz does not respond"
            self._application.processEvents()
            time.sleep(0.005)


def main():
    with socket.create_server(("127.0.0.1", 0)) as unused:  # never a master that already runs
        port = unused.getsockname()[1]
    os.environ.update(ROS_IP="127.0.0.1", ROS_MASTER_URI=f"http://127.0.0.1:{port}")
    master = subprocess.Popen(["rosmaster", "--core", "--port", str(port)])
    try:
        while master.poll() is None and not rosgraph.is_master_online():
            time.sleep(0.1)
        rospy.init_node("relay", disable_signals=True)
        viewer = Viewer()
        script = json.loads(Path("script.json").read_text())
        Path("statuses.json").write_text(json.dumps([list(viewer.play(step)) for step in script]))
    finally:
        master.kill()
        master.wait()


if __name__ == "__main__":
    main()
