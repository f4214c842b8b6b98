"""Numpy records whose fields are those of an annotated class, so that kernels have types.

A field is a number, a flag, another such class, or `Annotated[np.ndarray, shape]`. An array of
whole numbers has its type after the shape.
"""

import functools
import typing
from typing import Any

import numpy as np


def new(kind: type, real: type = np.float64) -> np.ndarray:
    """[1] all zero."""
    return np.zeros(1, _dtype(kind, real))


def of_shapes(**shapes: int | tuple[int, ...]) -> np.dtype:
    """For a record of float64 arrays whose shapes are known only at run time."""
    return np.dtype((np.record, [(name, float, shape) for name, shape in shapes.items()]))


def copy_of(record: np.ndarray) -> np.ndarray:
    """As bytes, which is ten times quicker than numpy's copy of one field after another."""
    return np.frombuffer(bytearray(record.data), record.dtype)


@functools.cache
def _dtype(kind: Any, real: type) -> np.dtype:
    if typing.get_origin(kind) is typing.Annotated:
        _, shape, item, *_ = *typing.get_args(kind), real
        return np.dtype((item, shape))
    if issubclass(kind, int | float):
        return np.dtype({float: real, bool: bool}.get(kind, np.int32))
    fields = [(name, _dtype(field, real)) for name, field in kind.__annotations__.items()]
    return np.dtype((np.record, np.dtype(fields, align=True)))
