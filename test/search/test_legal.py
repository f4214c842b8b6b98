"""`Problem(legal=...)`: an illegal action is never taken, in the tree or below it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from reference_uct import assert_grows_as_the_reference
from small_mdps import best_values, cliff_legal, cliff_problem, table_legal, table_problem

from array_mcts_ros import InputError, Problem, Search

MODES = {"deferred": {}, "paper": {"deferred_tails": False}, "waves": {"wave": 16}}
every_mode = pytest.mark.parametrize("mode", MODES.values(), ids=MODES)


@every_mode
@pytest.mark.parametrize(
    ("problem", "start"),
    [
        (cliff_problem(0.9, legal=cliff_legal), (0.0, 0.0)),  # its rollout breaks the rules
        (table_problem(3, seed=3, legal=table_legal), (0.0,)),
    ],
    ids=["cliff", "table"],
)
def test_the_tree_is_the_references(problem, start, mode):
    assert_grows_as_the_reference(problem, start, mode)


@every_mode
@pytest.mark.parametrize("seed", range(3))
def test_root_values_converge_to_dynamic_programming(seed, mode):
    problem = table_problem(3, seed, legal=table_legal)
    exact = best_values(problem, 4)
    search = Search(problem, 4, 1.0, 3, 400_000, **mode)
    result = search.run((0.0,))
    assert result.values[result.action] == pytest.approx(exact.max(), abs=0.015)
    assert (result.visits[1], result.values[1], result.peaks[1]) == (0, -math.inf, -math.inf)
    assert search.root().values[1] == 0
    assert result.lines[1].tolist() == [-1] * 4


@every_mode
def test_with_none_legal_the_episode_ends_and_such_a_start_is_an_error(mode):
    problem = Problem(
        lambda state, action, noise, params: (state[0] + 1 if action == 29 else math.nan,),
        lambda state, params: -1.0 + 0 * state[0],
        n_actions=30,
        state_dim=1,
        leaf_value=lambda state, params: 100.0,
        legal=lambda state, action, params: action == 29 and state[0] < 3,
    )
    search = Search(problem, 3, max_simulations=100, **mode)
    with pytest.raises(InputError, match=r"from \(3.0,\): no action is legal"):
        search.run((3.0,))
    for start, value in ((2.0, -1), (0.0, -3), (-1.0, 97)):
        result = search.run((start,))
        assert (result.action, result.values[29], result.overflows) == (29, value, 0)


@every_mode
def test_a_reward_of_minus_infinity_is_still_an_error(mode):
    problem = table_problem(3, seed=3, legal=table_legal)
    with pytest.raises(InputError, match="not finite"):
        Search(problem, 9, **mode).run((0.0,), params=(problem.params[0], np.full(6, -math.inf)))


def test_legal_must_be_a_function():
    with pytest.raises(InputError, match="legal must be a function"):
        replace(cliff_problem(1.0), legal=[0, 1])
