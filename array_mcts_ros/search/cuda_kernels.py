"""A whole search in one launch. The blocks watch the device's clock, and the last one merges."""

import math
from typing import Any

import numpy as np
from numba import cuda

from array_mcts_ros.compile.intrinsics import now_ns
from array_mcts_ros.compile.jit import spliced
from array_mcts_ros.search import kernel, slots, waves
from array_mcts_ros.search.layout import NO_NODE, ROOT, Forest, Tree, open_tree
from array_mcts_ros.search.outputs import RootTotals


def device_ns() -> int:
    """The simulator's clock. On a device, `cuda_clock.global_timer` stands in for it."""
    return now_ns()


def atomic_increment(counter: np.ndarray) -> int:
    return cuda.atomic.add(counter, 0, 1)


def deadline_of(setup: Any, now: int, allowed: int) -> int:
    """The time counts from the first block's start, since a small device runs blocks in turns."""
    return min(cuda.atomic.min(setup.started, 0, now), now) + allowed


def grow_trees(forest: Forest, params: Any, totals: RootTotals, allowed: int) -> None:
    """Without waves: a block is a group, and each thread grows one tree."""
    number = cuda.blockIdx.x * cuda.blockDim.x + cuda.threadIdx.x
    if number < forest.setup[0].trees:
        tree = open_tree(forest, cuda.blockIdx.x, cuda.threadIdx.x)
        kernel.plant(tree, number, params)
        now = device_ns()
        deadline = deadline_of(tree.setup, now, allowed)
        more = now < deadline or number == 0  # one simulation gives a valid action
        while more:
            more = kernel.grow(tree, 1, params) and device_ns() < deadline
    merge_if_last(forest, totals)


def grow_in_waves(forest: Forest, params: Any, totals: RootTotals, allowed: int) -> None:
    """A block is a tree, and each thread is a lane of its wave. The first also keeps count."""
    number, lane = cuda.blockIdx.x, cuda.threadIdx.x
    tree, wave = open_tree(forest, number, 0), forest.waves[number]
    counters, more = tree.counters, False  # its times are kept there, to spare registers
    if lane == 0:
        kernel.plant(tree, number, params)
        now = counters.clock[0] = device_ns()
        counters.deadline[0] = deadline_of(tree.setup, now, allowed)
        more = counters.quota[0] > 0 and (now < counters.deadline[0] or number == 0)
    while cuda.syncthreads_or(np.int32(more)):
        simulate(tree, wave, lane, lane < waves.size_of(tree), params)
        back_up(tree, wave, lane)
        more = False
        if lane == 0:
            more = waves.conclude(tree, wave, waves.size_of(tree))
            now = device_ns()
            took, counters.clock[0] = now - counters.clock[0], now
            more = more and now + took < counters.deadline[0]
    merge_if_last(forest, totals)


@spliced
def simulate(tree: Tree, wave: Any, lane: int, live: bool, params: Any) -> None:
    """Takes a lane to the horizon.

    While any lane is at a node the threads keep in step, and the first at each does its work.
    """
    depth, in_step = np.int32(len(tree.layers)), True
    tree.layers[0].node[lane] = NO_NODE
    if live:
        waves.start(tree, wave, lane)
    for layer in range(np.int32(0), depth):
        trail, stream = tree.layers[layer], waves.stream_of(tree, layer)
        if live:
            waves.draw(wave, lane, stream, params)
        in_step = in_step and cuda.syncthreads_or(np.int32(trail.node[lane] != NO_NODE)) > 0
        if in_step:
            tree.counters.shared[0] = layer + 1
            if layer + 1 < depth:
                tree.layers[layer + 1].node[lane] = NO_NODE
            choose_at_node(tree, wave, first_to_lead(trail, lane), layer, stream)
            cuda.syncthreads()
        if live:
            waves.step(wave, lane, stream, kernel.discount_of(tree), params)
            trail.action[lane] = wave.action[lane]
            waves.end_if_stuck(wave, lane, params)
        if in_step:
            room = waves.room_in(tree)
            cuda.syncthreads()
            descend_from_node(tree, wave, first_to_lead(trail, lane), layer, room, params)
            cuda.syncthreads()
        if live and (wave.ended[lane] or layer + 1 == depth):
            waves.finish(tree, wave, lane, layer + 1, params)
            live = False


