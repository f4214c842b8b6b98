"""The searches that the GPU is checked on. Each gives (its problem, its start)."""

from dataclasses import replace
from unittest import mock

import numpy as np
import yaml

from array_mcts_ros import GridMap, Obstacle, Planner, Rudder, Thruster, Vehicle
from array_mcts_ros.sim.worlds import bug_trap
from array_mcts_ros.vehicle.presets import locate
from benchmarks.search.yardstick import PROBLEM, START
from examples import own_terms


def preset(name, **changes):
    """`Vehicle.load`, for a machine that has neither pydantic nor chardet."""

    def rows(table):
        if "angle_deg" in table:
            table["angle"] = np.radians(table.pop("angle_deg"))
        columns = np.broadcast_arrays(*map(np.atleast_1d, table.values()))
        return [dict(zip(table, row, strict=True)) for row in np.transpose(columns).tolist()]

    figures = yaml.safe_load(locate(name).read_bytes())["/**"]["ros__parameters"]
    for key, kind in (("thrusters", Thruster), ("rudders", Rudder)):
        figures[key] = [kind(**row) for row in rows(figures[key])] if key in figures else ()
    return Vehicle(**figures | changes)


def searched(planner, state):
    """(the problem, the start) of the search that it makes from that state."""
    search = planner._search.search
    with mock.patch.object(search, "run", wraps=search.run) as run:
        planner.plan(state, simulations=1)
    return replace(search.problem, params=run.call_args.kwargs["params"]), run.call_args.args[0]


def traffic_case(name="hover"):
    """The search among traffic, with one obstacle ahead and one crossing."""
    planner = Planner(preset(name))
    planner.set_map(GridMap(np.zeros((40, 80), bool), 0.2, (-4.0, -4.0, 0.0)))
    planner.set_goal(9.0, 0.0)
    planner.set_obstacles([Obstacle(3.0, 0.2, -1.0, 0.0), Obstacle(2.0, -2.0, 0.0, 1.2)])
    return searched(planner, (0.0, 0.0, 0.0, 1.0, 0.0, 0.0))


def hull_case():
    """`bluerov2` nears a gap that it can pass only bow first, and is side on to it."""
    cells = np.zeros((60, 80), bool)
    cells[:25, 38:42] = cells[35:, 38:42] = True
    planner = Planner(preset("bluerov2"))
    planner.set_map(GridMap(cells, 0.055, (-2.2, -1.65, 0.0)))
    planner.set_goal(1.5, 0.5, 1.0)
    return searched(planner, (-0.6, 0.1, 1.4, 0.3, 0.0, -0.3))


def navigation_case(**terms):
    """A state on the way out of the bug trap."""
    vehicle = preset("atmos")
    course = bug_trap(vehicle)
    planner = Planner(vehicle, **terms)
    planner.set_map(course.grid)
    planner.set_goal(*course.goal)
    return searched(planner, (-0.5, 0.1, 0.1, -0.35, 0.1, 0.0))


def terms_case():
    """The same, with a user's cost, and a rule that some lines break."""
    return navigation_case(
        costs=[own_terms.glare], rules=[own_terms.slow], params=[0.0, -0.8, 0.45]
    )


def following_case():
    """On the way round a target."""
    planner = Planner(preset("atmos"), needs_map=False)
    planner.set_target((0.7, 0.0, 0.0, 0.03, 0.0, 0.05))
    return searched(planner, (0.0, 0.1, 0.1, 0.1, 0.1, 0.0))


def steering_case():
    """`ship`, as a disc, turns away from a quay, with a boat ahead of it."""
    planner = Planner(preset("ship", footprint=(), radius=1.55))
    planner.set_map(GridMap(np.zeros((60, 100), bool), 0.25))
    planner.set_goal(20.0, 10.0, 0.5)
    planner.set_obstacles([Obstacle(12.0, 4.0, -0.5, 0.0)])
    return searched(planner, (4.0, 3.0, -0.2, 1.0, -0.2, 0.0))


CASES = {
    "yardstick": lambda: (PROBLEM, START),
    "navigation": navigation_case,
    "terms": terms_case,
    "traffic": traffic_case,
    "following": following_case,
    "steering": steering_case,
    "hull": hull_case,
    "hull-traffic": lambda: traffic_case("bluerov2"),
}
