"""Flies the campaign, and compares what the planner said of its thrusters with the truth."""

import math
import multiprocessing
from dataclasses import replace
from statistics import median
from typing import NamedTuple

import numpy as np

from array_mcts_ros import Planner
from array_mcts_ros.sim import flight
from benchmarks.closed_loop.campaign import DISCS, campaign_run

# A thruster is needed once it has been asked, for so many seconds in all, for this share of its
# limit. Less could be lost in a dead band, or in the thrust's noise.
_NEEDED_FOR, _NEEDED_SHARE = 0.5, 0.15
_IN_TIME = 5.0  # s


class Outcome(NamedTuple):
    score: flight.Score
    false_alarm: bool  # a sound thruster was named, or the thrust was cut
    naming: float | None  # s from when the faulty thruster was needed; None if it never was


class _Recorded(Planner):
    history = None  # (stamp, findings, duties) of each plan, once it is a list

    def plan(self, *args, **options):
        plan = super().plan(*args, **options)
        if self.history is not None:
            self.history.append((options["stamp"], self.findings, self.vehicle.duty(plan.thrusts)))
        return plan


def outcome_of(run):
    planner = _Recorded(run.vehicle, run.rate, run.delay, run.seed)
    planner.history = []
    score = flight.fly(run, planner).score
    stamps, findings, duties = zip(*planner.history, strict=True)
    times = np.subtract(stamps, stamps[0])
    named = np.array([found.strengths for found in findings]) < 1  # [plan, thruster]
    faulty, naming = np.zeros_like(named), None
    for event in run.events:
        index = event.fail_thruster
        faulty[times >= event.at, index] = True
        asked = faulty[:, index] & (np.abs(duties)[:, index] > _NEEDED_SHARE)
        needed = times[(asked.cumsum() >= _NEEDED_FOR * run.rate) | (named & faulty)[:, index]]
        if len(needed):
            naming = times[(named & faulty)[:, index]].min(initial=math.inf) - needed[0]
    return Outcome(score, bool((named & ~faulty).any() or findings[-1].contrary), naming)


def _fly(job):
    seed, failures, families = job
    run = campaign_run(seed, families)
    return outcome_of(run if failures else replace(run, events=()))


def report(seeds, failures, families=DISCS):
    """Prints each flight that went wrong, then the totals."""
    outcomes = []
    with multiprocessing.get_context("spawn").Pool() as pool:
        for outcome in pool.imap(_fly, [(seed, failures, families) for seed in seeds]):
            score, false_alarm, naming = outcome
            if not score.succeeded or false_alarm or (naming or 0) > _IN_TIME:
                facts = f"{score.contacts} contacts, {false_alarm=}, named after {naming} s"
                print(f"seed {score.run}, {score.scenario}: {facts}. {score.note}", flush=True)
            outcomes.append(outcome)
    scores, false_alarms, namings = zip(*outcomes, strict=True)
    print(
        f"{len(scores)} flights: {sum(score.contacts > 0 for score in scores)} touched,"
        f" {sum(score.arrived for score in scores)} arrived, {sum(false_alarms)} false alarms."
    )
    if waits := [naming for naming in namings if naming is not None]:
        print(
            f"{len(waits)} faulty thrusters were needed: {sum(w <= _IN_TIME for w in waits)} were"
            f" named within {_IN_TIME} s, {waits.count(math.inf)} never;"
            f" the median is {median(waits):.1f} s."
        )
