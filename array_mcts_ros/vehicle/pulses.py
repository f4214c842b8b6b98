"""Gives a small mean force with a thruster that is on/off, or has a dead band."""

from typing import Any

import numpy as np

from array_mcts_ros.compile.jit import compiled
from array_mcts_ros.vehicle.model import Vehicle

_CLEAR_OF_BAND = 1.02  # times the dead band, so that rounding in a driver loses no command
# Each period, a debt that is never paid must fade. A dead band's debts are small and slow to grow.
_ON_OFF_DEBT_KEPT, _BAND_DEBT_KEPT = 0.93, 0.99
_WORTH_OPPOSING = 0.05  # of the least force: a smaller one waits until its debt has grown
_EVEN_ENOUGH = 0.3  # the least part of each thruster in a set of opposed forces, of the largest


class Pulses:
    """Fires such a thruster now and then, and carries what that leaves over as a debt.

    Reversible thrusters that can cancel one another do that instead, which is smooth.
    """

    def __init__(self, vehicle: Vehicle) -> None:
        self.on_off = on_off = np.array([thruster.on_off for thruster in vehicle.thrusters])
        self._limits = vehicle.limits
        self._bands = np.where(on_off, 1.0, _CLEAR_OF_BAND * vehicle.dead_bands)  # of the limits
        self._kept = np.where(on_off, _ON_OFF_DEBT_KEPT, _BAND_DEBT_KEPT)
        self._opposed = _opposed_forces(vehicle) * (not on_off.any())
        self.owed = np.zeros(len(on_off))  # N for one period

    def round(self, forces: np.ndarray, exponent: float = 1.0, astern: float = 1.0) -> None:
        """Rounds `forces` [period, thruster] in place. Only the first row is taken to be sent.

        The other two are as in `along_curve`, and say what force the edge of a dead band gives.
        """
        if self._bands.any():
            shares = np.minimum(self._bands**exponent * [[astern], [1.0]], 1.0)
            least = self._limits * np.where(self.on_off, 1.0, shares)
            figures = self._limits, least, self._opposed
            compiled(_round_rows)(*figures, forces[:1], self.owed)
            self.owed *= self._kept
            compiled(_round_rows)(*figures, forces[1:], self.owed.copy())

    def rehearse(self) -> None:
        """Compiles now, since a dead band may be found in flight."""
        none = np.zeros((0, len(self.owed)))
        compiled(_round_rows)(self._limits, self._limits, self._opposed, none, self.owed)


def _opposed_forces(vehicle: Vehicle) -> np.ndarray:
    """[thruster] forces with no net wrench, in which every live thruster takes part; or zeros."""
    live = vehicle.limits.any(0)
    forces = np.zeros(len(vehicle.thrusters))
    if vehicle.limits[:, live].all():
        effects = vehicle.effects[:, live]
        idle = np.eye(live.sum()) - np.linalg.pinv(effects) @ effects
        for trial in (idle.sum(0), *idle):
            if np.abs(trial).min() > _EVEN_ENOUGH * np.abs(trial).max() > 1e-6:
                forces[live] = trial
                break
    return forces


def _round_rows(limits: Any, least: Any, opposed: Any, forces: np.ndarray, owed: Any) -> None:
    for row in range(len(forces)):
        for index in range(len(owed)):
            owed[index] += forces[row, index]
        shift = _shift(limits, least, opposed, owed)
        for index in range(len(owed)):
            wanted = owed[index] + shift * opposed[index]
            side = int(wanted > 0.0)
            size = min(max(abs(wanted), abs(least[side, index])), abs(limits[side, index]))
            fires = abs(wanted) > 0.5 * abs(least[side, index])
            forces[row, index] = (size if side else -size) if fires else 0.0
            owed[index] = wanted - forces[row, index]


def _shift(limits: Any, least: Any, opposed: Any, wanted: np.ndarray) -> float:
    """The least multiple of `opposed` that takes every force out of its dead band; or zero."""
    shift, worthwhile = 0.0, False
    for _ in range(len(wanted)):
        for index in range(len(wanted)):
            force = wanted[index] + shift * opposed[index]
            if opposed[index] and least[0, index] < force < least[1, index]:
                edge = least[int(opposed[index] > 0.0), index]
                shift = (edge - wanted[index]) / opposed[index]
    for index in range(len(wanted)):
        if not limits[0, index] <= wanted[index] + shift * opposed[index] <= limits[1, index]:
            return 0.0
        worthwhile |= abs(wanted[index]) > _WORTH_OPPOSING * least[1, index]
    return shift if worthwhile else 0.0
