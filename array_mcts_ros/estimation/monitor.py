"""Watches for thrusters that answer otherwise than the planner believes."""

import functools
import math
from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from array_mcts_ros.estimation.contrary import contrary_axes, runs_away, turns_backwards
from array_mcts_ros.estimation.evidence import Evidence, Thrust
from array_mcts_ros.estimation.failures import (
    MILD,
    Failure,
    come_free,
    likeliest_failure,
    opposites,
)
from array_mcts_ros.estimation.findings import Declaration, Findings
from array_mcts_ros.estimation.kalman import Memory
from array_mcts_ros.estimation.observer import LONGEST_GAP, Observer
from array_mcts_ros.estimation.outages import NO_OUTAGES, Outages, likeliest_outages
from array_mcts_ros.estimation.replay import GAINS, Replay
from array_mcts_ros.estimation.revisions import revised
from array_mcts_ros.estimation.spans import Felt, Spans
from array_mcts_ros.estimation.unknowns import CURRENT, GAIN, LAG
from array_mcts_ros.estimation.wrong_model import WrongModel
from array_mcts_ros.vehicle import Vehicle
from array_mcts_ros.vehicle.dynamics import Motion
from array_mcts_ros.vehicle.response import responses

_SPAN = 0.095  # s, at least: sensor noise would swamp a shorter one
_SPANS, _LEAST_SPANS = 40, 6  # in a review
_UNFELT = 0.2  # of the strongest command: with no more felt in a span, it was not yet armed
_REVIEW_GAP, _CALM_GAP = 0.19, 0.79  # s between reviews: after a surprise, and otherwise
_ALERT = 1.0  # s for which a surprise counts
_IDLE = 0.001  # of a thruster's limit: with no more than this, there is nothing to learn

_DELAYS = np.linspace(0.0, 1.0, 13)  # shares of the longest, which is the longer of:
_LONGEST_DELAY, _LONGEST_DELAY_PERIODS = 0.3, 3
_LAGS = (0.0, 0.1, 0.15, 0.2, 0.3, 0.4, 0.55, 0.7, 0.85, 1.0, 1.25, 1.5)  # s
_DEAD_BANDS = (*np.arange(6) / 200, *np.arange(3, 11) / 100, 0.115, 0.13, 0.15)

# Log likelihood ratios that a guess must win by: over what is believed, and over inertness.
_PROOF, _OVER_INERTNESS = 8.0, 6.0
_WORTH_REFITTING = 2.0
_CERTAIN = 20.0  # a failure that wins by this need not wait for the next review
# Reviews in a row before the thrust is cut. Pushing a disarmed vehicle by hand looks much alike.
_CONTRARY_REVIEWS, _CONTRARY_REVIEWS_DISARMED = 3, 7
_CONTRARY_REVIEWS_SILENT = 14  # a stalled link repeats an old command, but not for so long
_LAG_COST = 4.0  # a delay does as well as a short lag, and does not slow the vehicle down
_LAG_SEEN = 0.5  # of the stretch: a longer lag looks the same in it as weak thrust does
_DOUBTED_SPANS = 15  # what the observer has learned in the last of these may be a fault's doing
_SWAY, _YAW = 1, 2
_MISTAKEN_FOR = 10.0  # s for which a stuck thruster, or outages, may pass for another failure
_WELL_KNOWN = 0.25  # of the first standard deviation
_LOSS_KEPT = 0.997  # at each review
_OUTAGE_PROOF = 18.0  # log likelihood ratio: in waves, going to and fro can show over 10 by chance
_STALL = 2.4  # times the usual span: a longer one has had a stall in it
_TROUBLED_FOR = 6.0  # s after a stall or an outage, in which others may have gone unseen
_OVER_WRONG_MODEL = 6.0  # a failure must win by this, with the model fitted anew on both sides


class _Entry(NamedTuple):
    """Where one span ends, and the next begins."""

    stamp: float
    motion: Motion  # with a yaw that does not wrap
    memory: Memory  # the observer's


