"""Flies the WAM-V into its berth, and has a camera in Gazebo take docs/images/gazebo.png.

After `make test-sim`:  scripts/isolated xvfb-run -a .venv/bin/python test/gazebo/picture.py
"""

import base64
import tempfile
from contextlib import closing
from pathlib import Path
from xml.etree import ElementTree

from gazebo_rig import Rig
from harmonic import Harmonic
from PIL import Image
from test_gazebo_boats import BERTH, WAMV
from transport import Transport

from array_mcts_ros.sim.marine import Water
from array_mcts_ros.sim.sdf import world_sdf
from array_mcts_ros.sim.sdf_elements import add, add_system, add_visual, fill

PICTURE = Path(__file__).parents[2] / "docs" / "images" / "gazebo.png"
SIZE = (880, 440)
VIEW = (38.5, 22.0, 19.0, 0, 0.74, 2.15)  # x, y, z, roll, pitch, yaw
CAMERA = {"direction": "GZ_TO_ROS", "gz_topic_name": "/camera", "gz_type_name": "gz.msgs.Image"}


def fly(folder):
    world = world_sdf(WAMV, BERTH.grid, BERTH.start, water=Water())
    with Rig() as rig:
        rig.start(folder, BERTH, vehicle="wamv", world=world)
        rig.send_goal(BERTH.goal)
        rig.assert_arrives_untouched()
        return rig.track


def staged(track):
    """The boat as its bow enters the berth, with a dot for each half second of its way there."""
    track = [pose for pose in track if pose[1] < 38.5]
    root = ElementTree.fromstring(world_sdf(WAMV, BERTH.grid, track[-1], water=Water()))
    world = root.find("world")
    fill(world.find("light"), cast_shadows="true")
    add_system(world, "Sensors", render_engine="ogre2")
    link = add(add(world, "model", "studio", static="true"), "link", "studio")
    dot = {"sphere": {"radius": 0.11}}
    for number, (x, y, _) in enumerate(track[::5]):
        add_visual(link, f"dot_{number}", (x, y, WAMV.radius, 0, 0, 0), dot, (1, 1, 1, 1))
    lens = {"horizontal_fov": 1.05, "image": {"width": 2 * SIZE[0], "height": 2 * SIZE[1]}}
    camera = add(link, "sensor", "camera", pose=VIEW, topic="/camera", update_rate=1, camera=lens)
    camera.set("type", "camera")
    return ElementTree.tostring(root, encoding="unicode")


def photograph(world, folder):
    with closing(Harmonic(world, folder)) as gazebo, closing(Transport([CAMERA])) as transport:
        gazebo.wait().advance(10)
        _, image = next(iter(transport))
    pixels = base64.b64decode(image["data"])
    return Image.frombytes("RGB", (image["width"], image["height"]), pixels)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        picture = photograph(staged(fly(Path(name))), Path(name))
    picture = picture.resize(SIZE, Image.Resampling.LANCZOS).quantize(128)
    picture.save(PICTURE, optimize=True)
