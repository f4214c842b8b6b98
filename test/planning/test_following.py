"""Paths, trajectories and targets, flown from Python."""

import cmath
import math
from dataclasses import replace

import numpy as np
import pytest
from test_lanes import KINDS
from test_terms import make

from array_mcts_ros import GridMap, InputError, Obstacle, Planner, Status
from array_mcts_ros.planning.reference.moving import Polyline
from array_mcts_ros.sim import flight
from array_mcts_ros.sim.plant import Plant
from array_mcts_ros.sim.references import PathTask, errors_from
from benchmarks.tasks import references, tracking_errors
from benchmarks.tasks.references import ATMOS, FLOOR

NOWHERE = GridMap(np.zeros((2, 2), np.int8), 1.0)
LINE = [(0.0, 0.0), (6.0, 0.0)]
AT_REST = (0.0,) * 6


def floor(*boxes):
    """12 m by 8 m, from (-3, -4), with obstacles given as (x0, y0, x1, y1)."""
    cells = np.zeros((160, 240), np.int8)
    for x0, y0, x1, y1 in (
        np.rint((np.add(box, (3, 4, 3, 4))) / 0.05).astype(int) for box in boxes
    ):
        cells[y0:y1, x0:x1] = 100
    return GridMap(cells, 0.05, (-3.0, -4.0, 0.0))


class Flown:
    def __init__(self, start=(0.0, 0.0, 0.0), grid=None, vehicle=ATMOS, planner=None, clock=0.0):
        self.planner, self.clock = planner or Planner(vehicle, needs_map=grid is not None), clock
        if grid:
            self.planner.set_map(grid)
        self.plant = Plant(self.planner.vehicle, grid or NOWHERE, start, FLOOR)
        self.plans, self._states = [], []

    def fly(self, seconds, each=lambda time: None, until=Status.ARRIVED):
        plant, end = self.plant, self.plant.time + seconds
        while plant.time < end:
            each(self.clock + plant.time)
            plan = self.planner.plan(
                plant.measure(), simulations=128, stamp=self.clock + plant.time
            )
            self.plans.append(plan), self._states.append(plant.state)
            plant.command(plan.thrusts, 0.1)
            plant.advance(0.1)
            if plan.status is until:
                break
        assert plant.contacts == 0
        return self

    @property
    def states(self):
        return np.array(self._states)

    @property
    def statuses(self):
        return {plan.status for plan in self.plans}

    def arrived_at(self, *place):
        near = math.dist(self.plant.state[:2], place) < self.planner.goal_tolerance
        return self.plans[-1].status is Status.ARRIVED and near

    def off(self, points):
        return errors_from(PathTask(points), (), None, self.states)[0]


def figures(run):
    score, states, thrusts = flight.fly(run)
    assert score.succeeded, score
    return tracking_errors.figures_of(run, states, thrusts)


@pytest.mark.parametrize("seed", range(4))
def test_it_goes_round_a_target_and_holds_its_port(seed):
    got = figures(references.rendezvous(seed))
    assert got.error < 0.015 and got.yaw_error < 1.5


@pytest.mark.parametrize("task", [references.circle, references.eight])
def test_a_timed_figure_is_flown_closely_on_little_fuel(task):
    got = figures(task(0))
    assert got.error < 0.015 and got.yaw_error < 1.5 and got.fuel < 2 * got.least_fuel


@pytest.mark.parametrize(("boat", "error"), [(references.SMALL_BOAT, 0.1), (references.WAMV, 0.25)])
def test_survey_lines_are_held_across_a_current(boat, error):
    got = figures(references.survey(0, boat))
    assert got.error < error and got.time_share < 1.08


@pytest.mark.parametrize("kind", ["boat", "hovercraft"])
def test_a_vehicle_that_steers_turns_round_to_a_path_and_follows_it(kind):
    size = KINDS[kind].radius
    points = size * np.array([(0, 0), (25, 0), (40, 15)])
    flown = Flown((0.0, -size, 2.5), vehicle=KINDS[kind])
    flown.planner.set_path(points, 0.5 * flown.planner.max_speed)
    assert flown.fly(150).arrived_at(*points[-1])
    assert flown.off(points)[flown.states[:, 0] > 15 * size].max() < size


def test_a_closed_lap_that_crosses_itself_is_flown_whole_and_in_order():
    angles = np.linspace(0, math.tau, 200)
    points = np.column_stack([1.5 * np.sin(angles), 0.7 * np.sin(2 * angles)])
    flown = Flown((0.0, 0.0, 0.7))
    flown.planner.set_path(points, 0.2)
    assert flown.fly(80).arrived_at(0, 0) and flown.off(points).max() < 0.04
    progress = np.array([plan.following.progress for plan in flown.plans])
    assert np.diff(progress).min() >= 0 and np.diff(progress).max() < 0.01
    assert np.ptp(flown.states[:, 0]) > 2.9 and flown.statuses == {"navigating", "arrived"}


