"""Moving obstacles: what is made of their tracks, and flights among them."""

import math

import numpy as np
import pytest
from test_lanes import KINDS

from array_mcts_ros import GridMap, InputError, Obstacle, Planner, Settings, Status, Vehicle
from array_mcts_ros.estimation.tracker import AGILITY, VELOCITY, Tracker
from array_mcts_ros.planning.threats import MAX_TRACKS
from array_mcts_ros.sim.movers import Crowd, Mover
from array_mcts_ros.sim.plant import Mismatch, Plant
from array_mcts_ros.sim.sensors import Tracking
from array_mcts_ros.sim.worlds import room

HOVER = Vehicle.load("hover")
FLOOR = GridMap(room(200, 120), 0.1, (-10.0, -6.0, 0.0))
AT_REST, CRUISING = (0.0,) * 6, (0.0, 0.0, 0.0, 1.5, 0.0, 0.0)


def straight(x, y, vx, vy, radius=0.5):
    return Mover([(0, x, y), (1000, x + 1000 * vx, y + 1000 * vy)], radius)


def painted(grid, obstacles):
    rows, columns = np.indices(grid.cells.shape) + 0.5
    x, y = grid.to_map(columns * grid.resolution, rows * grid.resolution)
    cells = grid.cells.copy()
    for each in obstacles:
        cells[np.hypot(x - each.x, y - each.y) <= each.radius] = 100
    return GridMap(cells, grid.resolution, grid.origin)


def planner_for(goal=(8.0, 0.0), vehicle=HOVER, grid=FLOOR, **settings):
    planner = Planner(vehicle, settings=Settings(**settings))
    planner.set_map(grid)
    if goal:
        planner.set_goal(*goal)
    return planner


def fly(planner, movers, seconds, grid=FLOOR, start=(0, 0, 0), late=0.0, tell=None):
    """(the plant, its plans, its places). `tell` stands in for giving the planner the tracks."""
    plant = Plant(planner.vehicle, grid, start, Mismatch(0.95, 0.1), crowd=Crowd(movers))
    random, plans, places = np.random.default_rng(0), [], []
    for _ in range(round(10 * seconds)):
        seen = Tracking(0.02, 0.03).obstacles(plant.crowd, plant.time - late, 0.1, random)
        tell(seen) if tell else planner.set_obstacles(seen, plant.time - late)
        plans.append(planner.plan(plant.measure(), simulations=512, stamp=plant.time))
        plant.command(plans[-1].thrusts, planner.delay)
        plant.advance(planner.period)
        places.append(plant.state[:2])
    return plant, plans, np.array(places)


ENCOUNTERS = {
    "head-on": straight(9, 0, -1.2, 0),
    "crossing": straight(4, -4, 0, 1.4),
    "overtaking": straight(-5, 0, 3.0, 0),
    "standing": straight(4, 0, 0, 0, radius=1.5),
}


@pytest.mark.parametrize("name", ENCOUNTERS)
def test_it_passes_what_it_would_hit_untold(name):
    plant, plans, _ = fly(planner_for(), [ENCOUNTERS[name]], 16, late=0.4)
    assert plant.contacts == 0 and plans[-1].status is Status.ARRIVED
    assert fly(planner_for(), [ENCOUNTERS[name]], 6, tell=len)[0].contacts == 1


@pytest.mark.parametrize("has_goal", [False, True])
@pytest.mark.parametrize("kind", KINDS)
def test_it_gives_up_its_station_and_returns(kind, has_goal):
    vehicle = KINDS[kind]
    size = vehicle.radius
    grid = GridMap(np.zeros((80, 80), bool), size, (-40 * size, -40 * size, 0.0))
    planner = planner_for((0.0, 0.0) if has_goal else None, vehicle, grid)
    speed = 0.3 * planner.max_speed
    mover = straight(0, -15 * speed, 0, speed, size)
    plant, plans, places = fly(planner, [mover], 80, grid)
    assert plant.contacts == 0 and 2 * size < np.hypot(*places.T).max() < 16 * size
    radius = plans[-1].station.radius if plans[-1].station else 0.0
    assert math.hypot(*places[-1]) < max(1.5 * planner.goal_tolerance, radius)
    assert any(plan.traffic.near for plan in plans) and not plans[-1].traffic.near


def test_traffic_that_passes_wide_does_not_move_it():
    _, plans, places = fly(planner_for(None), [straight(-9, 5, 1, 0)], 18)
    assert np.abs(places).max() < 0.02 and not any(plan.simulations for plan in plans)


