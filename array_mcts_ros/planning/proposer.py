"""Runs the tree search over the navigation MDP, and reads commands and branches off the tree."""

import heapq
import itertools
from typing import NamedTuple

import numpy as np

from array_mcts_ros.errors import BackendError
from array_mcts_ros.jit import compiled
from array_mcts_ros.planning import mdp
from array_mcts_ros.planning.model import World
from array_mcts_ros.planning.plan import Branches
from array_mcts_ros.planning.stopping import NO_WRENCHES
from array_mcts_ros.planning.tuning import DEPTH, SUBSTEPS
from array_mcts_ros.search import Result, Search
from array_mcts_ros.search.search import resolve_backend
from array_mcts_ros.vehicle.dynamics import Motion

MAX_SIMULATIONS = 50_000
GPU_TREES = 256
_NUDGES = (1.0, 0.5, 0.25)


class Proposal(NamedTuple):
    wrenches: np.ndarray  # [candidate, 3] best first
    onward: np.ndarray = NO_WRENCHES  # [period, 3] how the best one's plan goes on
    result: Result | None = None


class TreeProposer:
    """Proposes commands. `Planner.proposer` may be any object with these methods."""

    def __init__(self, world: World, backend: str, seed: int) -> None:
        self._problem = mdp.navigation_problem(world)
        self._seeds = np.random.default_rng(seed)
        self.forget()
        self._world = world
        self._state = mdp.root_state((0.0,) * 6, 0.0)
        resolved, self.backend_note = resolve_backend(backend)
        self.search = self._make_search(resolved)
        self._spare = self._make_search("cpu") if resolved == "cuda" else self.search

    def _make_search(self, backend: str) -> Search:
        on_gpu = backend == "cuda"
        return Search(
            self._problem,
            DEPTH,
            mdp.EXPLORATION,
            mdp.OUTCOMES,
            MAX_SIMULATIONS,
            backend,
            trees=GPU_TREES if on_gpu else 1,
            dtype="float32" if on_gpu else "float64",
        )

    def propose(
        self, world: World, motion: Motion, budget: float | None, simulations: int | None
    ) -> Proposal:
        """Ranks the best line after each root action, and the last plan, by expected return."""
        model = world.model[0]
        periods = round(model.substep * SUBSTEPS / model.period)
        self._periods_left = min(self._periods_left or periods, periods)
        model.first_substep = model.substep * self._periods_left / periods
        model.guide[:], model.guide_wrenches[:] = self._guide, self._guide_wrenches
        model.nudge = _NUDGES[self._seeds.integers(len(_NUDGES))]
        speed = self._speed or mdp.cruising_speed(model, motion)
        self._world, self._state = world, mdp.root_state(motion, speed)
        seed = int(self._seeds.integers(2**63))
        try:
            result = self.search.run(self._state, simulations, budget, params=world, seed=seed)
        except BackendError as error:
            self.search, self.backend_note = self._spare, f"using the CPU: {error}"
            raise
        self._result = result
        lines = np.concatenate([[self._guide], result.lines[result.visits > 0]])
        scores, wrenches = np.empty(len(lines)), np.empty((len(lines), 3))
        compiled(mdp.rate_lines)(world, self._state, lines, np.empty((DEPTH + 1, 3)), scores)
        self._lines = np.maximum(lines[np.argsort(-scores, kind="stable")], mdp.FOLLOW)
        compiled(mdp.first_wrenches)(world, self._state, self._lines[:, 0].copy(), wrenches)
        lengths = [self._periods_left] + [periods] * (DEPTH - 1)
        onward = np.repeat(self._layer_wrenches(self._lines[0]), lengths, axis=0)[1:]
        return Proposal(wrenches, onward, result)

    def accept(self, candidate: int) -> np.ndarray:
        """Moves on by a period of that candidate. Returns its path [point, 3]."""
        line = self._lines[candidate]
        self._guide_wrenches = self._layer_wrenches(line)
        self._guide, self._speed = np.minimum(line, mdp.REPEAT), 0.0
        if line[0] < mdp.REPEAT:
            model, state = self._world.model[0], self._state
            self._speed = float(mdp.speed_for(model, state, state[mdp.SPEED], line[0]))
            self._guide[0] = mdp.FOLLOW
        self._periods_left -= 1
        if not self._periods_left:
            self._guide = np.append(self._guide[1:], mdp.FOLLOW)
            self._guide_wrenches[:-1] = self._guide_wrenches[1:]
        return self._trace(self._state, line)

    def forget(self) -> None:
        """The last plan was not followed."""
        self._guide = np.full(DEPTH, mdp.FOLLOW, np.int64)
        self._guide_wrenches = np.zeros((DEPTH, 3))
        self._speed, self._periods_left = 0.0, 0

    def branches(self, limit: int) -> Branches:
        """The most visited actions of the tree, each with its tail, in up to `limit` segments."""
        ties = itertools.count()
        # An entry is: priority, tie, node, action, layer, and the return on the way to the node.
        root = self.search.root()
        queue = [(-np.inf, next(ties), root, int(a), 0, 0.0) for a in root.visits.nonzero()[0]]
        points: list[np.ndarray] = []
        values: list[float] = []
        visits: list[int] = []
        while queue and len(values) < limit:
            _, _, node, action, layer, earned = heapq.heappop(queue)
            actions = (
                self._result.lines[action] if layer == 0 else np.full(DEPTH - layer, mdp.FOLLOW)
            )
            line = self._trace(node.state, np.append(action, actions[1:]))[:, :2]
            points.append(np.stack([line[:-1], line[1:]], axis=1))
            values += [earned + mdp.DISCOUNT**layer * node.values[action]] * (len(line) - 1)
            visits += [node.visits[action]] + [1] * (len(line) - 2)
            outcomes = node.outcomes(action)
            if outcomes:
                child = max(outcomes, key=lambda outcome: outcome.visits.sum())
                earned += mdp.DISCOUNT**layer * child.state[mdp.REWARD]
                for other, count in enumerate(child.visits.tolist()):
                    if count:
                        heapq.heappush(queue, (-count, next(ties), child, other, layer + 1, earned))
        if not values:
            return NO_BRANCHES
        shades = np.array(values[:limit]) - min(values[:limit])
        shades = shades / shades.max() if shades.any() else shades + 1
        return Branches(np.concatenate(points)[:limit], shades, np.array(visits[:limit]))

    def _layer_wrenches(self, line: np.ndarray) -> np.ndarray:
        wrenches = np.empty((DEPTH, 3))
        compiled(mdp.record_wrenches)(self._world, self._state, line, wrenches)
        return wrenches

    def _trace(self, state: mdp.State, actions: np.ndarray) -> np.ndarray:
        poses = np.empty((len(actions) + 1, 3))
        return poses[: compiled(mdp.trace)(self._world, state, actions, mdp.NOMINAL, poses)[1]]


NO_BRANCHES = Branches(np.zeros((0, 2, 2)), np.zeros(0), np.zeros(0, int))
