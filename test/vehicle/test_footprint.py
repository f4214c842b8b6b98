"""Footprints, their covers and the plant's contacts with them, judged by shapely."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import affinity

from array_mcts_ros import GridMap, InputError, Vehicle
from array_mcts_ros.sim.movers import Crowd, Mover
from array_mcts_ros.sim.plant import Plant
from array_mcts_ros.vehicle.footprint import MAX_CORNERS, as_footprint, distances_to
from benchmarks.tasks.referee import walls_of
from benchmarks.tasks.tight_places import SLED

TRIANGLE = ((0.5, 0.0), (-0.25, 0.2), (-0.25, -0.2))
CLAW = [(0.5, 0.3), (-0.3, 0.3), (-0.3, -0.3), (0.5, -0.3), (0.5, -0.2), (0, -0.2), (0, 0.2)]
CLAW += [(0.5, 0.2)]
SEEDS = st.integers(0, 2**32)


def with_hull(footprint, radius=0.0):
    return replace(SLED, radius=radius, footprint=footprint)


def regular(count):
    return [(math.cos(a), math.sin(a)) for a in np.arange(count) * math.tau / count]


def random_hull(random):
    """A star, squeezed, sheared and shifted: often concave, and either way round."""
    count = random.integers(4, 16)
    angles = (np.arange(count) + random.uniform(0, 0.9, count)) * math.tau / count
    points = random.uniform(0.15, 0.6, (count, 1)) * np.c_[np.cos(angles), np.sin(angles)]
    squeeze = [[1, 0], [random.uniform(-1, 1), random.choice([-1, 1]) * random.uniform(0.1, 1)]]
    return points @ squeeze + random.uniform(-0.2, 0.2, 2)


def shape_at(footprint, pose):
    turned = affinity.rotate(shapely.Polygon(footprint), pose[2], (0, 0), use_radians=True)
    return affinity.translate(turned, *pose[:2])


@pytest.mark.parametrize(
    "form",
    [
        "[[0.5, 0], [-0.25, 0.2], [-0.25, -0.2]]",
        " [ [+.5,0.] ,\n\t[-2.5e-1,.2],[\N{MINUS SIGN}0.25, -0.20] ] ",
        np.array(TRIANGLE),
        [*TRIANGLE, TRIANGLE[0]],
        [TRIANGLE[0], *TRIANGLE],
    ],
    ids=["nav2", "loosely typed", "array", "closed ring", "repeated corner"],
)
def test_every_form_gives_the_same_corners(form):
    assert with_hull(form).footprint == TRIANGLE


@pytest.mark.parametrize("nothing", [None, (), "", "[]"])
def test_no_corners_is_a_disc(nothing):
    disc = with_hull(nothing, 0.3)
    assert (disc.footprint, disc.cover, disc.size) == ((), None, 0.3)
    with pytest.raises(InputError, match="radius must be above zero"):
        with_hull(nothing)


def test_the_radius_reaches_the_furthest_corner_at_the_least():
    assert [with_hull(TRIANGLE, radius).radius for radius in (0, 0.1, 0.8)] == [0.5, 0.5, 0.8]


@pytest.mark.parametrize(
    ("footprint", "cause"),
    [
        ([(1, 1), (-1, -1), (1, -1), (-1, 1)], "crosses itself at .0, 0."),
        ([(0, 0), (2, 0), (2, 2), (1, 0), (0, 2)], "crosses itself"),  # a corner on a side
        ([(0, 0), (2, 0), (1, 0), (1, 1)], "crosses itself"),  # a side that doubles back
        ([(0, 0), (1, 1), (3, 3)], "no area"),
        ([(0, 0), (1, 0), (2, 1e-9)], "no area"),
        ([(0, 0), (1, 1)], "3 to 64 corners, not 2"),
        (regular(MAX_CORNERS + 1), "3 to 64 corners, not 65"),
        ([(0, 0), (1, math.nan), (0, 1)], r"footprint\[1\]\[1\] must be a finite number"),
        ([(0, 0), (1, 0, 0), (0, 1)], r"footprint\[1\] must be 2 numbers"),
        ([0, 0, 1, 0, 0, 1], r"footprint\[0\] must be 2 numbers"),
        (0.5, "a list of corners"),
        ("0.5", "a list of corners"),
        ("[[0, 0], [1, NaN], [0, 1]]", "must read like"),
        ("[[0, 0], [1, 1e999], [0, 1]]", "finite number"),
        ("[[0, 0], [1, 0], [0, 1]", "must read like"),
        ("[[0,5; 0], [1; 0], [0; 1]]", "must read like"),
        ("[[0, 0], [1, 0], [0, 1]", "must read like"),
        ("[" * 100_000, "must read like"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_footprint_is_named(footprint, cause):
    with pytest.raises(InputError, match=cause):
        with_hull(footprint)


def test_the_most_corners_are_taken():
    assert with_hull(regular(MAX_CORNERS)).cover.overhang < 0.02


@settings(max_examples=200)
@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=3, max_size=6))
def test_it_takes_just_the_polygons_that_shapely_calls_valid(corners):
    """On so small a lattice, sides often touch and overlap."""
    try:
        taken = bool(as_footprint(corners))
    except InputError:
        taken = False
    assert taken == (len(set(corners)) > 2 and shapely.Polygon(corners).is_valid)


def assert_covered(footprint):
    cover, hull = with_hull(footprint).cover, shapely.Polygon(footprint)
    centres, radii = shapely.points(cover.discs[:, :2]), cover.discs[:, 2]
    # Shapely's discs are polygons inside the true ones, by less than this share.
    discs = shapely.union_all(shapely.buffer(centres, 1.0001 * radii, quad_segs=64))
    assert discs.contains(hull)
    assert hull.buffer(1.02 * cover.overhang, quad_segs=64).contains(discs)
    middle, half = cover.spine
    spine = shapely.LineString([middle - half, middle + half])
    assert shapely.distance(spine, shapely.points(footprint)).max() <= cover.girth + 1e-9
    return cover


@settings(max_examples=30)
@given(SEEDS)
def test_the_discs_and_the_capsule_hold_any_hull_and_overhang_it_as_stated(seed):
    assert_covered(random_hull(np.random.default_rng(seed)))


@pytest.mark.parametrize("name", ["bluerov2", "wamv"])
def test_a_presets_cover_is_close(name):
    vehicle = Vehicle.load(name)
    assert assert_covered(vehicle.footprint).overhang < 0.1 * vehicle.radius


def test_distances_to_the_outline_are_negative_inside_it():
    corners = [(0, 0), (4, 0), (4, 1), (1, 1), (1, 3), (0, 3)]
    points = np.array([(3, 0.25), (2, 2.5), (7, 5), (1, 2)])
    assert distances_to(corners, points) == pytest.approx([-0.25, 1, 5, 0])


def coast(vehicle, grid, motion, crowd=None):
    """(the plant after a second, shapely's hull at 400 moments of it, their times)."""
    plant = Plant(vehicle, grid, motion[:3], crowd=crowd)
    plant.state = tuple(map(float, motion))
    plant.advance(1.0)
    times = np.linspace(0, 1, 400)
    poses = np.add(motion[:3], np.outer(times, motion[3:]))
    return plant, np.array([shape_at(vehicle.footprint, pose) for pose in poses]), times


def assert_agrees(plant, gaps):
    """Within the few millimetres that either may miss between its samples."""
    least = np.clip(gaps.min(), 0, 2 * plant.vehicle.radius)
    assert max(plant.least_clearance, 0) == pytest.approx(least, abs=0.004)
    assert (plant.contacts > 0) == (plant.least_clearance < 0)


def test_contacts_with_walls_through_turns_are_shapelys():
    touched = []
    for random in map(np.random.default_rng, range(40)):
        cells = random.random((40, 40)) < 0.012
        grid = GridMap(cells, 0.1, (-2.0, -2.0, 0.0))
        motion = (0, 0, random.uniform(-3, 3), *random.uniform(-0.5, 0.5, 2), random.uniform(-3, 3))
        plant, hulls, _ = coast(with_hull(random_hull(random)), grid, motion)
        assert_agrees(plant, gaps := shapely.distance(walls_of(grid), hulls))
        touched.append((plant.contacts > 0, gaps.min() == 0))
    assert set(touched) == {(True, True), (False, False)}


def test_contacts_with_movers_through_turns_are_shapelys():
    touched = []
    for random in map(np.random.default_rng, range(30)):
        first, last = random.uniform(-1, 1, (2, 2))
        crowd = Crowd([Mover([(0, *first), (1, *last)], 0.1)])
        motion = (0, 0, random.uniform(-3, 3), *random.uniform(-0.5, 0.5, 2), random.uniform(-3, 3))
        plant, hulls, times = coast(with_hull(random_hull(random)), GridMap([[0]]), motion, crowd)
        places = shapely.points(first + np.outer(times, last - first))
        assert_agrees(plant, gaps := shapely.distance(hulls, places) - 0.1)
        touched.append((plant.contacts > 0, gaps.min() < 0))
    assert set(touched) == {(True, True), (False, False)}


@pytest.mark.parametrize(("spin", "contacts"), [(0.0, 0), (math.pi, 1)])
def test_a_post_is_struck_by_a_turn_that_begins_and_ends_clear_of_it(spin, contacts):
    post = GridMap([[100]], 0.02, (0.0, 0.4, 0.3))
    assert coast(SLED, post, (0, 0, 0, 0, 0, spin))[0].contacts == contacts


@pytest.mark.parametrize(("place", "contacts"), [((0.3, 0.0), 0), ((-0.15, 0.0), 1)])
def test_a_post_may_stand_in_a_notch_but_not_under_the_hull(place, contacts):
    post = GridMap([[100]], 0.02, (*place, 0.0))
    assert Plant(with_hull(CLAW), post, (0, 0, 0)).contacts == contacts
