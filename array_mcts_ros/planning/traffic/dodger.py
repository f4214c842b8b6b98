"""Runs the tree search among traffic, and ranks the plans that it finds."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from array_mcts_ros.jit import compiled
from array_mcts_ros.planning.arithmetic import heading_over
from array_mcts_ros.planning.lines import Root, root_at
from array_mcts_ros.planning.proposer import Searcher
from array_mcts_ros.planning.shield import Choice
from array_mcts_ros.planning.specialising import for_vehicle
from array_mcts_ros.planning.traffic import manoeuvres
from array_mcts_ros.planning.traffic.clearing import TrafficCheck
from array_mcts_ros.planning.traffic.manoeuvres import REPEAT, SWAPS, Manoeuvre
from array_mcts_ros.planning.traffic.threats import layer_periods, threats_of
from array_mcts_ros.planning.traffic.tracker import COLUMNS
from array_mcts_ros.planning.tuning import DEPTH, SUBSTEPS, Tuning
from array_mcts_ros.planning.world_model import World, clearance_of, copy_of
from array_mcts_ros.search import Result
from array_mcts_ros.vehicle.dynamics import Motion, drift

ON_ROUTE = np.array(Manoeuvre(1.0, 0.0, 0.0))

_TRUST = 0.8 ** np.arange(DEPTH)  # later plans can still avoid what is foretold far ahead
_BRISKER = 1.75  # times the speed gain: a dodge needs all the thrust at once
_STEP_GAIN = 0.8  # for each substep: a higher gain would overshoot in the search's own steps
_LOYALTY = 0.005  # what a change of mind must be worth
_SHOWN_LAYERS = 7  # of a plan, to the check for a safe stop


def for_traffic(world: World, threats: np.ndarray, periods: int) -> World:
    """A copy of `world` with those threats, and with layers of so many periods."""
    world = world._replace(model=copy_of(world.model))
    model = world.model[0]
    model.threats[:], model.trust[:] = threats, _TRUST
    model.substep = model.first_substep = periods * model.period / SUBSTEPS
    model.speed_gain = min(_BRISKER * model.speed_gain, _STEP_GAIN / model.substep)
    model.turn_gain = min(model.turn_gain, _STEP_GAIN / model.substep)
    return world


def wrenches_of(root: Root, plan: np.ndarray) -> np.ndarray:
    """[period, 3] that fly the first layers of `plan` [layer, 3], which are manoeuvres."""
    model = root.world.model[0]
    lengths = [model.first_substep] + [model.substep] * (_SHOWN_LAYERS - 1)
    counts = np.rint(np.multiply(lengths, SUBSTEPS / model.period)).astype(int)
    rows = np.repeat(plan[:_SHOWN_LAYERS], counts, axis=0).astype(np.float32)
    compiled(for_vehicle(_fly, model), np.float32)(root.world, root.state[:6], rows)
    return rows


class Dodger(Searcher):
    """`Planner.dodger` may be any object with this one's `propose`, `accept` and `forget`."""

    def __init__(self, world: World, backend: str, seed: int) -> None:
        super().__init__(manoeuvres.traffic_problem(world), backend, seed)
        self.forget()

    def rehearse(self, world: World, tuning: Tuning, radius: float) -> None:
        """Compiles all that a plan among traffic runs."""
        at_rest, tracks = (0.0,) * 6, np.ones((1, COLUMNS))
        threats = threats_of(tuning, radius, tracks, at_rest, 1.0)
        world = for_traffic(world, threats, layer_periods(tuning, radius))
        plan = next(self.propose(world, at_rest, None, 1)[0])
        TrafficCheck(tuning, radius, tracks).gap(Choice(0, plan, np.zeros((1, 3))))
        self.forget()

    def forget(self) -> None:
        self._guide = np.tile(ON_ROUTE, (DEPTH, 1))
        self._periods_left = 0

    def propose(
        self, world: World, motion: Motion, budget: float | None, simulations: int | None
    ) -> tuple[Iterator[np.ndarray], Result | None]:
        """(the wrenches [period, 3] of each plan, best first; the search's result)."""
        model = world.model[0]
        self._begin_layer(model)
        model.guide_manoeuvres[:] = self._guide
        model.manoeuvres[:] = table = manoeuvres.draw_actions(self._random, model.max_speed)
        root = root_at(world, motion, REPEAT)._replace(swaps=SWAPS)
        result = self._rank(root, np.full(DEPTH, REPEAT), budget, simulations, _LOYALTY)
        chosen = table[self._lines.actions]
        self._plans = chosen[..., :1] * self._guide + chosen[..., 1:]
        return (wrenches_of(root, plan) for plan in self._plans), result

    def accept(self, candidate: int) -> np.ndarray:
        """Moves on by one period of that candidate. Returns its path [point, 3]."""
        self._guide = self._plans[candidate]
        self._periods_left -= 1
        if not self._periods_left:
            self._guide = np.vstack([self._guide[1:], ON_ROUTE])
        return self._lines.poses[candidate]


def _fly(world: World, motion: Motion, rows: Any) -> None:
    """Puts in each period's row the wrench for the manoeuvre that was there."""
    model = world.model[0]
    for row in range(len(rows)):
        command = Manoeuvre(rows[row, 0], rows[row, 1], rows[row, 2])
        clearance = clearance_of(world, motion)
        heading = heading_over(motion, model.period)
        wrench = manoeuvres.control(world, motion, heading, clearance, command)
        rows[row, 0], rows[row, 1], rows[row, 2] = wrench
        motion = drift(model, motion, wrench, model.period, 0.5 * model.substep)
