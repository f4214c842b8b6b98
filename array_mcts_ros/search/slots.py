"""What the kernel knows of an MDP. `binding.bind` fills these in when it is compiled."""

from collections.abc import Callable
from typing import Any

import numpy as np

State = tuple[float, ...]

n_actions: int
state_dim: int
wave: int  # simulations in flight in each tree
deferred: bool  # whether tails are deferred; if not, the kernel is the paper's Algorithm 4
real: Callable[[Any], float]  # float64 or float32
tie: float  # scores closer than this, relatively, are equal: rounding must not pick the action
noise_shift: np.uint64  # the bits of a 32-bit draw that `real` cannot hold
noise_scale: float

step: Callable[[State, int, State, Any], State]
reward: Callable[[State, Any], float]
terminal: Callable[[State, Any], bool]
action_cost: Callable[[State, int, Any], float]
rollout: Callable[[State, float, Any], int]
leaf_value: Callable[[State, Any], float]
legal: Callable[[State, int, Any], bool]
prior: Callable[[State, int, Any], float]
player: Callable[[State, Any], int]
outcome: Callable[[State, int, State, Any], int]
recalls: bool  # as in `recall`
has_rollout: bool
has_prior: bool
unsound_fault: int  # what it means when a tail could not be given an action
has_legal: bool
can_end: bool  # whether an episode can end before the last layer
discounted: bool
steep_discount: bool  # whether the last layer counts for under a hundredth of the first

# Tuples have no loops in numba, so these are written out for each length.
as_state: Callable[[Any], State]
read_state: Callable[[np.ndarray, Any], State]
write_state: Callable[[np.ndarray, Any, State], None]
noise_from: Callable[[np.uint64], State]