def test_it_goes_out_and_back_along_one_line_with_repeated_points():
    flown = Flown()
    flown.planner.set_path([(0, 0), (0, 0), (2, 0), (2, 0), (0.5, 0), (0.5, 0)], 0.3)
    assert flown.fly(50).arrived_at(0.5, 0) and 1.7 < flown.states[:, 0].max() < 2.05


@pytest.mark.parametrize(("start", "least"), [((2.0, 0.2, 0.0), 1.95), ((3.0, 2.0, 0.0), 0.0)])
def test_it_joins_a_first_leg_that_it_is_on_and_otherwise_goes_to_the_start(start, least):
    flown = Flown(start)
    flown.planner.set_path(LINE, 0.4)
    assert flown.fly(60).arrived_at(6, 0)
    assert flown.states[:, 0].min() == pytest.approx(least, abs=0.75)


@pytest.mark.parametrize("points", [[(1.0, 1.0)], [(1.0, 1.0)] * 3, [(1.0, 1.0), (1.0, 1.001)]])
def test_a_path_that_is_only_a_point_is_a_goal(points):
    flown = Flown()
    flown.planner.set_path(points, 0.3)
    assert flown.fly(30).arrived_at(1, 1)


def test_a_long_path_is_read_only_near_the_vehicle(monkeypatch):
    runs, sizes, real = np.linspace(0, 500, 100_000), [], np.interp
    flown = Flown(grid=floor())
    flown.planner.set_path(np.column_stack([runs, 0.3 * np.sin(runs)]), 0.2)
    monkeypatch.setattr(np, "interp", lambda x, xp, fp: sizes.append(len(xp)) or real(x, xp, fp))
    assert flown.fly(10).plans[-1].following.error < 0.02 and 0 < max(sizes) < 2000


def test_it_is_as_exact_at_utm_coordinates_and_ros_time():
    origin, clock, times = np.array([8e5, 9.3e6, 0.0]), 1.8e9, np.arange(0.0, 20.0)
    poses = origin + np.column_stack(
        [1 - np.cos(times / 8), np.sin(times / 8) - times / 8, times / 8]
    )
    flown = Flown(tuple(origin), clock=clock)
    flown.planner.set_trajectory(clock + times, poses)
    flown.fly(15)
    assert np.abs(flown.states[100, :3] - poses[10]).max() < 0.015


def test_a_trajectory_waits_for_its_start_and_keeps_its_pauses():
    flown = Flown()
    flown.planner.set_trajectory(
        [4, 12, 18, 18, 26], [(0, 0, 0), (1, 0, 0), *[(1, 0, 0)] * 2, (1, 1, 1)]
    )
    assert flown.fly(40).arrived_at(1, 1) and flown.plant.time > 25.8
    assert np.abs(flown.states[:30, :2]).max() < 0.03
    assert np.abs(flown.states[130:175, :2] - (1, 0)).max() < 0.03


@pytest.mark.parametrize("timed", [False, True])
def test_a_reference_that_is_too_fast_is_flown_as_well_as_can_be(timed):
    flown = Flown()
    if timed:
        flown.planner.set_trajectory([0, 2], [(0, 0, 0), (6, 0, 0)])
    else:
        flown.planner.set_path(LINE, 3.0)
    assert flown.fly(25).arrived_at(6, 0) and flown.plans[30].status is Status.LAGGING
    assert flown.off(LINE).max() < (0.1 if timed else 0.08)


POST, CUP = [(2.8, -0.2, 3.2, 0.2)], [(3, -1.5, 3.2, 1.5), (1.8, 1.3, 3, 1.5), (1.8, -1.5, 3, -1.3)]


@pytest.mark.parametrize("boxes", [POST, CUP], ids=["post", "cup"])
@pytest.mark.parametrize("timed", [False, True])
def test_it_leaves_its_line_to_pass_an_obstacle_and_rejoins_it(boxes, timed):
    flown = Flown(grid=floor(*boxes))
    if timed:
        flown.planner.set_trajectory([0, 50], [(0, 0, 0), (8, 0, 0)])
    else:
        flown.planner.set_path([(0, 0), (8, 0)], 0.25)
    assert flown.fly(80).arrived_at(8, 0) and any(plan.following.detouring for plan in flown.plans)
    x, y = flown.states[:, :2].T
    assert np.abs(y[(x < 0.8) | (x > 6)]).max() < 0.05 and (not timed or flown.plant.time < 53)


