"""Runs every kernel once, so that no plan has to wait for the compiler.

With an empty cache, a second process starts on the rest while this one compiles the search. This
one then takes the rest from the other end, and soon meets what is in the cache.
"""

import contextlib
import copy
import os

import numba
import numpy as np

from array_mcts_ros.compile.disk_cache import awaits_caching
from array_mcts_ros.compile.jit import collector_paused
from array_mcts_ros.compile.second_process import in_second_process
from array_mcts_ros.errors import InputError
from array_mcts_ros.estimation.findings import Findings
from array_mcts_ros.estimation.monitor import Monitor
from array_mcts_ros.estimation.observer import Observer
from array_mcts_ros.maps import GridMap, MapReading
from array_mcts_ros.maps.clearance import clearance_field, open_space
from array_mcts_ros.planning import lines, rollout
from array_mcts_ros.planning.actuation import braking, drafts
from array_mcts_ros.planning.actuation.actuators import actuators_of
from array_mcts_ros.planning.actuation.table import table_for
from array_mcts_ros.planning.costs.terms import Terms
from array_mcts_ros.planning.hazards import worst_breach
from array_mcts_ros.planning.mobility import hull_of
from array_mcts_ros.planning.modes import direct, escaping
from array_mcts_ros.planning.optimiser import Optimiser
from array_mcts_ros.planning.reference import detour
from array_mcts_ros.planning.reference.hull_reference import HullReference
from array_mcts_ros.planning.reference.moving import Line
from array_mcts_ros.planning.reference.path import Path
from array_mcts_ros.planning.reference.routing import route_to
from array_mcts_ros.planning.safety import Proposal, SafetyCheck
from array_mcts_ros.planning.settings import DEPTH
from array_mcts_ros.planning.situation import Situation, Target
from array_mcts_ros.planning.specialising import kernel
from array_mcts_ros.planning.threats import TrafficWatch
from array_mcts_ros.planning.vehicle_model import VehicleModel

_STILL, _HERE = (0.0,) * 6, Target((0.0, 0.0, 0.0))
_NICENESS = 10  # the planner that is flying comes first
_NO_TERMS = Terms((), (), ())
_NO_STEPS = np.zeros((1, rollout.COLUMNS), np.float32)


def rehearse(model: VehicleModel, terms: Terms, optimiser: Optimiser) -> None:
    """If the model's tuning `follows`, it is only what a reference that moves needs besides."""
    model = copy.deepcopy(model)
    helped = numba.config.NUMBA_NUM_THREADS > 1 and _is_cold(model)
    with in_second_process(_the_rest, model, 1) if helped else contextlib.nullcontext():
        _rehearse(model, terms, optimiser)


def fill_cache(model: VehicleModel) -> None:
    """Waits while a second process compiles all but a user's terms."""
    if _is_cold(model):
        with in_second_process(_alone, model) as wait:
            wait()


def _is_cold(model: VehicleModel) -> bool:
    if model.tuning.by_actuator:
        return awaits_caching(drafts.refiner(model.tuning, ()))
    return awaits_caching(kernel(rollout.fly_kernel, model.tuning))


def _alone(model: VehicleModel) -> None:
    os.nice(_NICENESS)
    _rehearse(model, _NO_TERMS, Optimiser(_NO_TERMS, "cpu", 0))


def _rehearse(model: VehicleModel, terms: Terms, optimiser: Optimiser) -> None:
    now = _in_the_open(model)
    optimiser.build(view := now.view(_HERE))
    now.terms = terms
    if not model.tuning.by_actuator:
        lines.replay(lines.root_of(now, view, 0.0), np.zeros((0, DEPTH)))
    elif terms.all:
        braking.flown(now, view, None, None, 1.0)
    with contextlib.suppress(InputError):  # a rule may give NaN for this made-up state
        now.breach_at(_STILL)
    with contextlib.suppress(InputError):
        worst_breach(now, view, _NO_STEPS)
    _the_rest(model, -1)


def _the_rest(model: VehicleModel, direction: int) -> None:
    with collector_paused():
        parts = _routes, _estimates, _monitor, _commands, _check, _costs
        for part in ((_following, _costs) if model.tuning.follows else parts)[::direction]:
            part(model)


def _in_the_open(model: VehicleModel) -> Situation:
    """With one track, far away."""
    traffic = TrafficWatch(model.vehicle)
    traffic.tracker.offer(np.array([[1e3, 0, 0, 0, 1, 0]], float))
    traffic.update(model.tuning, _STILL, 0.0, 0.0, 1.0)
    return Situation(model, open_space(model.vehicle.radius), traffic, _NO_TERMS, _STILL, 0.0)


def _routes(model: VehicleModel) -> None:
    vehicle, tuning = model.vehicle, model.tuning
    cell = vehicle.radius + tuning.margin + tuning.goal_tolerance
    room, hull = GridMap(np.zeros((4, 8), np.int8), cell), hull_of(vehicle, tuning.margin)
    field = clearance_field(room, vehicle.radius, MapReading(), hull)
    goal = 6 * cell, 2 * cell, 0.0
    route = route_to(tuning, model.mobility, _NO_TERMS, 0.0, field, goal, False, False)
    if hull:
        start = 2 * cell, 2 * cell, 0.0, 0.0, 0.0, 0.0
        now = Situation(model, field, TrafficWatch(vehicle), _NO_TERMS, start, 0.0)
        HullReference(vehicle).update(now, route)
        route.cost_from(*start[:2])
        escaping.clearer_pose(now)


def _estimates(model: VehicleModel) -> None:
    observer = Observer(model.vehicle, model.scales, Findings.none(model.vehicle))
    for stamp in (0.0, model.tuning.period):
        observer.observe(model.body, _STILL, stamp)
    observer.predict(model.body, _STILL, stamp, 2 * stamp)


def _monitor(model: VehicleModel) -> None:
    found = Findings.none(model.vehicle)
    observer = Observer(model.vehicle, model.scales, found)
    Monitor(model.vehicle, model.tuning.period, observer, found).rehearse()


def _commands(model: VehicleModel) -> None:
    model.pulses.rehearse()
    if not model.tuning.by_actuator:
        model.commands(np.zeros((2, 3)))
    if model.shunter:
        model.shunter.realise(_STILL, np.zeros((2, 3)), lambda motion: True)


def _check(model: VehicleModel) -> None:
    now = _in_the_open(model)
    if model.tuning.by_actuator:
        SafetyCheck(now, None, None).least_harm(Proposal(now.view(_HERE)), None)
        actuators = actuators_of(now)
        table_for(actuators, drafts.blank(actuators).line, np.random.default_rng(0)).draft_of(
            np.zeros(DEPTH, int)
        )
        return
    for tuning in [model.tuning, model.shunter.tuning] if model.shunter else [model.tuning]:
        view = now.view(_HERE, tuning)
        SafetyCheck(now, None, None).review(Proposal(view, [direct.following(view, 0.0)]))


def _following(model: VehicleModel) -> None:
    now = _in_the_open(model)
    if not model.tuning.by_actuator:
        direct.following(now.view(_HERE), 0.0)
    detour.is_closed(now, Line(np.zeros(1, complex), np.zeros(1)), 0.0)
    Path([(0.0, 0.0), (now.radius, 0.0)]).look(now, _STILL, np.arange(2.0))
    detour.way_round(now, 0j, complex(now.radius))


def _costs(model: VehicleModel) -> None:
    now = _in_the_open(model)
    lines.costs_of(now, now.view(_HERE), _NO_STEPS)