def first_to_lead(trail: Any, lane: int) -> int:
    """`lane`, if it is the first at a node. Otherwise a number past the last lane."""
    node = trail.node[lane]
    leads = node != NO_NODE
    for other in range(lane):
        leads &= trail.node[other] != node
    return lane if leads else slots.wave


def next_at_node(trail: Any, lane: int) -> int:
    """The next lane at the same node, or a number past the last lane."""
    other = lane + 1
    while other < slots.wave and trail.node[other] != trail.node[lane]:
        other += 1
    return other


def choose_at_node(tree: Tree, wave: Any, lane: int, layer: int, stream: np.uint64) -> None:
    while lane < slots.wave:
        waves.choose(tree, wave, lane, layer, stream)
        lane = next_at_node(tree.layers[layer], lane)


def descend_from_node(tree: Tree, wave: Any, lane: int, layer: int, room: int, params: Any) -> None:
    while lane < slots.wave:
        node = waves.descend(tree, wave, lane, layer, room, params)
        if node != NO_NODE:
            tree.layers[layer + 1].node[lane] = node
        lane = next_at_node(tree.layers[layer], lane)


def back_up(tree: Tree, wave: Any, lane: int) -> None:
    for layer in range(tree.counters.shared[0] - 1, -1, -1):
        cuda.syncthreads()
        other = first_to_lead(tree.layers[layer], lane)
        while other < slots.wave:
            waves.back_up(tree, wave, other, layer)
            other = next_at_node(tree.layers[layer], other)
    cuda.syncthreads()


def merge_if_last(forest: Forest, totals: RootTotals) -> None:
    """The block that ends last reduces the roots, with a thread for each action."""
    setup, thread = forest.setup[0], cuda.threadIdx.x
    cuda.threadfence()
    cuda.syncthreads()
    last = thread == 0 and atomic_increment(setup.finished) == cuda.gridDim.x - 1
    cuda.threadfence()
    if cuda.syncthreads_or(np.int32(last)):
        for action in range(thread, slots.n_actions, cuda.blockDim.x):
            merge_action(forest, totals, action)
        if last:
            merge_counts(forest, totals)


def merge_action(forest: Forest, totals: RootTotals, action: int) -> None:
    columns = len(forest.counters[0].key)
    visits, returns, peak, best = np.int64(0), np.float64(0), slots.real(-math.inf), 0
    for number in range(forest.setup[0].trees):
        group, column = number // columns, number % columns
        root, counters = forest.nodes[group, ROOT], forest.counters[group]
        if root.visits[action, column] > 0:
            visits += np.int64(root.visits[action, column])
            returns += np.float64(root.visits[action, column]) * root.value[action, column]
        if counters.peak[action, column] > peak:
            peak, best = counters.peak[action, column], number
    totals.visits[action], totals.returns[action], totals.peaks[action] = visits, returns, peak
    for layer in range(forest.layers.shape[1]):
        line = forest.layers[best // columns, layer].line
        totals.lines[action, layer] = line[action, best % columns]


def merge_counts(forest: Forest, totals: RootTotals) -> None:
    columns = len(forest.counters[0].key)
    nodes = overflows = fault = 0
    for number in range(forest.setup[0].trees):
        counters, column = forest.counters[number // columns], number % columns
        nodes, overflows = nodes + counters.nodes[column], overflows + counters.overflows[column]
        fault = max(fault, counters.fault[column])
    totals.counts[0], totals.counts[1], totals.counts[2] = nodes, overflows, fault
    totals.counts[3] = forest.counters[0].mover[0]
