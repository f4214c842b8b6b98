"""The commands that were sent lately, and the forces that they have given."""

import math

import numpy as np

from array_mcts_ros.jit import compiled
from array_mcts_ros.vehicle.response import Responses, deliver

_CAPACITY = 4096  # commands: half of them are ten seconds' at the highest rate


class ThrustLog:
    def __init__(self, thrusters: int) -> None:
        self._times = np.full(_CAPACITY, -math.inf)  # at which each is meant to act
        self._commands = np.zeros((_CAPACITY, thrusters))
        self._scratch = self._commands.copy()
        self._count = 1  # before the first command, the thrusters were off

    def note(self, acts_at: float, thrusts: np.ndarray) -> None:
        """`thrusts` replace whatever was to act from that time on."""
        while self._count > 1 and self._times[self._count - 1] >= acts_at:
            self._count -= 1
        if self._count == _CAPACITY:
            self._count = half = _CAPACITY // 2
            self._times[:half], self._commands[:half] = self._times[half:], self._commands[half:]
        self._times[self._count], self._commands[self._count] = acts_at, thrusts
        self._count += 1

    def forces(
        self, guesses: Responses, edges: np.ndarray, exponent: float = 1.0, astern: float = 1.0
    ) -> np.ndarray:
        """[guess, span, thruster] the mean forces between the times `edges`, at full strength."""
        means = np.empty((len(guesses.delays), len(edges) - 1, self._commands.shape[1]))
        sent = self._times[: self._count], self._commands[: self._count], self._scratch
        compiled(deliver)(sent, guesses, (exponent, astern), edges, means)
        return means
