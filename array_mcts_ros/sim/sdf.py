"""A vehicle and a map as an SDF world for Gazebo Harmonic."""

import math
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
import shapely

from array_mcts_ros import checks
from array_mcts_ros.compile.arithmetic import Pose
from array_mcts_ros.errors import InputError
from array_mcts_ros.maps import GridMap
from array_mcts_ros.planning import Obstacle
from array_mcts_ros.sim import marine
from array_mcts_ros.sim.marine import Water
from array_mcts_ros.sim.nozzles import PHYSICS_STEP, PULSE_RATE, nozzles
from array_mcts_ros.sim.sdf_elements import (
    ORIGIN,
    add,
    add_part,
    add_system,
    add_visual,
    colliding_on,
    fill,
    inertial,
)
from array_mcts_ros.sim.steering_gear import add_steering
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.footprint import placed

MAX_BOXES = 20_000
ODOMETRY_RATE = 50.0  # Hz
_MOVER_RATE, _MOVER_MASS = 10.0, 1000.0  # Hz; kg, so that the vehicle cannot turn it aside
_PLATE = 0.01  # radii thick: at a sharp corner, a plate stands out of the outline by up to this

# Gazebo topics; config/gazebo_bridge.yaml gives them their ROS names.
DUTY_TOPIC = "/vehicle/duty_cycles"
ODOMETRY_TOPIC = "/vehicle/odometry"
POSE_TOPIC = "/vehicle/pose"
CONTACT_TOPIC = "/vehicle/contacts"
MOVERS_TOPIC = "/movers/odometry"

MAX_MOVERS = 15  # each needs a collision bit of its own, and the walls have the sixteenth
_EVERY_BIT = 0xFFFF  # for the hull; Gazebo's default has only the first eight
GREY, BLUE, ORANGE = (0.35, 0.35, 0.4, 1), (0.1, 0.4, 0.9, 1), (1, 0.5, 0, 1)


def world_sdf(
    vehicle: Vehicle,
    grid: GridMap,
    start: Pose,
    movers: Sequence[Obstacle] = (),
    water: Water | None = None,
) -> str:
    """A world in the map's frame, with the vehicle at rest at `start`.

    It floats on `water`; without that there is no gravity. `movers` keep their velocities for
    ever, and pass through all but the vehicle.
    """
    if vehicle.rudders and not water:
        raise InputError(
            f"{vehicle.name} has a rudder, which does nothing without water: add --water"
        )
    boxes = _boxes(grid)
    _check_start(vehicle, grid, boxes, start)
    _check_movers(vehicle, start, movers)
    root = Element("sdf", version="1.10")  # the first with added mass
    world = SubElement(root, "world", name="array_mcts")
    step = marine.PHYSICS_STEP if water else PHYSICS_STEP
    add(world, "physics", max_step_size=step, real_time_factor=1).set("type", "dart")
    fill(world, gravity=(0, 0, -marine.GRAVITY if water else 0))
    if water and vehicle.rudders:  # LiftDrag knows of no current, and takes the wind for its flow
        add(world, "wind", linear_velocity=(*water.current, 0))
    add(world, "scene", ambient=(0.8, 0.8, 0.8, 1), background=(0.9, 0.9, 0.9, 1))
    add(world, "light", "sun", direction=(-0.3, 0.2, -1)).set("type", "directional")
    for system in ("Physics", "UserCommands", "SceneBroadcaster", "Contact"):
        add_system(world, system)
    level = vehicle.radius  # of every centre, and of the water
    world.append(_walls(grid, boxes, height=level + (vehicle.size / 2 if water else level)))
    world.append(_vehicle(vehicle, start, water))
    for number, mover in enumerate(movers):
        mass = marine.floating_mass(mover.radius) if water else _MOVER_MASS
        world.append(_mover(number, mover, level, mass))
    if water:
        marine.add_water(world, grid, level, [f"mover_{n}" for n in range(len(movers))])
    indent(root)
    return f'<?xml version="1.0"?>\n{tostring(root, encoding="unicode")}\n'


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


