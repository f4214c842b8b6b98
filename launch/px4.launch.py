"""The planner and its bridge to PX4. It never arms the vehicle, nor changes its mode."""

from pathlib import Path

import yaml
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction, Shutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

ARGUMENTS = [
    ("fmu", "fmu", "what comes before /in and /out in PX4's topics"),
    ("odom_frame", "map", "the name of PX4's local frame"),
    ("base_frame", "base_link", "the name of the vehicle's frame"),
    ("absorb_resets", "false", "true to keep the pose smooth when PX4's estimator resets"),
    ("max_position_error", "2.0", "metres of deviation at which PX4's position counts as lost"),
    ("odom_topic", "offboard_odom", "where the planner's odometry comes from"),
]


def vehicles_in(section):
    for key, value in section.items() if isinstance(section, dict) else ():
        if key == "vehicle" and isinstance(value, str):
            yield value
        yield from vehicles_in(value)


def planners_vehicle(given):
    """The bridge must have the same: to PX4, zero is full reverse for a motor not flagged so."""
    if given["vehicle"]:
        return given["vehicle"]
    named = set(vehicles_in(yaml.safe_load(Path(given["params_file"]).read_text())))
    if len(named) > 1:
        raise ValueError(f"params_file names the vehicles {sorted(named)}: choose with vehicle:=")
    return named.pop() if named else "atmos"


def bridge(context):
    given = context.launch_configurations
    texts = {name: given[name] for name in ("fmu", "odom_frame", "base_frame")}
    texts["vehicle"] = planners_vehicle(given)
    parameters = {name: ParameterValue(text, value_type=str) for name, text in texts.items()}
    flags = {"true": True, "false": False}
    for name in filter(given.get, ("absorb_resets", "use_sim_time")):
        parameters[name] = flags.get(given[name].lower(), given[name])
    try:
        parameters["max_position_error"] = float(error := given["max_position_error"])
    except ValueError:
        raise ValueError(f"max_position_error must be a number of metres, not {error!r}") from None
    # Ctrl-C reaches both nodes at once, and the planner may then brake for this long.
    parameters["exit_wait"] = float(given["sigterm_timeout"])
    node = Node(
        package="array_mcts_ros",
        executable="px4_bridge",
        namespace=given["namespace"],
        parameters=[parameters],
        output="screen",
        on_exit=Shutdown(),
    )
    return [node]


def generate_launch_description():
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, default, text in ARGUMENTS
    ]
    # It reads odom_topic, adds its own arguments, and sets sigterm_timeout.
    planner = PythonLaunchDescriptionSource(str(Path(__file__).with_name("planner.launch.py")))
    return LaunchDescription(
        [*declared, IncludeLaunchDescription(planner), OpaqueFunction(function=bridge)]
    )
