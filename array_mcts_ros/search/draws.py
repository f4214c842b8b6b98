"""Counter-based random draws: a pure function of (seed, tree, simulation, layer).

Any step of any simulation can therefore be replayed, on any backend.
"""

from typing import Any

import numpy as np

from array_mcts_ros.search import slots

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)
_CHOICE = np.uint64(0xD1342543DE82EF95)
_LOW_HALF = np.uint64(0xFFFFFFFF)
_HALF = np.uint64(32)

MAX_DEPTH = 4096


def mix(counter: np.uint64) -> np.uint64:
    """SplitMix64's output function."""
    bits = (counter ^ (counter >> np.uint64(30))) * _MIX_1
    bits = (bits ^ (bits >> np.uint64(27))) * _MIX_2
    return bits ^ (bits >> np.uint64(31))


def tree_key(seed: np.uint64, tree: int) -> np.uint64:
    return mix(mix(seed + _GOLDEN) + np.uint64(tree) * _GOLDEN)


def skip(key: np.uint64, simulation: Any, layer: int) -> np.uint64:
    """The key whose first simulation and layer are these of `key`."""
    return key + (np.uint64(simulation) * np.uint64(MAX_DEPTH) + np.uint64(layer)) * _GOLDEN


def step_word(key: np.uint64, simulation: Any, layer: int) -> np.uint64:
    """The 64 random bits from which one step takes all its draws."""
    return mix(skip(key, simulation, layer))


def noise(word: np.uint64, index: int) -> float:
    """A step's noise number `index`, uniform in [0, 1). A word gives two."""
    bits = word if index < 2 else mix(word + np.uint64(index // 2) * _GOLDEN)
    return unit(bits >> _HALF if index % 2 else bits & _LOW_HALF)


def choice_bits(word: np.uint64) -> np.uint64:
    """32 bits for choosing the step's action."""
    return (word * _CHOICE) >> _HALF


def choose(word: np.uint64, count: Any) -> np.int64:
    """A whole number below `count`."""
    return np.int64((choice_bits(word) * np.uint64(count)) >> _HALF)


def unit(bits: np.uint64) -> float:
    return slots.real(np.int64(bits >> slots.noise_shift)) * slots.noise_scale
