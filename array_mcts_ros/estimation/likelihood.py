"""Kernels for the noise in a run of spans, and for least squares under that noise.

Wrenches are in shares of full thrust.
"""

import math
from typing import Any

import numpy as np

GUSTS = np.array([0.004, 0.018, 0.08, 0.35])  # each is tried, and the likeliest counts
THRUST, SENSOR, WRENCH, DRAG, SHOVE = range(5)  # parts of the noise; only the first is a variance

_LEAST_NOISE = 0.004
_GAIN_SIGMA, _DRAG_SIGMA, _PUSH_SIGMA = 0.12, 0.25, 0.1  # the first two are of the figure itself
_GUST_TIME = 3.0  # s
_GUST_TORQUE = 0.3  # gusts turn a vehicle less than they push it


def write_whiteners(
    places: Any, parts: Any, figures: Any, whiteners: Any, spread: np.ndarray
) -> None:
    """Writes the inverse Cholesky factor of each covariance, and adds up the factors' logarithms.

    `places` are [(time, yaw), span], and `parts` [part, axis, span]. `figures` are the share of a
    force that lingers after a span, and the size of the steady push.
    """
    times, yaws = places[0], places[1]
    lingering, push = figures
    for row in range(len(times)):
        for axis in range(3):  # a lag smooths the thrust's noise
            earlier = parts[THRUST, axis, max(row - 1, 0)] * lingering**2
            parts[THRUST, axis, row] = earlier + parts[THRUST, axis, row] * (1.0 - lingering) ** 2
        echo = 1.0
        for column in range(row, -1, -1):
            kept = math.exp((times[column] - times[row]) / _GUST_TIME)
            alike = math.cos(yaws[row] - yaws[column])  # a push keeps its direction on the map
            for axis in range(3):
                share = alike if axis < 2 else _GUST_TORQUE**2
                steady = share * (max(push, _PUSH_SIGMA) if axis < 2 else _PUSH_SIGMA) ** 2
                calm = _covariance(parts, axis, row, column, echo) + steady
                for gust in range(len(GUSTS)):
                    whiteners[gust, axis, row, column] = calm + share * kept * GUSTS[gust] ** 2
            echo *= lingering
    for gust in range(len(GUSTS)):
        for axis in range(3):
            spread[gust, 0] += whiten(whiteners[gust, axis])


def _covariance(parts: np.ndarray, axis: int, row: int, column: int, echo: float) -> float:
    total = echo * parts[THRUST, axis, column]
    total += _GAIN_SIGMA**2 * parts[WRENCH, axis, row] * parts[WRENCH, axis, column]
    total += _DRAG_SIGMA**2 * parts[DRAG, axis, row] * parts[DRAG, axis, column]
    sensor = parts[SENSOR, axis, row] * parts[SENSOR, axis, column]
    if row == column:
        return total + _LEAST_NOISE**2 + 2.0 * sensor + parts[SHOVE, axis, row] ** 2
    return total - sensor if row == column + 1 else total  # neighbours share a measurement


def whiten(matrix: np.ndarray) -> float:
    """Turns a covariance's lower triangle into its inverse Cholesky factor, a row at a time.

    Returns the factor's log determinant.
    """
    spread = 0.0
    for row in range(len(matrix)):
        line = matrix[row]
        variance = line[row]
        for column in range(row - 1, -1, -1):  # the factor's own row
            total = 0.0
            for inner in range(column + 1):
                total += matrix[column, inner] * line[inner]
            line[column] = total
            variance -= total * total
        scale = 1.0 / math.sqrt(max(variance, _LEAST_NOISE**2))
        for column in range(row):
            weight, line[column] = -scale * line[column], 0.0
            for inner in range(column + 1):
                line[inner] += weight * matrix[column, inner]
        line[row] = scale
        spread -= math.log(scale)
    return spread


def sum_from_onsets(precisions: Any, pulls: Any, forces: Any, kept: float, sums: Any) -> None:
    """For a change from each onset on, writes its product with the error, and with itself.

    `forces` are [axis, change, span]. A change sets in by degrees: the part that has not yet come
    shrinks by `kept` in each span.
    """
    for gust in range(len(precisions)):
        for axis in range(3):
            for thruster in range(forces.shape[1]):
                given = precisions[gust, axis], pulls[gust, axis], forces[axis, thruster]
                _sum_backwards(
                    *given, kept, sums[0, gust, axis, thruster], sums[1, gust, axis, thruster]
                )


def _sum_backwards(
    precision: Any, pull: Any, force: Any, kept: float, shared: Any, size: Any
) -> None:
    """The change is a whole one less a fading one, and each of their products has a recurrence."""
    whole = fading = both_whole = mixed = both_fading = 0.0
    for onset in range(len(force) - 1, -1, -1):
        later = later_fading = 0.0
        for span in range(len(force) - 1, onset, -1):
            later += precision[onset, span] * force[span]
            later_fading = kept * (later_fading + precision[onset, span] * force[span])
        here, own = force[onset], precision[onset, onset] * force[onset]
        whole += pull[onset, 0] * here
        fading = kept * (fading + pull[onset, 0] * here)
        both_whole += here * (own + 2.0 * later)
        mixed = kept * (mixed + here * (own + later + later_fading))
        both_fading = kept * kept * (both_fading + here * (own + 2.0 * later_fading))
        shared[onset], size[onset] = whole - fading, both_whole - 2.0 * mixed + both_fading
