"""DNV's baseline traffic situations, scaled to a boat, and a verdict on each encounter.

docs/scoreboard.md defines the verdicts. They come from the tracks alone, not from the planner.
"""

import cmath
import functools
import json
import math
from typing import NamedTuple

import numpy as np

from array_mcts_ros import InputError, Vehicle
from array_mcts_ros.sim import flight, worlds
from array_mcts_ros.sim.movers import Mover
from array_mcts_ros.sim.plant import Mismatch
from array_mcts_ros.sim.references import PathTask
from array_mcts_ros.sim.scenario import Run
from array_mcts_ros.sim.sensors import Tracking
from benchmarks.checkouts import ROOT
from benchmarks.tasks.campaign import SMALL_BOAT

SITUATIONS, _STRIDE = 55, 12  # a few seeds spread over them, and any 55 in a row cover them all
FILE = ROOT.parent / "shared" / "data" / "encounters" / "situations.jsonl"
# (the boat, the m/s that stand for the own ship's speed, the s that it loses in getting up to that)
BOATS = {
    "wamv": (Vehicle.load("wamv"), 2.5, 0.5),
    "outboard": (Vehicle.load("outboard"), 1.5, 1.0),
    "small boat": (SMALL_BOAT, 1.3, 0.7),
}
_DEGREE = 111_380.0  # m of latitude at 59 degrees north, where they lie
_BEYOND = 1.15  # times the own ship's leg, since some meet it at the very end
_TURNED, _SLOWED = math.radians(10.0), 0.25  # an alteration of course, or of the share of its speed
_UNDER_WAY = 5.0  # s from the start
_EARLY = 10.0  # of its own lengths, before the meeting place
_CLOSE_AHEAD = 4.0  # of its own lengths, within which an overtaking boat must not cross a bow


class Verdict(NamedTuple):
    kind: str  # DNV's: HO, CR-GW, CR-SO, OT-GW or OT-SO
    is_right: bool
    lead: float  # s before they would have met, at which it first altered course or speed
    gap: float  # boat lengths between the hull's centre and the other's rim, at the least


@functools.cache
def situation(number):
    if not FILE.exists():
        raise InputError(f"{FILE} is missing")
    return json.loads(FILE.read_text().splitlines()[number * _STRIDE % SITUATIONS])


def scaled(seed, boat):
    """The own ship goes along x. Sizes and distances scale by length, and speeds by speed."""
    (vehicle, speed, run_up), given = BOATS[boat], situation(seed)
    own = given["ownShip"]
    scale, origin = _length(vehicle) / _length_of(own), own["waypoints"][0]

    def leg(ship):
        north, east = (
            np.array(
                [each["position"][key] - origin["position"][key] for each in ship["waypoints"]]
            )
            for key in ("lat", "lon")
        )
        places = north - 1j * east * math.cos(math.radians(origin["position"]["lat"]))
        return scale * _DEGREE * places

    end = _BEYOND * leg(own)[1]
    limit, movers = 3 * abs(end) / speed, []
    for ship in given["targetShips"]:
        start, last = leg(ship)
        pace = speed * ship["waypoints"][0]["leg"]["sog"] / origin["leg"]["sog"]
        velocity = cmath.rect(pace, cmath.phase(last - start))
        places = {t: start + (t - run_up) * velocity for t in (0.0, limit)}
        frames = [(t, place.real, place.imag) for t, place in places.items()]
        movers.append(Mover(frames, scale * _length_of(ship) / 2))
    return Run(
        *(given["title"], seed, vehicle, worlds.open_water(vehicle), seed),
        simulations=256,
        time_limit=limit,
        settle=0.0,
        plant=Mismatch(thrust_gain=0.95, thrust_noise=0.1),
        movers=tuple(movers),
        tracking=Tracking(0.04 * _length(vehicle), 0.05 * speed, delay=0.3),
        task=PathTask([(0.0, 0.0), (end.real, end.imag)], speed),
        needs_map=False,
    )


def judged(run):
    """(its score, a `Verdict` for each other ship)."""
    score, states, _ = flight.fly(run)
    times, speed = np.arange(1, len(states) + 1) / run.rate, run.task.speed
    places, velocities = states[:, :2] @ (1, 1j), states[:, 3:5] @ (1, 1j)
    altered = (np.abs(np.angle(velocities)) > _TURNED) | (abs(velocities) < (1 - _SLOWED) * speed)
    acted = times[(altered & (times > _UNDER_WAY)).argmax()]
    length, verdicts = _length(run.vehicle), []
    for kind, mover in zip(run.scenario.split(", "), run.movers, strict=True):
        (_, *start), (seconds, *last) = mover.frames
        theirs = (complex(*last) - (start := complex(*start))) / seconds
        seen = (places - start - theirs * times) / theirs * abs(theirs)  # ahead, and to its port
        nearest = int(np.abs(seen).argmin())
        crossings = seen.real[1:][np.diff(np.sign(seen.imag)) != 0]
        if kind == "HO":
            is_right = seen[nearest].imag > 0
        elif kind == "CR-GW":
            is_right = not (crossings > 0).any()
        elif kind == "OT-GW":
            is_right = not (
                (crossings > 0) & (crossings < mover.radius + _CLOSE_AHEAD * length)
            ).any()
        else:
            is_right = states[: nearest + 1, 2].max() < _TURNED
        lead = (start / (speed - theirs)).real - acted
        gap = (abs(seen[nearest]) - mover.radius) / length
        verdicts.append(Verdict(kind, bool(is_right), lead, gap))
    return score, verdicts


def tally(run, verdicts):
    """{what went wrong: [how often, out of how many]}"""
    give_way = [each for each in verdicts if not each.kind.endswith("SO")]
    wrong = [sum(not each.is_right for each in give_way), len(give_way)]
    counts = {"wrong side": wrong} | ({"with one ship": wrong} if len(verdicts) == 1 else {})
    is_early = min(each.lead for each in verdicts) * run.task.speed > _EARLY * _length(run.vehicle)
    if len(give_way) == len(verdicts):
        counts["gave way late"] = [not is_early, 1]
    elif not give_way:
        counts["did not stand on"] = [is_early, 1]
        counts["turned to port"] = [not min(verdicts, key=lambda each: each.lead).is_right, 1]
    return counts


def _length(vehicle):
    return float(np.ptp(np.array(vehicle.footprint)[:, 0]))


def _length_of(ship):
    return ship["static"]["dimensions"]["length"]