def test_a_boat_passes_a_post_on_its_survey():
    run = references.with_obstacle(references.survey(0, references.WAMV))[0]
    score, states, _ = flight.fly(run)
    x, y = states[:, :2].T
    rejoined = (np.abs(x - 10) < 3) & (np.abs(y - 10) < 7)  # it passes the post at x = 30
    assert score.succeeded and score.time < 160 and np.abs(y[rejoined] - 10).max() < 0.25


def test_a_wall_across_the_path_stops_it_until_the_wall_is_gone():
    flown = Flown(grid=floor((3, -4, 3.2, 4)))
    flown.planner.set_path(LINE, 0.3)
    assert flown.fly(20).plans[-1].status is Status.NO_ROUTE and abs(flown.plant.state[3]) < 0.02
    flown.plant.grid = floor()
    flown.planner.set_map(floor())
    assert flown.fly(30).arrived_at(6, 0)


def test_a_target_behind_a_wall_is_reached_round_it():
    flown = Flown(grid=floor((1.5, -1.5, 1.7, 1.5)))
    flown.fly(60, lambda t: flown.planner.set_target((4, 0.01 * t, math.pi, 0, 0.01, 0)))
    assert flown.arrived_at(3.4, 0.01 * flown.plant.time)


def test_it_gives_way_to_traffic_on_its_line():
    flown, gaps = Flown(), []

    def walk(t):
        flown.planner.set_obstacles([Obstacle(7 - 0.25 * t, 0.02, -0.25, 0.0, 0.3)])
        gaps.append(math.dist(flown.plant.state[:2], (7 - 0.25 * t, 0.02)) - 0.55)

    flown.planner.set_path([(0, 0), (9, 0)], 0.25)
    assert flown.fly(70, walk).arrived_at(9, 0) and 0 < min(gaps) < 1.5
    assert np.abs(flown.states[flown.states[:, 0] > 7.5, 1]).max() < 0.05


def test_rules_bind_on_a_path():
    planner = make(X=3.0, WIDE=0.4, TALL=0.4, SLOW_X=5.0, SPEED=0.15, CLOSES=-1.0)
    flown = Flown(planner=planner, grid=floor())
    planner.set_path([(0, 0), (7, 0)], 0.3)
    assert flown.fly(90).arrived_at(7, 0)
    x, y, _, vx, vy, _ = flown.states.T
    assert np.maximum(np.abs(x - 3), np.abs(y)).min() > 0.4 and np.hypot(vx, vy)[x > 5].max() < 0.16


@pytest.mark.parametrize(
    ("weight", "tall", "goes_round"),
    [(5.0, 0.4, True), (0.02, 0.4, False), (0.3, 50.0, False)],
    ids=["a costly patch", "a cheap one", "a band with no way round"],
)
def test_a_path_is_left_for_a_cost_only_if_that_is_worth_it(weight, tall, goes_round):
    planner = make(X=3.0, WIDE=0.4, TALL=tall, WEIGHT=weight, OPENS=-1.0)  # and no rule
    flown = Flown(planner=planner, grid=floor())
    planner.set_path([(0, 0), (7, 0)], 0.3)
    assert flown.fly(34 if tall < 1 else 90).arrived_at(7, 0)
    x, y = flown.states.T[:2]
    assert any(plan.following.detouring for plan in flown.plans) == goes_round
    assert (np.maximum(np.abs(x - 3), np.abs(y)).min() > 0.35) == goes_round
    assert np.abs(y[x > 6]).max() < 0.05


def test_it_holds_off_a_lost_target_and_comes_back_when_that_is_seen_again():
    flown, gaps = Flown((0.6, 0.0, math.pi)), []

    def drift(t, seen=True):
        gaps.append(math.dist(flown.plant.state[:2], (0.04 * t, 0)) - 0.5)
        if seen:
            flown.planner.set_target((0.04 * t, 0, 0, 0.04, 0, 0))

    assert flown.fly(8, drift, None).plans[-1].status is Status.ARRIVED
    plan = flown.fly(30, lambda t: drift(t, False), None).plans[-1]
    assert plan.status is Status.HOLDING and plan.following.lost and gaps[-1] > 0.4
    assert flown.fly(30, drift).plans[-1].status is Status.ARRIVED and min(gaps) > 0.02


def test_a_target_is_met_from_late_poses_alone_though_a_tracker_reports_it_too():
    flown, random = Flown((-1.5, 0.0, 0.0)), np.random.default_rng(0)

    def sight(t):
        pose = random.normal((0.0, 0.03 * (t - 0.4), 0.05 * (t - 0.4)), 0.003)
        flown.planner.set_target(pose, stamp=t - 0.4)
        flown.planner.set_obstacles([Obstacle(0.0, 0.03 * t, 0.0, 0.03, 0.25)])

    time = flown.fly(30, sight, None).plant.time
    port = 0.03j * time + cmath.rect(0.6, 0.05 * time)
    assert abs(complex(*flown.plant.state[:2]) - port) < 0.015


