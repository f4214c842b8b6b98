"""A user's own costs and rules: flown, each with a control, and refused when they are wrong."""

import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from test_lanes import assert_all_in_vectors

from array_mcts_ros import GridMap, InputError, Obstacle, Planner, Status, Vehicle
from array_mcts_ros.compile import lane_math
from array_mcts_ros.sim.plant import Mismatch, Plant
from benchmarks.tasks.campaign import FORWARD_BOAT
from examples import own_terms

ATMOS, WAMV = Vehicle.load("atmos"), Vehicle.load("wamv")
UTM, ROS_TIME = (8e5, 9.3e6), 1.8e9
# One set of functions for most tests, so that they share their kernels. These index `params`.
X, Y, WIDE, TALL, SLOW_X, SPEED, OPENS, CLOSES, WEIGHT, POISON = range(10)
OFF = [0.0, 0.0, -1.0, -1.0, math.inf, 1.0, math.inf, -math.inf, 0.0, math.inf]
AT_REST = (0.0,) * 6


def outside(state, params):
    return max(abs(state[0] - params[X]) - params[WIDE], abs(state[1] - params[Y]) - params[TALL])


def zone(state, t, params):
    """A box that is forbidden from CLOSES until OPENS."""
    return max(outside(state, params), max(t - params[OPENS], params[CLOSES] - t))


def slow(state, t, params):
    if state[0] < params[SLOW_X]:
        return 1.0
    return params[SPEED] - math.hypot(state[3], state[4])


def toll(state, t, params):
    inside = math.sqrt(min(params[POISON] - state[0], 1.0)) * (outside(state, params) < 0)
    return params[WEIGHT] * inside


def make(vehicle=ATMOS, origin=(0.0, 0.0), **changes):
    """In an empty room of 48 by 32 radii, whose middle is `origin`."""
    params = list(OFF)
    for name, value in changes.items():
        params[globals()[name.upper()]] = value
    planner = Planner(vehicle, costs=[toll], rules=[zone, slow], params=params)
    size = vehicle.radius
    corner = origin[0] - 24 * size, origin[1] - 16 * size, 0.0
    planner.set_map(GridMap(np.zeros((32, 48), bool), size, corner))
    return planner


def fly(planner, start, goal, seconds, clock=0.0, each=lambda time: None, **mismatch):
    """(states, plans), until it has arrived."""
    if goal:
        planner.set_goal(*goal)
    grid = planner._field.source[0]
    plant = Plant(planner.vehicle, grid, start[:3], Mismatch(0.95, 0.1, **mismatch))
    plant.state, states, plans = (*start, 0.0, 0.0, 0.0)[:6], [], []
    while plant.time < seconds and not (plans and plans[-1].status is Status.ARRIVED):
        each(plant.time)
        plans.append(planner.plan(plant.measure(), simulations=512, stamp=clock + plant.time))
        plant.command(plans[-1].thrusts, planner.delay)
        plant.advance(planner.period)
        states.append(plant.state)
    assert plant.contacts == 0
    return np.array(states), plans


def least_outside(states, params):
    return min(outside(state, params) for state in states)


def speeds(states):
    return np.hypot(*states[:, 3:5].T)


@pytest.mark.parametrize(
    ("vehicle", "origin"), [(ATMOS, (0, 0)), (ATMOS, UTM), (WAMV, (0, 0))], ids=["", "UTM", "wamv"]
)
def test_a_keep_out_zone_across_the_way_is_flown_round(vehicle, origin):
    (x, y), size = origin, vehicle.radius
    box = {"x": x, "y": y, "wide": size, "tall": 7 * size}
    ends = (x - 12 * size, y, 0.0), (x + 12 * size, y, 0.0)
    for opens, keeps_out in ((math.inf, True), (-math.inf, False)):
        planner = make(vehicle, origin, **box, opens=opens)
        states, plans = fly(planner, *ends, 120)
        assert plans[-1].status is Status.ARRIVED
        assert (least_outside(states, planner.params) >= 0) == keeps_out


