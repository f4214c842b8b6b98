"""The planner, Gazebo Harmonic and RViz. By default the vehicle waits in the bug trap for a goal.

`array-mcts world` writes other worlds, and prints the arguments for them.
"""

import shutil
from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    OpaqueFunction,
    Shutdown,
)
from launch.conditions import IfCondition
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from array_mcts_ros.sim.marine import thrust_topics
from array_mcts_ros.sim.steering_gear import steering_topics

PACKAGE = "array_mcts_ros"
BAD_INPUT = 2  # a node's exit status


def shared(package, *parts):
    return str(Path(get_package_share_directory(package), *parts))


def include(package, name, **arguments):
    source = PythonLaunchDescriptionSource(shared(package, "launch", name))
    return IncludeLaunchDescription(source, launch_arguments=arguments.items())


def gazebo(name, *arguments, **options):
    """The server or the window, as a child of launch itself, so that signals reach it.

    ros_gz_sim's launch file puts a shell in between, and `gz sim` forks when it runs both.
    setpriv ends it even if launch is killed.
    """
    command = ["setpriv", "--pdeathsig", "KILL", "gz", "sim", *arguments]
    return ExecuteProcess(cmd=command, name=name, output="screen", on_exit=Shutdown(), **options)


def end_on_bad_input(event, context):
    """Starting the driver again would not cure that."""
    if event.returncode == BAD_INPUT:
        return Shutdown(reason="gazebo_driver refused its parameters")


def gazebo_and_rviz(context):
    given = context.launch_configurations
    world = Path(given["world"]).expanduser()
    if not world.is_file():
        raise FileNotFoundError(f"world: no such file: {world}")
    if not shutil.which("gz"):
        raise FileNotFoundError("the gz command is not installed; it comes with ros_gz")

    def node(package, executable, parameters, **options):
        return Node(
            package=package,
            executable=executable,
            namespace=given["namespace"],
            parameters=[parameters],
            output="screen",
            **options,
        )

    driver = {name: ParameterValue(given[name], value_type=str) for name in ("vehicle", "map")}
    driver["sensor_range"] = float(given["sensor_range"])
    text = world.read_text(errors="replace")
    if propellers := thrust_topics(text):
        driver["thrust_topics"] = propellers
    if servos := steering_topics(text):
        driver["steering_topics"] = servos
    topics = {"config_file": shared(PACKAGE, "config", "gazebo_bridge.yaml")}
    clock = {"use_sim_time": True}
    view = ["-d", shared(PACKAGE, "config", "planner.rviz")]
    return [
        gazebo("gazebo", "-s", "-r", str(world)),
        gazebo("gazebo_gui", "-g", condition=IfCondition(given["gui"])),
        # Gazebo holds the last thrust for as long as either of these two is gone.
        node("ros_gz_bridge", "parameter_bridge", topics, respawn=True),
        node(PACKAGE, "gazebo_driver", driver, respawn=True, on_exit=end_on_bad_input),
        node("rviz2", "rviz2", clock, arguments=view, condition=IfCondition(given["rviz"])),
    ]


def generate_launch_description():
    arguments = [
        ("world", shared(PACKAGE, "worlds", "bug_trap.sdf"), "an SDF file"),
        ("map", shared(PACKAGE, "worlds", "bug_trap_map.yaml"), "the world's map file"),
        ("vehicle", "atmos", "the world's vehicle: a preset's name, or the path of a file"),
        ("namespace", "", "namespace of the nodes and their topics"),
        ("sensor_range", "0", "above 0, the map starts unknown and is revealed this far (m)"),
        ("gui", "true", "open Gazebo's window"),
        ("rviz", "true", "start RViz"),
    ]
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, default, text in arguments
    ]
    # It reads vehicle and namespace, and adds its own.
    planner = include(PACKAGE, "planner.launch.py", use_sim_time="true")
    return LaunchDescription([*declared, OpaqueFunction(function=gazebo_and_rviz), planner])
