"""A twin-screw boat comes alongside a jetty, 0.3 m off, in a current."""

import math

import numpy as np
import pytest

from array_mcts_ros import GridMap, Thruster, Vehicle
from array_mcts_ros.planning import Keeping

BOAT = Vehicle(
    15.0,
    2.5,
    thrusters=[Thruster(-0.5, y, 0.0, 40.0, -25.0) for y in (0.36, -0.36)],
    footprint=[(0.6, 0.46), (-0.6, 0.46), (-0.6, -0.46), (0.6, -0.46)],
    linear_drag=(5, 25, 4),
    quadratic_drag=(7, 50, 4),
)
BERTH = 5.0, 0.76, 0.0


def approaching(trial, current):
    cells = np.zeros((40, 60), bool)
    cells[:4] = True
    jetty = GridMap(cells, 0.5, (-15.0, -2.0, 0.0))
    return trial(BOAT, (-8.0, 8.0, 0.0), BERTH, grid=jetty, current=current)


@pytest.mark.parametrize("across", [-0.1, 0.1])
def test_it_works_to_and_fro_in_a_current_abeam(trial, across):
    flying = approaching(trial, (0.0, across)).fly(22).fly(10)
    assert flying.statuses == {"arrived"} and not flying.plant.contacts
    station = flying.plans[-1].station
    assert station.keeping is Keeping.WORKING and flying.farthest(BERTH) < station.radius
    assert abs(np.mean([state[2] for state in flying.states])) < 0.1


def test_it_lies_still_in_a_current_along_the_jetty(trial):
    flying = approaching(trial, (-0.3, 0.0)).fly(22).fly(5)
    assert flying.statuses == {"arrived"} and flying.fastest < 0.1 and not flying.plant.contacts


@pytest.mark.parametrize("across", [-0.2, 0.4])
def test_it_refuses_a_berth_that_it_could_not_hold_before_it_goes_in(trial, across):
    flying = approaching(trial, (0.0, across)).fly(30)
    assert (flying.plans[-1].status, flying.plans[-1].stalled_by) == ("no_route", "drift")
    assert min(math.dist(state[:2], BERTH[:2]) for state in flying.states) > 2.0