@pytest.mark.parametrize("grid", [None, floor()], ids=["no map", "map"])
def test_look_at_turns_it_on_its_way_to_a_goal_until_it_is_ended(grid):
    flown = Flown((0.0, 0.0, 1.1), grid)
    flown.planner.set_goal(3.0, 0.0, 0.0)
    flown.planner.look_at(1.5, 3.0)
    x, y, yaw = flown.fly(30).states[:, :3].T
    assert flown.arrived_at(3, 0) and np.abs(np.arctan2(3 - y, 1.5 - x) - yaw).max() < 0.2
    flown.planner.look_at(None)
    assert abs(flown.fly(2, until=None).fly(10).plant.state[2]) < 0.1


def test_with_no_map_it_holds_unless_it_needs_none():
    for needs_map in (True, False):
        planner = Planner(ATMOS, needs_map=needs_map)
        planner.set_path(LINE, 0.3)
        assert planner.plan(AT_REST, simulations=128).thrusts.any() != needs_map


def test_a_goal_that_was_set_with_no_map_is_routed_when_one_comes():
    flown = Flown()
    flown.planner.set_goal(6.0, 0.0, 1.0)
    flown.fly(1).plant.grid = floor(*CUP)
    flown.planner.set_map(floor(*CUP))
    assert flown.fly(60).arrived_at(6, 0) and flown.plans[-1].following is None


def test_a_reference_is_for_the_bodys_frame_and_not_its_centre_of_mass():
    flown = Flown(vehicle=replace(ATMOS, centre_of_mass=(0.06, 0.04)))
    flown.planner.set_path([(0, 0), (2, 0)], 0.2)
    assert flown.fly(30).arrived_at(2, 0) and np.abs(flown.states[:, 1]).max() < 0.015


def test_each_reference_replaces_the_last_and_clear_goal_ends_any():
    planner = Planner(ATMOS, needs_map=False)
    planner.set_target((0.0, 3.0, 0.0, 0.0, 0.0, 0.0))
    assert planner.plan(AT_REST, simulations=128).following.target == pytest.approx((0, 3, 0.25))
    planner.set_path(LINE, 0.3)
    plan = planner.plan(AT_REST, simulations=128)
    assert plan.following.target is None and plan.path[-1, 0] > 0.2
    assert planner.vectorised and plan.simulations == 128
    planner.clear_goal()
    plan = planner.plan(AT_REST, simulations=128)
    assert plan.following is None and plan.status is Status.HOLDING


@pytest.mark.parametrize(
    ("method", "arguments", "words"),
    [
        ("set_path", ([(0, 0), (1, math.nan)],), r"points\[1\] is NaN"),
        ("set_path", ([],), "points is empty"),
        ("set_path", ([(0, 0, 0), (1, 1, 1)],), r"list of \(x, y\)"),
        ("set_path", ([(0, 0), (1,)],), r"list of \(x, y\)"),
        ("set_path", (LINE, -1.0), "speed must be at least 0"),
        ("set_trajectory", ([0, 2, 1], np.zeros((3, 3))), r"times go back: times\[2\]"),
        ("set_trajectory", ([0, 1], np.zeros((3, 3))), "2 times but 3 poses"),
        ("set_trajectory", ([0, math.inf], np.zeros((2, 3))), r"times\[1\] is NaN, infinite"),
        ("set_trajectory", ([1, 1], np.eye(3)[:2]), "same time"),
        ("set_trajectory", (1.0, np.zeros((1, 3))), "times must be a list"),
        ("set_target", ((0, math.nan, 0, 0, 0, 0),), "finite"),
        ("set_target", ((0, 0),), "6 numbers"),
        ("set_target", (AT_REST, (0.3, 0, 0)), "0.20 m inside"),
        ("look_at", (1.0,), "look_at"),
    ],
)
def test_a_bad_reference_is_refused_and_the_old_one_stays(method, arguments, words):
    planner = Planner(ATMOS, needs_map=False)
    planner.set_path(LINE, 0.3)
    with pytest.raises(InputError, match=words):
        getattr(planner, method)(*arguments)
    assert planner.plan(AT_REST, simulations=128).cost_to_go == pytest.approx(6.0, abs=0.05)


def test_a_thinned_line_keeps_its_ends():
    places = np.exp(1j * np.linspace(0, 3, 5001)) * 0.1
    assert Polyline(places).thinned(7)[[0, -1]] == pytest.approx(places[[0, -1]])
