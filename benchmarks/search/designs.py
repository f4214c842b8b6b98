"""Other designs for the kernel, each measured by swapping one of its functions."""

import re
from dataclasses import replace
from unittest import mock

import numpy as np

from array_mcts_ros.compile.jit import CPU_KERNELS
from array_mcts_ros.search import Search, binding, cpu, draws, kernel, selection, slots
from array_mcts_ros.search.layout import ROOT
from benchmarks.search import yardstick
from benchmarks.search.timing import DEPTH, engine_timer, median_seconds, one_core
from benchmarks.search.yardstick import START, yardstick_search


def swapped(substitutes, build, *arguments, **options):
    """`build(...)`, with kernel functions replaced in every `Search` that it makes."""

    def bind(*given):
        return binding.bind(*given) | substitutes

    with mock.patch("array_mcts_ros.search.search.bind", bind):
        return build(*arguments, **options)


def original(function):
    """A copy that is not itself swapped, for a substitute to call."""
    copy = type(function)(function.__code__, function.__globals__)
    vars(copy).update(vars(function))
    return copy


_paper_select_action = original(selection.select_action)


def hybrid_select_action(tree, node, state, word, params):
    """The paper's proposal: fully expanded nodes bypass the branch-free code."""
    if node.total[tree.column] >= slots.n_actions:
        return np.int64(node.best[tree.column])
    return _paper_select_action(tree, node, state, word, params)


_SCALAR = {selection.best_action: original(selection.best_action)}
_VECTOR = {selection.best_action: cpu.vector_best_action}


def argmax_by_width():
    for n_actions in (16, 32, 64):
        problem = replace(yardstick.PROBLEM, n_actions=n_actions, step=any_of_nine)
        searches = {
            name: swapped(argmax, Search, problem, DEPTH, 8.0)
            for name, argmax in (("scalar", _SCALAR), ("vector", _VECTOR))
        }
        times = median_seconds({name: engine_timer(each) for name, each in searches.items()}, 9)
        print(
            f"{n_actions} actions: vector over scalar time {times['vector'] / times['scalar']:.2f}"
        )
    wide = uncached(Search, problem)._backend.grow_trees
    print(f"vector instructions with 64: {packed_instructions(wide)}")


def any_of_nine(state, action, noise, params):
    return yardstick.step(state, action % 9, noise, params)


def kernel_variants():
    hybrid = {selection.select_action: hybrid_select_action}
    searches = {
        "default": yardstick_search(),
        "vector argmax": swapped(_VECTOR, yardstick_search),
        "float32": yardstick_search(dtype="float32"),
        "paper mode": yardstick_search(deferred_tails=False),
        "paper mode with the hybrid": swapped(hybrid, yardstick_search, deferred_tails=False),
    }
    times = median_seconds({name: engine_timer(search) for name, search in searches.items()}, 21)
    for name, seconds in times.items():
        print(f"{name}: {seconds / times['default']:.2f} times the default's time")


def packed_instructions(dispatcher):
    """How often each vector arithmetic instruction stands in freshly compiled x86 code."""
    (assembly,) = dispatcher.inspect_asm().values()
    found = re.findall(r"\b(v(?:add|mul|max|cmp\w*|sqrt)pd)\b.*%([yz]mm)", assembly)
    return {" ".join(pair): found.count(pair) for pair in sorted(set(found))}


def uncached(build, *arguments):
    CPU_KERNELS.clear()
    with mock.patch("array_mcts_ros.compile.disk_cache.enable"):
        return build(*arguments)


_plant = original(kernel.plant)


def plant_on_old_root(tree, number, params):
    """Starts afresh only if the root is empty."""
    if tree.nodes[ROOT].total[0] == 0:
        _plant(tree, number, params)
    tree.counters.key[0] = draws.tree_key(tree.setup.seed, number)
    tree.counters.simulations[0] = 0


def episode(search, simulations, seed, reuse):
    """The return of DEPTH steps in closed loop, and the mean share of inherited visits."""
    random, nodes = np.random.default_rng(seed), search._backend.nodes(0)
    state, total, inherited = START, 0.0, []
    nodes["total"][ROOT] = 0
    for step in range(DEPTH):
        result = search.run(state, simulations, seed=seed * DEPTH + step)
        inherited.append(1 - simulations / result.simulations)
        state = yardstick.step(state, result.action, random.random(2), None)
        total += yardstick.reward(state, None)
        kept = [node.index for node in search.root().outcomes(result.action) if node.state == state]
        nodes[ROOT] = nodes[kept[0] if kept and reuse else 0]
    return total, np.mean(inherited)


def subtree_reuse():
    """In the paper's mode, whose subtrees can move up a layer: a deferred tail's draws cannot."""
    search = swapped({kernel.plant: plant_on_old_root}, yardstick_search, deferred_tails=False)
    for simulations in (200, 2000):
        fresh, reused = (
            np.array([episode(search, simulations, seed, reuse) for seed in range(300)])
            for reuse in (False, True)
        )
        gain = reused[:, 0] - fresh[:, 0]
        print(
            f"N = {simulations}: return {fresh[:, 0].mean():.2f} afresh; reuse inherits"
            f" {reused[:, 1].mean():.0%} of the visits and changes it by {gain.mean():+.2f}"
            f" +- {gain.std() / np.sqrt(len(gain)):.2f}"
        )


def report(out):
    with one_core():
        kernel_variants()
        argmax_by_width()
        subtree_reuse()
