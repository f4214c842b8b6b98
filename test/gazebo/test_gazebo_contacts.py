"""Controls for the flights: the contact sensor does report each kind of touch, and where it is."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from array_mcts_ros import GridMap, Vehicle
from array_mcts_ros.planning import Obstacle
from array_mcts_ros.sim.marine import Water
from array_mcts_ros.sim.sdf import MAX_MOVERS, world_sdf
from array_mcts_ros.sim.worlds import barn, bug_trap
from array_mcts_ros.vehicle import PRESETS
from array_mcts_ros.vehicle.footprint import placed
from benchmarks.tasks.referee import walls_of
from benchmarks.tasks.tight_places import SLED, berth

pytestmark = pytest.mark.gazebo

ATMOS, WAMV = Vehicle.load("atmos"), Vehicle.load("wamv")
CLAW = [(0.5, 0.3), (-0.3, 0.3), (-0.3, -0.3), (0.5, -0.3), (0.5, -0.2), (0.1, -0.2), (0.1, 0.2)]
CLAW += [(0.5, 0.2)]


def push_until_it_touches(gazebo, push, step=0.1, limit=10):
    """The pose after each step."""
    poses = []
    while not gazebo.now.steps_in_contact and gazebo.now.time < limit:
        gazebo.advance(step, push)
        poses.append(gazebo.now[1:4])
    return poses


@pytest.mark.parametrize("name", PRESETS)
def test_each_preset_touches_its_bug_trap(start_gazebo, name):
    vehicle = Vehicle.load(name)
    trap = bug_trap(vehicle)
    water = Water() if vehicle.steers else None
    gazebo = start_gazebo(world_sdf(vehicle, trap.grid, trap.start, water=water))
    push_until_it_touches(gazebo, (10 * vehicle.mass, 0, 0))
    assert gazebo.touched == "walls"


def test_a_straight_line_through_barn_touches(start_gazebo, shared_data):
    course = barn(shared_data / "barn" / "worlds.npz", 199)
    gazebo = start_gazebo(world_sdf(ATMOS, course.grid, course.start))
    push_until_it_touches(gazebo, (0, 50, 0))
    assert gazebo.touched == "walls" and gazebo.now.y < course.goal[1]


def test_a_current_sets_an_idle_boat_onto_the_side_of_its_berth(start_gazebo):
    grid, _, inside = berth(0, stern_first=False)
    water = Water(current=(0.3, 0.0), added_mass=(26.0, 129.0, 204.0))
    gazebo = start_gazebo(world_sdf(WAMV, grid, inside, water=water))
    push_until_it_touches(gazebo, (0, 0, 0))
    assert gazebo.touched == "walls"


@pytest.mark.parametrize(
    ("vehicle", "post", "push", "water"),
    [
        (WAMV, (0.0, 2.0), (0, 60, 0), None),
        (WAMV, (0.0, 2.0), (0, 60, 0), Water()),
        (WAMV, (2.0, 1.8), (0, 0, 100), None),
        (replace(SLED, footprint=CLAW), (0.6, 0.0), (1.5, 0, 0), None),
    ],
    ids=["sideways", "sideways afloat", "turning", "into a notch"],
)
def test_a_post_is_felt_just_as_the_outline_meets_it(start_gazebo, vehicle, post, push, water):
    grid = GridMap(np.arange(10_000).reshape(100, 100) == 5050, 0.1, (*np.subtract(post, 5), 0))
    gazebo = start_gazebo(world_sdf(vehicle, grid, (0.0, 0.0, 0.0), water=water))
    poses, walls = push_until_it_touches(gazebo, push, step=0.004), walls_of(grid)
    gaps = [walls.distance(shapely.Polygon(placed(vehicle.footprint, pose))) for pose in poses]
    assert gazebo.touched == "walls" and gaps[0] > 0.1
    assert gaps[-1] < 0.002 and gaps[-4] > 0
    # A disc would have touched long before.
    assert walls.distance(shapely.Point(gazebo.now.x, gazebo.now.y)) < 0.9 * vehicle.radius


def test_an_unknown_cell_of_a_rotated_map_is_touched_where_the_map_says(start_thrusting):
    cells = np.zeros((40, 60), np.int8)
    cells[10, 50] = -1
    grid = GridMap(cells, 0.05, origin=(3.0, -1.0, 2.0))
    forward = np.where(ATMOS.effects[0] > 0.5, ATMOS.limits[1], 0.0)
    world = world_sdf(ATMOS, grid, (*grid.to_map(2.0, 0.525), 2.0))
    gazebo = start_thrusting(world, ATMOS, forward)
    x, y, _ = push_until_it_touches(gazebo, (0, 0, 0), step=0.005)[-1]
    assert gazebo.touched == "walls"
    assert grid.to_grid(x, y) == pytest.approx((2.5 - ATMOS.radius, 0.525), abs=0.002)


def among_movers(last):
    """The others cross the outer wall and one another, far from the vehicle."""
    others = [Obstacle(-3.0 - 0.1 * n, 2.0, -1.0 + 0.1 * n, 0.0) for n in range(MAX_MOVERS - 1)]
    trap = bug_trap(ATMOS)
    return world_sdf(ATMOS, trap.grid, trap.start, [*others, last])


def test_among_fifteen_movers_the_hull_touches_a_wall(start_gazebo):
    gazebo = start_gazebo(among_movers(Obstacle(3.0, -2.0)))
    push_until_it_touches(gazebo, (50, 0, 0), limit=2)
    assert gazebo.touched == "walls" and len(gazebo.movers) == 15
    assert gazebo.now.x == pytest.approx(0.8 - ATMOS.radius, abs=0.02)


def test_the_fifteenth_mover_passes_through_a_wall_and_touches_the_hull(start_gazebo):
    gazebo = start_gazebo(among_movers(Obstacle(2.0, 0.0, -2.0, 0.0, 0.3)))
    push_until_it_touches(gazebo, (0, 0, 0), limit=2)
    assert gazebo.touched == "mover_14"
    speeds = [vx for _, _, vx, _ in gazebo.movers[:-1]]
    assert speeds == pytest.approx([-1.0 + 0.1 * n for n in range(14)], abs=1e-6)


def test_a_mover_from_afar_is_still_afloat_when_it_touches_a_boat(start_gazebo):
    lake, ball = GridMap([[0]], 100.0), Obstacle(30.0, 10.0, -1.0, 0.0, 0.1)
    gazebo = start_gazebo(world_sdf(WAMV, lake, (10.0, 10.0, 0.0), [ball], Water()))
    push_until_it_touches(gazebo, (0, 0, 0), limit=20)
    assert gazebo.touched == "mover_0"
