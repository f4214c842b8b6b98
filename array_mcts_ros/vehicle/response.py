"""How thrusters answer their commands: not inside a dead band, along a curve, and with a lag."""

import math
from typing import Any, NamedTuple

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


def is_heeded(command: float, band: float, least: float, most: float) -> bool:
    return not band * least < command < band * most


def along_curve(command: float, least: float, most: float, exponent: float, astern: float) -> float:
    """The force for a command. As shares of the limit, it is the command to the `exponent`."""
    if command > 0.0 and most > 0.0:
        return most * (command / most) ** exponent
    return astern * least * (command / least) ** exponent if command < 0.0 and least < 0.0 else 0.0


def lag_step(lag: float, seconds: float) -> tuple[float, float]:
    """Of the gap between a force and its command: (the share left, its integral over the step)."""
    left = math.exp(-seconds / lag) if lag > 0.0 else 0.0
    return left, lag * (1.0 - left)


def deliver(log: Any, given: Responses, curve: Any, edges: np.ndarray, means: np.ndarray) -> None:
    """Writes the mean forces [guess, span, thruster] between `edges`.

    `log` is (times, commands [n, thruster], scratch of that shape). The commands were meant to act
    from those times, the first of them from long before. `curve` is as in `along_curve`.
    """
    times, commands, forces = log
    curved = len(times)  # rows of `forces` from this one on are written
    for guess in range(len(given.delays)):
        longest = 0.0
        for lag in given.lags[guess]:
            longest = max(longest, lag)
        start = edges[0] - given.delays[guess] - _MEMORY * longest
        first = len(times) - 1
        while first > 0 and times[first] > start:
            first -= 1
        for thruster in range(commands.shape[1]):
            least, most = given.limits[0, thruster], given.limits[1, thruster]
            for row in range(first, curved):
                command = commands[row, thruster]
                forces[row, thruster] = along_curve(command, least, most, curve[0], curve[1])
            recent = times[first:], commands[first:], forces[first:]
            _deliver_one(recent, given, guess, thruster, edges, means)
        curved = min(curved, first)


def _deliver_one(
    log: Any,
    given: Responses,
    guess: int,
    thruster: int,
    edges: np.ndarray,
    means: np.ndarray,
) -> None:
    times, commands, forces = log
    lag, band = given.lags[guess, thruster], given.bands[guess, thruster]
    least, most = given.limits[0, thruster], given.limits[1, thruster]
    force = wanted = forces[0, thruster] * is_heeded(commands[0, thruster], band, least, most)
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
                wanted = forces[row, thruster] * is_heeded(
                    commands[row, thruster], band, least, most
                )
                row += 1
        if edge > 0:
            means[guess, edge - 1, thruster] = impulse / max(edges[edge] - edges[edge - 1], 1e-12)
