"""The scoreboard's tasks. Each turns a seed into a `Result`. docs/scoreboard.md describes them.

They fly other commits too, so of the package they use only its top-level names and `sim`.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from array_mcts_ros.sim import flight
from benchmarks.score.result import Result
from benchmarks.tasks import (
    actuators,
    campaign,
    encounters,
    fleet,
    fuel,
    hard_cases,
    hull_trips,
    outages,
    public,
    references,
    ship_encounters,
    stops,
    tight_places,
    tracking_errors,
    verdicts,
)

_NEAR = 0.25  # m: with failed valves, staying within this counts as arriving
_IN_TIME = 5.0  # s in which a faulty thruster should be named


class Task(NamedTuple):
    family: str
    flights: int  # in the usual sample
    fly: Callable[[int], Result]
    needs: Callable[[int], object] | None = None  # raises InputError if its data is absent


def _scored(score, error=math.nan, **more):
    touched = score.contacts > 0
    return Result(score.arrived, touched, score.time, score.fuel, error, note=score.note, **more)


def _goal(run_for):
    def fly(seed):
        score = flight.score(run := run_for(seed))
        return _scored(score, score.hold_error if run.settle else math.nan)

    return fly


def _swap(seed):
    swap = fleet.swap(seed)
    also = {"pairs that pass on the left": [not swap.kept_right, 1]} if swap.count == 2 else {}
    return Result(swap.time < math.inf, swap.touched, swap.time, swap.fuel, also=also)


def _situation(boat, seed):
    score, verdicts = ship_encounters.judged(run := ship_encounters.scaled(seed, boat))
    return _scored(score, also=ship_encounters.tally(run, verdicts))


def _hull(trip_for):
    def fly(seed):
        trip = trip_for(seed)
        return Result(trip.arrived, trip.gap == 0, trip.time, trip.fuel, trip.error)

    return fly


def _berth(current, seed):
    return hull_trips.berth_and_leave(seed, seed % 2, current * (-1) ** (seed // 2))


def _sled(course, seed):
    return hull_trips.trip(tight_places.SLED, course(), seed)


def _following(run_for):
    def fly(seed):
        figures, score, *_ = tracking_errors.ours(run_for(seed))
        return replace(_scored(score, figures.error), fuel=figures.fuel)

    return fly


def _survey(boat):
    return _following(partial(references.survey, vehicle=boat))


def _harbour(*boats):
    return _goal(lambda seed: actuators.harbour(seed, boats[seed % len(boats)]))


def _valves(run_for):
    def fly(seed):
        plant, error = actuators.held_flight(run_for(seed))
        return Result(error < _NEAR, plant.contacts > 0, fuel=plant.impulse, error=error)

    return fly


def _move(weight, seed):
    trip = fuel.move_and_hold(weight, seed, hold=0.0)
    return Result(trip.time < fuel.TIME_LIMIT, trip.contacts > 0, trip.time, trip.fuel)


def _hold(weight, seed):
    trip = fuel.move_and_hold(weight, seed)
    return Result(trip.held, trip.contacts > 0, fuel=trip.hold_fuel)


def _campaign(run_for):
    def fly(seed):
        outcome = verdicts.outcome_of(run_for(seed))
        also = {"false alarms": [outcome.false_alarm, 1]}
        also["false arrivals"] = [outcome.false_arrival, 1]
        if outcome.naming is not None:
            also[f"{outcome.fault} thrusters missed"] = [outcome.naming > _IN_TIME, 1]
        return _scored(outcome.score, outcome.score.hold_error, also=also)

    return fly


def _outages(seed):
    outcome = outages.outcome_of(seed)
    also = {"false alarms": [outcome.blamed or outcome.disabled, 1]}
    return Result(touched=outcome.contacts > 0, also=also | {"that last": [outcome.lasting, 1]})


def _hard_outages(seed):
    return _outages(hard_cases.OUTAGES[seed % len(hard_cases.OUTAGES)])


def _blind_stops(seed):
    plants = stops.blind_stops(public.barn(seed))
    return Result(touched=sum(plant.contacts > 0 for plant in plants), tries=len(plants))


def _lost_goal(seed):
    how = list(stops.INTERRUPTIONS)[seed % len(stops.INTERRUPTIONS)]
    return Result(touched=stops.interrupted(public.barn(seed), how).contacts > 0)


def _encounter(seed):
    return replace(encounters.encounter(seed), simulations=public.SIMULATIONS)


TASKS = {
    "BARN": Task("barn", 100, _goal(public.barn), public.barn),
    "BARN, unmapped": Task("unmapped", 40, _goal(public.unmapped_barn), public.barn),
    "DynaBARN": Task("dynabarn", 180, _goal(public.dynabarn), public.dynabarn),
    "30 walkers": Task("walkers", 60, _goal(public.walkers)),
    "Fleets of 2 to 8": Task("fleets", 20, _swap),
    "Boats on collision courses": Task("encounters", 15, _goal(_encounter)),
    **{
        f"DNV, {boat}": Task("dnv", 5, partial(_situation, boat), ship_encounters.situation)
        for boat in ship_encounters.BOATS
    },
    "Berth, still water": Task("berths", 12, _hull(partial(_berth, 0.0))),
    "Berth, cross current": Task("berths", 12, _hull(partial(_berth, hull_trips.CROSS_CURRENT))),
    "Berth, with no astern": Task("berths", 5, _hull(hull_trips.berth_with_no_astern)),
    "Sled, two doors": Task("doors", 6, _hull(partial(_sled, tight_places.doors))),
    "Sled, corner": Task("doors", 4, _hull(partial(_sled, tight_places.corner))),
    "Sled, parking": Task("doors", 4, _hull(partial(_sled, tight_places.parking))),
    "Random hulls": Task("doors", 30, _hull(hull_trips.random_trip)),
    "Rendezvous": Task("following", 20, _following(references.rendezvous)),
    "Circle": Task("following", 2, _following(references.circle)),
    "Eight": Task("following", 2, _following(references.eight)),
    "Survey, small boat": Task("following", 2, _survey(campaign.SMALL_BOAT)),
    "Survey, wamv": Task("following", 2, _survey(references.WAMV)),
    "Survey, outboard": Task("steered", 2, _survey(actuators.OUTBOARD)),
    "Survey, ship": Task("steered", 2, _survey(actuators.SHIP)),
    "Harbour, outboard": Task("steered", 12, _harbour(actuators.OUTBOARD)),
    "Harbour, ship": Task("steered", 12, _harbour(actuators.SHIP)),
    "Harbour, other layouts": Task("steered", 5, _harbour(*actuators.OTHERS.values())),
    "A stuck valve": Task("valves", 16, _valves(actuators.stuck_valve)),
    "Three valves left": Task("valves", 18, _valves(actuators.three_valves)),
    **{
        f"{name}, fuel_weight {weight}": Task("fuel", 4, partial(fly, weight))
        for name, fly in (("Move 3 m", _move), ("Hold a minute", _hold))
        for weight in (0, 1, 10)
    },
    "Campaign": Task("campaign", 176, _campaign(campaign.campaign_run)),
    "Campaign, exact sensors": Task("campaign", 42, _campaign(campaign.exact_run)),
    "Campaign, late commands": Task("campaign", 33, _outages),
    "Close calls": Task("campaign", hard_cases.COUNT, _campaign(hard_cases.hard_run)),
    "Close calls, late commands": Task("campaign", len(hard_cases.OUTAGES), _hard_outages),
    "A boat with a GPS": Task("campaign", 6, _goal(campaign.gps_run)),
    "Blind stops": Task("stops", 50, _blind_stops, public.barn),
    "The goal is taken away": Task("stops", 20, _lost_goal, public.barn),
}
