"""A vehicle and a map as an SDF world.

The plugins are Gazebo Harmonic's. The rest keeps to SDF 1.6, which Gazebo Classic also loads.
"""

import math
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
from numpy.typing import ArrayLike

from array_mcts_ros import checks
from array_mcts_ros.errors import InputError
from array_mcts_ros.jit import compiled
from array_mcts_ros.maps import GridMap
from array_mcts_ros.planning import Obstacle
from array_mcts_ros.sim.contact import nearest_to_outline
from array_mcts_ros.sim.nozzles import PHYSICS_STEP, PULSE_RATE, Nozzle, duty_cycles, nozzles
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.footprint import distances_to, placed, signed_area

Pose = tuple[float, float, float]  # x, y, yaw

MAX_BOXES = 20_000
ODOMETRY_RATE = 50.0  # Hz
_MOVER_RATE, _MOVER_MASS = 10.0, 1000.0  # Hz; kg, so that the vehicle cannot turn it aside
NOZZLE_SHARE = 1e-5  # of the vehicle's mass and inertia: a link must have some
_PLATE = 0.01  # radii thick: at a sharp corner, a plate stands out of the outline by up to this

# Gazebo topics; config/gazebo_bridge.yaml gives them their ROS names.
DUTY_TOPIC = "/vehicle/duty_cycles"
ODOMETRY_TOPIC = "/vehicle/odometry"
POSE_TOPIC = "/vehicle/pose"
CONTACT_TOPIC = "/vehicle/contacts"
MOVERS_TOPIC = "/movers/odometry"

MAX_MOVERS = 15  # each needs a collision bit of its own, and the walls have the sixteenth
GREY, BLUE, ORANGE = (0.35, 0.35, 0.4, 1), (0.1, 0.4, 0.9, 1), (1, 0.5, 0, 1)


def world_sdf(vehicle: Vehicle, grid: GridMap, start: Pose, movers: Sequence[Obstacle] = ()) -> str:
    """A world without gravity, in the map's frame, with the vehicle at rest at `start`.

    `movers` keep their velocities for ever, and pass through all but the vehicle.
    """
    boxes = _boxes(grid)
    _check_start(vehicle, grid, boxes, start)
    _check_movers(vehicle, start, movers)
    root = Element("sdf", version="1.6")
    world = SubElement(root, "world", name="array_mcts")
    physics = _add(world, "physics", max_step_size=PHYSICS_STEP, real_time_factor=1)
    physics.set("type", "ode")  # Harmonic ignores this and uses DART
    _fill(world, gravity=(0, 0, 0))
    _add(world, "scene", ambient=(0.8, 0.8, 0.8, 1), background=(0.9, 0.9, 0.9, 1))
    _add(world, "light", "sun", direction=(-0.3, 0.2, -1)).set("type", "directional")
    for system in ("Physics", "UserCommands", "SceneBroadcaster", "Contact"):
        _add_system(world, system)
    world.append(_walls(grid, boxes, height=2 * vehicle.radius))
    for wall in world.iterfind("model/link/collision") if movers else ():
        _fill(wall, surface=_colliding_on(MAX_MOVERS))
    world.append(_vehicle(vehicle, start))
    world.extend([_mover(number, mover, vehicle.radius) for number, mover in enumerate(movers)])
    indent(root)
    return f'<?xml version="1.0"?>\n{tostring(root, encoding="unicode")}\n'


def actuator_values(vehicle: Vehicle, thrusts: ArrayLike) -> list[float]:
    """What a world reads on DUTY_TOPIC: the duty of each nozzle, and then all of them again.

    Harmonic logs four lines at every step for actuator 0, so a world reads the second copy.
    The first is for worlds that were written with their actuators numbered from 0.
    """
    return 2 * duty_cycles(vehicle, thrusts)


def _boxes(grid: GridMap) -> np.ndarray:
    """Rectangles that tile the obstacles: [N, 4] left, bottom, right, top, in m on the grid."""
    rectangles: list[tuple[int, int, int, int]] = []
    growing: dict[tuple[int, int], int] = {}  # a run of columns -> the row where it began
    for y, row in enumerate(np.pad(grid.occupied(), ((0, 1), (1, 1)))):
        edges = np.flatnonzero(row[1:] != row[:-1]).tolist()
        runs = {run: growing.pop(run, y) for run in zip(edges[::2], edges[1::2], strict=True)}
        rectangles += [(left, bottom, right, y) for (left, right), bottom in growing.items()]
        growing = runs
        if len(rectangles) > MAX_BOXES:
            raise InputError(f"the map needs more than {MAX_BOXES} boxes: crop or despeckle it")
    return np.reshape(rectangles, (-1, 4)) * grid.resolution