def _overlaps(vehicle: Vehicle, pose: Sequence[float], shapes: object, radius: float) -> bool:
    if vehicle.footprint:
        return shapely.dwithin(
            shapely.Polygon(placed(vehicle.footprint, pose)), shapes, radius
        ).any()
    return (shapely.distance(shapely.Point(pose[:2]), shapes) < vehicle.radius + radius).any()


def _check_start(vehicle: Vehicle, grid: GridMap, boxes: np.ndarray, start: Pose) -> None:
    if not np.isfinite(start).all():
        raise InputError(f"the start {start} is not finite")
    centre = np.array(grid.to_grid(start[0], start[1]))
    if (centre < 0).any() or (centre > np.flip(grid.cells.shape) * grid.resolution).any():
        raise InputError(f"the start {start} is off the map")
    if _overlaps(vehicle, (*centre, start[2] - grid.origin[2]), shapely.box(*boxes.T), 0.0):
        raise InputError(f"at the start {start} the vehicle overlaps an occupied or unknown cell")


def _check_movers(vehicle: Vehicle, start: Pose, movers: Sequence[Obstacle]) -> None:
    if len(movers) > MAX_MOVERS:
        raise InputError(f"a world holds at most {MAX_MOVERS} movers, not {len(movers)}")
    for mover in movers:
        checks.numbers("a mover", (mover.x, mover.y, mover.vx, mover.vy), 4)
        radius = checks.positive("a mover's radius", mover.radius)
        if _overlaps(vehicle, start, shapely.Point(mover.x, mover.y), radius):
            raise InputError(f"at the start {start} the vehicle overlaps a mover")


def _mover(number: int, mover: Obstacle, height: float, mass: float) -> Element:
    model = Element("model", name=f"mover_{number}")
    fill(model, pose=(mover.x, mover.y, height, 0, 0, 0))
    body = add(model, "link", "body", inertial=inertial(mass, mass * mover.radius**2))
    ball = {"sphere": {"radius": mover.radius}}
    add(body, "collision", "ball", geometry=ball, surface=colliding_on(1 << number))
    add_visual(body, "ball_visual", ORIGIN, ball, ORANGE)
    add_system(model, "VelocityControl", initial_linear=(mover.vx, mover.vy, 0))
    _add_odometry(model, f"mover_{number}", _MOVER_RATE, MOVERS_TOPIC)
    return model


def _add_odometry(model: Element, frame: str, rate: float, topic: str, **more: str) -> None:
    output = {"odom_publish_frequency": rate, "odom_topic": topic, **more}
    add_system(model, "OdometryPublisher", odom_frame="map", robot_base_frame=frame, **output)


def _walls(grid: GridMap, boxes: np.ndarray, height: float) -> Element:
    model = Element("model", name="walls")
    x, y, yaw = grid.origin
    fill(model, static="true", pose=(x, y, 0, 0, 0, yaw))
    link, surface = add(model, "link", "walls"), colliding_on(1 << MAX_MOVERS)
    for index, (left, bottom, right, top) in enumerate(boxes):
        pose = ((left + right) / 2, (bottom + top) / 2, height / 2, 0, 0, 0)
        box = {"box": {"size": (right - left, top - bottom, height)}}
        add(link, "collision", f"wall_{index}", pose=pose, geometry=box, surface=surface)
        add_visual(link, f"wall_{index}_visual", pose, box, GREY)
    return model


