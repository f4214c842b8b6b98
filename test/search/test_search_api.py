"""What a user of `Search` sees: limits, repeats, errors and the cache."""

import math
import subprocess
import sys
import threading

import numba
import numpy as np
import pytest
from small_mdps import table_problem

from array_mcts_ros import InputError, Problem, Search
from benchmarks.search.yardstick import PROBLEM, START, yardstick_search


def walk(state, action, noise, params):
    return (state[0] + action,)


def height(state, params):
    return state[0]


def test_a_seed_repeats_a_run_whatever_ran_between():
    search = yardstick_search(3000, trees=2, seed=7)
    first = search.run(START, 2000)
    other = search.run(START, 2000, seed=8)
    search.run((3.0, 3.0, 0.0, 0.0), 3000)
    assert search.run(START, 2000).values.tolist() == first.values.tolist() != other.values.tolist()


@pytest.mark.parametrize("trees", [1, 5])
def test_no_time_at_all_still_gives_a_tried_action(trees):
    result = yardstick_search(trees=trees).run(START, budget=0)
    assert result.simulations == result.visits[result.action] == 1
    assert math.isfinite(result.values[result.action])


def test_whichever_limit_comes_first_ends_the_run():
    search = yardstick_search(2_000_000, 100, max_nodes=1000)
    assert search.run(START, 100, budget=60).simulations == 100
    timed = search.run(START, budget=0.01)
    assert timed.simulations < 2_000_000
    assert timed.seconds >= 0.0075  # it may stop a little early, to return on time


def test_the_gil_is_released():
    search = yardstick_search(2_000_000, 100, max_nodes=1000)
    counts = set()
    worker = threading.Thread(target=search.run, args=(START, 200_000))
    worker.start()
    while worker.is_alive():
        counts.add(int(search.root().visits.sum()))
    assert any(0 < count < 200_000 for count in counts)


def test_lines_are_the_best_simulations():
    search = Search(Problem(walk, height, 3, 1), 4, 50.0, 1, 3000)
    result = search.run((0.0,))
    assert result.lines.tolist() == [[first, 2, 2, 2] for first in range(3)]
    assert result.peaks.tolist() == [12, 16, 20]
    ending = Problem(walk, height, 3, 1, terminal=lambda state, params: state[0] >= 2)
    assert Search(ending, 3, 50.0, 1, 500).run((0.0,)).lines[1:].tolist() == [
        [1, 0, 2],
        [2, -1, -1],
    ]


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
def test_a_reward_that_is_not_finite_is_an_error_that_the_search_survives(bad):
    problem = table_problem(2, seed=0)
    search = Search(problem, 5, max_simulations=500)
    rewards = problem.params[1].copy()
    rewards[problem.params[0][0, 1, 2]] = bad
    with pytest.raises(InputError, match="reward.* not finite"):
        search.run((0.0,), params=(problem.params[0], rewards))
    assert np.isfinite(search.run((0.0,)).values).all()


def test_a_rollout_action_out_of_range_is_an_error():
    problem = Problem(walk, height, 3, 1, rollout=lambda state, draw, params: 3)
    with pytest.raises(InputError, match="rollout returned an action outside"):
        Search(problem, max_simulations=10).run((0.0,))


@pytest.mark.parametrize(
    ("step", "message"),
    [
        (lambda state, action, noise, params: (1.0, 2.0), "tuple of state_dim numbers"),
        (lambda state, action, noise, params: (open("x"),), r"open.*test_search_api.py, line \d+"),  # noqa: SIM115
    ],
)
def test_a_model_that_does_not_compile_gets_one_line(step, message):
    with pytest.raises(InputError, match=message) as caught:
        Search(Problem(step, height, 2, 1))
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("role", "function", "message"),
    [
        ("reward", lambda state, params: stat[0], "the name 'stat' is not defined"),  # noqa: F821
        ("legal", lambda state, params: True, r"must take \(state, action, params\)"),
        ("leaf_value", lambda state, params: 1.0 if state[0] else None, "without returning"),
        ("prior", lambda state, action, params: params, "must return a number"),
    ],
)
def test_a_mistake_names_its_function_and_its_file(role, function, message):
    with pytest.raises(InputError, match=rf"{role} \(.*test_search_api.py, line \d+\).*{message}"):
        Search(Problem(walk, **{"reward": height, role: function}, n_actions=2, state_dim=1))


def test_a_terminal_start_is_refused():
    problem = Problem(walk, height, 3, 1, terminal=lambda state, params: state[0] == 0)
    with pytest.raises(InputError, match="that state is terminal"):
        Search(problem, max_simulations=10).run((0.0,))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"depth": 0}, "depth"),
        ({"depth": 2.5}, "depth"),
        ({"exploration": math.nan}, "exploration"),
        ({"state_branching": [1, 2]}, "2 entries, but depth is 12"),
        ({"state_branching": 0}, "state_branching"),
        ({"trees": 0}, "trees"),
        ({"backend": "gpu"}, "backend must be one of"),
        ({"dtype": "int"}, "dtype"),
        ({"max_simulations": 10**9}, "MiB of memory, past the limit of 4,096"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        Search(PROBLEM, **options)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (((0.0,),), "state must be 4 numbers"),
        (((0.0, math.nan, 0.0, 0.0),), r"state\[1\]"),
        ((START, 101), "past max_simulations"),
        ((START, 0), "simulations"),
        ((START, None, -1), "budget"),
    ],
)
def test_bad_runs_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        yardstick_search(100).run(*arguments)


def test_a_model_may_use_closures_jitted_helpers_and_scratch_arrays():
    scale = 3.0
    double = numba.njit(lambda value: 2 * value)

    def reward(state, params):
        return scale * double(np.full(2, state[0]).sum())

    assert Search(Problem(walk, reward, 2, 1), 1).run((0.0,), 10).values.tolist() == [0.0, 12.0]


def test_the_cache_is_used_but_never_serves_an_edited_model(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "model.py").write_text(
        "import helper\n"
        "from array_mcts_ros import Problem, Search\n"
        "step = lambda state, action, noise, params: state\n"
        "search = Search(Problem(step, lambda state, params: helper.prize(), 1, 1), 1)\n"
        "hits = sum(search._backend.grow_trees.stats.cache_hits.values())\n"
        "print(search.run((0.0,), 1).values[0], hits)\n"
    )

    def run(helper):
        (tmp_path / "helper.py").write_text(helper)
        return subprocess.check_output([sys.executable, "-B", "model.py"], cwd=tmp_path).split()

    helper = "SIZE = 1.0\ndef prize(): return SIZE + 1\n"
    assert run(helper) == [b"2.0", b"0"]
    assert run(helper) == [b"2.0", b"1"]
    assert run(helper.replace("1.0", "5.0")) == [b"6.0", b"0"]
    assert run(helper.replace("+", "-")) == [b"0.0", b"0"]
