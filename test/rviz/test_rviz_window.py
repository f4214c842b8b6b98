"""The node's own messages, relayed into real RViz 1 with the shipped RViz file."""

import array
import copy
import json
import os
import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from array_mcts_ros.resources import share_directory
from array_mcts_ros.ros.conversions import seconds

pytestmark = pytest.mark.gazebo

HERE = Path(__file__).parent
SYSTEM = {"PATH": "/usr/bin:/bin", "LANG": "C.UTF-8"}  # ROS 1 must not meet .venv's ROS 2
PICTURE = HERE.parents[1] / "build" / "rviz.png"
# RViz wants its fixed frame in some transform, and tf2 is not installed beside these nodes.
TF = {
    "transforms": [
        {
            "header": {"frame_id": "map", "stamp": 0},
            "child_frame_id": "base_link",
            "transform": {"rotation": {"w": 1.0}},
        }
    ]
}


def plain(value):
    if hasattr(value, "get_fields_and_field_types"):
        return {name: plain(getattr(value, name)) for name in value.get_fields_and_field_types()}
    return [plain(item) for item in value] if isinstance(value, list | array.array) else value


def step(picture=None, wait=0.0, **messages):
    fields = {topic: plain(message) for topic, message in messages.items()}
    return {"messages": fields, "wait": wait} | ({"picture": picture} if picture else {})


@pytest.fixture(scope="session")
def rviz_installed():
    imports = "import nav_msgs.msg, rosmaster, rospy, rviz, tf2_msgs.msg, visualization_msgs.msg"
    probe = f"command -v xvfb-run && python3 -c '{imports}'"
    if subprocess.run(probe, shell=True, env=SYSTEM, cwd="/", capture_output=True).returncode:
        packages = " ".join((HERE / "debian_packages").read_text().split())
        give_up = pytest.fail if os.environ.get("REQUIRE_RVIZ") else pytest.skip
        give_up(f"RViz 1 is not installed; on Debian 12: apt install {packages}")


@pytest.fixture(scope="module")
def window(rviz_installed, flight, tmp_path_factory):
    *flying, farewell = flight.arrays
    searching = [a for a in flying if any(m.ns == "tree" and m.points for m in a.markers)]
    busy = searching[len(searching) // 4]
    stamp = seconds(busy.markers[0].header.stamp)
    path = min(flight.paths, key=lambda path: abs(seconds(path.header.stamp) - stamp))
    broken = copy.deepcopy(busy)
    next(marker for marker in broken.markers if marker.ns == "tree").points.pop()
    script = [
        step("empty", 2, tf=TF, map=flight.maps[0]),
        *(step(markers=markers) for markers in flying[::3]),
        step("flying", 0.5, markers=busy, plan=path),
        step("exited", 0.5, markers=farewell, plan=flight.paths[-1]),
        step(markers=busy),
        step("killed", 2 + seconds(busy.markers[0].lifetime)),
        step(None, 0.5, markers=broken),
    ]
    folder = tmp_path_factory.mktemp("rviz")
    (folder / "script.json").write_text(json.dumps(script))
    shutil.copy(HERE / "viewer.py", folder)
    shutil.copy(share_directory() / "config" / "planner.rviz", folder)
    screen = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1400x850x24"]
    environment = SYSTEM | {"HOME": str(folder), "XDG_RUNTIME_DIR": str(folder)}
    command = [*screen, "python3", "viewer.py"]
    subprocess.run(command, cwd=folder, env=environment, check=True, timeout=600)
    PICTURE.parent.mkdir(exist_ok=True)
    shutil.copy(folder / "flying_window.png", PICTURE)
    return SimpleNamespace(
        statuses=json.loads((folder / "statuses.json").read_text()),
        picture=lambda name: np.asarray(Image.open(folder / f"{name}.png").convert("RGB"), int),
    )


def troubles(rows):
    return [row for row in rows if "Status: Ok" not in row]


def test_every_status_is_ok_throughout(window):
    for rows in window.statuses[:-1]:
        assert not troubles(rows)
    seen = {row for rows in window.statuses for row in rows}
    assert "Map / Status: Ok / Message: Map received" in seen
    assert "Plan / Status: Ok / Topic: 1 messages received" in seen


def test_control_a_broken_marker_shows_in_the_status(window):
    assert any("tree" in row for row in troubles(window.statuses[-1]))


@pytest.mark.parametrize("name", ["exited", "killed"])
def test_nothing_lingers_once_the_planner_has_gone(window, name):
    assert (window.picture("flying") != window.picture("empty")).any(axis=2).sum() > 5000
    np.testing.assert_array_equal(window.picture(name), window.picture("empty"))