@pytest.mark.parametrize(
    ("vehicle", "limit"),
    [(ATMOS, 0.25), (ATMOS, 0.1), (WAMV, 0.5), (Vehicle.load("unit"), 0.5)],
    ids=["", "very", "wamv", "on/off"],
)
def test_a_slow_zone_is_entered_and_crossed_slowly(vehicle, limit):
    ends = (-16 * vehicle.radius, 0.0, 0.0), (8 * vehicle.radius, 0.0, 0.0)
    states, plans = fly(make(vehicle, slow_x=0.0, speed=limit), *ends, 150)
    assert plans[-1].status is Status.ARRIVED
    assert 0.5 * limit < speeds(states[states[:, 0] >= 0]).max() <= limit
    assert speeds(states).max() > 1.5 * limit
    control = fly(make(vehicle), *ends, 150)[0]
    assert speeds(control[control[:, 0] >= 0]).max() > 1.5 * limit


@pytest.mark.parametrize("clock", [0.0, ROS_TIME])
def test_it_waits_at_a_gate_until_that_opens(clock):
    def crossed_at(opens):
        planner = make(wide=0.1, tall=100.0, opens=clock + opens)
        states, plans = fly(planner, (-3.0, 0.0, 0.0), (2.0, 0.0, 0.0), 60, clock)
        assert plans[-1].status is Status.ARRIVED
        return 0.1 * (1 + np.argmax(states[:, 0] > -0.1))

    assert crossed_at(0.0) < 10 and 20 <= crossed_at(20.0) < 24


def test_a_zone_that_is_moved_in_flight_is_flown_round_and_nothing_is_compiled(no_compiling):
    planner = make(x=100.0, wide=0.25, tall=2.0)
    fly(planner, (0.0, 0.0, 0.0), None, 0.1)  # the plant's own kernels
    planner.reset()
    no_compiling()

    def move(time):
        planner.params[X] = 1.0 if time > 2 else 100.0

    states, plans = fly(planner, (-4.0, 0.0, 0.0), (3.0, 0.0, 0.0), 60, each=move)
    assert plans[-1].status is Status.ARRIVED and least_outside(states, planner.params) >= 0


def test_a_rule_binds_on_the_last_radius_to_the_goal():
    states, plans = fly(make(slow_x=-10.0, speed=0.03), (0.0, 0.0, 0.0), (0.24, 0.0, 0.0), 30)
    assert plans[-1].status is Status.ARRIVED and speeds(states).max() <= 0.03
    states, plans = fly(make(), (0.0, 0.0, 0.0), (0.24, 0.0, 0.0), 30)
    assert speeds(states).max() > 0.06


def test_a_rule_binds_the_stop():
    """Braking straight ahead would end in the zone."""
    moving = (-1.3, 0.35, 0.0, 0.55, 0.0, 0.0)
    for opens, keeps_out in ((math.inf, True), (-math.inf, False)):
        planner = make(wide=0.5, tall=0.4, opens=opens)
        states, _ = fly(planner, moving, None, 12)
        assert (least_outside(states, planner.params) >= 0) == keeps_out


def test_a_vehicle_that_holds_still_leaves_a_zone_before_it_closes_and_then_returns():
    planner = make(x=0.2, wide=0.5, tall=0.5, closes=10.0, opens=20.0)
    states, plans = fly(planner, (0.0, 0.0, 0.0), None, 35)
    assert least_outside(states[99:200], planner.params) >= 0
    assert np.abs(states[:30, :2]).max() < 0.01 and math.hypot(*states[-1, :2]) < 0.05
    assert plans[-1].status is Status.HOLDING


def test_a_rule_binds_a_boat_that_comes_round_to_keep_station():
    def lowest_and_highest(**box):
        planner = make(FORWARD_BOAT, **box)
        states, plans = fly(planner, (0.0, 0.0, 0.0), None, 70, current=(0.3, 0.0))
        assert plans[-1].station
        return states[:, 1].min(), states[:, 1].max()

    low, high = lowest_and_highest()
    side = 1 if high > -low else -1
    assert max(high, -low) > 2
    assert max(side * y for y in lowest_and_highest(y=side * 51.0, wide=100.0, tall=50.0)) <= 1


