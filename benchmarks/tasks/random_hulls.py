"""Random hulls in random rooms, each with a trip that the hull can make and its disc cannot."""

import math
from dataclasses import replace

import numpy as np
import shapely
from shapely import affinity

from array_mcts_ros import GridMap, Thruster, Vehicle
from array_mcts_ros.sim.worlds import Course
from benchmarks.tasks import referee

ROOM = 0.15  # radii that the referee's way leaves all round the hull
_SIZE, _CELL = (14.0, 10.0), 0.07  # radii
_APART = 5.0  # radii between the start and the goal, at the least
_BOATS = 0.3  # of the vehicles


def random_trip(seed):
    """(a vehicle, its course)."""
    random = np.random.default_rng([seed, 16])
    vehicle = _vehicle(random, _outline(random))
    hull = shapely.Polygon(vehicle.footprint)
    while (course := _course(random, hull, vehicle.radius)) is None:
        pass
    return vehicle, course


def _outline(random):
    """A box, a pointed hull, an L, a T, a U or a star, off centre, with a reach of 0.3 to 1.5 m."""
    w, t = random.uniform(0.2, 0.6), random.uniform(0.18, 0.3)
    angles = (np.arange(7) + random.uniform(-0.3, 0.3, 7)) * math.tau / 7
    star = random.uniform(0.4, 1, (7, 1)) * np.column_stack([np.cos(angles), w * np.sin(angles)])
    u = w + t
    half_tee = [(0, -u / 2), (t, -u / 2), (t, -t / 2), (1, -t / 2)]
    shapes = [
        [(0, 0), (1, 0), (1, w), (0, w)],
        [(0, 0), (0.65, 0), (1, w / 2), (0.65, w), (0, w)],
        [(0, 0), (1, 0), (1, t), (t, t), (t, u), (0, u)],
        [*half_tee, *((x, -y) for x, y in reversed(half_tee))],
        [(0, 0), (1, 0), (1, u), (1 - t, u), (1 - t, t), (t, t), (t, u), (0, u)],
        star,
    ]
    corners = np.array(shapes[random.integers(len(shapes))], float)
    middle = np.array(shapely.Polygon(corners).centroid.coords[0])
    corners -= middle + random.uniform(-0.15, 0.15, 2) * np.ptp(corners, axis=0)
    return corners * random.uniform(0.3, 1.5) / np.hypot(*corners.T).max()


def _vehicle(random, outline):
    radius = float(np.hypot(*outline.T).max())
    mass = 60 * radius**2 * random.uniform(0.6, 1.6)
    body = {"mass": mass, "inertia": 0.3 * mass * radius**2, "footprint": outline}
    if random.random() < _BOATS:
        force, keel = mass * radius * random.uniform(1, 3), random.uniform(1, 4)
        thrusters = [
            Thruster(-0.6 * radius, s * 0.35 * radius, 0, force, -force / 2) for s in (1, -1)
        ]
        drag = np.array([0.4, 0.4 * keel, 0.3 * radius**2]) * mass
        drags = {"linear_drag": tuple(drag), "quadratic_drag": tuple(drag / radius)}
        return Vehicle(**body, **drags, thrusters=thrusters, name="boat")
    force, arm = mass * radius * random.uniform(0.15, 1.0), 0.4 * radius
    thrusters = [
        replace(each, x=arm * np.sign(each.x), y=arm * np.sign(each.y), max_force=force)
        for each in Vehicle.load("atmos").thrusters
    ]
    return Vehicle(**body, thrusters=thrusters, name="free flyer")


def _course(random, hull, radius):
    grid = _layout(random, hull, radius)
    labels = referee.regions(hull.buffer(ROOM * radius), grid)
    if not labels.any():
        return None
    poses = np.argwhere(labels == np.bincount(labels.ravel())[1:].argmax() + 1)
    disc = referee.regions(shapely.Point(0, 0).buffer(radius), grid, 1)[0]
    for start, goal in poses[random.integers(len(poses), size=(20, 2))]:
        disc_passes = disc[tuple(start[1:])] == disc[tuple(goal[1:])] != 0
        if math.dist(start[1:], goal[1:]) * _CELL > _APART and not disc_passes:
            return Course(grid, _pose(start, grid), _pose(goal, grid))
    return None


def _layout(random, hull, radius):
    """Two slanting walls, each with a door little wider than the hull, and some boxes."""
    (width, height), sides = _SIZE, shapely.get_coordinates(hull.minimum_rotated_rectangle)
    beam = min(math.dist(*sides[:2]), math.dist(*sides[1:3])) / radius
    shapes = []
    for place in (width / 3, 2 * width / 3):
        door, half = random.uniform(-3, 3), (beam + random.uniform(0.45, 0.9)) / 2
        thick = random.uniform(0.1, 0.9)
        wall = shapely.box(-thick, -height, thick, height) - shapely.box(
            -1, door - half, 1, door + half
        )
        wall = affinity.rotate(wall, random.uniform(-20, 20), origin=(0, 0))
        shapes.append(affinity.translate(wall, place, height / 2))
    for _ in range(random.integers(4, 12)):
        box = affinity.rotate(shapely.box(0, 0, *random.uniform(0.2, 2, 2)), random.uniform(0, 180))
        shapes.append(affinity.translate(box, *random.uniform((0, 0), _SIZE)))
    x, y = np.meshgrid(*(np.arange(_CELL / 2, each, _CELL) for each in _SIZE))
    cells = shapely.contains_xy(shapely.union_all(shapes), x, y)
    return GridMap(np.pad(cells[1:-1, 1:-1], 1, constant_values=True), _CELL * radius)


def _pose(node, grid):
    x, y = (node[:0:-1] + 0.5) * grid.resolution
    return float(x), float(y), math.remainder(node[0] * math.tau / referee.HEADINGS, math.tau)
