"""How thrusters answer their commands: not at all inside a dead band, and with a lag."""

import math
from typing import NamedTuple

import numpy as np

from array_mcts_ros.vehicle.model import Vehicle

_MEMORY = 5.0  # lags, after which under 1% of a command is left


class Responses(NamedTuple):
    """Several guesses at how one vehicle's thrusters answer."""

    delays: np.ndarray  # [guess] s
    lags: np.ndarray  # [guess, thruster] s
    bands: np.ndarray  # [guess, thruster] shares of the limit
    limits: np.ndarray  # [2, thruster] N


def responses(vehicle: Vehicle, guesses: np.ndarray) -> Responses:
    """`guesses` are [guess, (delay, lag, dead band)]. A lag is added to each thruster's own."""
    lags, bands = vehicle.lags + guesses[:, 1:2], np.maximum(vehicle.dead_bands, guesses[:, 2:])
    return Responses(guesses[:, 0].copy(), lags, bands, vehicle.limits)


def past_dead_band(command: float, band: float, least: float, most: float) -> float:
    return 0.0 if band * least < command < band * most else command


def lag_step(lag: float, seconds: float) -> tuple[float, float]:
    """Of the gap between a force and its command: (the share left, its integral over the step)."""
    left = math.exp(-seconds / lag) if lag > 0.0 else 0.0
    return left, lag * (1.0 - left)


def deliver(
    times: np.ndarray, commands: np.ndarray, given: Responses, edges: np.ndarray, means: np.ndarray
) -> None:
    """Writes the mean forces [guess, span, thruster] between `edges`.

    `commands` [n, thruster] were meant to act from `times`, the first of them from long before.
    """
    means[:] = 0.0
    for guess in range(len(given.delays)):
        longest = 0.0
        for lag in given.lags[guess]:
            longest = max(longest, lag)
        start = edges[0] - given.delays[guess] - _MEMORY * longest
        first = len(times) - 1
        while first > 0 and times[first] > start:
            first -= 1
        for thruster in range(commands.shape[1]):
            _deliver_one(times[first:], commands[first:], given, guess, thruster, edges, means)


def _deliver_one(
    times: np.ndarray,
    commands: np.ndarray,
    given: Responses,
    guess: int,
    thruster: int,
    edges: np.ndarray,
    means: np.ndarray,
) -> None:
    lag, band = given.lags[guess, thruster], given.bands[guess, thruster]
    least, most = given.limits[0, thruster], given.limits[1, thruster]
    force = wanted = past_dead_band(commands[0, thruster], band, least, most)
    now, row = -math.inf, 1
    for edge in range(len(edges)):
        end, impulse = edges[edge] - given.delays[guess], 0.0
        while now < end:
            switches = row < len(times) and times[row] < end
            until = times[row] if switches else end
            left, lingering = lag_step(lag, until - now)
            if edge > 0:
                impulse += wanted * (until - now) + (force - wanted) * lingering
            force, now = wanted + (force - wanted) * left, until
            if switches:
                wanted = past_dead_band(commands[row, thruster], band, least, most)
                row += 1
        if edge > 0:
            means[guess, edge - 1, thruster] = impulse / max(edges[edge] - edges[edge - 1], 1e-12)