def test_from_inside_a_zone_it_gets_out_and_says_so_meanwhile():
    planner = make(x=-0.2, wide=0.5, tall=0.5)
    states, plans = fly(planner, (0.0, 0.0, 0.0), (-3.0, 0.0, 0.0), 60)
    assert (plans[0].status, plans[0].unsafe) == (Status.EVADING, "rules")
    out = np.argmax([outside(state, planner.params) > 0 for state in states])
    assert 0 < out < 40 and least_outside(states[out:], planner.params) >= 0
    assert plans[-1].status is Status.ARRIVED and not plans[-1].unsafe


def test_a_dodge_keeps_to_the_rules():
    planner = make(y=-2.2, wide=100.0, tall=2.0)

    def oncoming(time):
        planner.set_obstacles([Obstacle(5 - 0.3 * time, 0.2, -0.3, 0.0, 0.3)])

    states, plans = fly(planner, (-3.0, 0.0, 0.0), (4.0, 0.0, 0.0), 60, each=oncoming)
    theirs = np.column_stack([5 - 0.03 * np.arange(1, len(states) + 1), np.full(len(states), 0.2)])
    assert np.hypot(*(states[:, :2] - theirs).T).min() > 0.55 and states[:, 1].min() >= -0.2
    assert max(plan.costs["traffic"] for plan in plans) > 0 and plans[-1].status is Status.ARRIVED


def test_a_cost_is_weighed_against_the_way_round_it():
    def crosses(weight):
        planner = make(wide=0.5, tall=1.5, opens=-math.inf, weight=weight)
        states, plans = fly(planner, (-4.0, 0.0, 0.0), (4.0, 0.0, 0.0), 60)
        assert plans[-1].status is Status.ARRIVED
        return least_outside(states, planner.params) < -0.2

    assert crosses(0.05) and not crosses(5.0)


@pytest.mark.parametrize("start", [-3.3, -4.0, -5.5])
def test_a_gate_that_is_thinner_than_a_step_stops_it_at_any_speed(start):
    planner = make(wide=0.1, tall=100.0, opens=99.0)
    states, _ = fly(planner, (start, 0.0, 0.0), (2.0, 0.0, 0.0), 14)
    assert -0.6 < states[:, 0].max() < -0.1


def test_plan_costs_are_in_seconds():
    planner = make(wide=100.0, tall=100.0, opens=-math.inf, weight=0.25)
    planner.set_goal(5.0, 0.0)
    plan = planner.plan(AT_REST, simulations=256)
    assert list(plan.costs) == [
        "to_go",
        "straying",
        "closeness",
        "limits",
        "traffic",
        "colregs",
        "rules",
        "fuel",
        "toll",
    ]
    assert plan.costs["toll"] == pytest.approx(0.25 * planner.tuning.horizon, rel=1e-4)
    left = np.hypot(*(plan.path[2:, :2] - (5.0, 0.0)).T).mean()
    assert plan.costs["to_go"] == pytest.approx(2 * left / (2 * 0.143 * 5) ** 0.5, rel=0.1)


def test_the_example_is_vectorised_and_turns_the_vehicle_from_the_sun():
    def glare_on_the_way(**terms):
        planner = Planner(ATMOS, **terms)
        planner.set_map(GridMap(np.zeros((32, 48), bool), 0.25, (-6.0, -4.0, 0.0)))
        states, plans = fly(planner, (-5.0, 0.0, 1.0), (5.0, 0.0, 1.0), 90)
        assert plans[-1].status is Status.ARRIVED
        assert_all_in_vectors(planner)
        return np.maximum(np.cos(states[:, 2]), 0).mean()

    terms = {"costs": [own_terms.glare], "rules": [own_terms.slow], "params": [0.0, 4.0, 0.3]}
    assert glare_on_the_way(**terms) < 0.5 * glare_on_the_way()


