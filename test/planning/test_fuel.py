"""What `fuel_weight` buys."""

import pytest

from benchmarks.tasks.fuel import move_and_hold


def test_a_high_weight_coasts_and_then_keeps_a_dead_band():
    trip = move_and_hold(10.0, 0)
    assert trip.fuel < 1.45 * trip.least_fuel and trip.hold_fuel < 1.7 and trip.held


def test_a_higher_weight_burns_less_and_takes_longer():
    trips = [move_and_hold(weight, 0, hold=0.0) for weight in (0.0, 0.3, 3.0, 30.0)]
    fuels, times = [trip.fuel for trip in trips], [trip.time for trip in trips]
    assert fuels == sorted(fuels, reverse=True) and times == sorted(times)
    assert fuels[-1] < fuels[0] / 4


@pytest.mark.parametrize("seed", [52730900, 52730902])
def test_saving_fuel_never_lets_it_drift_out_of_its_tolerance(seed):
    assert move_and_hold(10, seed).held
