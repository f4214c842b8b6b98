"""Tries a thruster that the monitor has blamed, with a small pulse now and then.

The planner asks nothing of one that it takes for dead or stuck, and little of a weak one while it
holds still. Without these pulses, a wrong verdict would never meet the evidence against it.
"""

import math

import numpy as np

from array_mcts_ros.estimation.findings import Findings
from array_mcts_ros.vehicle import Vehicle

_SHARE = 0.4  # of the thruster's limit: clear of any dead band, and felt on a square-law curve
_LONGEST = 0.8  # s
_GAPS = 1.2, 5.0  # s between pulses: at first, and at the most
_BACK_OFF = 0.15  # of the time since the verdict
_WEAK_FOR = 12.0  # s: a weak one's pulses do move the vehicle, so they end


class Prober:
    def __init__(self, vehicle: Vehicle, period: float) -> None:
        self._period, (mass, _, inertia) = period, vehicle.inertias
        shares = [
            1.0 if each.on_off else max(_SHARE, 2 * each.dead_band) for each in vehicle.thrusters
        ]
        least, most = vehicle.limits * np.minimum(shares, 1.0)
        self._forces = np.where(most >= -least, most, least)
        levers = np.abs(vehicle.effects[2]) * vehicle.radius
        self._accels = np.abs(self._forces) * (1 / mass + levers / inertia)  # of the rim, at most
        self._ages: dict[int, float] = {}  # s since each suspect was last blamed
        self._due = 0.0  # s until the next pulse
        self._number, self._left = -1, 0  # the thruster in the present pulse, and its periods

    def note(self, before: Findings, after: Findings) -> None:
        """The monitor's new verdicts."""
        if before is after:
            return
        for number in range(len(self._forces)):
            old, new = _obedience(before, number), _obedience(after, number)
            if new == 1:
                self.forget(number)
            elif new != old or (after.silent and number in self._ages):
                self._ages[number], self._due = 0.0, min(self._due, _GAPS[0])

    def forget(self, number: int) -> None:
        """It is sound, or the user has declared what it is."""
        self._ages.pop(number, None)

    def add_pulse(self, thrusts: np.ndarray, found: Findings, speed: float) -> None:
        """To each period's command. A pulse changes the rim's speed by about `speed`."""
        self._ages = {number: age + self._period for number, age in self._ages.items()}
        self._due -= self._period
        suspects = sorted(
            n for n, age in self._ages.items() if age < _WEAK_FOR or not _obedience(found, n)
        )
        if not speed or self._number not in suspects:
            self._left = 0
        if speed and suspects and not self._left and self._due <= 0:
            self._number = next((n for n in suspects if n > self._number), suspects[0])
            seconds = min(speed / self._accels[self._number], _LONGEST)
            self._left = max(math.floor(seconds / self._period), 1)
            gap = np.clip(_BACK_OFF * self._ages[self._number], *_GAPS) / len(suspects)
            self._due = seconds + float(gap)
        if self._left:
            self._left -= 1
            force, asked = self._forces[self._number], thrusts[self._number]
            if abs(asked) < abs(force):  # never against what the plan wants
                thrusts[self._number] = force if asked * force >= 0 else asked


def _obedience(found: Findings, number: int) -> float:
    """The share of its command that it gives."""
    return 0.0 if number in dict(found.stuck) else found.strengths[number]
