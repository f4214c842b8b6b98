"""The objective's derivatives, iLQR's steps, and what a plan says of them."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

from array_mcts_ros import GridMap, Obstacle, Planner, Vehicle
from array_mcts_ros.compile.jit import compiled
from array_mcts_ros.planning.costs.contouring import error_of
from array_mcts_ros.planning.costs.objective import TERMS, objective, step_to
from array_mcts_ros.planning.mpc import box_qp


@given(st.integers(0, 10_000), st.integers(1, 9))
def test_a_bounded_step_is_the_least_squares_one_and_its_gains_are_its_slopes(seed, count):
    random, size = np.random.default_rng(seed), count + 3
    root, target = random.normal(size=(size + 2, size)), random.normal(size=size + 2)
    bounds = random.random((2, count)) * [[-1], [1]]
    bounds[0] *= random.random(count) < 0.6  # a valve that is shut
    tableau, free, step = np.column_stack([root.T @ root, -root.T @ target]), *np.zeros((2, count))
    box_qp.solve(tableau, bounds, free, step)

    def best(state):
        return lsq_linear(root[:, :count], target - root[:, count:] @ state, bounds, "bvls").x

    assert step == pytest.approx(best(np.zeros(3)), abs=1e-7)
    gains = free[:, None] * tableau[:count, count:size]
    assert step + gains @ np.full(3, 1e-6) == pytest.approx(best(np.full(3, 1e-6)), abs=1e-8)


def total(context, state, time, quadratic):
    motion = state[0], state[1], state[2], state[3], state[4], state[5]
    step, error = step_to(context, motion, time, 0.3), error_of(context, motion, state[6], time)
    return objective(context, step, error, 0.3, quadratic)


@pytest.mark.parametrize(
    ("name", "reference"),
    [("atmos", "goal"), ("atmos", "path"), ("wamv", "goal"), ("wamv", "path")],
)
def test_each_terms_gradient_is_the_slope_of_its_value(name, reference):
    planner, cells = Planner(Vehicle.load(name)), np.zeros((40, 40), bool)
    size, speed, cells[22:24, 23:26] = planner.vehicle.radius, planner.max_speed, True
    planner.set_map(GridMap(cells, size, (-20 * size, -20 * size, 0.0)))
    if reference == "goal":
        planner.set_goal(10 * size, 5 * size, 1.0)
    else:
        planner.set_path(size * np.array([(0, 0), (2, 0), (2, -9)]), speed / 2)
    planner.set_obstacles([Obstacle(2 * size, -2 * size, -0.2 * speed, 0.1 * speed, size)])
    planner.plan((0.0,) * 6, simulations=16)
    context, random = planner._search._problem.context, np.random.default_rng(0)
    value, errors, met = compiled(total), [], np.zeros(len(TERMS) - 1, bool)
    for _ in range(300):
        scales = 2 * size, 2 * size, 2.0, 0.7 * speed, 0.7 * speed, 1.0, size
        state, quadratic = (
            random.normal((2 * size, 0, 0, 0, 0, 0, 4 * size), scales),
            np.zeros((7, 8)),
        )
        met |= np.array(value(context, state, 2.0, quadratic)) != 0
        ends = [
            [sum(value(context, state + side * nudge, 2.0, quadratic.copy())) for side in (1, -1)]
            for nudge in 1e-6 * np.eye(7)
        ]
        slopes = -np.diff(ends)[:, 0] / 2e-6
        errors.append(np.abs(quadratic[:, 7] - slopes).max() / np.abs(slopes).max())
    assert met[:6].all() and np.quantile(errors, 0.9) < 0.02


def test_the_costs_of_a_plan_add_up_to_what_chose_it():
    planner = Planner(Vehicle.load("atmos"))
    planner.set_map(GridMap(np.zeros((40, 80), bool), 0.1))
    planner.set_goal(7.0, 3.0, 1.0)
    plan = planner.plan((1.0, 0.33, 0.0, 0.3, -0.05, 0.0), simulations=256)
    best, scene = (
        planner._pilot.deliberation.solutions[0],
        planner._search._problem.context.scene[0],
    )
    standing = scene["weights"]["progress"] * plan.cost_to_go * 1.15 * scene["grid"]["horizon"]
    assert sum(plan.costs.values()) == pytest.approx(best.cost + standing)
    assert min(plan.costs[name] for name in ("to_go", "straying", "closeness", "fuel")) > 0
    assert plan.mode == "search" and math.isclose(planner.candidates()[0].extra_cost, 0.0)
