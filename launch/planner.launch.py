"""The planner alone, for a robot or a simulator that is started elsewhere."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, SetLaunchConfiguration
from launch.conditions import IfCondition
from launch.substitutions import PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare
from launch_ros.utilities import make_namespace_absolute, prefix_namespace

from array_mcts_ros.files.ros_parameters import require_node

PACKAGE = "array_mcts_ros"
# Seconds from Ctrl-C until launch sends SIGTERM, which would cut the thrust: the planner's
# longest braking, and launch's usual wait on top.
EXIT_WAIT = 125.0
# Passed on only when given, so that an argument's default never hides the parameter file.
OVERRIDES = {
    "vehicle": "a preset's name, or the path of a vehicle file",
    "backend": "cpu, cuda or auto",
    "threads": "the cores that the CPU's search uses",
    "use_sim_time": "true to follow /clock",
    "autostart": "false to leave the lifecycle to a manager",
    "brake_on_exit": "false to cut the thrust at once on deactivating or exiting",
    "explore": "true to let routes cross unknown cells",
    "traffic_topics": "other vehicles' odometry topics, with commas between them",
    "traffic_radius": "the radius of those vehicles",
    "costs": "your own costs, each as module:function or file.py:function, with commas between",
    "rules": "your own rules, likewise",
    "params": "the numbers that those are given, with commas between",
    "needs_map": "false to fly in open water, with no map",
    "path_speed": "metres a second along a path that comes with no speed",
    "prepare_to_follow": "has no effect",
    "record": "true to record the flight, for array-mcts replay and fit",
    "record_path": "the folder or .mcap file to record to",
}


def names(text):
    return [name.strip("'\" ") for name in text.strip("[]").split(",")]


def numbers(text):
    try:
        return [float(item) for item in names(text)]
    except ValueError:
        raise ValueError(f"params must be numbers with commas between them, not {text}") from None


READERS = {
    "traffic_topics": names,
    "traffic_radius": float,
    "costs": names,
    "rules": names,
    "params": numbers,
    "path_speed": float,
    "threads": int,
}


def planner(context):
    given = context.launch_configurations
    texts = {name: given[name] for name in OVERRIDES if given[name]}
    flags = {"true": True, "false": False}
    overrides = {
        name: flags.get(text.lower(), ParameterValue(text, value_type=str))
        for name, text in texts.items()
    }
    overrides |= {name: read(texts[name]) for name, read in READERS.items() if name in texts}
    if not Path(given["params_file"]).is_file():  # launch_ros would only warn, and fly without it
        raise FileNotFoundError(f"params_file: no such file: {given['params_file']}")
    namespace = prefix_namespace(given.get("ros_namespace"), given["namespace"] or None)
    full_name = make_namespace_absolute(prefix_namespace(namespace, "planner"))
    require_node([given["params_file"]], full_name)
    remappings = [
        ("odom", given["odom_topic"]),
        ("vehicle_pose", given["pose_topic"]),
        ("map", given["map_topic"]),
        ("map_updates", f"{given['map_topic']}_updates"),
        ("goal_pose", given["goal_topic"]),
        ("waypoints", given["waypoints_topic"]),
        ("plan", given["plan_topic"]),
    ]
    if IfCondition(given["namespaced_tf"]).evaluate(context):
        remappings += [("/tf", "tf"), ("/tf_static", "tf_static")]
    wait = str(max(EXIT_WAIT, float(given.get("sigterm_timeout", 0))))
    node = Node(
        package=PACKAGE,
        executable="planner_node",
        name="planner",
        namespace=given["namespace"],
        parameters=[given["params_file"], *filter(None, [overrides])],
        remappings=remappings,
        output="screen",
        sigterm_timeout=wait,
    )
    # Every other process gets as long, because a driver must outlast the braking.
    return [SetLaunchConfiguration("sigterm_timeout", wait), node]


def generate_launch_description():
    shipped = PathJoinSubstitution([FindPackageShare(PACKAGE), "config", "planner.yaml"])
    arguments = [
        ("namespace", "", "namespace of the node and its topics"),
        ("params_file", shipped, "the planner's parameter file"),
        ("odom_topic", "odom", "where odometry comes from"),
        ("pose_topic", "vehicle_pose", "where poses come from, if there is no odometry"),
        ("map_topic", "map", "where the map comes from; its patches come from <map_topic>_updates"),
        ("goal_topic", "goal_pose", "where goals come from; Nav2 acts on this name too"),
        ("waypoints_topic", "waypoints", "where waypoints come from; Nav2 has this name too"),
        ("plan_topic", "plan", "where the chosen path goes; Nav2 publishes on this name too"),
        ("namespaced_tf", "false", "true to use tf and tf_static in the namespace, as Nav2 does"),
        *((name, "", f"{text}; empty: as in params_file") for name, text in OVERRIDES.items()),
    ]
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, default, text in arguments
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=planner)])