def test_a_rule_is_exact_in_utm_coordinates_and_ros_time():
    here = (*UTM, 0.0, 0.0, 0.0, 0.0)
    for edge, late, breaks in ((1e-3, 0.0, False), (-1e-3, 1e-3, True), (-1e-3, -1e-3, False)):
        box = {"x": UTM[0] + 1 + edge, "y": UTM[1], "wide": 1.0, "tall": 1.0}
        planner = make(origin=UTM, **box, opens=ROS_TIME + (late or 1.0))
        assert (planner._situation(here, ROS_TIME).breach > 0) == breaks


def line_of(function):
    return f"test_terms.py, line {function.__code__.co_firstlineno}"


@pytest.mark.parametrize(("name", "term"), [("poison", toll), ("speed", slow)])
def test_a_nan_that_only_the_search_meets_is_named_and_does_no_lasting_harm(name, term):
    planner = make(slow_x=1.0)
    planner.set_goal(5.0, 0.0)
    index = globals()[name.upper()]
    sound, planner.params[index] = planner.params[index], 1.0 if term is toll else math.nan
    with pytest.raises(InputError, match=f"{term.__name__} .*{line_of(term)}.* gave NaN"):
        planner.plan(AT_REST, simulations=256)
    planner.params[index] = sound
    assert planner.plan(AT_REST, simulations=256).wrench[0] > 1


def unknown_name(state, t, params):
    near = state[0]
    return near + nowhere  # noqa: F821


def in_a_helper(state, t, params):
    return unknown_name(state, t, params)


def a_flag(state, t, params):
    return state[0] < 3


def a_pair(state, t, params):
    return state[0], state[1]


def too_few(state):
    return 0.0


def past_the_end(state, t, params):
    return params[2]


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        (unknown_name, f"nowhere.*test_terms.py, line {unknown_name.__code__.co_firstlineno + 2}"),
        (in_a_helper, f"nowhere.*test_terms.py, line {unknown_name.__code__.co_firstlineno + 2}"),
        (a_flag, "must return a number, which is negative where"),
        (a_pair, "must return a number"),
        (too_few, re.escape("must take (state, t, params)")),
        (past_the_end, "params has 2"),
    ],
)
def test_a_wrong_function_is_refused_with_its_file_and_line(rule, words):
    with pytest.raises(InputError, match=f"rule {rule.__name__} .*{line_of(rule)}.*{words}"):
        Planner(ATMOS, rules=[rule], params=[0, 0])


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"costs": toll}, "costs must be a list"),
        ({"rules": ["mine:slow"]}, "must be a function"),
        ({"params": [[1, 2]]}, "params must be a list of numbers"),
        ({"params": ["fast"]}, "params must be a list of numbers"),
        ({"rules": [slow] * 17, "params": OFF}, "16 at most"),
    ],
)
def test_wrong_arguments_are_refused(given, words):
    with pytest.raises(InputError, match=words):
        Planner(ATMOS, **given)


def test_params_may_be_replaced_but_keep_their_length():
    planner = make()
    planner.params = np.arange(10)
    with pytest.raises(InputError, match="length of 10"):
        planner.params = [1.0]
    assert planner.params.tolist() == list(range(10))


@given(st.floats(-1e6, 1e6), st.floats(-1e6, 1e6))
def test_the_vectorised_functions_agree_with_the_librarys(x, y):
    assert (lane_math.sin(x), lane_math.cos(x)) == pytest.approx(
        (math.sin(x), math.cos(x)), abs=1e-14
    )
    assert lane_math.hypot(x, y) == pytest.approx(math.hypot(x, y), rel=1e-15, abs=1e-150)
    if math.hypot(x, y) > 1e-100:
        assert lane_math.atan2(y, x) == pytest.approx(math.atan2(y, x), abs=1e-14)
