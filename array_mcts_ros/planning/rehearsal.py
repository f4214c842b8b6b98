"""Runs every kernel once, so that no plan has to wait for the compiler.

With an empty cache, a second process starts on the rest while this one compiles the search. This
one then takes the rest from the other end, and soon meets what is in the cache.
"""

import contextlib
import copy
import gc

import numba
import numpy as np

from array_mcts_ros.compile.disk_cache import awaits_caching
from array_mcts_ros.compile.jit import CPU_KERNELS, collector_paused, compiled
from array_mcts_ros.compile.second_process import in_second_process
from array_mcts_ros.errors import InputError
from array_mcts_ros.estimation.findings import Findings
from array_mcts_ros.estimation.monitor import Monitor
from array_mcts_ros.estimation.observer import Observer
from array_mcts_ros.maps import GridMap, MapReading
from array_mcts_ros.maps.clearance import clearance_field, open_space
from array_mcts_ros.planning.costs.terms import Terms
from array_mcts_ros.planning.formulation import to_stop
from array_mcts_ros.planning.mobility import hull_of
from array_mcts_ros.planning.mpc import ilqr
from array_mcts_ros.planning.mpc.first_guess import STOP
from array_mcts_ros.planning.mpc.tree_search import TreeSearch
from array_mcts_ros.planning.reference import detour, station
from array_mcts_ros.planning.reference.navigator import Navigator
from array_mcts_ros.planning.reference.pose_route import PoseRoute
from array_mcts_ros.planning.reference.routing import route_to
from array_mcts_ros.planning.safety import backup, hazards
from array_mcts_ros.planning.situation import Situation
from array_mcts_ros.planning.threats import TrafficWatch
from array_mcts_ros.planning.vehicle_model import VehicleModel

_STILL = (0.0,) * 6
_NO_TERMS = Terms((), (), ())


def rehearse(model: VehicleModel, terms: Terms, search: TreeSearch) -> None:
    model, kernels = copy.deepcopy(model), len(CPU_KERNELS)
    helped = numba.config.NUMBA_NUM_THREADS > 1 and awaits_caching(compiled(ilqr.refine))
    with in_second_process(_the_rest, model, 1) if helped else contextlib.nullcontext():
        search.build(to_stop(now := _in_the_open(model), 1.0))
        if terms.all:
            now.terms, problem = terms.lenient(), to_stop(now, 1.0)
            for part in (
                lambda: now.breach_at(_STILL),
                lambda: problem.refine(problem.seeded(STOP), 0),
                lambda: hazards.worst_breach(problem, np.zeros((1, backup.COLUMNS))),
            ):
                with contextlib.suppress(InputError):  # a rule may give NaN for this made-up state
                    part()
        _the_rest(model, -1)
    if len(CPU_KERNELS) > kernels:
        gc.collect()  # or numba's new objects would bring on a full collection, of 0.1 s, in flight


def _the_rest(model: VehicleModel, direction: int) -> None:
    with collector_paused():
        for part in (_refinement, _routes, _estimates, _monitor, _stops)[::direction]:
            part(model)


def _in_the_open(model: VehicleModel) -> Situation:
    """With one track, far away."""
    traffic = TrafficWatch(model.vehicle)
    traffic.tracker.offer(np.array([[1e3, 0, 0, 0, 1, 0]], float))
    traffic.update(model.tuning, _STILL, 0.0, 0.0, 1.0)
    return Situation(model, open_space(model.vehicle.radius), traffic, _NO_TERMS, _STILL, 0.0)


def _refinement(model: VehicleModel) -> None:
    problem = to_stop(_in_the_open(model), 1.0)
    problem.refine(problem.blank("stop"), 0)


def _routes(model: VehicleModel) -> None:
    vehicle, tuning = model.vehicle, model.tuning
    cell = vehicle.radius + tuning.margin + tuning.goal_tolerance
    room, hull = GridMap(np.zeros((4, 8), np.int8), cell), hull_of(vehicle, tuning.margin)
    field = clearance_field(room, vehicle.radius, MapReading(), hull)
    goal, start = (6 * cell, 2 * cell, 0.0), (2 * cell, 2 * cell, 0.0, 0.0, 0.0, 0.0)
    route = route_to(tuning, model.mobility, _NO_TERMS, 0.0, field, goal, False, False)
    now = Situation(model, field, TrafficWatch(vehicle), _NO_TERMS, start, 0.0)
    Navigator().update(now, route, False)
    field.rooms(np.zeros((1, 3)))
    next(detour.ways_round(now, complex(*start[:2]), complex(*goal[:2])))
    if isinstance(route, PoseRoute):
        route.rehearse()
        station.rehearse(now)


def _estimates(model: VehicleModel) -> None:
    observer = Observer(model.vehicle, model.scales, Findings.none(model.vehicle))
    for stamp in (0.0, model.tuning.period):
        observer.observe(model.body, _STILL, stamp)
    observer.predict(model.body, _STILL, stamp, 2 * stamp)


def _monitor(model: VehicleModel) -> None:
    found = Findings.none(model.vehicle)
    observer = Observer(model.vehicle, model.scales, found)
    Monitor(model.vehicle, model.tuning.period, observer, found).rehearse()


def _stops(model: VehicleModel) -> None:
    model.pulses.rehearse()
    problem = to_stop(now := _in_the_open(model), 1.0)
    hazards.traffic_gap(now, backup.flown(problem, problem.seeded(STOP)).rows)
