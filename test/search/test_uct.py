"""The search is UCT: the same trees as a plain one, and the values of dynamic programming."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference_uct import Reference, assert_same_tree
from small_mdps import best_values, cliff_problem, table_problem

from array_mcts_ros import Search
from benchmarks.search.yardstick import PROBLEM, START, yardstick_search

both_modes = pytest.mark.parametrize("deferred", [True, False], ids=["deferred", "paper"])


def check_against_reference(problem, start, depth, c, branching, count, deferred, seed=0):
    search = Search(problem, depth, c, branching, count, seed=seed, deferred_tails=deferred)
    result = search.run(start, count)
    reference = Reference(problem, depth, c, branching, seed).run(start, count)
    assert assert_same_tree(search.root(), reference.root) == result.nodes
    assert (result.simulations, result.overflows) == (count, reference.overflows)
    return result


@both_modes
@pytest.mark.parametrize("branching", [9, 1, [3, 2, 2, 1, 1, 1, 1, 1]])
def test_yardstick_tree_is_plain_ucts(deferred, branching):
    result = check_against_reference(PROBLEM, START, 8, 8.0, branching, 1500, deferred, seed=3)
    assert (result.overflows > 0) == (branching != 9)


@both_modes
@pytest.mark.parametrize("discount", [1.0, 0.9, 0.2, 0.0])
def test_tree_with_every_option_is_plain_ucts(deferred, discount):
    check_against_reference(cliff_problem(discount), (0.0, 0.0), 9, 0.7, 2, 1200, deferred)


@both_modes
@pytest.mark.parametrize("n_actions", [1, 2, 5, 64])
@settings(max_examples=12)
@given(
    depth=st.sampled_from([1, 2, 3, 7, 100]) | st.integers(1, 100),
    branching=st.integers(1, 3),
    count=st.integers(1, 150),
    exploration=st.sampled_from([0.05, 1.0, 20.0]),
    seed=st.integers(0, 2**64 - 1),
)
def test_any_shape_is_plain_ucts(deferred, n_actions, depth, branching, count, exploration, seed):
    problem = table_problem(n_actions, seed)
    check_against_reference(problem, (0.0,), depth, exploration, branching, count, deferred, seed)


def check_invariants(node, depth, branching, seen):
    assert node.index not in seen
    seen.add(node.index)
    assert node.visits.max() <= 1 or node.visits.min() >= 1  # no action twice before all once
    for action in node.visits.nonzero()[0]:
        children = node.outcomes(action)
        assert 0 <= node.values[action] + 1e-9 <= 0.9 * depth + 2e-9
        assert len({child.state for child in children}) == len(children) <= branching
        assert sum(child.visits.sum() for child in children) <= node.visits[action]
        for child in children:
            check_invariants(child, depth - 1, branching, seen)


@both_modes
@pytest.mark.parametrize("n_actions", [1, 2, 5, 64])
@settings(max_examples=12)
@given(depth=st.integers(2, 100), max_nodes=st.integers(1, 300), seed=st.integers(0, 99))
def test_a_full_arena_keeps_the_tree_sound(deferred, n_actions, depth, max_nodes, seed):
    problem = table_problem(n_actions, seed)
    search = Search(problem, depth, 1.0, 2, 600, deferred_tails=deferred, max_nodes=max_nodes)
    result = search.run((0.0,), 600)
    seen = set()
    check_invariants(search.root(), depth, 2, seen)
    assert len(seen) == result.nodes <= max_nodes
    assert result.visits.sum() == 600


def test_with_room_for_the_root_alone_values_are_those_of_random_tails():
    problem = table_problem(2, seed=1)
    result = Search(problem, 2, 1e6, 3, 40_000, max_nodes=1).run((0.0,))
    successors, rewards = problem.params
    chances = [0.6, 0.3, 0.1]
    tails = (rewards[successors] @ chances).mean(axis=1)
    assert result.values == pytest.approx((rewards + tails)[successors[0]] @ chances, abs=0.01)
    assert result.overflows == 40_000 - 2


@pytest.mark.parametrize("n_actions", [1, 2, 5])
@pytest.mark.parametrize("exploration", [0.0, 50.0])
def test_the_default_arena_never_fills(n_actions, exploration):
    search = Search(table_problem(n_actions, 4), 60, exploration, 3, 20_000)
    assert search.run((0.0,)).overflows == 0


@pytest.mark.parametrize("scale", [2.0**-200, -(2.0**-140), 2.0**200, -(2.0**200)])
def test_both_modes_agree_on_rewards_that_float32_cannot_hold(scale):
    problem = table_problem(5, seed=1)
    params = problem.params[0], problem.params[1] * scale
    default, paper = (
        Search(problem, 4, 0.5 * abs(scale), 3, 3000, deferred_tails=deferred)
        .run((0.0,), params=params)
        .visits.tolist()
        for deferred in (True, False)
    )
    assert default == paper


def test_both_modes_give_the_same_full_size_tree():
    default, paper = yardstick_search(), yardstick_search(deferred_tails=False)
    ours, theirs = default.run(START), paper.run(START)
    assert ours.visits.tolist() == theirs.visits.tolist()
    assert ours.values == pytest.approx(theirs.values, rel=1e-12)
    assert default.memory_bytes < paper.memory_bytes / 4


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("discount", "dtype"), [(1.0, "float64"), (0.8, "float32")])
def test_root_values_converge_to_dynamic_programming(seed, discount, dtype):
    problem = table_problem(2, seed, discount=discount)
    exact = best_values(problem, 4)
    result = Search(problem, 4, 1.0, 3, 400_000, seed=seed, dtype=dtype).run((0.0,))
    assert result.values[result.action] == pytest.approx(exact.max(), abs=0.015)
    assert exact[result.action] > exact.max() - 0.01


def test_trees_share_the_simulations_and_merge_by_visits():
    search = yardstick_search(1000, 6, trees=3, seed=5)
    result = search.run(START, 1000)
    for tree, count in enumerate((334, 333, 333)):
        reference = Reference(PROBLEM, 6, 8.0, 9, 5, tree).run(START, count)
        assert_same_tree(search.root(tree), reference.root)
    roots = [search.root(tree) for tree in range(3)]
    assert result.visits.tolist() == sum(root.visits for root in roots).tolist()
    assert result.values == pytest.approx(sum(r.visits * r.values for r in roots) / result.visits)
    assert result.action == np.argmax(result.values)
