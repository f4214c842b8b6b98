"""The arrays that hold the trees: their records, sizes and allocation.

A state node and its action nodes share one record. Each layer keeps its nodes together, in pages
that it takes from the tree's arena, so memory follows the whole tree's bound rather than the sum
of every layer's. Each field ends in a `column` axis. That is 1 wide, except where a GPU gives each
thread a tree: a warp's trees are then interleaved. With waves, the fields that describe a
simulation in flight end in a `lane` axis instead, and nodes are stored in order of age.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.compile.jit import spliced
from array_mcts_ros.compile.vector import padded

NO_NODE = 0  # record 0 is never a node, so an empty link can be followed without a branch
ROOT = 1
# A negative child link is a deferred tail: minus one, less the number of its simulation.

NO_FAULT, NOT_FINITE, BAD_ROLLOUT, BAD_PRIOR, BAD_PLAYER, NONE_LEGAL, TERMINAL = range(7)

_CACHE_LINE = 64


class Forest(NamedTuple):
    """Every tree of a search. A group is as many trees as there are columns.

    An action's UCT score is its value + exploration[the node's visits] * uncertainty[its own].
    With a prior, the second term is also multiplied by the action's share.
    """

    nodes: np.ndarray  # [group, node]
    layers: np.ndarray  # [group, layer]
    counters: np.ndarray  # [group]
    waves: np.ndarray  # [group]; one unused record without waves
    setup: np.ndarray  # [1]
    uncertainty: np.ndarray  # [visits] 1 / sqrt(visits); with a prior, 1 / (1 + visits)
    exploration: np.ndarray  # [visits] c * sqrt(log(visits)); with a prior, c * sqrt(visits)


class Tree(NamedTuple):
    """One tree of a `Forest`, as the kernel sees it."""

    nodes: np.ndarray  # [node]
    layers: np.ndarray  # [layer]
    counters: Any
    setup: Any
    uncertainty: np.ndarray
    exploration: np.ndarray
    column: int


@spliced  # a compiled function cannot return a record
def open_tree(forest: Forest, group: int, column: int) -> Tree:
    nodes, layers, counters, _, setup, uncertainty, exploration = forest
    return Tree(
        nodes[group], layers[group], counters[group], setup[0], uncertainty, exploration, column
    )


@dataclass(frozen=True)
class Layout:
    """The size of everything, known before any of it is allocated."""

    n_actions: int
    state_dim: int
    branching: tuple[int, ...]  # [layer] outcomes kept for each action
    trees: int
    columns: int
    simulations: int  # the most for one tree
    deferred: bool
    max_nodes: int | None  # for one tree
    real: type
    wave: int = 1  # simulations in flight in each tree
    has_legal: bool = False
    has_prior: bool = False
    has_player: bool = False
    recalls: bool = False  # as in `recall`

    @property
    def page(self) -> int:
        """Nodes in a page: a power of two, and small beside a small tree."""
        if self.wave > 1:
            return 1
        most = min(self.simulations, self.max_nodes or self.simulations)
        return 1 << min(6, (most // (16 * len(self.branching)) or 1).bit_length() - 1)

    @property
    def capacity(self) -> int:
        """Records in one tree's arena. Without `max_nodes` it cannot fill."""
        nodes = width = 1
        for outcomes in self.branching[:-1]:  # states of the last layer are never acted from
            width = min(self.simulations, width * self.n_actions * outcomes)
            nodes += width
        if self.deferred and self.wave > 1:
            nodes = min(nodes, 1 + self.simulations)
        elif self.deferred and self.n_actions > 1 and not (self.has_legal or self.has_prior):
            # A simulation adds a node or tries a new action of an old one. Only after
            # n_actions - 1 such tries can a node replay its n_actions tails into new nodes.
            per_simulation = self.n_actions / (self.n_actions - 1)
            nodes = min(nodes, 1 + math.ceil(self.simulations * per_simulation))
        # Pages may be part filled, and a lane adds a node only if all those before it could too.
        nodes += (len(self.branching) + 1) * (self.page - 1) + self.wave - 1
        return ROOT + min(nodes, self.max_nodes or nodes)

    @property
    def arrays(self) -> list[tuple[tuple[int, ...], np.dtype]]:
        """The shape and type of each array of the `Forest`."""
        groups, real = -(-self.trees // self.columns), self.real
        one, actions = (self.columns,), (self.n_actions, self.columns)
        lanes = (padded(self.wave),) if self.wave > 1 else one
        node = _record(
            ("state", real, (self.state_dim, self.columns)),
            ("total", np.uint32, one),  # visits to the state
            ("best", np.uint32, one),  # by UCT score; n_actions until every action has a return
            ("rival", np.float32, one),  # no other action scores more than this + exploration
            ("sibling", np.uint32, one),  # the next outcome of the parent action
            *[("label", np.int32, one)] * self.recalls,  # the `outcome` that led here...
            *[("gain", real, one)] * self.recalls,  # ...and what that step earned
            ("child", np.int32, actions),  # each action's first outcome
            ("visits", np.uint32, actions),
            *[("share", real, actions)] * self.has_prior,  # of the prior's weights
            *[("sign", real, one)] * self.has_player,  # -1 where player 1 moves, or else 1
            # Last, or numba would take a node with more fields for a subtype of one with fewer.
            ("value", real, actions),  # the mover's mean return; -inf for an illegal action
        )
        layer = _record(
            ("gain", real, lanes),  # with node and action, a simulation's step from the layer
            ("node", np.uint32, lanes),
            ("action", np.uint32, lanes),
            ("turn", np.uint32, lanes),  # in a wave: which of the action's visits that step was
            ("inside", np.uint32, lanes),  # in a CPU's wave: the lanes that are at a node...
            ("count", np.uint32, ()),  # ...and how many they are
            ("free", np.uint32, one),  # the next record of the layer's page
            ("line", np.int16, actions),  # the action of each peak; -1 after it ended
            ("branching", np.uint32, ()),
        )
        counters = _record(
            ("key", np.uint64, one),
            ("quota", np.int64, one),
            ("simulations", np.int64, one),
            ("overflows", np.int64, one),
            ("nodes", np.int64, one),
            ("taken", np.int64, one),  # records handed out as pages
            ("length", np.int64, lanes),  # steps in a simulation
            ("fault", np.int64, one),
            ("clock", np.int64, one),  # on a GPU: ns when the last wave ended...
            ("deadline", np.int64, one),  # ...and by which the next must
            ("shared", np.int64, one),  # on a GPU: the layers in which any lane was at a node
            ("mover", np.int64, one),  # the player at the root
            ("peak", real, actions),  # the mover's best return after each root action
        )
        # LLVM can tell that fields of one size never overlap, and vectorises with no checks.
        whole = np.uint32 if real is np.float32 else np.uint64
        wave = _record(
            # A lane that is still being stepped has a slot. A CPU keeps those packed together.
            ("state", real, (self.state_dim, *lanes)),  # [axis, slot]
            ("tail", real, lanes),  # [slot] the return since it was last at a node
            ("weight", real, lanes),  # [slot] the discount since then
            ("action", whole, lanes),  # [slot]
            ("ended", whole, lanes),  # [slot]
            ("unsound", whole, lanes),  # [slot] a rollout gave no action at all
            ("lane", whole, lanes),  # [slot]
            ("slot", np.uint64, lanes),  # [lane]
            ("below", real, lanes),  # [lane] the return that is being backed up
        )
        setup = _record(
            ("state", real, (self.state_dim, 1)),
            ("discount", real, ()),
            ("seed", np.uint64, ()),
            *((name, np.int64, ()) for name in ("simulations", "trees", "page")),
            ("started", np.int64, (1,)),  # on a GPU: its clock when the first block began...
            ("finished", np.int64, (1,)),  # ...and the blocks that have ended
        )
        table = ((self.simulations + 1,), np.dtype(real))
        return [
            ((groups, self.capacity), node),
            ((groups, len(self.branching)), layer),
            ((groups,), counters),
            ((groups if self.wave > 1 else 1,), wave),
            ((1,), setup),
            table,
            table,
        ]

    @property
    def bytes(self) -> int:
        return sum(math.prod(shape) * kind.itemsize for shape, kind in self.arrays)

    def allocate(self, exploration: float, discount: float, *, nodes: bool = True) -> Forest:
        """Without `nodes`, that array is empty: a GPU keeps the only copy."""
        arrays = self.arrays
        if not nodes:
            arrays[0] = (0, self.capacity), arrays[0][1]
        forest = Forest(*(_aligned_zeros(shape, kind) for shape, kind in arrays))
        forest.layers["branching"] = self.branching
        forest.setup["discount"] = discount
        forest.setup["trees"] = self.trees
        forest.setup["page"] = self.page
        visits = np.arange(1, self.simulations + 1)
        if self.has_prior:
            forest.uncertainty[:] = 1 / np.append(1, 1 + visits)
            forest.exploration[1:] = exploration * np.sqrt(visits)
        else:
            forest.uncertainty[1:] = 1 / np.sqrt(visits)
            forest.exploration[1:] = exploration * np.sqrt(np.log(visits))
        return forest


def _record(*fields: tuple[str, type, tuple[int, ...]]) -> np.dtype:
    """A record of whole cache lines, so that no two threads share one."""
    packed = np.dtype(list(fields), align=True)
    layout: Any = {
        "names": packed.names,
        "formats": [packed[name] for name, _, _ in fields],
        "itemsize": -(-packed.itemsize // _CACHE_LINE) * _CACHE_LINE,
    }
    return np.dtype((np.record, np.dtype(layout, align=True)))


def _aligned_zeros(shape: tuple[int, ...], kind: np.dtype) -> np.ndarray:
    size = math.prod(shape) * kind.itemsize
    raw = np.full(size + _CACHE_LINE, 0, np.uint8)  # touches every page now, not on a deadline
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(kind).reshape(shape)
