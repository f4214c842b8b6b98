"""Weighs the case against each thruster."""

import math
from typing import NamedTuple

import numpy as np

from array_mcts_ros.estimation.evidence import Evidence
from array_mcts_ros.estimation.findings import Findings
from array_mcts_ros.estimation.observer import THRUST_NOISE
from array_mcts_ros.vehicle import Vehicle

# Log likelihood ratios that a failure must win by: over no fault, over a fault of another kind,
# and over another thruster's failure. A strength that has been lowered is revised on less.
_PROOF, _OVER_RIVAL, _OVER_OTHERS, _REVISION_PROOF = 13.0, 6.0, 2.5, 5.0
_SOUND, _WEAK, _DEAD, _BACKWARDS = 0.8, 0.75, 0.3, -0.5  # strengths
MILD = 0.4  # lost commands that go unseen can pass for a strength above this
_LEAST_REVISION = 0.1
_SURE = 2.0  # standard deviations, since the vehicle may not steer without it
_NO_SPARE, _LONG_ENOUGH = 3, 20  # thrusters; and spans, which few gusts outlast
_USED = 8  # spans of firm commands
_TRIED_HARD = 0.4  # of its limit: the last thruster is given up only after it was asked for this
_NO_FLUKE = 5.5  # standard deviations of the thrust's own noise
# A command says nothing of strength if a dead band could have taken it. It is firm past the
# lesser of these shares: of the thruster's limit, and of all that the planner asks for.
_FIRM_OF_LIMIT, _FIRM_OF_FULL = 0.15, 0.15
_STUCK_COST = 1.5  # a thruster is less likely to stick on than to fail
_OPPOSITE = -0.99  # the cosine between two thrusters' wrenches
_UNBIDDEN = 0.5  # of its limit: it must give this much more than it was asked for...
_STUCK_ERROR = 0.5  # ...and that must surely be within this share of what was felt
_MOST_FELT = 2.0  # times that, on a light vehicle; or its opposite would seem to push backwards


class Failure(NamedTuple):
    cost: float
    thruster: int
    strength: float
    sigma: float  # its standard deviation
    onset: int  # the span
    fluke: float  # the most by which thrust noise alone could have moved the strength
    given_up_below: float  # the strength
    lead: float  # over the likeliest failure of another thruster
    proof: float  # by which it must win over no fault
    wrenches: np.ndarray  # [axis, span] that a change of one in its strength would make
    stuck_at: float | None = None  # the force that it gives whatever it is told; its strength is 1
    was_used: bool = False  # firmly, before the onset

    def is_proven(self, before: float, believed: float, rival: float) -> bool:
        """`before` is its strength so far; the others are costs."""
        if self.stuck_at is not None:
            return self.lead >= _OVER_OTHERS and self._wins(believed, rival)
        if self.lead < _OVER_OTHERS or abs(self.strength - before) < self.fluke * before:
            return False
        if not before:  # planning on a dead thruster can end in contact, so this needs full proof
            return self.strength - _SURE * self.sigma > _DEAD and self._wins(believed, rival)
        if before < 1:
            moved = abs(self.verdict - before) > _LEAST_REVISION
            return moved and self.cost < rival - _REVISION_PROOF
        return self.strength < _WEAK and self._wins(believed, rival)

    def _wins(self, believed: float, rival: float) -> bool:
        return self.cost < min(believed - self.proof, rival - _OVER_RIVAL)

    @property
    def was_suspected(self) -> bool:
        """It is stuck, and its opposite has been blamed already."""
        return self.proof < _PROOF

    def as_news(self) -> "Failure":
        """It needs the whole proof."""
        return self._replace(proof=_PROOF)

    @property
    def is_vital(self) -> bool:
        """The vehicle may not steer without it."""
        return self.given_up_below < _DEAD

    def is_like_outages(self, vehicle: Vehicle) -> bool:
        """Lost commands look like a mild weakness; on few thrusters, a held one looks stuck."""
        if self.stuck_at is None:
            return self.strength > MILD
        return len(vehicle.thrusters) <= _NO_SPARE

    @property
    def is_credible(self) -> bool:
        return self.stuck_at is not None or (self.strength < 1 and math.isfinite(self.fluke))

    @property
    def verdict(self) -> float:
        """The strength to fly on."""
        if self.strength + _SURE * self.sigma < self.given_up_below:
            return 0.0
        return 1.0 if self.strength > _SOUND else round(max(self.strength, _DEAD), 2)

    def is_pending(self, before: float) -> bool:
        """It is flown on the least strength, and seems to have less, but is not yet given up."""
        return before == _DEAD and self.is_credible and self.strength < _DEAD - _LEAST_REVISION

    @property
    def is_backwards(self) -> bool:
        return self.strength + _SURE * self.sigma < _BACKWARDS


