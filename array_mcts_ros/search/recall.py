"""In a CPU's wave, a step that the tree has already taken is recalled, not worked out again.

That needs a problem with no noise, or with `outcome`. A lane gets a slot at its first new step.
"""

from typing import Any

import numpy as np

from array_mcts_ros.compile.jit import spliced
from array_mcts_ros.search import draws, slots, waves
from array_mcts_ros.search.layout import NO_NODE, Tree
from array_mcts_ros.search.selection import rollout_action

NO_SLOT = np.uint64(2**32)


@spliced
def step_from_memory(
    tree: Tree, wave: Any, lane: Any, layer: int, live: int, stream: np.uint64, params: Any
) -> int:
    """For a lane with no slot. If the step is new, it takes the next. Returns the slots in use."""
    trail, word = tree.layers[layer], draws.step_word(stream, lane, 0)
    node = tree.nodes[trail.node[lane]]
    state, first = slots.read_state(node.state, 0), np.int64(0)
    if node.total[0] == 0:
        first, sound = rollout_action(state, word, params)
        wave.unsound[0] |= np.uint32(not sound)
    action = waves.take_turn(tree, lane, layer, stream, first)
    label, child = label_of(state, action, word, params), np.uint32(node.child[action, 0])
    while child != NO_NODE and tree.nodes[child].label[0] != label:
        child = tree.nodes[child].sibling[0]
    if child != NO_NODE:
        trail.gain[lane], tree.layers[layer + 1].node[lane] = tree.nodes[child].gain[0], child
        return live
    slot = wave.slot[lane] = np.uint64(live)
    slots.write_state(wave.state, slot, state)
    wave.tail[slot], wave.weight[slot] = 0.0, 1.0
    wave.lane[slot], wave.action[slot] = lane, action
    return live + 1


@spliced
def remember(tree: Tree, index: Any, lane: Any, layer: int, stream: np.uint64, params: Any) -> None:
    """Notes in a new node what led to it."""
    trail, node = tree.layers[layer], tree.nodes[index]
    state = slots.read_state(tree.nodes[trail.node[lane]].state, 0)
    node.label[0] = label_of(state, trail.action[lane], draws.step_word(stream, lane, 0), params)
    node.gain[0] = trail.gain[lane]


def label_of(state: slots.State, action: Any, word: np.uint64, params: Any) -> np.int32:
    return np.int32(slots.outcome(state, np.int64(action), slots.noise_from(word), params))  # type: ignore[arg-type]


# What stands in for those when steps cannot be recalled.
NO_RECALL = {
    step_from_memory: spliced(lambda tree, wave, lane, layer, live, stream, params: live),
    remember: spliced(lambda tree, index, lane, layer, stream, params: None),
}
