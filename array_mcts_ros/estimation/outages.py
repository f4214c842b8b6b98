"""Tests whether a run of commands never reached the thrusters, as when a link stalls or drops.

An outage takes every actuator at once, and ends. A thruster's fault does neither.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.compile.jit import compiled
from array_mcts_ros.estimation.evidence import Evidence
from array_mcts_ros.estimation.thrust_log import VALID_PERIODS
from array_mcts_ros.vehicle.response import lag_step

_LONGEST = 2.6  # s: after a longer silence the vehicle counts as disarmed
_HANDICAP = 3.0  # log likelihood of each, for having had its start and its end to choose
_MOST = 6  # in one stretch
_OVER = 3  # spans that must follow an outage, to show that it has ended


class Outages(NamedTuple):
    cost: float  # as in `Evidence`, with the handicap
    handicap: float
    wrenches: np.ndarray  # [axis, span] that acted, less those that were expected
    onset: int  # the span in which the first began
    ended: int  # the span after the last that is over; 0 if none is
    goes_on: bool


NO_OUTAGES = Outages(math.inf, math.inf, np.zeros((3, 1)), 0, 0, False)


def likeliest_outages(
    evidence: Evidence, commanded: np.ndarray, held: np.ndarray, period: float
) -> Outages:
    """`commanded` [axis, span] is the mean wrench before any lag, and `held` that at each start.

    It takes the likeliest, and then more for as long as each explains enough. In each, the driver
    keeps the last command, keeps it until it expires, or switches off at once.
    """
    count, wrenches = commanded.shape[1], np.array([commanded, held]) / evidence.units
    seconds = float(np.median(np.diff(evidence.stretch.times)))
    lag = _lag_matrix(evidence.thrust.lag, seconds, count)
    lagged, longest = evidence.whitened(lag), min(math.ceil(_LONGEST / seconds), count)
    back = np.ascontiguousarray(lagged.swapaxes(2, 3))
    grams, keeps = (
        back @ lagged,
        np.array([count, round((VALID_PERIODS - 1) * period / seconds), 0]),
    )
    misfits = np.full((*lagged.shape[:2], len(keeps), count, longest), math.inf)
    onsets, lengths = np.ogrid[:count, 1 : longest + 1]
    found, changes, barred = NO_OUTAGES, np.zeros((3, count)), np.zeros((count, longest))
    for number in range(1, _MOST + 1):
        errors = evidence.whitened((evidence.felt - evidence.expected - changes @ lag.T)[..., None])
        products = grams, (back @ errors)[..., 0].copy(), (errors**2).sum((2, 3))
        compiled(_write_misfits)(*products, wrenches, keeps, misfits)
        # The last gust is a squall, in which anything may seem to fit less badly.
        costs = evidence.costs(misfits.reshape(*errors.shape[:2], -1))[:-1].min(0)
        costs = costs.reshape(misfits.shape[2:]) + barred + number * _HANDICAP
        if not costs.min() < found.cost:
            break
        driver, onset, last = map(int, np.unravel_index(costs.argmin(), costs.shape))
        spans, end = np.arange(onset, onset + last + 1), onset + last + 1
        kept = wrenches[1, :, onset, None] * (spans < onset + keeps[driver])
        changes[:, spans] = kept - wrenches[0][:, spans]
        barred[(onsets <= end) & (onsets + lengths >= onset)] = math.inf
        goes_on = end + _OVER > count
        found = Outages(
            *(float(costs.min()), number * _HANDICAP, changes @ lag.T),
            min(onset, found.onset if number > 1 else onset),
            max(found.ended, end * (not goes_on)),
            found.goes_on or goes_on,
        )
    return found


def _lag_matrix(lag: float, seconds: float, count: int) -> np.ndarray:
    """[span, span] the mean force in the first, from a unit command during the second."""
    kept, lingering = lag_step(lag, seconds)
    later, share = np.subtract.outer(np.arange(count), np.arange(count)), lingering / seconds
    tails = share * (1 - kept) * kept ** np.maximum(later - 1, 0)
    return np.where(later > 0, tails, (later == 0) * (1 - share))


def _write_misfits(
    grams: Any, pulls: Any, squares: Any, wrenches: Any, keeps: Any, misfits: Any
) -> None:
    """[gust, axis, driver, onset, length - 1] sums of squares. Each span adds to the one before."""
    for gust in range(len(grams)):
        for axis in range(3):
            gram, pull = grams[gust, axis], pulls[gust, axis]
            commanded, held = wrenches[0, axis], wrenches[1, axis]
            for driver in range(len(keeps)):
                for onset in range(len(pull)):
                    total, off = squares[gust, axis], onset + keeps[driver]
                    for span in range(onset, min(onset + misfits.shape[4], len(pull))):
                        shared = -pull[span]
                        for other in range(onset, span):
                            shared += gram[span, other] * (
                                held[onset] * (other < off) - commanded[other]
                            )
                        change = held[onset] * (span < off) - commanded[span]
                        total += change * (2.0 * shared + change * gram[span, span])
                        misfits[gust, axis, driver, onset, span - onset] = total
