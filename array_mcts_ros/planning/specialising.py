"""Makes the planner's kernels for one kind of vehicle, with a disc or with a footprint, on a
route or on a reference that moves.

This is the one place where they are specialised. No other kind's code is then compiled.
"""

import functools
from typing import Any

import numpy as np

from array_mcts_ros.compile.jit import Function, compiled, rebound
from array_mcts_ros.planning import actions, outline, world
from array_mcts_ros.planning.costs import straying, to_go, traffic
from array_mcts_ros.planning.policies import (
    MODULES,
    following,
    guidance,
    interface,
    leg_guidance,
    preview_guidance,
    shunting,
    sliding,
)
from array_mcts_ros.planning.settings import Kind, Tuning

Swaps = tuple[tuple[Any, Any], ...]  # each is (what a kernel uses, what stands in for it)

KINDS = {**MODULES, Kind.SHUNTING: shunting}
_HULL = {
    world.clearance_of: outline.clearance_of,
    world.swept_clearance: outline.swept_clearance,
    traffic.from_hull: outline.from_hull,
    guidance.cost_to_go: leg_guidance.cost_to_go,
}
_FOLLOWING = {
    following.follow: preview_guidance.follow,
    actions.are_dodges: actions.are_always_dodges,
    straying.straying: straying.off_preview,
    to_go.way_left: to_go.no_way_left,
}
_HULL_AIMS = {Kind.SLIDING: leg_guidance.aim_sliding, Kind.SHUNTING: shunting.aim_at}


def specialised(function: Function, tuning: Tuning, swaps: Swaps = ()) -> Any:
    """As plain Python."""
    swaps += tuple(_FOLLOWING.items()) * tuning.follows
    return _specialised(function, tuning.kind, tuning.has_footprint, tuning.searches_yaw, swaps)


def kernel(function: Function, tuning: Tuning, swaps: Swaps = ()) -> Any:
    return compiled(specialised(function, tuning, swaps), np.float32)


@functools.cache
def _specialised(function: Function, kind: Kind, hull: bool, turns: bool, swaps: Swaps) -> Any:
    substitutes: dict[Any, Any] = {interface: KINDS[kind]}
    if hull:
        substitutes |= {**_HULL, guidance.aim_at: _HULL_AIMS.get(kind, leg_guidance.aim_steering)}
    if turns:
        substitutes[sliding.fixed_torque] = sliding.chosen_torque
    if turns and not hull and kind is Kind.SLIDING:
        substitutes[to_go.yaw_left] = to_go.searched_yaw_left
    return rebound(function, substitutes | dict(swaps))
