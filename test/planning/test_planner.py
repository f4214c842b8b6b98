"""Single plans: stops, refusals, escapes and estimates."""

import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from test_flights import VEHICLES

from array_mcts_ros import GridMap, InputError, Planner, Settings, Status, Thruster, Vehicle
from array_mcts_ros.planning import GoalError, GoalProblem
from array_mcts_ros.sim import worlds
from array_mcts_ros.sim.plant import Mismatch, Plant

ATMOS = Vehicle.load("atmos")


def room(wall_rows=slice(0, 0)):
    """10 m by 5 m, with a one-cell wall at x = 5 m."""
    cells = np.zeros((100, 200), np.int8)
    cells[wall_rows, 100] = 100
    return GridMap(cells, 0.05, (0.0, 0.0, 0.0))


def planner_in(grid, goal=None, vehicle=ATMOS, **options):
    planner = Planner(vehicle, **options)
    planner.set_map(grid)
    if goal:
        planner.set_goal(*goal)
    return planner


def cycles(planner, plant, count):
    plans = []
    for _ in range(count):
        plans.append(planner.plan(plant.measure(), simulations=150))
        plant.command(plans[-1].thrusts, planner.delay)
        plant.advance(planner.period)
    return plans


@pytest.mark.parametrize("name", ["atmos", "unit", "bluerov2", "wamv", "forward boat"])
@pytest.mark.parametrize("share", [0.15, 0.4, 0.65])
def test_the_stop_behind_a_command_ends_at_rest_without_contact(name, share):
    vehicle = VEHICLES[name]
    grid, start, goal = worlds.pillars(vehicle, seed=2)
    planner, plant = planner_in(grid, goal, vehicle), Plant(vehicle, grid, start)
    while plant.state[0] < start[0] + share * (goal[0] - start[0]):
        (plan,) = cycles(planner, plant, 1)
    speed = math.hypot(*plant.state[3:5])
    for thrusts in [*plan.stop, 0 * plan.thrusts, 0 * plan.thrusts]:
        plant.command(thrusts, planner.delay)
        plant.advance(planner.period)
    assert plant.contacts == 0
    assert math.hypot(*plant.state[3:5]) < 0.5 * planner.goal_tolerance < speed


@pytest.mark.parametrize("goal", [None, (1.0, 4.0, 0.0)])
def test_it_swerves_round_an_obstacle_that_it_cannot_stop_short_of(goal):
    grid = room(slice(0, 48))
    planner, plant = planner_in(grid, goal), Plant(ATMOS, grid, (3.2, 2.4, 0.0))
    plant.state = (3.2, 2.4, 0.0, 0.9, 0.0, 0.0)
    cycles(planner, plant, 120)
    assert plant.contacts == 0


@given(st.floats(1.5, 100), st.floats(0.3, 4.5), st.floats(-0.3, 0.3))
def test_at_no_speed_does_a_one_cell_wall_pass_for_open_space(speed, gap, slant):
    grid = room(slice(None))
    planner = planner_in(grid, (2.0, 2.5, 0.0), settings=Settings(max_speed=100), delay=0.0)
    plan = planner.plan((5 - gap, 2.5, 0.0, speed, slant * speed, 0.0), simulations=64)
    assert plan.unsafe == "map"
    points = planner.branches().points
    assert (points[:, 0, 0] < 5.0).all(), "no simulation goes on from beyond it"


@pytest.mark.parametrize("speed", [2.0, 30.0, 300.0])
def test_a_wall_that_cannot_be_missed_gives_full_brakes_and_the_plant_feels_it(speed):
    grid = room(slice(0, 80))
    state = (4.0, 1.0, 0.0, speed, 0.0, 0.0)
    plan = planner_in(grid, (8.0, 1.0, 0.0), delay=0.0).plan(state, simulations=200)
    assert plan.status is Status.BRAKING
    assert plan.wrench[0] < -2.3  # of 3 N: it also tries to swerve
    plant = Plant(ATMOS, grid, state[:3])
    plant.state = state
    plant.advance(2 / speed)
    assert plant.contacts == 1