def test_it_reaches_a_goal_beside_a_standing_track_and_stays():
    plant, plans, _ = fly(planner_for((3.0, 0.0)), [straight(4.05, 0, 0, 0)], 25)
    assert plant.contacts == 0 and math.dist(plant.state[:2], (3, 0)) < 0.15
    assert Status.ARRIVED in {plan.status for plan in plans}


def test_it_does_not_flee_into_a_wall():
    """A mover sweeps the whole width of a dead end, so one contact cannot be avoided."""
    grid = GridMap(room(60, 14), 0.1, (-1.0, -0.7, 0.0))
    planner = planner_for(None, grid=grid)
    _, _, places = fly(planner, [straight(5, 0, -1, 0)], 10, grid)
    assert np.abs(places[:, 1]).max() < 0.3 and places[:, 0].min() > -0.6


def test_more_caution_leaves_more_room():
    def room_left(caution):
        places = fly(planner_for(caution=caution), [ENCOUNTERS["head-on"]], 6)[2]
        theirs = [Crowd([ENCOUNTERS["head-on"]]).places(0.1 * n + 0.1)[0] for n in range(60)]
        return np.hypot(*(places - theirs).T).min()

    assert 0.8 < room_left(0.0) < room_left(3.0) - 0.4


def test_the_stop_behind_a_command_clears_the_foretold_way():
    planner = planner_for()
    crossing = Obstacle(1.3, -2.0, 0.0, 1.3, 0.5)  # it passes where braking at once would end
    planner.set_obstacles([crossing])
    plan = planner.plan(CRUISING, simulations=2048)
    crowd = Crowd([straight(crossing.x, crossing.y, crossing.vx, crossing.vy)])
    plant = Plant(HOVER, FLOOR, (0, 0, 0), crowd=crowd)
    plant.state = CRUISING
    for thrusts in [plan.thrusts, *plan.stop, *np.zeros((10, 8))]:
        plant.command(thrusts, planner.delay)
        plant.advance(planner.period)
    assert plant.contacts == 0 and math.hypot(*plant.state[3:5]) < 0.05


@pytest.mark.parametrize("map_first", [False, True])
def test_a_tracked_obstacle_in_the_map_does_not_block_its_own_way(map_first):
    corridor = GridMap(room(300, 14), 0.1, (-2.0, -0.7, 0.0))
    planner = planner_for((8.0, 0.0), grid=corridor)

    def tell(seen):
        steps = [
            lambda: planner.set_obstacles(seen),
            lambda: planner.set_map(painted(corridor, seen)),
        ]
        for step in steps[:: -1 if map_first else 1]:
            step()

    plant, plans, _ = fly(planner, [straight(2.5, 0, 1.0, 0)], 18, corridor, tell=tell)
    assert plant.contacts == 0 and plans[-1].status is Status.ARRIVED
    assert Status.NO_ROUTE not in {plan.status for plan in plans[1:]}


def test_it_is_erased_before_the_first_plan_has_set_the_clock():
    corridor, ahead = GridMap(room(300, 14), 0.1, (-2.0, -0.7, 0.0)), [Obstacle(3, 0, 1, 0)]
    planner = planner_for((8.0, 0.0), grid=painted(corridor, ahead))
    planner.set_obstacles(ahead, stamp=1.7e9)
    assert planner.plan(AT_REST, simulations=128, stamp=1.7e9).status is Status.NAVIGATING


def test_it_does_not_dodge_through_unknown_cells():
    planner = planner_for(None, grid=GridMap(np.full((120, 200), -1), 0.1, FLOOR.origin))
    planner.set_obstacles([Obstacle(2, 0, -1, 0)])
    assert planner.plan(AT_REST, simulations=128).thrusts.max() < 0.01


BAD = [
    Obstacle(math.nan, 0),
    Obstacle(1, 0, vx=math.inf),
    Obstacle(1, 0, radius=-1),
    Obstacle(1e30, 0),
    Obstacle(1, 0, stamp=math.nan),
    Obstacle("near", 0),
    Obstacle(None, 0),
]


def test_bad_obstacles_are_dropped_and_counted_and_the_rest_kept():
    planner = planner_for()
    planner.set_obstacles([*BAD, Obstacle(3, 1)])
    plan = planner.plan(AT_REST, simulations=128)
    assert planner.dropped_obstacles == len(BAD) and np.isfinite(plan.thrusts).all()
    assert plan.traffic.tracks.tolist() == [[3, 1, 0, 0, 0.5]]
    for wrong in (None, [(1, 2, 0, 0, 1)]):
        with pytest.raises(InputError, match="list of Obstacle"):
            planner.set_obstacles(wrong)


