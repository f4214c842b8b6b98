"""The planner, the built-in simulator and RViz. By default it flies out of the bug trap."""

from pathlib import Path

from ament_index_python.packages import get_package_share_directory, get_packages_with_prefixes
from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    LogInfo,
    OpaqueFunction,
)
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node, SetRemap
from launch_ros.parameter_descriptions import ParameterValue

PACKAGE = "array_mcts_ros"
ARGUMENTS = [
    ("vehicle", "atmos", "a preset's name, or the path of a vehicle file, for both nodes"),
    ("map", "", "a map file; empty for the bug trap"),
    ("scenario", "", "a scenario file, in place of a map: it may have movers and a sensor"),
    ("start", "", "[x, y, yaw]; needed with a map"),
    ("goal", "", "[x, y, yaw]; empty: the bug trap's own, or wait for RViz's goal tool"),
    ("use_sim_time", "false", "true: the simulator publishes the clock"),
    ("speed", "1.0", "pace of that clock"),
    ("clock_topic", "clock", "its topic; this default puts it in the namespace"),
    ("base_frame", "", "the vehicle's frame; empty: base_link, after the namespace if any"),
    ("rviz", "true", "start RViz"),
]


def numbers(name, text):
    try:
        return [float(item) for item in text.strip("[] ").replace(",", " ").split()]
    except ValueError:
        raise ValueError(f"{name} must be [x, y, yaw], not {text}") from None


def simulator_and_rviz(context):
    given = context.launch_configurations
    clock = {"use_sim_time": given["use_sim_time"].lower() == "true"}
    named = (name for name in ("vehicle", "map", "scenario") if given[name])
    files = {name: ParameterValue(given[name], value_type=str) for name in named}
    poses = {name: numbers(name, given[name]) for name in ("start", "goal") if given[name]}
    shared = {"namespace": given["namespace"], "output": "screen"}
    body = given["base_frame"] or f"{given['namespace'].rstrip('/')}/base_link".lstrip("/")
    settings = {
        "speed": float(given["speed"]),
        "base_frame": ParameterValue(body, value_type=str),
        "exit_wait": float(given["sigterm_timeout"]),  # the planner may brake for this long
    }
    parameters = [{**clock, **files, **poses, **settings}]
    actions = [Node(package=PACKAGE, executable="sim_node", parameters=parameters, **shared)]
    if given["rviz"].lower() != "true":
        return actions
    if "rviz2" not in get_packages_with_prefixes():
        return [*actions, LogInfo(msg="rviz2 is not installed: flying without it")]
    view = ["-d", str(Path(get_package_share_directory(PACKAGE), "config", "planner.rviz"))]
    rviz = Node(package="rviz2", executable="rviz2", arguments=view, parameters=[clock], **shared)
    return [*actions, rviz]


def generate_launch_description():
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, default, text in ARGUMENTS
    ]
    # It reads the arguments above, adds its own, and sets sigterm_timeout.
    planner = PythonLaunchDescriptionSource(str(Path(__file__).with_name("planner.launch.py")))
    nodes = [IncludeLaunchDescription(planner), OpaqueFunction(function=simulator_and_rviz)]
    clock = SetRemap("/clock", LaunchConfiguration("clock_topic"))
    return LaunchDescription([*declared, GroupAction([clock, *nodes])])
