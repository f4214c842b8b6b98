"""The one filter that every command passes.

A command passes if a stop, begun after it, is clear of the map, the user's rules and the traffic.
When none does, `_merit` is the rule that chooses the fallback.
"""

import functools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.planning.formulation import to_stop
from array_mcts_ros.planning.mpc.control_problem import ControlProblem, Solution
from array_mcts_ros.planning.mpc.first_guess import STOP
from array_mcts_ros.planning.safety.backup import CLEARANCE, Flight, flown, with_aftermath
from array_mcts_ros.planning.safety.hazards import traffic_gap, worst_breach
from array_mcts_ros.planning.situation import Situation

_RESERVE = 0.15  # of the thrust, which a stop leaves for errors
_NEEDED = 0.75  # margins that a stop must keep
_ROOMY = 2.0  # margins: more clearance is no better
_TRIED = 2  # trajectories: worse ones are more of a risk than the want of a stop is
_ROUNDS, _FIRST_ROUNDS = 4, 8  # of iLQR: from the last stop, and from another guess
_SAME_BREACH = 1.1  # times the present one is no worse, or getting back could never begin
_CREEPING = 0.5  # of the slow speed: slower, it needs no spare thrust, or it could never set off
_EASINGS = (0.0, 0.5)  # shares of the way from a command to the last stop's
_BLIND_ERROR = 0.1  # of the way that a stop goes
_AMPLE = 1.5  # times the way that a stop takes: with so much clearance, none need be tried


class Checked(NamedTuple):
    """A command and its stop."""

    flight: Flight
    solution: Solution  # that gave the flight
    rank: int  # of the trajectory that the command is from; -1 for a stop at once
    is_clear: bool  # of the map. If not, the next two are not worked out
    breach: float = 0.0  # the worst, of the rules
    gap: float = 0.0  # to the traffic or a target: zero, or less by the room that it lacks

    @property
    def unsafe(self) -> str:
        """Empty if it passes."""
        failures = {"map": not self.is_clear, "rules": self.breach > 0, "traffic": self.gap < 0}
        return next((name for name, failed in failures.items() if failed), "")