def test_a_track_is_carried_on_with_growing_doubt_until_it_is_stale():
    planner = planner_for(obstacle_timeout=2.0)
    planner.set_obstacles([Obstacle(3, 4, 1, 0)], stamp=100.0)
    new, old, stale = (
        planner.plan(AT_REST, simulations=128, stamp=stamp).traffic for stamp in (100, 101.5, 102.5)
    )
    assert (new.tracks[0, 0], old.tracks[0, 0]) == pytest.approx((3.1, 4.6))
    assert new.doubts[0, 0] < old.doubts[0, 0] < old.doubts[0, 1]
    assert (len(stale.tracks), stale.stale) == (0, 1)


def test_a_track_that_is_being_steered_gets_more_room_and_one_that_has_turned_does_not():
    def room(velocity_at):
        planner, place = planner_for(None, Vehicle.load("atmos")), np.array([5.0, 4.0])
        for step in range(30):
            place += 0.1 * np.array(velocity_at(step))
            planner.set_obstacles([Obstacle(*place, *velocity_at(step), 0.25)])
            plan = planner.plan(AT_REST, simulations=128)
        return plan.traffic.doubts[0, 0]

    steady = room(lambda step: (0.5, 0.0))
    assert room(lambda step: (0.5, 0.0) if step < 25 else (0.0, 0.5)) == pytest.approx(steady)
    assert room(lambda step: (0.5 * math.cos(step / 30), 0.5 * math.sin(step / 30))) > steady + 0.15


def test_a_track_keeps_its_room_while_its_swerve_changes_sides():
    tracker, place, agility = Tracker(), np.zeros(2), []
    for step in range(60):
        velocity = 0.5, 0.015 * (30 - abs(step - 30))
        place += 0.1 * np.array(velocity)
        tracker.offer(np.array([[*place, *velocity, 0.25, 0.1 * step]]))
        agility.append(tracker.update(0.1 * step, 1.0)[0][0, AGILITY])
    assert min(agility[30:]) > 0.5 * 0.15  # its mean acceleration passes through zero


def test_with_its_tracks_gone_it_plans_as_if_there_had_been_none():
    plain, told = planner_for(), planner_for()
    told.set_obstacles([Obstacle(2, 0)])
    told.set_obstacles([])
    ours, theirs = (each.plan(CRUISING, simulations=256).thrusts for each in (plain, told))
    assert np.array_equal(ours, theirs)


def test_past_the_limit_it_keeps_the_most_threatening():
    planner, random = planner_for(), np.random.default_rng(0)
    nearer = [Obstacle(x, y, -1.0, 0.0, 0.1) for x, y in random.uniform(-3, (-2, 3), (400, 2))]
    planner.set_obstacles([*nearer, Obstacle(6.0, 0.0, -2.0, 0.0)])
    traffic = planner.plan(CRUISING, simulations=128).traffic
    assert (len(traffic.tracks), traffic.ignored) == (MAX_TRACKS, 401 - MAX_TRACKS)
    assert traffic.tracks[0, 2] == -2.0


def test_a_plan_among_traffic_is_the_same_at_utm_coordinates():
    plans = []
    for east, north in ((0, 0), (8e5, 9.3e6)):
        grid = GridMap(FLOOR.cells, 0.1, (east - 10, north - 6, 0))
        planner = planner_for((east + 8, north), grid=grid)
        planner.set_obstacles([Obstacle(east + 3, north + 0.2, -1, 0)])
        plans.append(planner.plan((east, north, *CRUISING[2:]), simulations=128))
    assert plans[0].traffic.near and plans[1].thrusts == pytest.approx(plans[0].thrusts, abs=0.01)


def test_the_first_obstacle_counts_at_once_and_the_tree_is_drawn():
    planner = Planner(HOVER)
    planner.set_obstacles([Obstacle(2, 0, -1, 0)])
    assert planner.plan(AT_REST, simulations=128).traffic.near
    assert len(planner.branches().points) > 50


def test_noise_in_a_velocity_is_smoothed_but_a_turn_is_believed_at_once():
    tracker, random, errors = Tracker(), np.random.default_rng(0), []
    for step in range(201):
        velocity = (1.0, 0.0) if step < 200 else (-1.0, 0.0)
        tracker.offer(np.array([[0.1 * step, 0, *random.normal(velocity, 0.1), 0.5, 0.1 * step]]))
        errors.append(tracker.update(0.1 * step, 5.0)[0][0, VELOCITY] - velocity)
    assert np.std(errors[50:200]) < 0.085 and np.abs(errors[-1]).max() < 0.3
