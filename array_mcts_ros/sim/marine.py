"""What a marine world adds: water, floats, added mass and propellers, all by Gazebo's systems."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from xml.etree.ElementTree import Element

from array_mcts_ros import checks
from array_mcts_ros.errors import InputError
from array_mcts_ros.maps import GridMap
from array_mcts_ros.sim.sdf_elements import (
    ORIGIN,
    add,
    add_part,
    add_system,
    add_visual,
    colliding_on,
    fill,
)
from array_mcts_ros.sim.steering_gear import add_rudders, add_steering
from array_mcts_ros.vehicle import Vehicle

PHYSICS_STEP = 0.004  # s, as in VRX; a propeller has no pulses to resolve
GRAVITY, DENSITY = 9.81, 1000.0  # m/s^2, kg/m^3
MAX_THRUSTERS = 8  # config/gazebo_bridge.yaml has a topic for each
MAX_CURRENT = 10.0  # m/s; past the fastest tidal races, so probably in other units
_FLOATS = list(product((-1, 1), repeat=2))  # one in each quadrant
_SEA = (0.02, 0.13, 0.22, 1)


@dataclass(frozen=True)
class Water:
    current: Sequence[float] = (0.0, 0.0)  # m/s, in the map's frame
    added_mass: Sequence[float] | None = None  # in place of the vehicle's own

    def __post_init__(self) -> None:
        speed = math.hypot(*checks.numbers("the current", self.current, 2))
        checks.number("the current's speed in m/s", speed, 0, MAX_CURRENT)
        if self.added_mass is not None:
            checks.numbers("the added mass", self.added_mass, 3, low=0)


def thrust_topics(world: str) -> list[str]:
    """The ROS topics of the propellers in a world's text, in order; none if it has no water."""
    return re.findall(r"<topic>(thruster_\d+/thrust)</topic>", world)


def floating_mass(radius: float) -> float:
    """Of a ball that floats with its centre on the surface."""
    return DENSITY * 2 / 3 * math.pi * radius**3


def add_water(world: Element, grid: GridMap, level: float, floating: Sequence[str]) -> None:
    """It carries the vehicle by its floats alone, and the `floating` models by all their shapes."""
    layers = {"default_density": DENSITY, "density_change": {"above_depth": level, "density": 0}}
    add_system(world, "Buoyancy", graded_buoyancy=layers, enable=["vehicle::floats", *floating])
    height, width = (count * grid.resolution for count in grid.cells.shape)
    pose = (*grid.to_map(width / 2, height / 2), level, 0, 0, grid.origin[2])
    link = add(add(world, "model", "water", static="true", pose=pose), "link", "water")
    add_visual(link, "surface", ORIGIN, {"plane": {"size": (3 * width, 3 * height)}}, _SEA)


def make_boat(model: Element, body: Element, vehicle: Vehicle, water: Water) -> None:
    if len(vehicle.thrusters) > MAX_THRUSTERS:
        count = len(vehicle.thrusters)
        raise InputError(f"a marine world takes at most {MAX_THRUSTERS} thrusters, not {count}")
    if any(water.current) and not any((*vehicle.linear_drag[:2], *vehicle.quadratic_drag[:2])):
        raise InputError(f"{vehicle.name} has no drag, so a current would not move it")
    if any(added_mass := vehicle.added_mass if water.added_mass is None else water.added_mass):
        # The physics engine's own. That of Hydrodynamics is unstable once it nears the mass.
        added = dict(zip(("xx", "yy", "rr"), added_mass, strict=True))
        fill(next(body.iter("inertial")), fluid_added_mass=added)
    _add_floats(model, vehicle)
    _add_propellers(model, vehicle)
    add_rudders(model, vehicle, DENSITY)


def hydrodynamic_terms(vehicle: Vehicle, water: Water) -> dict[str, object]:
    """The current, and critical damping of heave, roll and pitch, which vehicle files lack."""
    frequency = math.sqrt(1.5 * GRAVITY / _float_radius(vehicle))  # rad/s, of a half-sunk ball
    heave, tilt = -2 * frequency * vehicle.mass, -2 * frequency * vehicle.inertia
    return {"zW": heave, "kP": tilt, "mQ": tilt, "default_current": (*water.current, 0)}


def _float_radius(vehicle: Vehicle) -> float:
    return (vehicle.mass / len(_FLOATS) / floating_mass(1.0)) ** (1 / 3)


def _add_floats(model: Element, vehicle: Vehicle) -> None:
    """Unseen balls that touch nothing. Buoyancy would cut a box as if it never tilted."""
    link = add_part(model, vehicle, "floats", (*vehicle.centre_of_mass, 0, 0, 0, 0))
    ball = {"sphere": {"radius": _float_radius(vehicle)}}
    arm = math.sqrt(vehicle.inertia / vehicle.mass)  # so roll and pitch are as quick as heave
    for number, (x, y) in enumerate(_FLOATS):
        pose = (x * arm, y * arm, 0, 0, 0, 0)
        add(link, "collision", f"float_{number}", pose=pose, geometry=ball, surface=colliding_on(0))


def _add_propellers(model: Element, vehicle: Vehicle) -> None:
    carriers = add_steering(model, vehicle)
    for number, thruster in enumerate(vehicle.thrusters):
        name, (low, high) = f"propeller_{number}", thruster.limits
        pose = (thruster.x, thruster.y, 0, 0, 0, thruster.angle)
        add_part(model, vehicle, name, pose, {"xyz": (1, 0, 0)}, carriers[number])
        add_system(
            model,
            "Thruster",
            joint_name=f"{name}_mount",
            topic=f"thruster_{number}/thrust",
            min_thrust_cmd=low,
            max_thrust_cmd=high,
            # These set only how fast it spins: slowly, so that it is no gyroscope.
            velocity_control="true",
            thrust_coefficient=1,
            propeller_diameter=1,
        )
