"""One period's optimal control problem, and the trajectories that are kept from one to the next."""

import functools
import math
from typing import Any

import numpy as np

from array_mcts_ros.compile import records
from array_mcts_ros.compile.jit import compiled, rebound
from array_mcts_ros.planning.actuators import PROGRESS
from array_mcts_ros.planning.context import Context
from array_mcts_ros.planning.costs.objective import swaps_for
from array_mcts_ros.planning.costs.terms import Swaps
from array_mcts_ros.planning.mpc import first_guess, ilqr
from array_mcts_ros.planning.settings import DEPTH
from array_mcts_ros.planning.situation import Situation


class Solution:
    """A trajectory, with the feedback that keeps to it. It is measured from the vehicle."""

    def __init__(self, record: np.ndarray, source: str) -> None:
        self.record, self.source, self.cost, self.knots = record, source, math.inf, 0
        self.states, self.commands, self.gains, self.costs = (
            record[name][0] for name in ("states", "commands", "gains", "costs")
        )

    def copy(self) -> "Solution":
        other = Solution(records.copy_of(self.record), self.source)
        other.knots = self.knots
        return other

    def face(self, yaw: float) -> None:
        """Its yaws, by whole turns."""
        if turns := round((yaw - self.states[0, 2]) / math.tau):
            self.states[:, 2] += turns * math.tau

    def drop_first_knot(self) -> None:
        """The last is repeated."""
        for part in (self.commands, self.gains, self.states):
            part[: self.knots - 1] = part[1 : self.knots]


class ControlProblem:
    """After its first knot, it may use only that `share` of the thrust."""

    def __init__(self, now: Situation, context: Context, share: float) -> None:
        self.now, self.context = now, context
        self.actuators = records.copy_of(now.model.actuators)
        self.actuators["arms"], self.actuators["shares"] = now.model.arms, (1.0, share)
        self.start = np.concatenate([now.start, [0.0], now.model.angles[now.model.movable]])
        self.knots = ilqr.knots_of(context.scene[0]["grid"])
        self._type, work = ilqr.record_types(len(self.start), self.actuators["bounds"].shape[2])
        self._work = np.zeros(1, work)

    def lead_from(self, start: float) -> None:
        """Lets the guide's point move on from there."""
        record, reference = self.actuators[0], self.context.scene[0]["reference"]
        self.start[PROGRESS], record["travel"][:, 0] = start, (-1.0, reference["end"])
        record["bounds"][:, len(record["scales"])] = reference["rates"]

    def begin_with(self, command: np.ndarray | None) -> None:
        """Fixes the first knot's command, or frees it."""
        self.actuators["is_fixed"] = command is not None
        if command is not None:
            self.actuators["fixed"] = command
            self.actuators["fixed"][0, len(self.now.model.vehicle.thrusters)] = 0.0

    def blank(self, source: str) -> Solution:
        """With no thrust."""
        solution = Solution(np.zeros(1, self._type), source)
        solution.knots = self.knots
        return solution

    def seeded(self, actions: Any, source: str = "tree") -> Solution:
        """From an action for each layer, or one for all. It stops after a simulation's end."""
        solution, layers = self.blank(source), np.empty(DEPTH, np.int64)
        layers[:] = np.where(np.less(actions, 0), first_guess.STOP, actions)
        compiled(first_guess.seed)(
            self.context, self.actuators, self.start, solution.record, layers
        )
        return solution

    def refine(self, solution: Solution, rounds: int) -> Solution:
        """In place. One that is too short is first made to go on at its last command."""
        if (known := solution.knots) < self.knots:
            solution.commands[known:], solution.gains[known:] = solution.commands[known - 1], 0.0
        solution.face(self.start[2])
        arguments = self.context, self.actuators, self.start, solution.record, self._work, rounds
        cost = _refiner(swaps_for(self.now.terms))(*arguments)
        solution.knots = self.knots
        solution.cost = self.now.terms.checked(cost) if math.isfinite(cost) else math.inf
        return solution


@functools.cache
def _refiner(swaps: Swaps) -> Any:
    return compiled(rebound(ilqr.refine, dict(swaps)) if swaps else ilqr.refine)
