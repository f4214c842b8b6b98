"""The MDP that a user hands to the search."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from array_mcts_ros import checks
from array_mcts_ros.compile.jit import Function
from array_mcts_ros.errors import InputError

MAX_ACTIONS = 1024
MAX_TUPLE = 64  # of a state or a noise vector: both live in registers
ARGUMENTS = {
    "step": ("state", "action", "noise", "params"),
    "reward": ("state", "params"),
    "terminal": ("state", "params"),
    "action_cost": ("state", "action", "params"),
    "rollout": ("state", "draw", "params"),
    "leaf_value": ("state", "params"),
    "legal": ("state", "action", "params"),
    "prior": ("state", "action", "params"),
    "player": ("state", "params"),
    "outcome": ("state", "action", "noise", "params"),
}


@dataclass(frozen=True, eq=False)
class Problem:
    """An MDP, as plain Python functions in numba's subset.

    step(state, action, noise, params) -> state   `noise` is `n_noise` uniforms in [0, 1)
    reward(state, params) -> float                earned on arriving in `state`
    terminal(state, params) -> bool               nothing is earned after this state's reward
    action_cost(state, action, params) -> float   taken off the reward of that step
    rollout(state, draw, params) -> action        a node's first action; `draw` is in [0, 1)
    leaf_value(state, params) -> float            the return beyond the last layer
    legal(state, action, params) -> bool          with none legal, the episode ends
    prior(state, action, params) -> float         a weight, for how promising the action is
    player(state, params) -> 0 or 1               who moves; player 1 minimises the return
    outcome(state, action, noise, params) -> int  equal only where `step` gives equal states

    States are tuples of floats. `params` is an array, or a (named) tuple of arrays and numbers.
    The functions must be pure, because the search replays steps.
    """

    step: Function
    reward: Function
    n_actions: int
    state_dim: int
    n_noise: int = 0
    params: Any = field(default_factory=lambda: np.zeros(1))
    _: KW_ONLY
    terminal: Function | None = None
    action_cost: Function | None = None
    rollout: Function | None = None
    leaf_value: Function | None = None
    legal: Function | None = None
    prior: Function | None = None
    player: Function | None = None
    outcome: Function | None = None
    discount: float = 1.0

    def __post_init__(self) -> None:
        for name, low, high in (
            ("n_actions", 1, MAX_ACTIONS),
            ("state_dim", 1, MAX_TUPLE),
            ("n_noise", 0, MAX_TUPLE),
        ):
            object.__setattr__(self, name, checks.whole(name, getattr(self, name), low, high))
        checks.number("discount", self.discount, 0, 1)
        for name in ARGUMENTS:
            function = getattr(self, name)
            if not callable(function) and (function is not None or name in ("step", "reward")):
                raise InputError(f"{name} must be a function, not {function!r}")
