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
from array_mcts_ros.planning.tuning import DEPTH
from array_mcts_ros.search import Result, Search
from array_mcts_ros.search.search import resolve_backend
from array_mcts_ros.vehicle.dynamics import Motion

MAX_SIMULATIONS = 50_000
GPU_TREES = 256


class Proposal(NamedTuple):
    wrenches: np.ndarray  # [candidate, 3] best first
    result: Result | None = None


class TreeProposer:
    """Proposes commands. `Planner.proposer` may be any object with these methods."""

    def __init__(self, world: World, backend: str, seed: int) -> None:
        self._problem = mdp.navigation_problem(world)
        self._seeds = np.random.default_rng(seed)
        self._order = np.zeros(0, int)
        self._world = world
        self._state = mdp.root_state(world.model[0], (0.0,) * 6)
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
        self._world, self._state = world, mdp.root_state(world.model[0], motion)
        wrenches = np.empty((mdp.N_ACTIONS, 3))
        compiled(mdp.action_wrenches)(world, self._state, wrenches)
        seed = int(self._seeds.integers(2**63))
        try:
            result = self.search.run(self._state, simulations, budget, params=world, seed=seed)
        except BackendError as error:
            self.search, self.backend_note = self._spare, f"using the CPU: {error}"
            raise
        self._order = np.argsort(
            -(result.values * (1 - PEAK) + PEAK * result.peaks) if PEAK else -result.values,
            kind="stable",
        )
        return Proposal(wrenches[self._order], result)

    def path(self, candidate: int) -> np.ndarray:
        """[point, 3] the poses that the search expects after that candidate."""
        return self._trace(self._state, self.search.line(int(self._order[candidate])), DEPTH)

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
            line = self._trace(node.state, [action], DEPTH - layer)[:, :2]
            points.append(np.stack([line[:-1], line[1:]], axis=1))
            values += [earned + mdp.DISCOUNT**layer * node.values[action]] * (len(line) - 1)
            visits += [node.visits[action]] + [1] * (len(line) - 2)
            outcomes = node.outcomes(action)
            if outcomes:
                child = max(outcomes, key=lambda outcome: outcome.visits.sum())
                earned += mdp.DISCOUNT**layer * child.state[mdp.REWARD]
                for other, count in enumerate(child.visits.tolist()):
                    if count and other != mdp.FOLLOW:  # that one is the tail just drawn
                        heapq.heappush(queue, (-count, next(ties), child, other, layer + 1, earned))
        if not values:
            return NO_BRANCHES
        shades = np.array(values[:limit]) - min(values[:limit])
        shades = shades / shades.max() if shades.any() else shades + 1
        return Branches(np.concatenate(points)[:limit], shades, np.array(visits[:limit]))

    def _trace(self, state: mdp.State, actions: list[int], layers: int) -> np.ndarray:
        poses = np.empty((layers + 1, 3))
        count = compiled(mdp.trace)(self._world, state, np.array(actions, np.int64), poses)
        return poses[:count]


PEAK = 0.999
NO_BRANCHES = Branches(np.zeros((0, 2, 2)), np.zeros(0), np.zeros(0, int))
