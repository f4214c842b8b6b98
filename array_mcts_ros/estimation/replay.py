"""What a stretch of flight felt and what its commands explain, under any estimates of the model."""

import numpy as np

from array_mcts_ros.compile.jit import compiled
from array_mcts_ros.estimation.observer import NUDGE, Observer
from array_mcts_ros.estimation.spans import Felt, Spans, believe, felt_over, felt_under
from array_mcts_ros.estimation.unknowns import (
    ASTERN,
    COUNT,
    CURRENT,
    EXPONENT,
    GAIN,
    LEVER,
    TURN_GAIN,
    arms_of,
)
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.dynamics import body_record
from array_mcts_ros.vehicle.response import responses

GAINS = [GAIN, GAIN, TURN_GAIN]  # the unknown for each axis
_JUST_BEFORE = 1e-4  # s: far more than the rounding of a stamp, and far less than a period


class Replay:
    """A guess is (delay, lag, dead band)."""

    def __init__(
        self, vehicle: Vehicle, observer: Observer, stretch: Spans, strengths: tuple[float, ...]
    ) -> None:
        self._vehicle, self._observer = vehicle, observer
        self.strengths = np.array([*strengths, *[1.0] * len(vehicle.rudders)])  # [actuator]
        self.stretch, self._body = stretch, body_record(vehicle)

    def forces(self, guesses: np.ndarray, estimates: np.ndarray) -> np.ndarray:
        """[guess, span, actuator] at full strength."""
        thrusts = self.thrusts(guesses, estimates)
        if not self._vehicle.rudders:
            return thrusts
        middles = (self.stretch.motions[:-1] + self.stretch.motions[1:]) / 2
        flows = (middles[:, 3:5] - estimates[CURRENT]) @ (1, 1j) / np.exp(1j * middles[:, 2])
        return self._vehicle.forces_at(thrusts, self._angles(guesses[:, 0]), flows.real)

    def thrusts(
        self, guesses: np.ndarray, estimates: np.ndarray, may_stick: bool = True
    ) -> np.ndarray:
        """[guess, span, thruster] likewise."""
        given, (exponent, astern) = responses(self._vehicle, guesses), estimates[[EXPONENT, ASTERN]]
        return self._observer.log.forces(given, self.stretch.times, exponent, astern, may_stick)

    def felt(self, estimates: np.ndarray) -> Felt:
        lever = compiled(believe)(self._body, estimates, self._observer.figures)
        return felt_over(self.stretch, self._body, lever)

    def effects(self, delays: np.ndarray, estimates: np.ndarray) -> np.ndarray:
        """[delay, span, axis, actuator] about the estimated centre of mass, at full strength.

        With no steering, the first two axes have one item.
        """
        vehicle = self._vehicle
        effects = (
            vehicle.effects_at(self._angles(delays))
            if vehicle.steers
            else vehicle.effects[None, None].copy()
        )
        effects[..., 2, :] += arms_of(estimates, vehicle.radius) @ effects[..., :2, :]
        return effects

    def wrenches(
        self, guesses: np.ndarray, forces: np.ndarray, estimates: np.ndarray
    ) -> np.ndarray:
        """[axis, span, guess] of the guesses' `forces`."""
        effects = estimates[GAINS, None] * self.effects(guesses[:, 0], estimates) * self.strengths
        return np.einsum("...an,...n->...a", effects, forces).T

    def expected(self, guesses: np.ndarray, estimates: np.ndarray) -> np.ndarray:
        return self.wrenches(guesses, self.forces(guesses, estimates), estimates)

    def commands(self, guess: np.ndarray, estimates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """[axis, span] the wrenches with no lag: (each span's mean, the one in force before it)."""
        given, times = responses(self._vehicle, guess[None]), self.stretch.times
        given, curve = given._replace(lags=0.0 * given.lags), estimates[[EXPONENT, ASTERN]]
        edges = np.column_stack([times - _JUST_BEFORE, times - _JUST_BEFORE / 2]).ravel()
        thrusts = self._observer.log.forces(given, edges, *curve)[0]
        means = self.forces(guess[None], estimates)[0]  # for the rudders'
        held = _a_span_later(means)
        means[:, : thrusts.shape[1]], held[:, : thrusts.shape[1]] = thrusts[1::2], thrusts[:-1:2]
        effects = estimates[GAINS, None] * self.effects(guess[:1], estimates)[0] * self.strengths
        return (effects * means[:, None]).sum(2).T, (_a_span_later(effects) * held[:, None]).sum(
            2
        ).T

    def _angles(self, delays: np.ndarray) -> np.ndarray:
        times = self.stretch.times
        return self._observer.log.angles((times[:-1] + times[1:]) / 2 - delays[:, None])

    def errors(self, guess: np.ndarray, estimates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """([axis, span] what was felt less what was expected, [axis, span, unknown] its slopes)."""
        trials, guesses = estimates + NUDGE * np.eye(COUNT + 1, COUNT), guess[None]
        expected = np.repeat(self.expected(guesses, estimates), COUNT + 1, 2)
        for item in (GAIN, TURN_GAIN, LEVER, EXPONENT, ASTERN):
            expected[..., item] = self.expected(guesses, trials[item])[..., 0]
        rough = felt_under(self.stretch, self._body, self._observer.figures, trials) - expected
        slopes = (rough[..., :COUNT] - rough[..., COUNT:]) / NUDGE
        return self.felt(estimates).wrench - expected[..., COUNT], slopes


def _a_span_later(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values[:1], values[:-1]])