def _check_start(vehicle: Vehicle, grid: GridMap, boxes: np.ndarray, start: Pose) -> None:
    if not np.isfinite(start).all():
        raise InputError(f"the start {start} is not finite")
    centre = np.array(grid.to_grid(start[0], start[1]))
    if (centre < 0).any() or (centre > np.flip(grid.cells.shape) * grid.resolution).any():
        raise InputError(f"the start {start} is off the map")
    gaps = np.linalg.norm(centre - np.clip(centre, boxes[:, :2], boxes[:, 2:]), axis=1)
    overlaps = (gaps < vehicle.radius).any()
    if overlaps and vehicle.footprint:
        corners = placed(vehicle.footprint, (*centre, start[2] - grid.origin[2]))
        overlaps = compiled(nearest_to_outline)(grid.occupied(), corners / grid.resolution, 1.0) < 0
    if overlaps:
        raise InputError(f"at the start {start} the vehicle overlaps an occupied or unknown cell")


def _check_movers(vehicle: Vehicle, start: Pose, movers: Sequence[Obstacle]) -> None:
    if len(movers) > MAX_MOVERS:
        raise InputError(f"a world holds at most {MAX_MOVERS} movers, not {len(movers)}")
    for mover in movers:
        checks.numbers("a mover", (mover.x, mover.y, mover.vx, mover.vy), 4)
        gap = math.dist(start[:2], (mover.x, mover.y)) - vehicle.radius
        if vehicle.footprint:
            gap = distances_to(placed(vehicle.footprint, start), np.array([(mover.x, mover.y)]))[0]
        if gap < checks.positive("a mover's radius", mover.radius):
            raise InputError(f"at the start {start} the vehicle overlaps a mover")


def _colliding_on(bit: int) -> dict[str, object]:
    """Two shapes collide if they share a bit. The hull has them all."""
    return {"contact": {"collide_bitmask": 1 << bit}}


def _mover(number: int, mover: Obstacle, height: float) -> Element:
    model = Element("model", name=f"mover_{number}")
    _fill(model, pose=(mover.x, mover.y, height, 0, 0, 0), allow_auto_disable="false")
    inertia = dict.fromkeys(("ixx", "iyy", "izz"), _MOVER_MASS * mover.radius**2)
    body = _add(model, "link", "body", inertial={"mass": _MOVER_MASS, "inertia": inertia})
    ball = {"sphere": {"radius": mover.radius}}
    _add(body, "collision", "ball", geometry=ball, surface=_colliding_on(number))
    _add_visual(body, "ball_visual", (0, 0, 0, 0, 0, 0), ball, ORANGE)
    _add_system(model, "VelocityControl", initial_linear=(mover.vx, mover.vy, 0))
    _add_system(
        model,
        "OdometryPublisher",
        odom_frame="map",
        robot_base_frame=f"mover_{number}",
        odom_publish_frequency=_MOVER_RATE,
        odom_topic=MOVERS_TOPIC,
    )
    return model


def _walls(grid: GridMap, boxes: np.ndarray, height: float) -> Element:
    model = Element("model", name="walls")
    x, y, yaw = grid.origin
    _fill(model, static="true", pose=(x, y, 0, 0, 0, yaw))
    link = _add(model, "link", "walls")
    for index, (left, bottom, right, top) in enumerate(boxes):
        pose = ((left + right) / 2, (bottom + top) / 2, height / 2, 0, 0, 0)
        box = {"box": {"size": (right - left, top - bottom, height)}}
        _add(link, "collision", f"wall_{index}", pose=pose, geometry=box)
        _add_visual(link, f"wall_{index}_visual", pose, box, GREY)
    return model


