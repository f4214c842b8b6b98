"""A cost and a rule of your own. docs/extending.md loads the same two from a launch file."""

import math

import numpy as np

from array_mcts_ros import GridMap, Planner, Vehicle


def glare(state, t, params):
    """A cost: a second spent facing the sun, at bearing params[0], is worth one more of travel."""
    return max(math.cos(state[2] - params[0]), 0.0)


def slow(state, t, params):
    """A rule: east of x = params[1], go no faster than params[2]."""
    return max(params[1] - state[0], params[2] - math.hypot(state[3], state[4]))


if __name__ == "__main__":
    planner = Planner(Vehicle.load("atmos"), costs=[glare], rules=[slow], params=[0.0, 4.0, 0.3])
    planner.set_map(GridMap(np.zeros((100, 200), np.int8), resolution=0.05))
    planner.set_goal(8.0, 3.0)
    planner.params[2] = 0.25  # read again at each plan
    plan = planner.plan((1.0, 1.0, 0.0, 0.0, 0.0, 0.0))
    print(plan.mode, plan.costs)
