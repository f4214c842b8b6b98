"""The cost from every point to a goal, by fast marching. A metre of open space costs one."""

import math

import numpy as np

from array_mcts_ros.compile.jit import allocating, compiled
from array_mcts_ros.maps.clearance import ClearanceField
from array_mcts_ros.maps.field import Field

UNREACHED = 1e7

_NARROW_COST = 0.7  # the extra cost of a metre at the margin
_MARGIN_COST = 12.0  # of a metre inside the margin, so that the gradient there points out
_CLOSED, _IN_MARGIN = 0.0, -1.0  # in place of a node's slowness
_COST_STEPS = 16.0  # the queue's buckets for each node spacing of cost


def cost_to_go(
    clearance: ClearanceField,
    sources: tuple[np.ndarray, np.ndarray],
    costs: np.ndarray,
    margin: float,
    comfort: float,
    extra: np.ndarray | None = None,
) -> Field:
    """Spreads from the `sources` (rows, columns), which start at `costs`.

    Routes keep `margin` metres clear, and pay extra where they have less than `comfort` beyond it.
    A metre at each node costs `extra` [y, x] more.
    """
    room = clearance.values
    tightness = np.clip(1 - (room - np.float32(margin)) / np.float32(comfort), 0, 1)
    slowness = 1 + np.float32(_NARROW_COST) * tightness * tightness
    if extra is not None:
        slowness += extra
    # The queue's ring must span the dearest step.
    buckets = 1 << int(_COST_STEPS * slowness.max() + 2).bit_length()
    slowness[room <= margin] = _IN_MARGIN
    slowness[room <= -clearance.radius] = _CLOSED
    slowness[[0, -1], :] = slowness[:, [0, -1]] = _CLOSED
    values = np.full(room.shape, UNREACHED / clearance.spacing, np.float64)
    values[sources] = costs / clearance.spacing
    starts = np.ravel_multi_index(sources, room.shape).astype(np.int64)[np.argsort(costs)]
    rings = math.ceil(1.5 * (clearance.radius + margin) / clearance.spacing)
    compiled(march)(values.ravel(), slowness.ravel(), room.shape[1], starts, rings, buckets)
    values *= clearance.spacing
    return Field(values.astype(np.float32), clearance.spacing, clearance.origin)


@allocating
def march(
    cost: np.ndarray, slowness: np.ndarray, width: int, starts: np.ndarray, rings: int, count: int
) -> None:
    """Settles nodes in order of cost, in node spacings. A settled node's slowness is _CLOSED.

    `starts` are cheapest first. The queue is a ring of `count` buckets, a power of two, which is
    twice as quick as a heap.
    """
    buckets = [[width][:0] for _ in range(count)]  # numba needs to see their type
    shore = buckets[0].copy()
    level = started = waiting = 0
    while waiting or started < len(starts):
        if not waiting:
            level = _level_of(cost[starts[started]])
        bucket = buckets[level & (count - 1)]
        while started < len(starts) and _level_of(cost[starts[started]]) <= level:
            bucket.append(starts[started])
            started, waiting = started + 1, waiting + 1
        while bucket:
            node, waiting = bucket.pop(), waiting - 1
            if slowness[node] == _CLOSED:
                continue
            slowness[node] = _CLOSED
            for other in (node - 1, node + 1, node - width, node + width):
                if slowness[other] == _IN_MARGIN:
                    slowness[other] = _CLOSED
                    shore.append(other)
                elif slowness[other] != _CLOSED:
                    arrival = _arrival(cost, other, width, slowness[other])
                    if _level_of(arrival) < _level_of(cost[other]):
                        buckets[max(_level_of(arrival), level) & (count - 1)].append(other)
                        waiting += 1
                    cost[other] = min(cost[other], arrival)
        level += 1
    _extend_into_margin(cost, slowness, width, shore, rings)


@allocating
def _extend_into_margin(
    cost: np.ndarray, slowness: np.ndarray, width: int, ring: list[int], rings: int
) -> None:
    """Ring by ring, not in order of cost, so that no low cost leaks through too narrow a gap."""
    for _ in range(rings):
        arrivals = [_arrival(cost, node, width, _MARGIN_COST) for node in ring]
        inner = ring[:0]
        for index, node in enumerate(ring):
            cost[node] = arrivals[index]
            for other in (node - 1, node + 1, node - width, node + width):
                if slowness[other] == _IN_MARGIN:
                    slowness[other] = _CLOSED
                    inner.append(other)
        ring = inner


def _level_of(cost: float) -> int:
    return int(cost * _COST_STEPS)


def _arrival(cost: np.ndarray, node: int, width: int, slowness: float) -> float:
    """The upwind solution of |gradient| = slowness at `node`."""
    across = min(cost[node - 1], cost[node + 1])
    along = min(cost[node - width], cost[node + width])
    gap = abs(across - along)
    if gap >= slowness:
        return min(across, along) + slowness
    return 0.5 * (across + along + math.sqrt(2.0 * slowness * slowness - gap * gap))