class SafetyFilter:
    def __init__(self, last: Checked | None = None) -> None:
        self.last = last
        self._stops: dict[str, Solution] = {}  # the warm starts
        # For each trajectory that was tried: its best stop, or None if it lacks the spare thrust.
        self.verdicts: dict[int, Checked | None] = {}

    def choose(
        self, now: Situation, problem: ControlProblem | None = None, solutions: Any = ()
    ) -> Checked:
        """The first of `solutions` whose command passes, or else the fallback."""
        self.verdicts, best, problems = {}, None, functools.cache(functools.partial(to_stop, now))
        merit = functools.partial(_merit, now)
        for rank, solution in enumerate(solutions[:_TRIED]):
            self.verdicts[rank] = checked = self._eased(now, problems, solution, rank)
            if checked is None:
                break
            if (
                problem and checked.is_clear and checked.unsafe
            ):  # going on may be the way to be safe
                whole = self._judged(now, problem, solution, rank, until_rest=False)
                self.verdicts[rank] = checked = checked if whole.unsafe else whole
            if not (best := max(best or checked, checked, key=merit)).unsafe:
                break
        if not best or best.unsafe:
            is_urgent = best or (self.last and self.last.unsafe)
            stop = problems(1.0, False) if is_urgent else problems(now.usable(_RESERVE), True)
            checked = self._best_of(now, self._refined("at once", stop, None, *solutions[:1]), -1)
            best = max(best or checked, checked, key=merit)
        if not best.is_clear and now.traffic.is_near:  # its dodges may be what meets the wall
            stops = self._refined("at once", problems(1.0, False, False), None)
            best = max(best, self._best_of(now, stops, -1), key=merit)
        if best.breach > 0 and self.last:  # iLQR may find a way between its samples of a thin rule
            kept = self.last.solution.copy()
            kept.commands[0], kept.gains[:] = kept.commands[1], 0.0
            kept.commands[:, : len(now.model.vehicle.thrusters)] /= 1 - _RESERVE
            best = max(best, self._judged(now, stop, stop.refine(kept, 0), -1), key=merit)
        if not best.is_clear:  # iLQR may trade a swing towards a wall now for more room later
            coasting = stop.refine(stop.blank("stop"), 0)
            best = max(best, self._judged(now, stop, coasting, -1), key=merit)
        self.last = best
        self._stops["at once"] = best.solution.copy()
        return best

    def _eased(
        self, now: Situation, problems: Any, solution: Solution, rank: int
    ) -> Checked | None:
        """Its command, eased towards the last stop's until there is room for a fault; or None."""
        command, problem = solution.commands[0], problems(now.usable(_RESERVE), True)
        braking = self.last.solution.commands[1] if self.last else 0.0
        for share in _EASINGS:
            first = command + share * (braking - command)
            if not self._has_spare(now, problems, first, solution):
                continue
            checked = self._best_of(now, self._refined("usual", problem, first, solution), rank)
            if not checked.is_clear or _bears_blindness(now, checked.flight):
                return checked
        return None

    def _has_spare(self, now: Situation, problems: Any, first: np.ndarray, guess: Solution) -> bool:
        """Whether it could stop clear of the map after that command, without its spare thrust."""
        tuning, share = now.tuning, 1 - now.spare_thrust
        way = now.speed * (0.5 * now.speed / (share * now.model.brake) + 1 / tuning.position_gain)
        if now.spare_thrust <= _RESERVE or _is_creeping(now):
            return True
        if now.field.at(*now.motion[:2]) > _AMPLE * way + tuning.margin:
            return True
        for problem, stop in self._refined("spare", problems(share), first, guess):
            if with_aftermath(now, flown(problem, stop)).clearance >= _needed(now):
                self._stops["spare"] = stop
                return True
        return False

    def _refined(
        self, name: str, problem: ControlProblem, first: np.ndarray | None, *guesses: Solution
    ) -> Iterator[tuple[ControlProblem, Solution]]:
        """Stops after that `first` command, from one guess after another."""
        problem.begin_with(first)
        if last := self._stops.get(name):
            yield problem, problem.refine(last.copy(), _ROUNDS)
        yield problem, problem.refine(problem.seeded(STOP, "stop"), _FIRST_ROUNDS)
        for guess in guesses:
            stop = guess.copy()
            stop.gains[:, :, 6], stop.source = 0.0, "stop"
            yield problem, problem.refine(stop, _FIRST_ROUNDS)

    def _best_of(
        self, now: Situation, stops: Iterator[tuple[ControlProblem, Solution]], rank: int
    ) -> Checked:
        best = None
        for problem, stop in stops:
            checked = self._judged(now, problem, stop, rank)
            best = max(best or checked, checked, key=functools.partial(_merit, now))
            if not best.unsafe and best.flight.ended and _bears_blindness(now, best.flight):
                break
        assert best is not None
        self._stops["usual"] = best.solution
        return best

    def _judged(
        self,
        now: Situation,
        problem: ControlProblem,
        stop: Solution,
        rank: int,
        until_rest: bool = True,
    ) -> Checked:
        flight = with_aftermath(now, flown(problem, stop, until_rest))
        runs_on = math.hypot(*flight.rows[-1, 3:5]) > now.tuning.slow_speed and not flight.ended
        if runs_on or not flight.clearance >= _needed(now):
            return Checked(flight, stop, rank, False)
        hazards = worst_breach(problem, flight.rows), traffic_gap(now, flight.rows)
        return Checked(flight, stop, rank, True, *hazards)


def _is_creeping(now: Situation) -> bool:
    return now.speed < _CREEPING * now.tuning.slow_speed


def _bears_blindness(now: Situation, flight: Flight) -> bool:
    """Whether a stop has room for the errors that build up with no odometry."""
    if _is_creeping(now) or now.traffic.is_near or not now.tuning.slides:
        return True  # a boat's drag soon takes out an error, and dodging comes first
    runs = np.hypot(*flight.rows[:, :2].T)
    errors = _BLIND_ERROR * runs * np.linspace(0.0, 1.0, len(runs))
    return bool((flight.rows[:, CLEARANCE] - errors).min() >= min(now.floor, 0.0))


def _needed(now: Situation) -> float:
    return min(now.floor, _NEEDED * now.tuning.margin)


def _merit(now: Situation, checked: Checked) -> tuple[Any, ...]:
    """The rule of least harm. In order: keep off the map, or touch it gently; break no rule worse
    than now; clear the traffic; keep to the best trajectory, whose search has weighed what comes
    after any stop; leave the traffic the most room; come to rest; and leave the map the most room.
    """
    room = min(np.nan_to_num(checked.flight.clearance, nan=-np.inf), _ROOMY * now.tuning.margin)
    if not checked.is_clear:
        return False, room, checked.rank < 0
    worse = max(checked.breach - _SAME_BREACH * now.breach, 0.0)
    rank = -checked.rank if checked.rank >= 0 else -np.inf
    passes = checked.gap >= 0, not checked.unsafe
    return (
        True,
        -worse,
        *passes,
        rank,
        checked.gap,
        checked.flight.ended,
        _bears_blindness(now, checked.flight),
        room,
    )
