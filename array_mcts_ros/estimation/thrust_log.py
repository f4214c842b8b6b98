"""The commands that were sent lately, and the forces and angles that they have given."""

import math

import numpy as np

from array_mcts_ros.compile.jit import compiled
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.response import Responses, deliver

VALID_PERIODS = 3  # of a command, so that one lost or late one does not cut the thrust
_CAPACITY = 4096  # commands: half of them are ten seconds' at the highest rate
_AT_ONCE = 1e6  # rad/s, in place of no limit


class ThrustLog:
    def __init__(self, vehicle: Vehicle) -> None:
        self.stuck = vehicle.stuck  # as in `Vehicle`; such a thruster ignores the commands
        self._rates = np.minimum(vehicle.angle_rates, _AT_ONCE)
        self._times = np.full(_CAPACITY, -math.inf)  # at which each is meant to act
        self._commands = np.zeros((_CAPACITY, len(vehicle.thrusters)))
        self._angles = np.zeros((_CAPACITY, 2, len(self._rates)))  # as they were then, and the aims
        self._scratch = self._commands.copy()
        self._count = 1  # before the first command, the thrusters were off

    def note(self, acts_at: float, thrusts: np.ndarray, angles: np.ndarray | None = None) -> None:
        """It replaces whatever was to act from that time on. With no `angles`, they stay."""
        while self._count > 1 and self._times[self._count - 1] >= acts_at:
            self._count -= 1
        if self._count == _CAPACITY:
            self._count = half = _CAPACITY // 2
            for part in (self._times, self._commands, self._angles):
                part[:half] = part[half:]
        if self._rates.any():
            aims = self._angles[self._count - 1, 1] if angles is None else angles
            self._angles[self._count] = self.angles(np.array(acts_at)), aims
        self._times[self._count], self._commands[self._count] = acts_at, thrusts
        self._count += 1

    def take_angles_from(self, other: "ThrustLog") -> None:
        """The steering stays where it was sent, whatever the clock does."""
        self._angles[0] = other._angles[other._count - 1, 1]

    def forces(
        self,
        guesses: Responses,
        edges: np.ndarray,
        exponent: float = 1.0,
        astern: float = 1.0,
        may_stick: bool = True,
    ) -> np.ndarray:
        """[guess, span, thruster] the mean forces between the times `edges`, at full strength."""
        means = np.empty((len(guesses.delays), len(edges) - 1, self._commands.shape[1]))
        sent = self._times[: self._count], self._commands[: self._count], self._scratch
        compiled(deliver)(sent, guesses, (exponent, astern), edges, means)
        return np.where(np.isnan(self.stuck), means, self.stuck) if may_stick else means

    def angles(self, times: np.ndarray) -> np.ndarray:
        """[..., actuator] at those times, for steering that moves at its rate with no delay."""
        rows = np.maximum(self._times[: self._count].searchsorted(times, "right") - 1, 0)
        began, aims = self._angles[rows, 0], self._angles[rows, 1]
        most = self._rates * np.clip(times - self._times[rows], 0.0, _AT_ONCE)[..., None]
        return began + np.clip(aims - began, -most, most)
