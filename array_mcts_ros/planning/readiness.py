"""Keeps the compiler out of `plan`, though a failure may leave another kind of vehicle."""

import copy
import threading
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace

from array_mcts_ros.estimation.findings import Findings
from array_mcts_ros.planning import rehearsal
from array_mcts_ros.planning.costs.terms import Terms
from array_mcts_ros.planning.mobility import runs_on_arcs
from array_mcts_ros.planning.optimiser import Optimiser
from array_mcts_ros.planning.settings import Kind
from array_mcts_ros.planning.vehicle_model import VehicleModel
from array_mcts_ros.vehicle.authority import can_slide, pure_forces

_Needs = tuple[Kind, bool, bool, bool, bool]


class Readiness:
    """What the loss of any one thruster would need is compiled before the flight.

    Whatever more failures need is compiled in the background, when they have come.
    """

    def __init__(self, terms: Terms, optimiser: Optimiser) -> None:
        self._terms, self._optimiser = terms, optimiser
        self._ready: set[_Needs] = set()
        self._tried: set[_Needs] = set()  # in the background
        self.repeat(None)

    def repeat(self, answers: Iterable[bool] | None) -> None:
        """Before each plan. To repeat an earlier one's `answers`, it waits for the compiler."""
        self._repeats, self.answers = None if answers is None else deque(answers), list[bool]()

    def prepare(self, model: VehicleModel) -> None:
        """Waits for the compiler."""
        if _needs(model) not in self._ready:
            rehearsal.rehearse(model, self._terms, self._optimiser)
            self._ready.add(_needs(model))
        self._optimiser.use(model.tuning)

    def prepare_for_failures(self, model: VehicleModel) -> None:
        for each in (model, *_with_one_lost(model), model):
            self.prepare(each)

    def prepare_to_follow(self, model: VehicleModel) -> None:
        """Waits for the compiler. After a failure, `is_ready` sees to what is left."""
        if (needs := _needs(model, True)) not in self._ready:
            rehearsal.rehearse(_as_follower(model), self._terms, self._optimiser)
            self._ready.add(needs)

    def is_ready(self, model: VehicleModel, follows: bool = False) -> bool:
        """Does not wait. If it is, the optimiser has the search for that model."""
        if self._repeats is None:
            ready = self._has_kernels(model, follows)
        elif ready := not self._repeats or self._repeats.popleft():
            (self.prepare_to_follow if follows else self.prepare)(model)
        if ready:
            self._optimiser.use(model.tuning, follows)
        self.answers.append(ready)
        return ready

    def _has_kernels(self, model: VehicleModel, follows: bool) -> bool:
        if (needs := _needs(model, follows)) in self._ready:
            return True
        if needs not in self._tried:
            self._tried.add(needs)
            arguments = (_as_follower(model) if follows else copy.deepcopy(model),)
            threading.Thread(None, self._catch_up, "compiler", arguments, daemon=True).start()
        return False

    def _catch_up(self, model: VehicleModel) -> None:
        """Another process does most of it: here the compiler would hold up the commands."""
        rehearsal.fill_cache(model)
        rehearsal.rehearse(model, self._terms, self._optimiser)
        self._ready.add(_needs(model))


def _as_follower(model: VehicleModel) -> VehicleModel:
    model = copy.deepcopy(model)
    model.tuning = replace(model.tuning, follows=True)
    return model


def _needs(model: VehicleModel, follows: bool = False) -> _Needs:
    """Models that are alike in these run the same kernels."""
    tuning = model.tuning
    arcs = tuning.has_footprint and runs_on_arcs(tuning)
    return tuning.kind, bool(model.shunter), arcs, follows or tuning.follows, tuning.by_actuator


def _with_one_lost(model: VehicleModel) -> Iterator[VehicleModel]:
    """Those that can still be flown, but for any that plainly slide as before."""
    sound = Findings.none(model.vehicle)
    for lost in range(len(sound.strengths)):
        found = replace(
            sound, strengths=(*sound.strengths[:lost], 0.0, *sound.strengths[lost + 1 :])
        )
        if model.tuning.kind is Kind.SLIDING and can_slide(
            pure_forces(found.applied_to(model.vehicle))
        ):
            continue
        (other := copy.deepcopy(model)).fit(model.settings, found)
        if other.flyable:
            yield other