def likeliest_failure(evidence: Evidence, vehicle: Vehicle, found: Findings) -> Failure:
    loss = _likeliest_loss(evidence, vehicle, found.strengths)
    failures, lead = [], loss.lead
    for limits in vehicle.limits[vehicle.limits.any(1)]:  # astern, and ahead
        stuck, costs = _likeliest_stuck(evidence, vehicle, found, limits)
        # Under a steady command, nothing tells a thruster's loss from its opposite's sticking on.
        # The loss is then believed: the thruster is no longer fired, and that settles it.
        opposed = opposites(vehicle, limits.sum())[:, loss.thruster]
        if not (opposed[stuck.thruster] and abs(stuck.cost - loss.cost) < _OVER_RIVAL):
            failures.append(stuck)
        elif loss.strength < _BACKWARDS:  # which is more than a loss, and would cut the thrust
            return stuck
        others = costs[~opposed]
        lead = min(lead, others.min(initial=math.inf) + _STUCK_COST - loss.cost) if lead else lead
    return min([loss._replace(lead=lead), *failures], key=lambda failure: failure.cost)


def come_free(
    evidence: Evidence, obeying: np.ndarray, found: Findings, believed: float
) -> tuple[int, int] | None:
    """(a thruster that is no longer stuck, the span from which), whatever else may be wrong.

    `obeying` [span, thruster] are the forces that the commands would have given.
    """
    numbers = [number for number, _ in found.stuck]
    forces = evidence.thrust.forces[:, : len(found.strengths)] - obeying
    wrenches = np.ascontiguousarray(evidence.wrenches_of(forces)[:, numbers])
    costs, changes, _ = evidence.changes(wrenches, evidence.lingering)
    costs[np.abs(changes + 1) > _STUCK_ERROR] = costs[..., -2:] = math.inf
    _, which, onset = np.unravel_index(costs.argmin(), costs.shape)
    return (numbers[which], int(onset)) if costs.min() < believed - _PROOF else None


def _likeliest_stuck(
    evidence: Evidence, vehicle: Vehicle, found: Findings, limits: np.ndarray
) -> tuple[Failure, np.ndarray]:
    """(at `limits` [thruster], each thruster's least cost). Much less passes for a steady push."""
    thrust, count = evidence.thrust, len(vehicle.thrusters)
    unbidden = limits - (thrust.forces * thrust.strengths)[:, :count]  # [span, thruster]
    wrenches, opposed = evidence.wrenches_of(unbidden), opposites(vehicle, limits.sum())
    if min(found.strengths) < 1:  # its opposites may have been blamed in its place
        wrenches += opposed @ evidence.wrenches_of(
            (thrust.forces * (1 - thrust.strengths))[:, :count]
        )
    costs, changes, sigmas = evidence.changes(wrenches, evidence.lingering)
    spans = np.arange(len(unbidden), 0, -1)  # from each onset on
    means = np.abs(unbidden)[::-1].cumsum(0)[::-1].T / spans
    possible = (means > _UNBIDDEN * np.abs(limits[:, None])) & (limits[:, None] != 0) & (spans > 1)
    possible[[number for number, _ in found.stuck]] = False
    least, most = 1 - _STUCK_ERROR, np.where(opposed.any(1), _MOST_FELT, 1 + _STUCK_ERROR)
    costs[~possible | (changes < least) | (changes > most[:, None])] = math.inf
    best = np.unravel_index(costs.argmin(), costs.shape)
    cost, thruster, onset = float(costs[best]), int(best[1]), int(best[2])
    is_sure = least + _SURE * sigmas[best] < changes[best] < most[thruster] - _SURE * sigmas[best]
    suspected = (opposed[thruster] & np.less(found.strengths, 1)).any()
    failure = Failure(
        cost=cost + _STUCK_COST * (not suspected),
        thruster=thruster,
        strength=1.0,
        sigma=float(sigmas[best]),
        onset=onset,
        fluke=0.0,
        given_up_below=_DEAD,
        lead=math.inf if suspected else _lead(costs, cost, thruster) if is_sure else 0.0,
        proof=_REVISION_PROOF if suspected else _PROOF,
        wrenches=wrenches[:, thruster] * evidence.come(onset, evidence.lingering),
        stuck_at=float(limits[thruster]),
    )
    return failure, costs.min((0, 2))