class _Case(NamedTuple):
    """The costs of the explanations in which every thruster is as strong as is believed."""

    believed: float
    best: float
    inert: float
    guess: tuple[float, ...]  # the best delay, lag and dead band, with the model fitted anew
    lead: float  # by which that beats what is believed
    usual: WrongModel  # with the response that is believed
    other: WrongModel  # with that guess

    @property
    def innocent(self) -> float:
        return min(self.usual.cost, self.other.cost)

    def shows(self, outages: Outages) -> bool:
        """Whether they are proven, on the model as it was and as it is fitted anew."""
        if not outages.cost < min(self.best - _OUTAGE_PROOF, self.inert):
            return False
        return self.with_outages(outages) < self.innocent - _OUTAGE_PROOF

    def with_outages(self, outages: Outages) -> float:
        """With the model fitted anew."""
        if outages is NO_OUTAGES:
            return math.inf
        # Those rough fits keep to no limits, so only their difference compares with a true one.
        without, with_them = self.usual.costs_less(outages.wrenches[..., None] * [0, 1])
        return self.usual.cost + float(with_them - without) + outages.handicap


class Monitor:
    """Tries other delays, lags and dead bands, outages, and thrusters' faults on recent flight."""

    def __init__(
        self, vehicle: Vehicle, period: float, observer: Observer, found: Findings
    ) -> None:
        self._vehicle, self._period, self._observer = vehicle, period, observer
        self._delays = _DELAYS * max(_LONGEST_DELAY, _LONGEST_DELAY_PERIODS * period)
        self._entries: deque[_Entry] = deque(maxlen=_SPANS + 1)
        self._reviewed_at = self._surprised_at = self._resumed_at = -math.inf
        self._troubled_at = -math.inf  # the last stall or outage
        self._swing_time = vehicle.swing_time()
        self._losses: dict[tuple[float, ...], float] = {}  # the most that each guess has lost by
        self._sure_band = found.dead_band  # as it was when the vehicle last plainly responded
        self._disarmed = False  # no thruster seems to act, so whatever moves it is something else
        self._sure_memory = observer.memory()  # from before that
        self._is_cut_off = False  # an outage was going on at the last review
        self._responded = False  # until it has, a thruster that does nothing may just be disarmed
        self._proven_axes: set[int] = set()  # on which it has followed its commands
        self._contrary_reviews = 0  # in a row
        self._suspect: int | None = None  # the thruster that the last review blamed
        self._blamed_at = np.full(len(vehicle.thrusters), -math.inf)  # when each was last named

    def watch(self, stamp: float, found: Findings) -> Findings:
        """Takes the observer's last state. Returns `found`, or better findings, which that gets."""
        self._record(stamp, self._observer.smoothed)
        if self._observer.surprised or self._suspect is not None or self._contrary_reviews:
            self._surprised_at = stamp
        gap = _REVIEW_GAP if stamp - self._surprised_at < _ALERT else _CALM_GAP
        if len(self._entries) <= _LEAST_SPANS or 0 <= stamp - self._reviewed_at < gap:
            return found
        self._reviewed_at = stamp
        found = self._review(found)
        if self._disarmed or not self._responded:
            return found
        sure = self._entries[max(len(self._entries) - _DOUBTED_SPANS, 0)]
        return revised(found, sure.memory, self._vehicle.radius)

    def rehearse(self) -> None:
        """Compiles what a review needs."""
        stretch, observer = Spans(np.arange(3.0), np.zeros((3, 6))), self._observer
        found = Findings.none(self._vehicle)
        replay = Replay(self._vehicle, observer, stretch, found.strengths)
        replay.errors(np.zeros(3), observer.estimates)
        forces, felt = np.zeros((2, len(replay.strengths))), replay.felt(observer.estimates)
        effects = replay.effects(np.zeros(1), observer.estimates)[0]
        thrust = Thrust(forces, forces, effects, replay.strengths, 0.0, np.ones(3), 0.0)
        evidence = Evidence(stretch, felt, thrust, observer.units, np.zeros(3))
        evidence.changes(evidence.wrenches_of(forces), 0.0)
        likeliest_outages(evidence, evidence.expected, evidence.expected, self._period)

    @property
    def _is_troubled(self) -> bool:
        return 0 <= self._reviewed_at - self._troubled_at < _TROUBLED_FOR

    def _record(self, stamp: float, motion: Motion) -> None:
        if self._entries:
            then, before, _ = self._entries[-1]
            if 0 <= stamp - then < _SPAN:
                return
            if not 0 < stamp - then <= _SPAN + LONGEST_GAP * self._period:
                self._entries.clear()
                self._resumed_at = self._troubled_at = stamp
            yaw = before[2] + math.remainder(motion[2] - before[2], math.tau)
            motion = (*motion[:2], yaw, *motion[3:])
        # In a gap, the driver may have centred the steering, or held it.
        if not 0 <= stamp - self._resumed_at < self._swing_time:
            self._entries.append(_Entry(stamp, motion, self._observer.memory()))

    def _review(self, found: Findings) -> Findings:
        """On the model as it was before the stretch: since then, it has taken up any fault."""
        vehicle, observer, entries = self._vehicle, self._observer, self._entries
        stretch = Spans(np.array([e.stamp for e in entries]), np.array([e.motion for e in entries]))
        seconds = np.diff(stretch.times)
        stalls = stretch.times[1:][seconds > _STALL * np.median(seconds)]
        self._troubled_at = float(stalls.max(initial=self._troubled_at))
        sent = observer.log.forces(responses(vehicle, np.zeros((1, 3))), stretch.times)[0]
        if (np.abs(sent) <= _IDLE * np.abs(vehicle.limits).max(0)).all():
            return replace(found, silent=False)
        believed, guesses = entries[0].memory[0].copy(), self._guesses(found)
        believed[CURRENT] = observer.estimates[CURRENT]
        replay = Replay(vehicle, observer, stretch, found.strengths)
        forces, felt = replay.forces(guesses, believed), replay.felt(believed)
        sent = np.hstack([sent, forces[0, :, sent.shape[1] :]])  # the rudders'
        if self._disarmed:
            armed = self._first_felt(felt, replay.wrenches(guesses[:1], forces[:1], believed).T[0])
            sent[:armed] = forces[:, :armed] = 0.0
        push, lag = math.hypot(*believed[:2]) * observer.units[0], vehicle.lag + found.lag
        effects = replay.effects(guesses[:1, 0], believed)[0]
        thrust = Thrust(sent, forces[0], effects, replay.strengths, lag, believed[GAINS], push)
        evidence = Evidence(stretch, felt, thrust, observer.units, observer.sensor_noise)
        expected = replay.wrenches(guesses, forces, believed) / evidence.units[..., None]
        case = self._case(evidence, replay, guesses, expected)
        if found.stuck:
            obeying = replay.thrusts(guesses[:1], believed, may_stick=False)[0]
            if freed := come_free(evidence, obeying, found, case.believed):
                found = found.with_declared(Declaration(freed[0]))
                self._go_back(found, freed[1])
                return found
        failure = likeliest_failure(evidence, vehicle, found)
        failure = failure._replace(cost=failure.cost + _LAG_COST * (found.lag > 0))
        if failure.was_suspected and self._reviewed_at - self._blamed_at.max() > _MISTAKEN_FOR:
            failure = failure.as_news()  # or some gust would sooner or later pass for it
        outage = NO_OUTAGES  # the test takes a millisecond, so it is made only for a reason
        is_surprising = self._surprised_at > stretch.times[0]
        if is_surprising or min(failure.cost, case.best) < case.believed - _WORTH_REFITTING:
            commands = replay.commands(guesses[0], believed)
            outage = likeliest_outages(evidence, *commands, self._period)
        self._is_cut_off = False
        found = self._judge(evidence, case, failure, outage, found)
        return replace(found, silent=self._is_cut_off or self._disarmed)

    def _case(
        self, evidence: Evidence, replay: Replay, guesses: np.ndarray, expected: np.ndarray
    ) -> _Case:
        """`expected` is [axis, span, guess]."""
        observer, handicaps = self._observer, _LAG_COST * (guesses[:, 1] > 0)

        def fitted(guess: np.ndarray) -> WrongModel:
            known = observer.priors, self._entries[0].memory, observer.estimates
            return WrongModel(evidence, functools.partial(replay.errors, guess), *known)

        usual = other = fitted(guesses[0])
        costs = evidence.cost_of(expected) + handicaps
        refitted = costs  # a new fit takes a millisecond, so it is made only for a reason
        if costs.min() < costs[0] - _WORTH_REFITTING or self._observer.surprised:
            refitted = usual.costs_less(expected - expected[..., :1]) + handicaps
        past = self._past_losses(guesses, refitted)
        if best := int((refitted + past).argmin()):
            other = fitted(guesses[best])
        lead = refitted[0] - refitted[best] - past[best]
        figures = costs[0], (costs + past).min(), evidence.cost_of_inertness()
        return _Case(*figures, tuple(guesses[best].tolist()), lead, usual, other)

    def _first_felt(self, felt: Felt, commanded: np.ndarray) -> int:
        """The span in which it may have been armed; 0 if there is none."""
        wrenches = np.array([felt.wrench.T, commanded]) / self._observer.units
        got, asked = np.linalg.norm(wrenches, axis=2)
        return int((got > _UNFELT * asked.max()).argmax())

    def _judge(
        self, evidence: Evidence, case: _Case, failure: Failure, outage: Outages, found: Findings
    ) -> Findings:
        has_obeyed = self._responded or _YAW in self._proven_axes or len(self._proven_axes) > 1
        if not has_obeyed and turns_backwards(evidence):
            return replace(found, contrary=True)
        rival = min(case.best, case.inert, outage.cost)
        before, excused = found.strengths[failure.thruster], False
        must_wait = self._is_troubled and before == 1 and failure.is_like_outages(self._vehicle)
        if proven := not must_wait and failure.is_proven(before, case.believed, rival):
            cost, change = case.usual.fit_with(failure.wrenches)
            excused = cost > min(case.innocent, case.with_outages(outage)) - _OVER_WRONG_MODEL
            if failure.stuck_at is None and (before < 1 or failure.is_vital):
                # A wrong model must not make it seem worse.
                failure = failure._replace(strength=max(failure.strength, before + change))
            proven = not excused and failure.is_proven(before, case.believed, rival)
        suspect, self._suspect = self._suspect, failure.thruster if proven else None
        needed = self._reviews_to_cut(evidence, case, failure, proven, outage)
        self._contrary_reviews = self._contrary_reviews + 1 if 0 < needed < math.inf else 0
        if needed:
            return replace(found, contrary=self._contrary_reviews >= needed)
        if not self._disarmed and case.shows(outage) and outage.cost < failure.cost:
            return self._with_outage(found, outage)
        if (
            case.inert < min(case.best, failure.cost) - _OVER_INERTNESS
            and case.inert < case.innocent
        ):
            if not self._disarmed:
                self._disarmed, self._sure_memory = True, self._entries[0].memory
                self._proven_axes.clear()  # it may be wired anew
            # Or the observer would take the missing thrust for a current against it.
            self._observer.assume(found, self._sure_memory)
        elif (self._disarmed or not self._responded) and evidence.shows_response():
            self._disarmed, self._responded = False, True
        if self._disarmed:  # so that was no dead band
            return self._with_response(found, (found.delay, found.lag, self._sure_band))
        confirmed = suspect == failure.thruster or failure.cost < case.best - _CERTAIN
        # Smooth commands may show no response in detail, and a stuck throttle never will.
        is_armed = self._responded or (failure.stuck_at is not None and self._proven_axes)
        if proven and (confirmed or failure.was_suspected) and is_armed:
            return self._with_failure(found, failure)
        if failure.is_pending(found.strengths[failure.thruster]):
            self._observer.assume(found, self._entries[0].memory)  # or a push would hide it
        if proven or (failure.is_credible and failure.cost < case.best and not excused):
            return found
        return self._judge_response(evidence, case, found)

    def _reviews_to_cut(
        self, evidence: Evidence, case: _Case, failure: Failure, proven: bool, outages: Outages
    ) -> float:
        """How many like this one, in a row, show that it moves against its commands.

        It is 0 if this one shows nothing of the kind, and infinite if it does no harm.
        """
        usual = _CONTRARY_REVIEWS_DISARMED if self._disarmed else _CONTRARY_REVIEWS
        has_obeyed = self._responded and self._proven_axes
        is_cut_off = outages.goes_on and outages.cost < case.believed - _OVER_INERTNESS
        # After an outage, the steering may not be where it was sent, and the model may be misled.
        if has_obeyed and (is_cut_off or self._is_troubled):
            usual = _CONTRARY_REVIEWS_SILENT
        has_worked = self._responded and not self._disarmed and failure.was_used
        if proven and failure.is_backwards and not has_worked:  # wires stay put
            return usual
        axes = contrary_axes(evidence, min(case.best, case.inert, failure.cost, outages.cost))
        if axes:  # before any response, outages and a new fit together could excuse anything
            excuse = case.with_outages(outages) if self._responded else math.inf
            axes = contrary_axes(evidence, min(case.innocent, excuse))
        if axes and self._responded and failure.is_credible:  # one thruster lost, on a wrong model
            axes = contrary_axes(evidence, case.usual.fit_with(failure.wrenches)[0])
        if axes and self._vehicle.steers and _YAW in self._proven_axes:
            axes = axes - {_SWAY}  # the same force turns it, and the water's are far stronger
        if axes:
            # Wires stay put, so on an axis that has obeyed the likelier cause is a wave.
            harms = (axis not in self._proven_axes or runs_away(evidence, axis) for axis in axes)
            return usual if any(harms) else math.inf
        if len(self._proven_axes) < len(GAINS) and not self._disarmed:
            self._proven_axes |= evidence.responding_axes()
        return 0

    def _judge_response(self, evidence: Evidence, case: _Case, found: Findings) -> Findings:
        if case.lead > _PROOF and case.other.cost < case.usual.cost - _PROOF / 2:
            wider = case.guess[2] > found.dead_band  # inside a dead band, a vehicle is inert
            # A long lag is the next best thing to no thrust, and so to reversed thrust.
            if wider or case.other.cost < evidence.cost_of_no_thrust() - _OVER_INERTNESS:
                delay, lag, band = case.guess
                seen = _LAG_SEEN * (self._entries[-1].stamp - self._entries[0].stamp)
                return self._with_response(found, (delay, min(lag, max(seen, found.lag)), band))
        if math.isinf(case.inert):
            self._sure_band = found.dead_band
        return found

    def _with_response(self, found: Findings, guess: tuple[float, ...]) -> Findings:
        better = replace(found, delay=guess[0], lag=guess[1], dead_band=guess[2])
        if better != found:
            self._losses.clear()
            self._observer.answer_otherwise(better, self._entries[0].memory)
            self._sure_memory = self._observer.memory()
            self._unlearn()
        return better

    def _unlearn(self) -> None:
        """The observer has gone back on what it learned in the stretch."""
        memory = self._observer.memory()
        self._entries = deque((e._replace(memory=memory) for e in self._entries), _SPANS + 1)

    def _past_losses(self, guesses: np.ndarray, costs: np.ndarray) -> np.ndarray:
        """What brisk flight has ruled out must not win by chance in a quiet spell."""
        keys = [
            (delay, lag if lag in _LAGS else -1.0, band) for delay, lag, band in guesses.tolist()
        ]
        past = np.array([_LOSS_KEPT * self._losses.get(key, 0.0) for key in keys])
        self._losses = dict(zip(keys, np.maximum(past, costs - costs[0]).tolist(), strict=True))
        return past

    def _guesses(self, found: Findings) -> np.ndarray:
        """[guess, (delay, lag, dead band)]; the first is what is believed."""
        delay, lag, band = found.delay, float(self._observer.estimates[LAG]), found.dead_band
        rows = [(delay, lag, band)]
        rows += [(other, kept, band) for other in self._delays for kept in (lag, 0.0)]
        rows += [(kept, other, band) for other in _LAGS for kept in (delay, 0.0)]
        rows += [(delay, lag, other) for other in _DEAD_BANDS]
        return np.array(list(dict.fromkeys(rows)))

    def _with_outage(self, found: Findings, outage: Outages) -> Findings:
        """Its spans say nothing of the vehicle, so what was learned from them is taken back.

        So is a mild weakness that was named lately: it may have been earlier, shorter outages.
        """
        for number in np.flatnonzero(self._reviewed_at - self._blamed_at < _MISTAKEN_FOR):
            if MILD < found.strengths[number] < 1:
                found = found.with_declared(Declaration(int(number)))
        self._observer.assume(found, self._entries[outage.onset].memory)
        self._is_cut_off, self._troubled_at = outage.goes_on, self._reviewed_at
        if outage.ended:
            for _ in range(outage.ended):
                self._entries.popleft()
            self._unlearn()
        return found

    def _with_failure(self, found: Findings, failure: Failure) -> Findings:
        number = failure.thruster
        strength = 1.0 if number in dict(found.stuck) else failure.verdict  # it has come free
        declared = Declaration(number, strength, failure.stuck_at)
        if failure.stuck_at is not None:
            # These may have been blamed in its place. If one has failed, that will show again.
            suspects = opposites(self._vehicle, failure.stuck_at)[number]
            suspects &= np.isfinite(self._blamed_at)
            if mistaken := [n for n, _ in found.stuck if suspects[n]]:
                # Two that stick against each other give nothing. One that is dead is likelier.
                found = found.with_declared(Declaration(mistaken[0]))
                declared = Declaration(number, 0.0)
            else:
                suspects |= self._reviewed_at - self._blamed_at < _MISTAKEN_FOR
                strengths = np.where(suspects, 1.0, found.strengths)
                found = replace(found, strengths=tuple(strengths.tolist()))
        self._blamed_at[number] = self._reviewed_at
        found = found.with_declared(declared)
        is_shared = self._is_models_loss(found, self._entries[failure.onset].memory)
        if is_shared:
            found = replace(found, strengths=(1.0,) * len(found.strengths))
        self._go_back(found, failure.onset)
        if is_shared:
            self._observer.answer_otherwise(found, self._observer.memory())
        return found

    def _is_models_loss(self, found: Findings, before: Memory) -> bool:
        """A loss that all thrusters share is just what a heavier vehicle shows.

        A lone thruster is still to blame if its effect was well known before.
        """
        all_blamed = np.isfinite(self._blamed_at).all()
        if not (all_blamed and all(0 < strength < 1 for strength in found.strengths)):
            return False
        doubt = math.sqrt(before[1][GAIN, GAIN]) / self._observer.priors[GAIN].sigma
        return len(found.strengths) > 1 or doubt > _WELL_KNOWN

    def accept(self, found: Findings, thruster: int) -> None:
        """Findings in which a fault has been declared. It may have come a little before that."""
        self._blamed_at[thruster] = -math.inf
        if self._entries:
            self._go_back(found, max(len(self._entries) - _DOUBTED_SPANS, 0))
            self._entries.clear()
        else:
            self._observer.assume(found)

    def _go_back(self, found: Findings, onset: int) -> None:
        self._observer.assume(found, self._entries[onset].memory)
        for _ in range(onset):
            self._entries.popleft()  # the thruster was otherwise then
        self._unlearn()
        self._suspect = None
        self._losses.clear()
