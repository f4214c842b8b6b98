"""Flights of the campaign's kind that have each ended badly. Their outcomes are close calls."""

from dataclasses import replace

from benchmarks.tasks.campaign import FLEET, campaign_run, exact_run

_FIXED = {name: vehicle for name, vehicle in FLEET.items() if not vehicle.steers}


def _unsteered(seed):
    return campaign_run(seed, _FIXED)


def _healthy(seed):
    return replace(exact_run(seed), events=())


_RUNS = [
    # A dead valve looks like its opposite, stuck open.
    *((campaign_run, seed) for seed in (160150, 160205, 160513, 172613)),
    *((exact_run, seed) for seed in (631, 1044, 1254, 3108, 10572)),  # a failure near a wall
    *((_healthy, seed) for seed in (30138, 40066)),  # small commands in gusts look reversed
    (exact_run, 120011),  # a weak thruster leaves a false drift
    (_unsteered, 110149),  # a drift sets a hull on a wall
    (_unsteered, 110293),  # short, steep waves
    (_unsteered, 110940),  # a dead thruster on a wrong model
    (_unsteered, 110994),  # a dead band under a thrust curve
    (_unsteered, 140690),  # weak thrust looks like a long lag at first
    (_unsteered, 140855),  # a false wind and a false current balance
    (_unsteered, 140306),  # the heading is at the edge of its tolerance
]
OUTAGES = 17, 23, 49, 57, 67, 80, 104, 192, 265, 286, 300, 516, 625, 791, 856, 904, 930
OUTAGES += 360112, 360213, 360226, 360238, 360503, 360728  # these left a sound thruster named
COUNT = len(_RUNS)


def hard_run(seed):
    """Each in turn. The seed draws only its noise."""
    run_for, own = _RUNS[seed % COUNT]
    return replace(run_for(own), seed=seed)
