"""What a stretch of flight felt and what its commands explain, under any estimates of the model."""

import numpy as np

from array_mcts_ros.estimation.observer import NUDGE, Observer
from array_mcts_ros.estimation.spans import Felt, Stretch, believe, felt_over, felt_under
from array_mcts_ros.estimation.unknowns import (
    ASTERN,
    COUNT,
    EXPONENT,
    GAIN,
    LEVER,
    TURN_GAIN,
    arms_of,
)
from array_mcts_ros.jit import compiled
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.dynamics import body_record
from array_mcts_ros.vehicle.response import responses

GAINS = [GAIN, GAIN, TURN_GAIN]  # the unknown for each axis


class Replay:
    """A guess is (delay, lag, dead band)."""

    def __init__(
        self, vehicle: Vehicle, observer: Observer, stretch: Stretch, strengths: tuple[float, ...]
    ) -> None:
        self._vehicle, self._observer, self._strengths = vehicle, observer, strengths
        self.stretch, self._body = stretch, body_record(vehicle)

    def forces(self, guesses: np.ndarray, estimates: np.ndarray) -> np.ndarray:
        """[guess, span, thruster] at full strength."""
        given, curve = responses(self._vehicle, guesses), estimates[[EXPONENT, ASTERN]]
        return self._observer.log.forces(given, self.stretch.times, *curve)

    def felt(self, estimates: np.ndarray) -> Felt:
        lever = compiled(believe)(self._body, estimates, self._observer.figures)
        return felt_over(self.stretch, self._body, lever)

    def effects(self, estimates: np.ndarray) -> np.ndarray:
        """[axis, thruster] about the estimated centre of mass, at full strength."""
        effects = self._vehicle.effects.copy()
        effects[2] += arms_of(estimates, self._vehicle.radius) @ effects[:2]
        return effects

    def expected(self, guesses: np.ndarray, estimates: np.ndarray) -> np.ndarray:
        """[axis, span, guess] the wrenches."""
        effects = estimates[GAINS, None] * self.effects(estimates) * self._strengths
        return (self.forces(guesses, estimates) @ effects.T).T

    def errors(self, guess: np.ndarray, estimates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """([axis, span] what was felt less what was expected, [axis, span, unknown] its slopes)."""
        trials, guesses = estimates + NUDGE * np.eye(COUNT + 1, COUNT), guess[None]
        expected = np.repeat(self.expected(guesses, estimates), COUNT + 1, 2)
        for item in (GAIN, TURN_GAIN, LEVER, EXPONENT, ASTERN):
            expected[..., item] = self.expected(guesses, trials[item])[..., 0]
        rough = felt_under(self.stretch, self._body, self._observer.figures, trials) - expected
        slopes = (rough[..., :COUNT] - rough[..., COUNT:]) / NUDGE
        return self.felt(estimates).wrench - expected[..., COUNT], slopes
