"""How each kind of vehicle is flown. `interface` lists what a kind's module gives."""

import functools
from types import ModuleType
from typing import Any

from array_mcts_ros.jit import Function, rebound
from array_mcts_ros.planning.kinds import boat, interface, shunting, sliding, turn_and_burn
from array_mcts_ros.planning.tuning import Kind

# A vehicle is flown as the first of these that suits it.
MODULES = {Kind.SLIDING: sliding, Kind.BOAT: boat, Kind.TURN_AND_BURN: turn_and_burn}

Swaps = tuple[tuple[Any, Any], ...]  # each is (what a kernel uses, what stands in for it)


def module_of(kind: Kind) -> ModuleType:
    return shunting if kind == Kind.SHUNTING else MODULES[kind]


@functools.cache
def for_kind(function: Function, kind: Kind, swaps: Swaps = ()) -> Any:
    """`function`, with that kind's module behind `interface`. No other kind is then compiled."""
    return rebound(function, {interface: module_of(kind), **dict(swaps)})
