"""`Planner` checks stamps and places as the node does."""

import math

import numpy as np
import pytest

from array_mcts_ros import InputError, Obstacle, Planner, Vehicle
from array_mcts_ros.planning.reference.path import MAX_POINTS
from array_mcts_ros.planning.reference.trajectory import MAX_POSES

HOME, UTM = (0.0,) * 6, (500_000.0, 5_400_000.0, 0.0)
REFERENCES = {
    "goal": lambda planner, place: planner.set_goal(*place),
    "path": lambda planner, place: planner.set_path([place[:2]]),
    "trajectory": lambda planner, place: planner.set_trajectory([0.0], [place]),
    "target": lambda planner, place: planner.set_target(place),
}


@pytest.fixture
def planner():
    return Planner(Vehicle.load("atmos"), delay=0.0, needs_map=False)


def plan(planner, stamp, state=HOME, **options):
    return planner.plan(state, simulations=32, stamp=stamp, **options)


@pytest.mark.parametrize("age", [1.7e9, -1.7e9])
def test_an_age_from_two_clocks_is_refused(planner, age):
    with pytest.raises(InputError, match="check the clocks"):
        plan(planner, 0.0, age=age)


def test_a_state_that_is_out_of_order_is_dropped(planner):
    plan(planner, 10.0)
    with pytest.warns(UserWarning, match="state is dropped: its stamp is out of order"):
        late = plan(planner, 9.9, (5.0, 0.0, 0.0, 1.0, 0.0, 0.0))
    assert not late.path[0].any() and not late.thrusts.any()


@pytest.mark.parametrize("stamp", [1.7e9, 101.5, 0.0, 99.0])
def test_obstacles_with_a_bad_stamp_are_dropped_and_the_last_list_stays(planner, stamp):
    planner.set_obstacles([Obstacle(3, 0, 0, 0, 0.2)], 100.0)
    plan(planner, 100.0)
    with pytest.warns(UserWarning, match="dropped: its stamp is"):
        for step in range(1, 4):
            planner.set_obstacles([Obstacle(-4, 0, 0, 0, 0.2)], stamp)
            traffic = plan(planner, 100 + step / 10).traffic
    assert traffic.tracks[:, 0].tolist() == [3] and traffic.stale == 1
    assert planner.dropped_obstacles == 3


@pytest.mark.parametrize("stamp", [1.7e9, 108.0, 0.0])
def test_a_sighting_with_a_bad_stamp_is_dropped(planner, stamp):
    planner.set_target((2, 0, 0), stamp=100.0)
    plan(planner, 100.0)
    planner.set_target((-7, 5, 0), stamp=stamp)
    with pytest.warns(UserWarning, match="sighting is dropped"):
        following = plan(planner, 100.1).following
    assert not following.lost and following.target == pytest.approx((2, 0, 0.25))


@pytest.mark.parametrize("leap", [-50.0, -1.0, 50.0])
def test_a_target_is_followed_across_a_jump_of_the_clock(planner, leap):
    for step in range(30):
        stamp = 100 + step / 10 + leap * (step >= 20)
        planner.set_target((2 + step / 20, 0, 0, 0.5, 0, 0), stamp=stamp)
        following = plan(planner, stamp).following
    assert not following.lost and following.target[0] == pytest.approx(3.45, abs=0.02)


@pytest.mark.parametrize("reset", [False, True])
@pytest.mark.parametrize("leap", [-50.0, 50.0])
def test_a_trajectory_neither_skips_nor_starts_again_when_the_clock_jumps(planner, leap, reset):
    planner.set_trajectory([100, 110], [(0, 0, 0), (0.1, 0, 0)])
    for step in range(40):
        plan(planner, 100 + step / 10)
    if reset:
        planner.reset()
    assert plan(planner, 104 + leap).following.progress == pytest.approx(0.4)


def test_a_trajectory_that_is_set_after_a_pause_keeps_its_own_times(planner):
    plan(planner, 0.0)
    planner.set_trajectory([100, 110], [(0, 0, 0), (0.1, 0, 0)])
    assert plan(planner, 102.0).following.progress == pytest.approx(0.2)


@pytest.mark.parametrize("kind", REFERENCES)
def test_a_reference_in_another_frame_is_refused_at_once_or_at_the_first_plan(planner, kind):
    REFERENCES[kind](planner, UTM)
    with pytest.raises(InputError, match=f"the {kind} is 5,423 km from the vehicle.*UTM"):
        plan(planner, 0.0)
    assert plan(planner, 0.1).status == "holding"
    planner.set_path([(0, 0), (1, 0)])
    with pytest.raises(InputError, match="5,423 km"):
        REFERENCES[kind](planner, UTM)
    assert plan(planner, 0.2).thrusts.any()


def test_a_vehicle_and_a_path_that_are_both_in_utm_fly_and_hold_if_the_frames_part(planner):
    planner.set_path([UTM[:2], np.add(UTM[:2], 50_000)])
    assert plan(planner, 0.0, (*UTM, 0, 0, 0)).status == "navigating"
    assert plan(planner, 0.1).status == "no_route"
    with pytest.raises(InputError, match="point 1 is 5,423 km from the one before"):
        planner.set_path([(0, 0), UTM[:2]])


def test_a_reference_past_its_limit_is_refused_without_being_read(planner):
    with pytest.raises(InputError, match="1,000,001 points, and the limit is 1,000,000"):
        planner.set_path([None] * (MAX_POINTS + 1))
    with pytest.raises(InputError, match="1,000,001 poses"):
        planner.set_trajectory([0.0], [None] * (MAX_POSES + 1))


def test_the_same_path_again_keeps_its_progress_and_takes_the_new_speed(trial):
    flight, points = trial(Vehicle.load("atmos")), [(0, 0), (0.5, 0), (0.5, 6)]
    flight.planner.set_path(points, 0.15)
    before = flight.fly(10).plans[-1].following.progress
    flight.planner.set_path(points, 0.3)
    assert flight.fly(5).plans[0].following.progress >= before > 0.15
    assert math.hypot(*flight.plant.state[3:5]) == pytest.approx(0.3, abs=0.03)
