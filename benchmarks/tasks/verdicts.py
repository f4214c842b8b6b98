"""Flies a run, and compares what the planner said of its thrusters with the truth."""

import math
from typing import NamedTuple

import numpy as np

from array_mcts_ros import Planner
from array_mcts_ros.sim import flight
from benchmarks.tasks.campaign import FORWARD_BOAT

# A thruster is needed once it has been asked, for so many seconds in all, for this share of its
# limit. Less could be lost in a dead band, or in the thrust's noise.
_NEEDED_FOR, _NEEDED_SHARE = 0.5, 0.15
_HOLDING_ALLOWANCE = 1.25  # tolerances: noise blurs the moment at which it strays over one


class Outcome(NamedTuple):
    score: flight.Score
    false_alarm: bool  # a sound thruster was named, or the thrust was cut
    naming: float | None  # s from when the faulty thruster was needed; None if it never was
    cut: bool  # the thrust was cut, or a sound thruster given up
    false_arrival: bool
    fault: str  # dead, weak or stuck


class _Recorded(Planner):
    history = None  # (stamp, findings, duties, what it claimed) of each plan, once it is a list

    def plan(self, *args, **options):
        plan = super().plan(*args, **options)
        if self.history is not None:
            duties = self.vehicle.duty(plan.thrusts)
            self.history.append((options["stamp"], self.findings, duties, self._claim(plan)))
        return plan

    def _claim(self, plan):
        """None, or (the tolerance, whether it lies to)."""
        return (self.goal_tolerance, plan.station is not None) if plan.status == "arrived" else None


def _arrived_falsely(run, claims, states):
    """The first claim must be true, and later ones nearly. Only real weather excuses a heading."""
    goal, plant, allowance = run.course.goal, run.plant, 1.0
    has_weather = any((*plant.current, *plant.push, plant.gust))
    minds_heading = run.vehicle.name != FORWARD_BOAT.name  # which turns only under way
    for claim, state in zip(claims, states, strict=False):
        if claim:
            tolerance, lies_to = claim
            yaw_error = abs(math.remainder(state[2] - goal[2], math.tau))
            excused = not minds_heading or (lies_to and has_weather)
            if math.dist(state[:2], goal[:2]) > allowance * tolerance:
                return True
            if yaw_error > allowance * run.settings.yaw_tolerance and not excused:
                return True
            allowance = _HOLDING_ALLOWANCE
    return False


def outcome_of(run):
    planner = _Recorded(run.vehicle, run.rate, run.delay, run.seed)
    planner.history = []
    score, states, _ = flight.fly(run, planner)
    stamps, findings, duties, claims = zip(*planner.history, strict=True)
    times = np.subtract(stamps, stamps[0])
    strengths = np.array([found.strengths for found in findings])  # [plan, thruster]
    stuck = np.array([[n in dict(f.stuck) for n in range(len(f.strengths))] for f in findings])
    named, fault = (strengths < 1) | stuck, ""
    faulty, naming = np.zeros_like(named), None
    for event in run.events:
        index, fault = event.fail_thruster, "weak" if event.thrust_left else "dead"
        if event.stick_thruster is not None:
            index, fault = event.stick_thruster, "stuck"
        faulty[times >= event.at, index] = True
        missed = np.abs(duties)[:, index]
        asked = faulty[:, index] & ((1 - missed if fault == "stuck" else missed) > _NEEDED_SHARE)
        needed = times[(asked.cumsum() >= _NEEDED_FOR * run.rate) | (named & faulty)[:, index]]
        if len(needed):
            naming = times[(named & faulty)[:, index]].min(initial=math.inf) - needed[0]
    if fault == "stuck":  # while its opposite is fully on, no log can tell it from the loss of that
        meanwhile = faulty.any(1) & ~stuck.any(1) & stuck.any()
        effects = run.vehicle.effects
        faulty |= np.outer(meanwhile, np.isclose(effects.T, -effects[:, index]).all(1))
    cut = bool((((strengths == 0) | stuck) & ~faulty).any() or findings[-1].contrary)
    planned_from = states[np.round(np.multiply(stamps, run.rate)).astype(int)]
    false_arrival = _arrived_falsely(run, claims, planned_from)
    return Outcome(score, bool(cut or (named & ~faulty).any()), naming, cut, false_arrival, fault)
