"""A wave on a CPU: the tree's work lane by lane, and the model's in vectors."""

from typing import Any

import numpy as np

from array_mcts_ros.compile.intrinsics import monotonic_ns
from array_mcts_ros.compile.jit import outlined, spliced
from array_mcts_ros.compile.vector import VECTOR, in_lanes, prefetch
from array_mcts_ros.search import kernel, recall, slots, waves
from array_mcts_ros.search.layout import NO_NODE, ROOT, Forest, Tree, open_tree


def grow_trees(forest: Forest, first: int, last: int, deadline: int, params: Any) -> None:
    """Searches trees `first` to `last` in turn, each for its share of the time that is left."""
    for number in range(first, last):
        tree, wave = open_tree(forest, number, 0), forest.waves[number]
        kernel.plant(tree, number, params)
        now = monotonic_ns()  # type: ignore[call-arg]
        until = now + (deadline - now) // (last - number)
        more = tree.counters.quota[0] > 0 and (now < deadline or number == 0)
        while more:
            more = run_wave(tree, wave, params)
            before, now = now, monotonic_ns()  # type: ignore[call-arg]
            more &= now + (now - before) < until


@spliced
def run_wave(tree: Tree, wave: Any, params: Any) -> bool:
    depth = len(tree.layers)
    count = waves.size_of(tree)
    live: Any = np.int64(0) if slots.recalls else count
    for lane in range(count):
        if slots.recalls:
            tree.layers[0].node[lane], wave.slot[lane], wave.unsound[lane] = ROOT, recall.NO_SLOT, 0
        else:
            waves.start(tree, wave, lane)
        tree.layers[0].inside[lane] = lane
    for layer in range(depth):
        tree.layers[layer].count = 0 if layer else count
    for layer in range(depth):
        stream, drawn = waves.stream_of(tree, layer), live
        if live > 0:
            fill_last_vector(wave, live)
            draw_all(wave, live, stream, params)
        live = choose_all(tree, wave, layer, live, stream, params)
        if live > drawn:
            fill_last_vector(wave, live)
        if live > 0:
            step_all(wave, live, stream, kernel.discount_of(tree), params)
        for slot in range(live):
            tree.layers[layer].action[wave.lane[slot]] = wave.action[slot]
            waves.end_if_stuck(wave, np.uint64(slot), params)
        descend_all(tree, wave, layer, stream, params)
        if slots.can_end or layer + 1 == depth:
            live = retire(tree, wave, live, layer + 1, params)
        if live == 0 and (layer + 1 == depth or tree.layers[layer + 1].count == 0):
            break
    for layer in range(depth - 1, -1, -1):
        trail = tree.layers[layer]
        for index in range(trail.count):
            waves.back_up(tree, wave, trail.inside[index], layer)
    return waves.conclude(tree, wave, count)


@outlined
def draw_all(lanes: Any, live: int, stream: np.uint64, params: Any) -> None:
    in_lanes(waves.draw, lanes, live, (stream, params))  # type: ignore[call-arg]


def draw_each(wave: Any, live: int, stream: np.uint64, params: Any) -> None:
    """`draw_all` with `legal` or `prior`, whose loops over the actions are not vectorised."""
    for slot in range(whole_vectors(wave, live)):
        waves.draw(wave, np.uint64(slot), stream, params)


@outlined
def step_all(lanes: Any, live: int, stream: np.uint64, discount: float, params: Any) -> None:
    in_lanes(waves.step, lanes, live, (stream, discount, params))  # type: ignore[call-arg]


@spliced
def choose_all(tree: Tree, wave: Any, layer: int, live: int, stream: np.uint64, params: Any) -> int:
    """Returns the slots in use."""
    trail = tree.layers[layer]
    for index in range(trail.count):
        lane = trail.inside[index]
        if slots.recalls and wave.slot[lane] == recall.NO_SLOT:
            live = recall.step_from_memory(tree, wave, lane, layer, live, stream, params)
            continue
        waves.choose(tree, wave, lane, layer, stream)
        child = tree.nodes[trail.node[lane]].child[trail.action[lane], 0]
        prefetch(tree.nodes[np.uint32(child)])  # type: ignore[call-arg]
    return live


@spliced
def descend_all(tree: Tree, wave: Any, layer: int, stream: np.uint64, params: Any) -> None:
    trail, room = tree.layers[layer], waves.room_in(tree)
    for index in range(trail.count):
        lane = trail.inside[index]
        if slots.recalls and wave.slot[lane] == recall.NO_SLOT:
            node = tree.layers[layer + 1].node[lane]
        else:
            stored = tree.counters.nodes[0]
            node = waves.descend(tree, wave, lane, layer, room, params)
            if slots.recalls and tree.counters.nodes[0] > stored:
                recall.remember(tree, np.uint32(ROOT + stored), lane, layer, stream, params)
        if node != NO_NODE:
            below = tree.layers[layer + 1]
            below.node[lane], below.inside[below.count] = node, lane
            below.count += 1


@spliced
def retire(tree: Tree, wave: Any, live: int, steps: int, params: Any) -> int:
    """Finishes the simulations that are over, and packs the rest together. Returns their count."""
    for slot in range(live - 1, -1, -1):
        if wave.ended[slot] or steps == len(tree.layers):
            waves.finish(tree, wave, np.uint64(slot), steps, params)
            live -= 1
            if slot < live:
                copy_slot(wave, live, slot)
                wave.slot[wave.lane[slot]] = slot
    return live


@spliced
def fill_last_vector(wave: Any, live: int) -> None:
    """Spare slots repeat a live one, so that the model never meets a state that it should not."""
    for slot in range(live, whole_vectors(wave, live)):
        copy_slot(wave, live - 1, slot)


@spliced
def whole_vectors(wave: Any, live: int) -> int:
    return min(-(-live // VECTOR) * VECTOR, len(wave.tail))


def copy_slot(wave: Any, source: int, target: int) -> None:
    old, new = np.uint64(source), np.uint64(target)
    slots.write_state(wave.state, new, slots.read_state(wave.state, old))
    wave.tail[new], wave.weight[new] = wave.tail[old], wave.weight[old]
    wave.lane[new], wave.action[new] = wave.lane[old], wave.action[old]
