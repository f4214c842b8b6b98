"""The markers of steered thrusters and rudders."""

import math
from dataclasses import replace

import numpy as np
import pytest
from test_rviz2_rules import faults

from array_mcts_ros import Vehicle
from array_mcts_ros.control.poses import Place
from array_mcts_ros.control.replanning import Decision
from array_mcts_ros.control.scheduler import Cycle
from array_mcts_ros.ros.planner.markers import Markers

BOAT = replace(Vehicle.load("outboard"), rudders=Vehicle.load("ship").rudders)


def test_a_plume_opposes_its_force_and_a_blade_trails_away_from_its_own():
    cycle = Cycle(0.0, np.array([100.0]), Decision(), False, angles=np.array([-0.5, 0.3]))
    array = Markers(BOAT, 0.1).build(cycle, Place("map", (1.0, 2.0, 3.0)), None)
    assert faults(array) == set()
    drawn = {
        each.ns: [complex(point.x, point.y) for point in each.points] for each in array.markers
    }
    left, right, tip = drawn["thrusters"]
    fx, fy, _ = BOAT.wrench(cycle.thrusts, cycle.angles)
    assert np.angle((left + right) / 2 - tip) == pytest.approx(math.atan2(fy, fx))
    stock, edge = drawn["rudders"]
    assert stock == BOAT.rudders[0].x and np.angle(stock - edge) == pytest.approx(0.3)
    assert edge.imag < 0 < BOAT.wrench([0.0], cycle.angles, surge=1.0)[1]