def _vehicle(vehicle: Vehicle, start: Pose) -> Element:
    model = Element("model", name="vehicle")
    radius = vehicle.radius
    _fill(model, pose=(start[0], start[1], radius, 0, 0, start[2]), allow_auto_disable="false")
    body = _add(model, "link", "base_link", inertial=_inertial(vehicle, 1.0))
    (_add_plates if vehicle.footprint else _add_sphere)(body, vehicle)
    size = vehicle.size
    nose = {"box": {"size": (size, size / 8, size / 8)}}
    _add_visual(body, "nose", (size / 2, 0, size / 4, 0, 0, 0), nose, ORANGE)
    sensor = _add(body, "sensor", "contacts", always_on="true")
    sensor.set("type", "contact")
    contact = _add(sensor, "contact")
    for shape in body.iterfind("collision"):
        _fill(contact, collision=shape.get("name"))
    _fill(contact, topic=CONTACT_TOPIC)
    for number, nozzle in enumerate(nozzles(vehicle)):
        _add_nozzle(model, vehicle, number, nozzle)
    if any((*vehicle.linear_drag, *vehicle.quadratic_drag)):
        # Surge, sway and yaw in SNAME notation, where a coefficient that resists is negative.
        names = ("xU", "yV", "nR", "xUabsU", "yVabsV", "nRabsR")
        drags = (*vehicle.linear_drag, *vehicle.quadratic_drag)
        terms = {name: -drag for name, drag in zip(names, drags, strict=True) if drag}
        _add_system(model, "Hydrodynamics", link_name="base_link", **terms)
    _add_system(
        model,
        "OdometryPublisher",
        odom_frame="map",
        robot_base_frame="base_link",
        odom_publish_frequency=ODOMETRY_RATE,
        odom_topic=ODOMETRY_TOPIC,
        tf_topic=POSE_TOPIC,
    )
    return model


def _add_sphere(body: Element, vehicle: Vehicle) -> None:
    """Walls meet a sphere on its equator, which is the planner's disc, and cannot tip it over."""
    radius = vehicle.radius
    _add(body, "collision", "hull", geometry={"sphere": {"radius": radius}})
    disc = {"cylinder": {"radius": radius, "length": radius / 2}}
    _add_visual(body, "disc", (0, 0, 0, 0, 0, 0), disc, BLUE)


def _add_plates(body: Element, vehicle: Vehicle) -> None:
    """An upright box just inside each side. Physics engines disagree on concave meshes."""
    corners, thickness = np.array(vehicle.footprint), _PLATE * vehicle.radius
    starts = corners @ (1, 1j)
    inward = math.copysign(thickness / 2, signed_area(corners)) * 1j
    for index, (start, side) in enumerate(zip(starts, np.roll(starts, -1) - starts, strict=True)):
        middle = start + side / 2 + inward * side / abs(side)
        pose = (middle.real, middle.imag, 0, 0, 0, np.angle(side))
        box = {"box": {"size": (abs(side), thickness, vehicle.size / 2)}}
        _add(body, "collision", f"hull_{index}", pose=pose, geometry=box)
        _add_visual(body, f"hull_{index}_visual", pose, box, BLUE)


def _add_nozzle(model: Element, vehicle: Vehicle, number: int, nozzle: Nozzle) -> None:
    name = f"nozzle_{number}"
    # The force acts along the link's +Z, which a quarter turn of pitch lays in the plane.
    pose = (nozzle.x, nozzle.y, 0, 0, math.pi / 2, nozzle.angle)
    _add(model, "link", name, pose=pose, inertial=_inertial(vehicle, NOZZLE_SHARE))
    _add(model, "joint", f"{name}_mount", parent="base_link", child=name).set("type", "fixed")
    _add_system(
        model,
        "SpacecraftThrusterModel",
        link_name=name,
        actuator_number=len(nozzles(vehicle)) + number,  # see actuator_values
        max_thrust=nozzle.force,
        duty_cycle_frequency=PULSE_RATE,
        topic=DUTY_TOPIC,
    )


def _inertial(vehicle: Vehicle, share: float) -> dict[str, object]:
    inertia = dict.fromkeys(("ixx", "iyy", "izz"), vehicle.inertia * share)
    return {"mass": vehicle.mass * share, "inertia": inertia}


def _add_visual(link: Element, name: str, pose: tuple, geometry: dict, colour: tuple) -> None:
    material = {"ambient": colour, "diffuse": colour}
    _add(link, "visual", name, pose=pose, geometry=geometry, material=material)


def _add_system(owner: Element, system: str, **settings: object) -> None:
    words = "".join(f"-{letter.lower()}" if letter.isupper() else letter for letter in system)
    plugin = _add(owner, "plugin", f"gz::sim::systems::{system}", **settings)
    plugin.set("filename", f"gz-sim{words}-system")


def _add(owner: Element, tag: str, name: str = "", /, **children: object) -> Element:
    element = SubElement(owner, tag, {"name": name} if name else {})
    _fill(element, **children)
    return element


def _fill(element: Element, /, **children: object) -> None:
    """Each child is text, a number, a tuple of numbers or a dictionary of further children."""
    for tag, value in children.items():
        child = SubElement(element, tag)
        if isinstance(value, dict):
            _fill(child, **value)
        elif isinstance(value, str):
            child.text = value
        else:
            child.text = " ".join(f"{number:.12g}" for number in np.ravel(np.asarray(value)))
