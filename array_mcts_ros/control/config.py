"""The control loop's configuration, which is the planner node's parameters."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from array_mcts_ros.errors import InputError, located
from array_mcts_ros.files.document import read_yaml
from array_mcts_ros.files.node_parameters import (
    RCLPY_PARAMETERS,
    Names,
    Numbers,
    checked,
    parameter,
)
from array_mcts_ros.files.ros_parameters import node_sections
from array_mcts_ros.files.text import StrPath
from array_mcts_ros.files.validation import only
from array_mcts_ros.maps import MapReading
from array_mcts_ros.planning import Settings
from array_mcts_ros.planning.settings import MAX_SPARE_THRUST, MAX_THREADS


def _tuning(default: float, description: str, low: float = 0.0, high: float = 1000.0) -> float:
    return parameter(default, description, limits=(low, high), live=True)


@dataclass(frozen=True)
class Config:
    vehicle: str = parameter("atmos", "A preset's name, or the path of a vehicle file.")
    rate: float = parameter(10.0, "Commands per second (Hz).", limits=(0.5, 200))
    budget: float = _tuning(0.02, "Longest search per command (s).", 0.0005, 2)
    backend: str = parameter("cpu", "Where the search runs.", choices=("cpu", "cuda", "auto"))
    autostart: bool = parameter(True, "Configure and activate without being asked.")
    seed: int = parameter(0, "Seed of the search's random draws.", limits=(0, 2**31 - 1))
    driver_delay: float = parameter(
        0.0, "From publishing a command until the thrusters act (s).", limits=(0, 2)
    )

    max_speed: float = _tuning(Settings.max_speed, "Speed limit (m/s); 0 derives it.")
    margin: float = _tuning(Settings.margin, "Room kept around the hull (m); 0 derives it.")
    goal_tolerance: float = _tuning(
        Settings.goal_tolerance, "Distance that counts as arrived (m); 0 derives it."
    )
    yaw_tolerance: float = _tuning(
        Settings.yaw_tolerance, "Heading error that counts as arrived (rad).", 0.001, 3.2
    )
    fuel_weight: float = _tuning(Settings.fuel_weight, "Higher saves fuel and takes longer.")
    waypoint_tolerance: float = _tuning(
        0.0, "Distance at which a waypoint is passed (m); 0 is the vehicle's diameter."
    )
    blocked_timeout: float = _tuning(5.0, "Wait for a goal that became blocked (s).", high=3600)

    twist_frame: str = parameter(
        "body", "Frame of the odometry's twist.", choices=("body", "world")
    )
    odom_timeout: float = _tuning(0.3, "Oldest odometry that is flown on (s).", 0.01, 10)
    speed_spike: float = _tuning(0.25, "Unexplained step in velocity that is a spike (m/s).", 0.001)
    yaw_rate_spike: float = _tuning(0.5, "The same for the yaw rate (rad/s).", 0.001)
    transform_tolerance: float = _tuning(1.0, "Oldest transform that is flown on (s).", 0.01)
    jump_tolerance: float = _tuning(0.25, "Largest jump in position flown through (m).", 0.001)
    yaw_jump_tolerance: float = _tuning(0.25, "The same for the heading (rad).", 0.001, 3.2)

    occupied_threshold: int = parameter(
        MapReading.occupied_threshold, "Lowest cell value that is an obstacle.", limits=(1, 100)
    )
    unknown_is_occupied: bool = parameter(
        MapReading.unknown_is_occupied, "Keep out of unknown cells."
    )
    costmap: bool = parameter(MapReading.costmap, "The map is inflated: only 100 is an obstacle.")
    rolling_map: bool = parameter(
        False, "The map follows the vehicle: goals may lie beyond its edge."
    )

    publish_thrusters: bool = parameter(False, "Also publish each force on cmd_thruster_0, _1, ...")
    publish_duty: bool = parameter(False, "Also publish the normalised array on cmd_duty.")

    spare_thrust: float = _tuning(
        Settings.spare_thrust,
        "Share of the thrust that a stop must be able to do without.",
        high=MAX_SPARE_THRUST,
    )

    explore: bool = parameter(
        MapReading.explore, "Routes and goals may lie in unknown cells; stops may not."
    )
    caution: float = _tuning(Settings.caution, "Higher gives moving obstacles more room.")
    obstacle_timeout: float = _tuning(
        Settings.obstacle_timeout, "Oldest track that is still allowed for (s).", 0.01
    )
    traffic_topics: Names = parameter(Names(), "Odometry topics of other vehicles to avoid.")
    traffic_radius: float = _tuning(0.0, "Radius of those vehicles (m); 0 is this one's own.")

    brake_on_exit: bool = parameter(True, "Come to rest before deactivating or exiting.", live=True)
    pose_offset: tuple = parameter(
        (0.0, 0.0, 0.0), "The body's [x, y, yaw] in the frame that vehicle_pose tracks."
    )
    publish_wrench: bool = parameter(False, "Also publish a plain wrench on cmd_wrench_unstamped.")
    global_frame: str = parameter("map", "The frame in which goals stay while the map drifts.")

    # Read-only, because naming a module runs its code.
    costs: Names = parameter(Names(), "Your own costs, each as module:function.", read_only=True)
    rules: Names = parameter(Names(), "Your own rules, each as module:function.", read_only=True)
    params: Numbers = parameter(Numbers([0.0]), "The numbers that those are given.", live=True)
    map_timeout: float = _tuning(
        0.0, "Oldest map that is travelled on (s); 0 derives it for a costmap.", high=1e9
    )
    needs_map: bool = parameter(True, "Hold until there is a map; false for open water.")
    path_speed: float = _tuning(0.0, "Speed along reference_path (m/s); 0 is the speed limit.")
    target_timeout: float = _tuning(
        Settings.target_timeout, "Time with no sighting after which a target is lost (s).", 0.01
    )
    prepare_to_follow: bool = parameter(
        False, "Has no effect: the planner is ready for every reference from the start."
    )
    threads: int = parameter(1, "Cores that the CPU's search uses.", limits=(1, MAX_THREADS))

    record: bool = parameter(False, "Record the flight, for array-mcts replay and fit.")
    record_path: str = parameter(
        "", "Record to this folder or .mcap file, and not to ~/.ros/array_mcts."
    )
    record_limit: float = parameter(
        1000.0, "Size at which the recording goes on in a new file (MB).", limits=(0.1, 1e6)
    )

    colregs: bool = parameter(Settings.colregs, "A boat follows the rules of the road.", live=True)
    passing_distance: float = _tuning(
        Settings.passing_distance, "Water that a boat leaves a vessel under way (m); 0 derives it."
    )

    def __post_init__(self) -> None:
        if len(self.pose_offset) != 3:
            raise InputError("parameter pose_offset must be [x, y] or [x, y, yaw]")
        if self.budget > self.period:
            raise InputError(
                f"budget ({self.budget:g} s) is longer than the period "
                f"({self.period:g} s at rate {self.rate:g} Hz)"
            )

    @property
    def period(self) -> float:
        return 1 / self.rate

    @cached_property
    def settings(self) -> Settings:
        return Settings(**self._shared_with(Settings))

    @property
    def reading(self) -> MapReading:
        return MapReading(**self._shared_with(MapReading))

    def _shared_with(self, table: type) -> dict:
        return {
            row.name: getattr(self, row.name) for row in fields(table) if row.name in vars(self)
        }


def read_config(path: StrPath) -> Config:
    """What a parameter file gives the planner node, checked as the node would. Needs no ROS."""
    return Config(**read_parameters(path))


def read_parameters(path: StrPath) -> dict[str, Any]:
    """Only those that the file names."""
    document, rows = read_yaml(path), {row.name: row for row in fields(Config)}
    with located(path):
        nodes, values = node_sections(document, rows), dict[str, Any]()
        ours = [name for name in nodes if name.rpartition("/")[2] in ("planner", "*", "**")]
        if not ours:
            raise InputError("has no ros__parameters for the node planner, or for /**")
        for name in ours:
            values |= only(nodes[name], [*rows, *RCLPY_PARAMETERS])
        values = {name: checked(rows[name], values[name]) for name in values if name in rows}
        Config(**values)
    return values
