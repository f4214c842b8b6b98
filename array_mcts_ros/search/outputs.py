"""What a search gives back: the merged root, and a view of any node."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from array_mcts_ros.search.layout import NO_NODE, ROOT, Forest


@dataclass(frozen=True, eq=False)
class Result:
    action: int  # the best root action, for whoever moves there
    values: np.ndarray  # [action] mean return over all trees; -inf if never tried
    visits: np.ndarray  # [action]
    simulations: int
    peaks: np.ndarray  # [action] the best single return, for the mover; -inf if never tried
    lines: np.ndarray  # [action, layer] the actions that gave it; -1 after a terminal state
    nodes: int  # state nodes stored
    overflows: int  # simulations that left the tree early, for want of an outcome slot or a node
    seconds: float


class RootTotals(NamedTuple):
    """The roots of all trees, reduced. Returns and peaks are the mover's."""

    visits: np.ndarray  # [action]
    returns: np.ndarray  # [action] summed
    peaks: np.ndarray  # [action]
    lines: np.ndarray  # [action, layer]
    counts: np.ndarray  # nodes, overflows, fault, mover


def merge_roots(forest: Forest) -> RootTotals:
    """For a CPU's forest, which has one tree in each group."""
    counters, lines = forest.counters, forest.layers["line"]  # [group, layer, action, column]
    visits = forest.nodes["visits"][:, ROOT].astype(np.int64)  # [group, action, column]
    returns = visits * np.where(visits > 0, forest.nodes["value"][:, ROOT], 0)
    counts = counters["nodes"], counters["overflows"], counters["fault"], counters["mover"]
    if len(counters) == 1:  # the planner's case, where microseconds count
        only = (
            visits[0, :, 0],
            returns[0, :, 0],
            counters["peak"][0, :, 0].copy(),
            lines[0, ..., 0].T,
        )
        return RootTotals(*only, np.concatenate(counts)[:, 0])
    actions = np.arange(visits.shape[1])
    best = counters["peak"][..., 0].argmax(axis=0)  # [action] a tree
    return RootTotals(
        visits.sum(axis=(0, 2)),
        returns.sum(axis=(0, 2)),
        counters["peak"].max(axis=(0, 2)),
        lines[best, :, actions, 0],
        np.array([counts[0].sum(), counts[1].sum(), counts[2].max(), counts[3].max()]),
    )


class Node:
    """A state node of the last search. It is valid until the next one."""

    def __init__(self, nodes: np.ndarray, lane: int, index: int = ROOT) -> None:
        self._nodes, self._lane, self.index = nodes, lane, index

    def _field(self, name: str) -> Any:
        return self._nodes[name][self.index, ..., self._lane]

    @property
    def state(self) -> tuple[float, ...]:
        return tuple(self._field("state").tolist())

    @property
    def visits(self) -> np.ndarray:
        """[action]"""
        return self._field("visits").astype(np.int64)

    @property
    def values(self) -> np.ndarray:
        """[action] mean return, which is player 0's; 0 if never tried."""
        sign = self._field("sign") if "sign" in (self._nodes.dtype.fields or ()) else 1
        return np.where(self._field("visits") > 0, sign * self._field("value"), 0)

    def outcomes(self, action: int) -> list["Node"]:
        """The stored outcomes of `action`, oldest first."""
        found = []
        index = int(self._field("child")[action])
        while index > NO_NODE:
            found.append(Node(self._nodes, self._lane, index))
            index = int(found[-1]._field("sibling"))
        return sorted(found, key=lambda node: node.index)

    def deferred(self, action: int) -> int | None:
        """The simulation whose tail stands in for the subtree of `action`, if any."""
        link = int(self._field("child")[action])
        return -1 - link if link < 0 else None
