"""A plain recursive UCT on Python objects. It shares only the draws' recipe with the kernel."""

import math
from dataclasses import dataclass, field

import pytest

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

    def simulate(self, node, state, simulation, layer, stored):
        problem, params = self.problem, self.problem.params
        word = splitmix(self.key + (simulation * 4096 + layer) * GOLDEN)
        words = [word] + [splitmix(word + pair * GOLDEN) for pair in range(1, problem.n_noise)]
        noise = [
            (words[i // 2] >> 32 * (i % 2) & 0xFFFFFFFF) / 2**32 for i in range(problem.n_noise)
        ]
        action = self.choose(node, state, ((word * 0xD1342543DE82EF95 & MASK) >> 32) / 2**32)
        edge = node.setdefault(action, Edge(simulation))
        outcome = tuple(map(float, problem.step(state, action, tuple(noise), params)))
        total = problem.reward(outcome, params)
        if problem.action_cost:
            total -= problem.action_cost(state, action, params)
        if problem.terminal and problem.terminal(outcome, params):
            below = 0.0
        elif layer + 1 == self.depth:
            below = problem.leaf_value(outcome, params) if problem.leaf_value else 0.0
        elif outcome in edge.outcomes or len(edge.outcomes) < self.branching[layer]:
            child = edge.outcomes.setdefault(outcome, {})
            below = self.simulate(child, outcome, simulation, layer + 1, stored)
        else:
            self.overflows += stored
            below = self.simulate({}, outcome, simulation, layer + 1, stored=False)
        edge.returns.append(total + problem.discount * below)
        return edge.returns[-1]

    def choose(self, node, state, draw):
        if not node and self.problem.rollout:
            return self.problem.rollout(state, draw, self.problem.params)
        untried = [action for action in range(self.problem.n_actions) if action not in node]
        if untried:
            return untried[int(draw * len(untried))]
        urge = self.exploration * math.sqrt(math.log(sum(len(e.returns) for e in node.values())))
        scores = [node[a].value + urge / math.sqrt(len(node[a].returns)) for a in sorted(node)]
        tied = max(scores) - 1e-11 * (abs(max(scores)) + urge)
        return next(action for action, score in enumerate(scores) if score >= tied)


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
