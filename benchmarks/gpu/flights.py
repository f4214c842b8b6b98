"""The whole planner on the GPU, in closed loop under its time budget, beside the CPU."""

import gc
from dataclasses import replace

import numpy as np

from array_mcts_ros import Vehicle

FLIGHTS = ("pillars", "walkers", "harbour")
_SEEDS = 4
_MOST_LATE = 0.01  # of plans, by over 1 ms


def _planned(name, seed, backend):
    """(a run, its planner). The simulator needs libraries that the searches do not."""
    from array_mcts_ros.sim import flight, worlds
    from array_mcts_ros.sim.run import Run
    from benchmarks.tasks import actuators, public

    if name == "pillars":
        atmos = Vehicle.load("atmos")
        run = Run(name, seed, atmos, worlds.pillars(atmos, seed), seed)
    else:
        run = public.walkers(seed) if name == "walkers" else actuators.harbour(seed, actuators.SHIP)
    return replace(run, simulations=0, settle=0.0), flight.planner_for(run, backend)


def start(name, backend):
    """It fills the disk cache for `flights`."""
    return {"passed": _planned(name, 0, backend)[1].backend == backend}


def flights(name, backend):
    from array_mcts_ros.sim.flight import fly

    rows = []
    for each in ("cpu", backend):
        scores = []
        for seed in range(_SEEDS):
            run, planner = _planned(name, seed, each)
            gc.collect(), gc.freeze()  # as the node does
            scores.append(fly(run, planner).score)
            assert planner.backend == each, planner.backend_note
        rows.append(
            {
                "backend": each,
                "failed": sum(not score.succeeded for score in scores),
                "time": np.mean([score.time for score in scores]),
                "simulations": np.median([score.simulations for score in scores]),
                "late": sum(s.overruns for s in scores) / sum(s.plans for s in scores),
            }
        )
    return {"passed": not rows[1]["failed"] and rows[1]["late"] <= _MOST_LATE, "flights": rows}
