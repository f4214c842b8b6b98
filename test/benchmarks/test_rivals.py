import itertools
import math
import shutil
from collections import defaultdict

import numpy as np
import pytest

from benchmarks.search import rivals
from benchmarks.search.yardstick import START, reward, step

pytestmark = pytest.mark.skipif(not shutil.which("g++"), reason="the rivals need g++")

SEARCHES = [rival for rival in rivals.CPP_RIVALS if rival != "model_alone"]


def splitmix(seed):
    for count in itertools.count(1):
        z = (seed + count * 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        yield z ^ z >> 31


def plain_uct(simulations, depth, seed, new_nodes):
    """Recursive UCT on the rivals' draws, adding at most new_nodes nodes a simulation."""
    draws = splitmix(next(splitmix(seed)))
    tree = defaultdict(lambda: (np.zeros(9, int), np.zeros(9)))  # history: visits, values

    def simulate(history, state, allowance):
        if len(history) == depth:
            return 0.0
        visits, values = tree[history]
        bits = next(draws)
        untried = np.flatnonzero(visits == 0)
        if len(untried):
            action = untried[(bits >> 44) * len(untried) >> 20]
        else:
            action = np.argmax(values + 8 * np.sqrt(math.log(visits.sum()) / visits))
        state = step(state, action, [(bits >> shift) % 2**22 / 2**22 for shift in (0, 22)], None)
        child = (*history, (action, state))
        total = reward(state, None) + simulate(child, state, allowance - (child not in tree))
        if allowance > 0:
            tree.setdefault(child, tree.default_factory())
            visits[action] += 1
            values[action] += (total - values[action]) / visits[action]
        else:
            del tree[history]  # part of a rollout
        return total

    for _ in range(simulations):
        simulate((), START, new_nodes)
    return tree[()]


@pytest.mark.parametrize("rival", SEARCHES)
@pytest.mark.parametrize(("simulations", "depth"), [(5, 1), (1500, 8)])
def test_each_search_is_uct_on_the_yardstick(rival, simulations, depth):
    visits, values = plain_uct(simulations, depth, 7, 1 if rival == "strong_uct" else depth)
    outcome = rivals.run(rival, simulations, depth, 7)
    assert outcome.visits.sum() == simulations
    assert outcome.visits.tolist() == visits.tolist()
    assert outcome.values == pytest.approx(values)


def root_value(rival, seeds, simulations=5000):
    outcomes = [rivals.run(rival, simulations, 3, seed) for seed in seeds]
    assert all(outcome.visits.sum() == simulations for outcome in outcomes)
    return np.mean([outcome.values @ outcome.visits / simulations for outcome in outcomes])


@pytest.mark.parametrize("rival", [*SEARCHES, "mctx"])
def test_searches_agree_within_noise_and_beat_random_actions(rival):
    if rival == "mctx":
        pytest.importorskip("mctx")
    reference = root_value("pointer_tree", range(10, 20))
    assert root_value(rival, [0]) == pytest.approx(reference, abs=0.05)  # five deviations
    assert root_value("model_alone", [0]) < reference - 0.5


@pytest.mark.skipif(not shutil.which("valgrind"), reason="valgrind is not installed")
def test_cachegrind_counts_the_search_alone():
    few, many = (rivals.cachegrind("layered_arrays", n, 6, 0) for n in (500, 2000))
    assert many.instructions == pytest.approx(4 * few.instructions, rel=0.02)
    assert many.mispredictions < 3 * 2000  # the ends of its two loops over the layers
    assert 0 < many.first_level_misses < many.data_accesses < many.instructions
