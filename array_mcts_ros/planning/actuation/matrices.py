"""Kernels for small dense matrices. A call to a library would cost more than the sums."""

from typing import Any

import numpy as np

from array_mcts_ros.compile.jit import outlined

FREE, AT_LEAST, AT_MOST = 0, -1, 1  # of an unknown: whether it is held at a bound


@outlined
def transform(
    square: Any, vector: Any, basis: Any, scratch: Any, new: Any, new_vector: Any
) -> None:
    """Writes basis' square basis, and basis' vector. `scratch` is at least the shape of `basis`."""
    rows, columns = basis.shape
    for row in range(rows):
        for column in range(columns):
            total = 0.0
            for inner in range(rows):
                total += square[row, inner] * basis[inner, column]
            scratch[row, column] = total
    for row in range(columns):
        new_vector[row] = 0.0
        for inner in range(rows):
            new_vector[row] += basis[inner, row] * vector[inner]
        for column in range(row + 1):
            total = 0.0
            for inner in range(rows):
                total += basis[inner, row] * scratch[inner, column]
            new[row, column] = new[column, row] = total


@outlined
def eliminate(system: Any, columns: int) -> None:
    """Gauss and Jordan's method, in place, on the first `columns`. It needs no pivoting here."""
    for pivot in range(len(system)):
        scale = 1.0 / system[pivot, pivot]
        for column in range(pivot, columns):
            system[pivot, column] *= scale
        for row in range(len(system)):
            factor = system[row, pivot]
            if row != pivot and factor != 0.0:
                for column in range(pivot, columns):
                    system[row, column] -= factor * system[pivot, column]


def write_system(hessian: Any, slope: Any, bounds: Any, held: Any, system: Any) -> None:
    """For the least of a quadratic, with the `held` unknowns at their `bounds` [2, unknown]."""
    count = len(held)
    for row in range(count):
        for column in range(count):
            system[row, column] = (
                hessian[row, column] if held[row] == FREE else 1.0 * (row == column)
            )
        system[row, count] = -slope[row] if held[row] == FREE else bounds[int(held[row] > 0), row]


@outlined
def least_within(hessian: Any, slope: Any, bounds: Any, held: Any, system: Any, step: Any) -> None:
    """Writes the `step` within `bounds` that gives the least of a quadratic, by active sets."""
    count = len(held)
    for row in range(count):
        step[row] = 0.0
        held[row] = (
            AT_LEAST if bounds[0, row] >= 0.0 else AT_MOST if bounds[1, row] <= 0.0 else FREE
        )
    for _ in range(3 * count):
        write_system(hessian, slope, bounds, held, system)
        eliminate(system, count + 1)
        if not (
            _go_until_blocked(system, bounds, held, step)
            or _release(hessian, slope, bounds, held, step)
        ):
            return


def _go_until_blocked(system: Any, bounds: Any, held: Any, step: np.ndarray) -> bool:
    """Towards the solution in `system`. Returns whether a bound was in the way."""
    count, share, blocked, side = len(held), 1.0, -1, FREE
    for row in range(count):
        way = system[row, count] - step[row]
        room = bounds[int(way > 0.0), row] - step[row]
        if held[row] == FREE and abs(room) < share * abs(way):
            share, blocked, side = abs(room / way), row, AT_MOST if way > 0.0 else AT_LEAST
    for row in range(count):
        step[row] += share * (system[row, count] - step[row])
    if blocked >= 0:
        held[blocked] = side
    return blocked >= 0


def _release(hessian: Any, slope: Any, bounds: Any, held: Any, step: np.ndarray) -> bool:
    """Frees the unknown that pulls hardest away from its bound. Returns whether one did."""
    freed, hardest = -1, 1e-12
    for row in range(len(held)):
        pull = slope[row]
        for column in range(len(held)):
            pull += hessian[row, column] * step[column]
        if pull * held[row] > hardest and bounds[0, row] < bounds[1, row]:
            freed, hardest = row, pull * held[row]
    if freed >= 0:
        held[freed] = FREE
    return freed >= 0