def opposites(vehicle: Vehicle, force: float) -> np.ndarray:
    """[thruster, other] whether the other pushes against it, if it gives a force of that sign."""
    effects = vehicle.effects / np.array([[1], [1], [vehicle.radius]])
    effects /= np.linalg.norm(effects, axis=0)
    return math.copysign(1.0, force) * effects.T @ effects < _OPPOSITE + np.diag(
        [-math.inf] * effects.shape[1]
    )


def _lead(costs: np.ndarray, cost: float, thruster: int) -> float:
    others = np.delete(costs, thruster, 1)
    return float(others.min(initial=math.inf)) - cost if math.isfinite(cost) else 0.0


def _likeliest_loss(evidence: Evidence, vehicle: Vehicle, strengths: tuple[float, ...]) -> Failure:
    whole = evidence.wrenches_of(evidence.thrust.forces[:, : len(strengths)])
    commanded = np.abs(evidence.thrust.commanded)
    firm = np.minimum(
        _FIRM_OF_LIMIT * np.abs(vehicle.limits).max(0), _FIRM_OF_FULL * evidence.units[0]
    )
    # A broken propeller loses its thrust at once, and a motor as slowly as it spins down.
    manners = sorted({0.0, evidence.lingering})
    fits = [evidence.changes(whole, kept) for kept in manners]
    costs, changes, sigmas = np.concatenate(fits, 1)  # [gust and manner, thruster, onset]
    costs[..., -1] = math.inf  # one span may be a shove
    untried = np.equal(strengths, 0) & (commanded[:, : len(strengths)].max(0) <= firm)
    costs[:, untried] = math.inf
    best = np.unravel_index(costs.argmin(), costs.shape)
    thruster, onset = int(best[1]), int(best[2])
    used = commanded[onset:, thruster]
    squares = used[used > firm[thruster]] ** 2
    noise = THRUST_NOISE * np.linalg.norm(squares) / squares.sum() if len(squares) else math.inf
    cost = float(costs[best])
    strength = strengths[thruster] + float(changes[best])
    lead = _lead(costs, cost, thruster)
    live = np.count_nonzero(np.abs(vehicle.limits).max(0) * strengths)
    limit = _DEAD
    if live <= _NO_SPARE:
        limit = _DEAD / 2 if len(used) >= _LONG_ENOUGH else -math.inf
    if live == 1 and used.mean() < _TRIED_HARD * np.abs(vehicle.limits[:, thruster]).max():
        limit = -math.inf
    caution = 1 + 0.6 * evidence.lingering  # a slow onset is fitted on less
    fluke, sigma = _NO_FLUKE * noise * caution, float(sigmas[best])
    kept = manners[best[0] * len(manners) // len(costs)]
    wrenches = whole[:, thruster] * evidence.come(onset, kept)
    fit = cost, thruster, strength, sigma, onset, fluke, limit, lead, _PROOF * caution, wrenches
    firm_spans = int((commanded[:onset, thruster] > firm[thruster]).sum())
    return Failure(*fit, was_used=bool(strengths[thruster]) and firm_spans >= _USED)