def test_a_wall_that_appears_in_flight_is_flown_round():
    planner, plant = planner_in(room(), (9.0, 1.5, 0.0)), Plant(ATMOS, room(), (1.0, 1.5, 0.0))
    cycles(planner, plant, 35)
    plant.grid = room(slice(0, 70))
    planner.set_map(plant.grid)
    assert cycles(planner, plant, 300)[-1].status is Status.ARRIVED
    assert plant.contacts == 0


@pytest.mark.parametrize(
    ("goal", "problem"), [((5.1, 1, 0), GoalProblem.IN_OBSTACLE), ((-1, 1, 0), GoalProblem.OFF_MAP)]
)
def test_an_impossible_goal_is_refused_and_the_old_one_stays(goal, problem):
    planner = planner_in(room(slice(0, 50)), (1.0, 1.0, 0.0))
    with pytest.raises(GoalError) as refusal:
        planner.set_goal(*goal)
    assert refusal.value.problem is problem
    assert planner.plan((1, 1, 0, 0, 0, 0)).status is Status.ARRIVED


@pytest.mark.parametrize(
    ("goal", "status"), [((8.0, 2.0, 0.0), Status.NO_ROUTE), (None, Status.HOLDING)]
)
def test_with_nowhere_to_go_it_stops_and_holds_against_a_push(goal, status):
    grid = room(slice(None))
    planner, plant = (
        planner_in(grid, goal),
        Plant(ATMOS, grid, (1, 2, 0), Mismatch(push=(0, 0.2, 0))),
    )
    plant.state = (1.0, 2.0, 0.0, 0.5, 0.0, 0.3)
    cycles(planner, plant, 100)
    held = plant.state
    assert {plan.status for plan in cycles(planner, plant, 100)} == {status}
    assert plant.state == pytest.approx(held, abs=0.01)


def test_a_goal_may_come_before_the_map():
    planner = Planner(ATMOS)
    planner.set_goal(3, 1, 0)
    assert planner.plan((1, 1, 0, 0, 0, 0)).status is Status.HOLDING
    planner.set_map(room())
    assert planner.plan((1, 1, 0, 0, 0, 0), simulations=200).wrench[0] > 1


@pytest.mark.parametrize("x", [4.74, 4.9, 5.01])
def test_it_backs_gently_out_of_a_wall_then_goes_on(x):
    grid = room(slice(0, 60))
    planner, plant = planner_in(grid, (3.0, 1.0, 0.0)), Plant(ATMOS, grid, (x, 1.0, 0.0))
    while cycles(planner, plant, 1)[0].status is Status.ESCAPING and plant.time < 30:
        assert math.hypot(*plant.state[3:5]) < 0.1
        assert plant.state[0] <= x
    assert plant.time > 0.2
    assert cycles(planner, plant, 150)[-1].status is Status.ARRIVED


@pytest.mark.parametrize("door", [False, True])
@pytest.mark.parametrize("goal", [None, (7.0, 2.5, 0.0)])
def test_from_unknown_cells_it_never_sets_off_through_a_mapped_wall(goal, door):
    grid = room(slice(None))
    grid.cells[:, :100] = -1
    grid.cells[20:80, 100] = 0 if door else 100
    planner, plant = planner_in(grid, goal), Plant(ATMOS, grid, (4.5, 2.5, 0.0))
    cycles(planner, plant, 400)
    assert plant.contacts == 0
    assert plant.state[0] == pytest.approx(7.0 if goal and door else 4.5, abs=0.05)


def test_it_learns_a_push_and_a_wrong_mass():
    wrong = Mismatch(thrust_noise=0.1, mass_scale=1.25, push=(0.3, -0.2, 0.0))
    planner, plant = planner_in(room(), (8, 3, 1)), Plant(ATMOS, room(), (1, 1, 0), wrong)
    plan = cycles(planner, plant, 250)[-1]
    assert plan.disturbance == pytest.approx((0.3 / 1.25, -0.2 / 1.25, 0), abs=0.03)


def test_a_rolling_map_leads_towards_a_goal_beyond_its_edge():
    planner = Planner(ATMOS)
    field = planner.survey(room())
    planner.use_field(field)
    planner.use_route(planner.route(field, (50.0, 2.5, 0.0), outside_ok=True))
    path = planner.plan((5, 2.5, 0, 0, 0, 0), simulations=500).path
    assert path[-1, 0] > 6.5


