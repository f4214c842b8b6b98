"""Routes through cells that have not been seen, and stops that stay out of them."""

import numpy as np
import pytest

from array_mcts_ros import GridMap, Planner, Status, Vehicle
from array_mcts_ros.maps import MapReading
from array_mcts_ros.planning import GoalError
from array_mcts_ros.sim import worlds
from array_mcts_ros.sim.plant import Plant
from array_mcts_ros.sim.sensors import RevealedMap, Sensor

HOVER = Vehicle.load("hover")
HALF_SEEN = GridMap(np.where(np.indices((40, 120))[1] < 60, 0, -1), 0.1)


def test_only_an_explorer_takes_a_goal_in_unknown_cells():
    planner = Planner(HOVER)
    planner.set_map(HALF_SEEN)
    with pytest.raises(GoalError):
        planner.set_goal(10, 2)


@pytest.mark.parametrize("unknown_is_occupied", [True, False])
def test_it_waits_at_the_edge_of_what_it_has_seen(unknown_is_occupied):
    planner = Planner(HOVER, reading=MapReading(65, unknown_is_occupied, explore=True))
    planner.set_map(HALF_SEEN)
    planner.set_goal(10, 2)
    plant, farthest = Plant(HOVER, HALF_SEEN, (1, 2, 0)), 0.0
    for _ in range(100):
        plant.command(planner.plan(plant.state, simulations=256).thrusts, planner.delay)
        plant.advance(planner.period)
        farthest = max(farthest, plant.state[0])
    assert 5.0 < farthest < 6.0 - HOVER.radius


def test_it_leaves_an_unseen_trap_and_every_stop_is_in_seen_cells():
    truth, start, goal = worlds.bug_trap(HOVER)
    planner, revealed = Planner(HOVER, reading=MapReading(explore=True)), RevealedMap(Sensor(1.2))
    plant, plan = Plant(HOVER, truth, start), None
    planner.set_goal(*goal)
    while plan is None or plan.status is not Status.ARRIVED:
        assert plant.time < 60
        if grid := revealed.scan(truth, plant.state, plant.time):
            planner.set_map(grid)
        acting, plan = plan, planner.plan(plant.state, simulations=256)
        if acting and round(plant.time * 10) % 5 == 0:
            blind = Plant(
                HOVER,
                GridMap(revealed.grid.occupied(), truth.resolution, truth.origin),
                plant.state[:3],
            )
            blind.state = plant.state
            for thrusts in [acting.thrusts, plan.thrusts, *plan.stop]:
                blind.command(thrusts)
                blind.advance(planner.period)
            assert blind.contacts == 0
        plant.command(plan.thrusts, planner.delay)
        plant.advance(planner.period)
    assert plant.contacts == 0 and (revealed.grid.cells < 0).any()
