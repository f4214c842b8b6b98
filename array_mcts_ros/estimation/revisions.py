"""Takes the observer's estimates into the findings, from which speeds and gains are derived.

It does so in steps, and only for what is sure: each change has the limits derived again.
"""

from dataclasses import replace

import numpy as np

from array_mcts_ros.estimation.findings import Findings
from array_mcts_ros.estimation.kalman import Memory
from array_mcts_ros.estimation.unknowns import (
    ASTERN,
    DRAG,
    EXPONENT,
    GAIN,
    LAG,
    LEVER,
    SWAY_DRAG,
    SWAY_MASS,
    TURN_DRAG,
    TURN_GAIN,
)

_STEP = 0.18  # in a logarithm: the limits keep about this much in reserve anyway
_LEAST_LAG_STEP, _LEVER_STEP = 0.02, 0.05  # s, and radii
_FACTORS = [GAIN, TURN_GAIN, SWAY_MASS, DRAG, SWAY_DRAG, TURN_DRAG, ASTERN]
_POWERS = np.array(  # of those, in each figure
    [
        (-1, 0, 0, 0, 0, 0, 0),  # the inertias
        (-1, 0, 1, 0, 0, 0, 0),
        (0, -1, 0, 0, 0, 0, 0),
        (-1, 0, 0, 1, 0, 0, 0),  # the drags
        (-1, 0, 0, 1, 1, 0, 0),
        (0, -1, 0, 0, 0, 1, 0),
        (0, 0, 0, 0, 0, 0, 1),  # astern
    ]
)
# One that is nimbler than declared is flown as declared.
_LEAST, _MOST = np.array([(0, 0, 0, *[-np.inf] * 4), (*[np.inf] * 6, 0)])


def revised(found: Findings, memory: Memory, radius: float) -> Findings:
    estimates, covariance = memory
    slopes = _POWERS / estimates[_FACTORS]
    variances = (slopes @ covariance[np.ix_(_FACTORS, _FACTORS)] * slopes).sum(1)
    logs = np.clip(_POWERS @ np.log(estimates[_FACTORS]), _LEAST, _MOST)
    old = np.array([*found.inertias, *found.drags, found.astern])
    moved = np.abs(logs - np.log(old)) > _STEP + np.sqrt(np.abs(variances))
    new = np.where(moved, np.exp(logs).round(2), old).tolist()
    lag = round(float(estimates[LAG]), 2)
    if abs(lag - found.lag) > _STEP * found.lag + _LEAST_LAG_STEP:
        found = replace(found, lag=lag)
    doubts = np.sqrt(np.abs(covariance.diagonal()))
    if abs(estimates[EXPONENT] - found.thrust_exponent) > _STEP + doubts[EXPONENT]:
        found = replace(found, thrust_exponent=round(float(estimates[EXPONENT]), 1))
    if abs(estimates[LEVER] - found.centre_offset / radius) > _LEVER_STEP + doubts[LEVER]:
        found = replace(found, centre_offset=round(float(estimates[LEVER] * radius), 3))
    return replace(found, inertias=tuple(new[:3]), drags=tuple(new[3:6]), astern=new[6])
