"""Plain UCT, and UCT in waves, on Python objects. They share only the draws' recipe with ours."""

import itertools
import math
from dataclasses import dataclass, field

import pytest

from array_mcts_ros import Search

MASK = 2**64 - 1
GOLDEN = 0x9E3779B97F4A7C15


def splitmix(bits):
    bits &= MASK
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 & MASK
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB & MASK
    return bits ^ bits >> 31


@dataclass
class Edge:
    first_simulation: int
    visits: int = 0
    returns: list = field(default_factory=list)
    outcomes: dict = field(default_factory=dict)  # state -> {action: Edge}

    @property
    def value(self):
        return math.fsum(self.returns) / len(self.returns)


class Reference:
    def __init__(self, problem, depth, exploration, branching, seed=0, tree=0):
        self.problem, self.depth, self.exploration = problem, depth, exploration
        self.branching = [branching] * depth if isinstance(branching, int) else branching
        self.key = splitmix(splitmix(seed + GOLDEN) + tree * GOLDEN)
        self.root = {}
        self.overflows = 0

    def run(self, state, simulations):
        for simulation in range(simulations):
            self.simulate(self.root, state, simulation, 0, stored=True)
        return self

    def word(self, simulation, layer):
        return splitmix(self.key + (simulation * 4096 + layer) * GOLDEN)

    def legal(self, state):
        allowed = self.problem.legal or (lambda *_: True)
        return [a for a in range(self.problem.n_actions) if allowed(state, a, self.problem.params)]

    def step(self, state, action, word, layer):
        """(the outcome, the gain, the return below it; None if the simulation goes on)."""
        problem, params = self.problem, self.problem.params
        words = [word] + [splitmix(word + pair * GOLDEN) for pair in range(1, problem.n_noise)]
        noise = [
            (words[i // 2] >> 32 * (i % 2) & 0xFFFFFFFF) / 2**32 for i in range(problem.n_noise)
        ]
        outcome = tuple(map(float, problem.step(state, action, tuple(noise), params)))
        gain = problem.reward(outcome, params)
        if problem.action_cost:
            gain -= problem.action_cost(state, action, params)
        if (problem.terminal and problem.terminal(outcome, params)) or not self.legal(outcome):
            return outcome, gain, 0.0
        if layer + 1 == self.depth:
            return outcome, gain, problem.leaf_value(outcome, params) if problem.leaf_value else 0.0
        return outcome, gain, None

    def simulate(self, node, state, simulation, layer, stored):
        word = self.word(simulation, layer)
        action = self.choose(node, state, word)
        edge = node.setdefault(action, Edge(simulation))
        outcome, gain, below = self.step(state, action, word, layer)
        if below is None:
            if outcome in edge.outcomes or len(edge.outcomes) < self.branching[layer]:
                child = edge.outcomes.setdefault(outcome, {})
                below = self.simulate(child, outcome, simulation, layer + 1, stored)
            else:
                self.overflows += stored
                below = self.simulate({}, outcome, simulation, layer + 1, stored=False)
        edge.visits += 1
        edge.returns.append(gain + self.problem.discount * below)
        return edge.returns[-1]

    def choose(self, node, state, word):
        legal = self.legal(state)
        if not node and self.problem.rollout:
            action = self.problem.rollout(state, draw_of(word), self.problem.params)
            return action if action in legal else pick(legal, splitmix(word))
        sign = -1 if self.problem.player and self.problem.player(state, self.problem.params) else 1
        if self.problem.prior:
            return self.choose_by_prior(node, state, word, sign)
        if any(action not in node or not node[action].returns for action in legal):
            visits = {action: node[action].visits if action in node else 0 for action in legal}
            return pick([a for a in legal if visits[a] == min(visits.values())], word)
        urge = self.exploration * math.sqrt(math.log(sum(edge.visits for edge in node.values())))
        scores = {a: sign * node[a].value + urge / math.sqrt(node[a].visits) for a in legal}
        top = max(scores.values())
        return next(a for a in legal if scores[a] >= top - 1e-11 * (abs(top) + urge))

    def choose_by_prior(self, node, state, word, sign):
        weights = {a: self.problem.prior(state, a, self.problem.params) for a in self.legal(state)}
        shares = {a: w / sum(weights.values()) for a, w in weights.items() if w > 0}
        if not node:
            ends = zip(shares, itertools.accumulate(shares.values()), strict=True)
            return next(action for action, end in ends if draw_of(word) < end)
        values = {a: sign * edge.value for a, edge in node.items() if edge.returns}
        hope = max(values.values(), default=0.0)
        visits = {a: edge.visits for a, edge in node.items()}
        urge = self.exploration * math.sqrt(sum(visits.values()))
        scores = {
            a: values.get(a, hope) + urge * p / (1 + visits.get(a, 0)) for a, p in shares.items()
        }
        top = max(scores.values())
        return next(a for a in shares if scores[a] >= top - 1e-11 * (abs(top) + urge))


@dataclass
class Lane:
    simulation: int
    state: tuple
    node: dict | None
    steps: list = field(default_factory=list)  # (edge, or None below the tree; gain)
    below: float | None = None


class WaveReference(Reference):
    def __init__(self, *arguments, wave, deferred=True, max_nodes=math.inf):
        super().__init__(*arguments)
        self.wave, self.deferred, self.room = wave, deferred, max_nodes - 1

    def run(self, state, simulations):
        for first in range(0, simulations, self.wave):
            numbers = range(first, min(first + self.wave, simulations))
            lanes = [Lane(number, state, self.root) for number in numbers]
            for layer in range(self.depth):
                room = self.room
                for index, lane in enumerate(lanes):
                    if lane.below is None:
                        self.advance(lane, layer, may_add=index < room)
            for lane in lanes:
                for edge, gain in reversed(lane.steps):
                    lane.below = gain + self.problem.discount * lane.below
                    if edge:
                        edge.returns.append(lane.below)
        return self

    def advance(self, lane, layer, may_add):
        node, word = lane.node, self.word(lane.simulation, layer)
        action = self.choose({} if node is None else node, lane.state, word)
        lane.state, gain, lane.below = self.step(lane.state, action, word, layer)
        edge = None if node is None else node.setdefault(action, Edge(lane.simulation))
        lane.steps.append((edge, gain))
        lane.node = None
        if edge:
            edge.visits += 1
        if edge and lane.below is None:
            if lane.state in edge.outcomes:
                lane.node = edge.outcomes[lane.state]
            elif may_add and len(edge.outcomes) < self.branching[layer]:
                edge.outcomes[lane.state], self.room = {}, self.room - 1
                lane.node = None if self.deferred else edge.outcomes[lane.state]
            else:
                self.overflows += 1


def draw_of(word):
    return ((word * 0xD1342543DE82EF95 & MASK) >> 32) / 2**32


def pick(actions, word):
    return actions[int(draw_of(word) * len(actions))]


def assert_same_tree(node, reference):
    """Returns how many nodes were compared."""
    compared = 1
    for action, (visits, value) in enumerate(zip(node.visits, node.values, strict=True)):
        edge = reference.get(action)
        assert visits == (len(edge.returns) if edge else 0)
        if not edge:
            continue
        assert value == pytest.approx(edge.value, rel=1e-9, abs=1e-9)
        if node.deferred(action) is not None:
            assert (node.deferred(action), visits) == (edge.first_simulation, 1)
            continue
        children = node.outcomes(action)
        assert [child.state for child in children] == list(edge.outcomes)
        compared += sum(assert_same_tree(child, edge.outcomes[child.state]) for child in children)
    return compared


def assert_grows_as_the_reference(problem, start, mode):
    search = Search(problem, 9, 0.7, 2, 1500, **mode)
    result = search.run(start)
    kind, options = (WaveReference, mode) if "wave" in mode else (Reference, {})
    reference = kind(problem, 9, 0.7, 2, **options).run(start, 1500)
    assert assert_same_tree(search.root(), reference.root) == result.nodes
    assert result.overflows == reference.overflows
