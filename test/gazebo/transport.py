"""Publishes and hears Gazebo's topics, through transport_pipe.cc. Messages are dictionaries."""

import json
import subprocess

from harmonic import BUILT, IN_HARMONIC

WAYS = {"ROS_TO_GZ": "in", "GZ_TO_ROS": "out"}


class Transport:
    def __init__(self, entries):
        """`entries` are as in a ros_gz_bridge file."""
        command = [IN_HARMONIC, BUILT / "transport_pipe"]
        for entry in entries:
            command += [WAYS[entry["direction"]], entry["gz_topic_name"], entry["gz_type_name"]]
        self._pipe = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )

    def publish(self, topic, fields):
        print(topic, json.dumps(fields), file=self._pipe.stdin, flush=True)

    def __iter__(self):
        """(topic, fields) until it is closed. A field that is zero is left out."""
        for line in self._pipe.stdout:
            if line.endswith("\n"):
                topic, _, fields = line.partition(" ")
                yield topic, json.loads(fields)

    def close(self):
        self._pipe.kill()
        self._pipe.wait()