def test_branches_start_at_the_vehicle():
    planner = planner_in(room(), (8.0, 2.0, 0.0))
    planner.plan((1, 1, 0, 0, 0, 0), simulations=500)
    points, values, visits = planner.branches(300)
    assert points.shape == (300, 2, 2) and len(visits) == 300
    assert (values.min(), values.max()) == (0, 1)
    assert points[0, 0] == pytest.approx((1, 1))


@pytest.mark.parametrize("state", [(1, 1, math.nan, 0, 0, 0), (1, 1, 0), (1, 1, 0, 1e300, 0, 0)])
def test_a_bad_state_is_refused_and_does_no_lasting_harm(state):
    planner = planner_in(room(), (8.0, 2.0, 0.0))
    planner.plan((1, 1, 0, 0, 0, 0), simulations=50)
    with pytest.raises(InputError, match="state"):
        planner.plan(state, simulations=50)
    assert planner.plan((1, 1, 0, 0, 0, 0), simulations=200).wrench[0] > 1


def test_a_vehicle_that_cannot_be_flown_is_refused():
    with pytest.raises(InputError, match="cannot be flown"):
        Planner(Vehicle(1.0, 1.0, 0.2, [Thruster(0, 0, 0, 1.0)]))


@settings(max_examples=15)
@given(st.integers(0, 10_000))
def test_any_layout_is_refused_or_gets_commands_within_its_limits(seed):
    random = np.random.default_rng(seed)
    size = 10 ** random.uniform(-1, 3)
    thrusters = [
        Thruster(*random.uniform(-0.3, 0.3, 2), random.uniform(-4, 4), size, -size * (seed % 2))
        for _ in range(random.integers(1, 8))
    ]
    vehicle = Vehicle(10.0, 0.3, 0.25, thrusters, random.choice([0, 5], 3))
    try:
        planner = planner_in(room(), (8.0, 2.0, 0.0), vehicle)
    except InputError as error:
        assert "cannot be flown" in str(error)
        return
    plan = planner.plan((2, 2, 1, 0.1, 0, 0.1), simulations=30)
    for thrusts in (plan.thrusts, *plan.stop):
        assert (vehicle.limits[0] <= thrusts).all() and (thrusts <= vehicle.limits[1]).all()


def test_a_shove_is_believed_at_once_through_a_noisy_sensor():
    planner, plant = (
        planner_in(room()),
        Plant(ATMOS, room(), (3, 2, 0), Mismatch(velocity_noise=0.02)),
    )
    plans = cycles(planner, plant, 200)
    gain = ATMOS.mass / planner.period  # of a controller that believed each sample
    assert np.std([plan.wrench[0] for plan in plans[50:]]) < 0.1 * 0.02 * gain
    plant.state = (*plant.state[:3], 0.3, 0.0, 0.0)
    (plan,) = cycles(planner, plant, 1)
    assert plan.wrench[0] < -2.5 and abs(plan.disturbance[0]) < 0.1


@pytest.mark.parametrize("noise", [0.0, 0.03])
def test_the_stop_allows_for_a_mass_that_it_has_learned(noise):
    """On the declared mass, a fifth of the speed would be left."""
    grid, wrong = GridMap(np.zeros((20, 200), bool), 0.25), Mismatch(1, 0, 1.25, 0, 0, noise)
    planner, plant = planner_in(grid, (48.0, 2.5, 0.0)), Plant(ATMOS, grid, (2, 2.5, 0), wrong)
    plan = cycles(planner, plant, 200)[-1]
    speed = plant.state[3]
    for thrusts in [*plan.stop, 0 * plan.thrusts]:
        plant.command(thrusts, planner.delay)
        plant.advance(planner.period)
    assert speed > 1 and abs(plant.state[3]) < 0.08 * speed


@pytest.mark.parametrize("short", [1e-4, 0.004, 0.02])
def test_a_refusal_never_says_that_there_is_as_much_room_as_is_needed(short):
    planner = planner_in(room(slice(None)))
    edge = 5.0 - ATMOS.radius - planner.margin
    with pytest.raises(GoalError) as refusal:
        planner.set_goal(edge + short, 2.0)
    needed, had = map(float, re.findall(r"(\S+) m\b", str(refusal.value)))
    assert 0.24 < had < needed == 0.28
