"""docs/real-robot.md, as written, through the real `ros2` command. test/px4 flies its PX4 part."""

import math
import re
import sys
from pathlib import Path

import pytest
import test_ros_tools
import yaml
from test_ros_tools import shell

pytestmark = test_ros_tools.pytestmark

GUIDE = Path(__file__).parents[2] / "docs" / "real-robot.md"
PATIENCE = 400  # s; the first start compiles the planner
GOAL = (-0.5, 0.2)


def blocks(heading):
    section = GUIDE.read_text().split(f"\n## {heading}")[1].split("\n## ")[0]
    return re.findall(r"```bash\n(.*?)```", section, re.DOTALL)


def run(folder, *commands):
    script = "trap 'ros2 daemon stop' EXIT\n" + "\n".join(commands)
    with shell(script, folder) as (process, log):
        assert process.wait(PATIENCE) == 0, log.read_text()
    text = log.read_text()
    assert "contact at" not in text and "Traceback" not in text, text
    return text


def record(topic, kind, field):
    return f"ros2 topic echo --once {topic} {kind} --field {field} > recorded.yaml"


def recorded(folder):
    vector = next(yaml.safe_load_all((folder / "recorded.yaml").read_text()))
    return vector["x"], vector["y"]


def test_one_command_fires_one_thruster_briefly(tmp_path):
    twist = record("robot/odom", "nav_msgs/msg/Odometry", "twist.twist.linear")
    run(tmp_path, blocks("3.")[1], *blocks("2."), "sleep 1", twist)
    assert math.hypot(*recorded(tmp_path)) == pytest.approx(1.5 * 0.3 / 17.8, rel=0.25)


def test_the_first_flight(tmp_path):
    text = run(tmp_path, *(block for step in "3456" for block in blocks(f"{step}.")))
    assert text.count("Transitioning successful") == 5 and "max_speed 0.1 m/s" in text
    assert "status: SUCCEEDED" in text and "success=True, message='braking to hold'" in text
    assert "top speed 0.3 m/s" in text and "No problems found." in text
    assert "brake_on_exit: true" in (tmp_path / "flown.yaml").read_text()


def test_motion_capture(tmp_path):
    check, pause = blocks("4.")
    after_launch = check.partition("&\n")[2]
    start = blocks("3.")[0], *blocks("Motion capture"), after_launch, pause
    place = record("mocap/pose", "geometry_msgs/msg/PoseStamped", "pose.position")
    text = run(tmp_path, *start, *blocks("5."), place, "ros2 topic info /odom")
    assert "status: SUCCEEDED" in text and "Publisher count: 0" in text
    assert math.dist(recorded(tmp_path), GOAL) < 0.1


def test_nav2(tmp_path):
    for package in ("bondpy", "map_msgs", "tf2_ros"):
        pytest.importorskip(package, reason=f"{package} is not installed")
    settings, launch, goal = blocks("Nav2")
    robot = f"'{sys.executable}' '{Path(__file__).with_name('nav2_robot.py')}' &"
    managed = "until [ -e bonded ]; do sleep 0.5; done"
    names = "ros2 node info /robot1/planner > names"
    text = run(tmp_path, blocks("3.")[0], settings, robot, launch, managed, goal, names)
    assert "status: SUCCEEDED" in text and "bond broken" not in text
    x, y, drift = map(float, re.findall(r"in map at (\S+) (\S+), drift (\S+)", text)[-1])
    assert math.dist((x, y), GOAL) < 0.1 and drift > 0.15
    topics = set(re.findall(r"(/\S+):", (tmp_path / "names").read_text()))
    assert not topics & {"/tf", "/robot1/goal_pose", "/robot1/plan", "/robot1/waypoints"}
    assert {"/robot1/tf", "/robot1/local_costmap/costmap_updates"} <= topics


def test_a_file_for_another_namespace_stops_the_launch(tmp_path):
    (tmp_path / "slow.yaml").write_text("/planner: {ros__parameters: {max_speed: 0.1}}")
    launch = "ros2 launch array_mcts_ros planner.launch.py params_file:=slow.yaml namespace:=a"
    with shell(launch, tmp_path) as (process, log):
        assert process.wait(PATIENCE) != 0
    text = log.read_text()
    assert "has no parameters for the node /a/planner" in text and "process started" not in text
