"""The campaign's vehicles, with sound thrusters, whose commands come late or not at all."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from array_mcts_ros.sim.flight import ScenarioLoop, planner_for
from benchmarks.tasks.campaign import campaign_run

KINDS = ("link stalls", "link drops", "computer stalls", "link and odometry drop")
_TROUBLED, _AFTERWARDS = 20.0, 10.0  # s
_LONGEST = (0.5, 2.0, 2.0)  # s: a flight draws one, and its outages last up to that
_MEAN_GAP = 2.0  # times that
_VALID_PERIODS = 3  # as a command's `valid_for` says


class Outcome(NamedTuple):
    blamed: bool  # a thruster was named at some time, or the thrust was cut
    disabled: bool  # at some time
    lasting: bool  # either is still so, 10 s after the last outage
    contacts: int


class OutageLoop(ScenarioLoop):
    """`outages` are (start, end). With `times_out`, the driver cuts a command that gets old."""

    def __init__(self, run, planner, kind, outages, times_out):
        self._kind, self._outages, self._times_out = kind, outages, times_out
        self._held, self._expires_at = None, math.inf
        super().__init__(run, planner)

    @property
    def _out_until(self):
        return next((end for start, end in self._outages if start <= self.time < end), None)

    def send(self, thrusts, angles, frame):
        if self._kind == "computer stalls" and (end := self._out_until):
            self.nap(end, 1.0, None)
        if self._out_until:
            self._held = (thrusts, angles, frame) if self._kind == "link stalls" else None
            return
        self._held, self._expires_at = None, self.time + _VALID_PERIODS * self.config.period
        super().send(thrusts, angles, frame)

    def before_sample(self):
        super().before_sample()
        if self._held and not self._out_until:
            self.send(*self._held)
        if self._times_out and self.time > self._expires_at - 1e-6:
            self._expires_at = math.inf
            off = np.zeros(len(self.plant.strengths))
            self.plant.command(off, self.config.driver_delay, 0 * self.plant.angles)
        if self._kind == "link and odometry drop":
            self.odometry_lost_until = self._out_until or self.odometry_lost_until


def outcome_of(seed):
    run, random = replace(campaign_run(seed), events=()), np.random.default_rng([seed, 36])
    kind, longest = KINDS[random.integers(len(KINDS))], random.choice(_LONGEST)
    outages, time = [], 0.0
    while (time := time + random.exponential(_MEAN_GAP * longest)) < _TROUBLED or not outages:
        outages.append((time, time := time + random.uniform(0.1, longest)))
    planner = planner_for(run)
    flight = OutageLoop(run, planner, kind, outages, random.random() < 0.5)
    blamed = disabled = False
    while flight.time < outages[-1][1] + _AFTERWARDS:
        flight.step()
        found = planner.findings
        is_short = min(found.strengths) < 1 or bool(found.stuck) or found.contrary
        blamed, disabled = blamed or is_short, disabled or not planner.flyable
    return Outcome(blamed, disabled, is_short or not planner.flyable, flight.plant.contacts)
