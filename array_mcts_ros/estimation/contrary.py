"""Tells a vehicle that moves against its commands from one that is shoved or blown about.

A gust comes first, and the commands answer it. With mirrored axes or crossed wires, the motion
follows the commands in every detail, only the wrong way.
"""

import numpy as np

from array_mcts_ros.estimation.evidence import Evidence
from array_mcts_ros.estimation.spans import Spans

_PROOF = 10.0  # the log likelihood ratio by which it must beat every other explanation
_AGAINST = -0.3  # of the commanded force or torque on one axis
_ASTRAY = 0.55  # the cosine between what was commanded and what came of it, over all axes
_PLAIN = 25.0  # the square of an effect, in standard deviations
_FREEDOM_COST = 0.5  # of the Bayesian one: real effects are a few known ones, not any at all
_TWIST_ERROR = 0.5  # of the way travelled: past this the rates are at fault, not the thrusters
_FIRM = 0.15  # of full force or torque
_RUNAWAY, _RUNAWAY_SPANS = 0.3, 20  # of full force or torque, in the mean over so many spans
_TURN_SPANS, _FIRM_SPANS = 12, 6  # the spans that are looked at, and those that must be firm
_OPPOSITE, _LIKE_SIZE = -0.9, 1.8  # a cosine; the most times that one may be the other


def contrary_axes(evidence: Evidence, rival: float) -> set[int]:
    """Fits any effect at all to each thruster, and sees where that leads. `rival` is a cost."""
    if np.abs(evidence.expected).max() < _FIRM:
        return set()  # a real fault soon drives the commands past this; gusts in a hold do not
    thrust = evidence.thrust
    effects = thrust.effects * evidence.scale * thrust.strengths
    reach = np.abs(effects).max((0, 2))  # of any one thruster, on each axis
    forces = reach[:, None, None] * thrust.forces  # [axis, span, thruster]
    if len(effects) > 1:  # its steering may be reversed too
        forces = np.dstack(
            [forces, ((effects - effects.mean(0)) * thrust.forces[:, None]).swapaxes(0, 1)]
        )
    white = evidence.whitened(np.dstack([evidence.felt, evidence.expected, forces]))
    products = white.swapaxes(2, 3) @ white
    shared, sizes = products[..., 2:, :1], products[..., 2:, 2:]
    precision = sizes + np.eye(sizes.shape[-1])
    effects = np.linalg.solve(precision, shared)
    misfits = products[..., :1, 0] - (effects * shared).sum(2)
    freedom = 0.5 * np.linalg.slogdet(precision)[1].sum(1)  # so many figures would fit anything
    costs = evidence.convincing_costs(misfits)[:, 0] + _FREEDOM_COST * freedom
    if not costs[gust := costs.argmin()] < rival - _PROOF:
        return set()
    fitted = (white[gust, ..., 2:] @ effects[gust])[..., 0]  # [axis, span]
    expected = white[gust, ..., 1]
    along, asked, got = (fitted * expected).sum(1), (expected**2).sum(1), (fitted**2).sum(1)
    against = (along < _AGAINST * asked) & (along**2 > _PLAIN * asked)
    astray = along.sum() < _ASTRAY * np.sqrt(asked.sum() * got.sum()) and got.sum() > _PLAIN
    axes = np.flatnonzero(against) if against.any() else [got.argmax()] * int(astray)
    return {int(axis) for axis in axes if _rates_match_poses(evidence.stretch, int(axis))}


def runs_away(evidence: Evidence, axis: int) -> bool:
    """Whether the commands have kept hard to one side. In waves they go to and fro."""
    return bool(abs(evidence.expected[axis, -_RUNAWAY_SPANS:].mean()) > _RUNAWAY)


def turns_backwards(evidence: Evidence) -> bool:
    """Whether the last spans' torque was just the opposite of the commanded one.

    It needs no fit of the spans before, when the thrusters may not have been armed.
    """
    last = slice(-_TURN_SPANS, None)
    felt, expected = evidence.felt[2, last], evidence.expected[2, last]
    got, asked = float(np.linalg.norm(felt)), float(np.linalg.norm(expected))
    return (
        (np.abs(expected) > _FIRM).sum() >= _FIRM_SPANS
        and asked / _LIKE_SIZE < got < asked * _LIKE_SIZE
        and float(felt @ expected) < _OPPOSITE * got * asked
        and _rates_match_poses(evidence.stretch.last(_TURN_SPANS), 2)
    )


def _rates_match_poses(stretch: Spans, axis: int) -> bool:
    seconds, before, after = np.diff(stretch.times), stretch.motions[:-1], stretch.motions[1:]
    moved, told = after[:, :3] - before[:, :3], 0.5 * (before + after)[:, 3:] * seconds[:, None]
    axes = slice(0, 2) if axis < 2 else slice(2, 3)
    way, error = (np.cumsum(part[:, axes], 0) for part in (told, moved - told))
    return bool(np.abs(error).max() < _TWIST_ERROR * np.abs(way).max())