def _vehicle(vehicle: Vehicle, start: Pose, water: Water | None) -> Element:
    model = Element("model", name="vehicle")
    radius = vehicle.radius
    fill(model, pose=(start[0], start[1], radius, 0, 0, start[2]))
    body = add(model, "link", "base_link", inertial=inertial(vehicle.mass, vehicle.inertia))
    if any(vehicle.centre_of_mass):
        fill(next(body.iter("inertial")), pose=(*vehicle.centre_of_mass, 0, 0, 0, 0))
    (_add_plates if vehicle.footprint else _add_sphere)(body, vehicle)
    size = vehicle.size
    nose = {"box": {"size": (size, size / 8, size / 8)}}
    add_visual(body, "nose", (size / 2, 0, size / 4, 0, 0, 0), nose, ORANGE)
    sensor = add(body, "sensor", "contacts", always_on="true")
    sensor.set("type", "contact")
    contact = add(sensor, "contact")
    for shape in body.iterfind("collision"):
        fill(shape, surface=colliding_on(_EVERY_BIT))
        fill(contact, collision=shape.get("name"))
    fill(contact, topic=CONTACT_TOPIC)
    # Surge, sway and yaw in SNAME notation, where a coefficient that resists is negative.
    names = ("xU", "yV", "nR", "xUabsU", "yVabsV", "nRabsR")
    drags = (*vehicle.linear_drag, *vehicle.quadratic_drag)
    terms: dict[str, object] = {n: -drag for n, drag in zip(names, drags, strict=True) if drag}
    if water:
        marine.make_boat(model, body, vehicle, water)
        terms |= marine.hydrodynamic_terms(vehicle, water)
    else:
        _add_nozzles(model, vehicle)
    if terms:
        add_system(model, "Hydrodynamics", link_name="base_link", **terms)
    _add_odometry(model, "base_link", ODOMETRY_RATE, ODOMETRY_TOPIC, tf_topic=POSE_TOPIC)
    return model


def _add_sphere(body: Element, vehicle: Vehicle) -> None:
    """Walls meet a sphere on its equator, which is the planner's disc, and cannot tip it over."""
    radius = vehicle.radius
    add(body, "collision", "hull", geometry={"sphere": {"radius": radius}})
    disc = {"cylinder": {"radius": radius, "length": radius / 2}}
    add_visual(body, "disc", ORIGIN, disc, BLUE)


def _add_plates(body: Element, vehicle: Vehicle) -> None:
    """An upright box just inside each side. Physics engines disagree on concave meshes."""
    corners, thickness = np.array(vehicle.footprint), _PLATE * vehicle.radius
    starts = corners @ (1, 1j)
    inward = thickness * (0.5j if shapely.LinearRing(corners).is_ccw else -0.5j)
    for index, (start, side) in enumerate(zip(starts, np.roll(starts, -1) - starts, strict=True)):
        middle = start + side / 2 + inward * side / abs(side)
        pose = (middle.real, middle.imag, 0, 0, 0, np.angle(side))
        box = {"box": {"size": (abs(side), thickness, vehicle.size / 2)}}
        add(body, "collision", f"hull_{index}", pose=pose, geometry=box)
    deck = {"polyline": {"height": vehicle.size / 2, "point": list(vehicle.footprint)}}
    add_visual(body, "deck", (0, 0, -vehicle.size / 4, 0, 0, 0), deck, BLUE)


def _add_nozzles(model: Element, vehicle: Vehicle) -> None:
    found, carriers = nozzles(vehicle), add_steering(model, vehicle)
    for number, nozzle in enumerate(found):
        name = f"nozzle_{number}"
        # The force acts along the link's +Z, which a quarter turn of pitch lays in the plane.
        pose = (nozzle.x, nozzle.y, 0, 0, math.pi / 2, nozzle.angle)
        add_part(model, vehicle, name, pose, parent=carriers[nozzle.thruster])
        add_system(
            model,
            "SpacecraftThrusterModel",
            link_name=name,
            actuator_number=len(found) + number,  # see actuator_values
            max_thrust=nozzle.force,
            duty_cycle_frequency=PULSE_RATE,
            topic=DUTY_TOPIC,
        )
