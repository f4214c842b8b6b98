"""Waves: the trees of a plain reference, the values of dynamic programming, and vector code."""

import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference_uct import WaveReference, assert_same_tree
from small_mdps import best_values, cliff_problem, table_problem

from array_mcts_ros import InputError, Problem, Search
from array_mcts_ros.compile.vector import optimised_ir
from benchmarks.search.yardstick import PROBLEM, START, yardstick_search


def check(problem, start, depth, c, branching, count, seed, wave, deferred=True, max_nodes=None):
    options = {"seed": seed, "wave": wave, "deferred_tails": deferred, "max_nodes": max_nodes}
    search = Search(problem, depth, c, branching, count, **options)
    result = search.run(start)
    reference = WaveReference(
        *(problem, depth, c, branching, seed),
        wave=wave,
        deferred=deferred,
        max_nodes=max_nodes or math.inf,
    ).run(start, count)
    assert assert_same_tree(search.root(), reference.root) == result.nodes
    assert (result.simulations, result.overflows) == (count, reference.overflows)
    return result


@pytest.mark.parametrize("branching", [9, 1])
def test_the_yardstick_tree_is_the_references(branching):
    result = check(PROBLEM, START, 8, 8.0, branching, 3000, seed=3, wave=64)
    assert (result.overflows > 0) == (branching == 1)


@pytest.mark.parametrize(("wave", "deferred"), [(50, True), (3, False)])
def test_a_tree_with_every_option_is_the_references(wave, deferred):
    check(cliff_problem(0.9), (0.0, 0.0), 9, 0.7, 2, 1201, 0, wave, deferred)


@pytest.mark.parametrize(("n_actions", "wave"), [(1, 2), (2, 16), (14, 7)])
@settings(max_examples=20)
@given(
    depth=st.integers(1, 30),
    branching=st.integers(1, 3),
    count=st.integers(1, 400),
    exploration=st.sampled_from([0.05, 1.0, 20.0]),
    seed=st.integers(0, 2**64 - 1),
    max_nodes=st.none() | st.integers(1, 60),
)
def test_any_shape_is_the_references(
    n_actions, wave, depth, branching, count, exploration, seed, max_nodes
):
    problem = table_problem(n_actions, seed)
    check(problem, (0.0,), depth, exploration, branching, count, seed, wave, max_nodes=max_nodes)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("discount", "dtype", "wave"), [(1, "float64", 16), (0.8, "float32", 256)])
def test_root_values_converge_to_dynamic_programming(seed, discount, dtype, wave):
    problem = table_problem(2, seed, discount=discount)
    exact = best_values(problem, 4)
    result = Search(problem, 4, 1.0, 3, 400_000, seed=seed, dtype=dtype, wave=wave).run((0.0,))
    assert result.values[result.action] == pytest.approx(exact.max(), abs=0.015)
    assert exact[result.action] > exact.max() - 0.01


def test_trees_are_dealt_whole_waves_and_a_seed_repeats_them():
    search = yardstick_search(3000, trees=3, wave=64, seed=5)
    first = search.run(START, 600)
    assert [search.root(tree).visits.sum() for tree in range(3)] == [216, 192, 192]
    other = search.run(START, 600, seed=6)
    assert search.run(START, 600).values.tolist() == first.values.tolist() != other.values.tolist()
    assert search.run(START, budget=0).simulations == 64


def test_lines_are_the_best_simulations_when_lanes_end_early():
    def walk(state, action, noise, params):
        return (state[0] + action,)

    problem = Problem(walk, lambda state, _: state[0], 3, 1, terminal=lambda s, _: s[0] >= 2)
    result = Search(problem, 3, 50.0, 1, 500, wave=16).run((0.0,))
    assert result.lines[1:].tolist() == [[1, 0, 2], [2, -1, -1]]
    assert result.peaks[1:].tolist() == [5, 2]


def test_faults_are_reported_and_survived():
    def rollout(state, draw, tables):
        return int(tables[1][0] < 0) * 2

    problem = table_problem(2, seed=0, rollout=rollout)
    search = Search(problem, 5, max_simulations=500, wave=16)
    for rewards, message in ((math.inf, "not finite"), (-1.0, "rollout returned an action")):
        with pytest.raises(InputError, match=message):
            search.run((0.0,), params=(problem.params[0], np.full(6, rewards)))
    assert np.isfinite(search.run((0.0,)).values).all()


def test_the_yardstick_is_vectorised_and_says_so():
    search = yardstick_search(wave=64)
    assert (search.vectorised, search.vector_note) == (True, "")
    assert re.search(r"llvm\.sqrt\.v\d+f64", optimised_ir(search._backend.grow_trees))
    assert not yardstick_search().vectorised


def test_a_model_that_cannot_be_vectorised_runs_and_meets_no_ended_state():
    def collatz(state, action, noise, params):
        if state[0] > 40:
            raise ValueError("stepped from a terminal state")
        number, steps = np.full(1, int(state[0]) + action + 1), 0
        while number[0] != 1:
            number[0], steps = 3 * number[0] + 1 if number[0] % 2 else number[0] // 2, steps + 1
        return (state[0] + steps,)

    problem = Problem(collatz, lambda state, _: state[0], 3, 1, terminal=lambda s, _: s[0] > 40)
    check(problem, (1.0,), 6, 30.0, 1, 300, 0, wave=8)
    search = Search(problem, wave=8)
    assert not search.vectorised
    assert "a loop" in search.vector_note


@pytest.mark.parametrize("wave", [0, 1.5, 1025])
def test_a_bad_wave_is_named(wave):
    with pytest.raises(InputError, match="wave"):
        Search(PROBLEM, wave=wave)


@pytest.mark.parametrize("wave", [1, 16])
def test_its_shares_repeat_a_run_that_a_budget_cut_short(wave):
    search = yardstick_search(10**6, wave=wave, trees=3, max_nodes=20_000)
    timed, shares = search.run(START, budget=0.003), search.shares
    again = search.run(START, shares=shares)
    assert (again.visits == timed.visits).all() and (again.values == timed.values).all()
    assert search.run(START, shares=(37, 0, 64)).simulations == 101
    assert search.shares == (37, 0, 64)
    with pytest.raises(InputError, match="one count for each tree"):
        search.run(START, shares=(1, 2))


def test_naming_the_outcomes_skips_steps_and_gives_the_same_tree():
    def gust(state, action, noise, params):
        return (noise[0] < 0.2) + 2 * (noise[2] < 0.1)

    problem = cliff_problem(0.9, outcome=gust)
    assert Search(problem, wave=50).layout.recalls
    check(problem, (0.0, 0.0), 9, 0.7, 2, 1201, 0, 50)
