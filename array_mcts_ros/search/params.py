"""A problem's `params` on their way to a kernel."""

import functools
import weakref
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

from array_mcts_ros.compile.jit import Function

_Copy = TypeVar("_Copy")


def map_arrays(convert: Function, params: Any, kept: str = "") -> Any:
    """`params` with `convert` applied to each array, but in a tuple whose flag `kept` is true."""
    if isinstance(params, tuple) and not (kept and getattr(params, kept, False)):
        items = [map_arrays(convert, item, kept) for item in params]
        return type(params)(*items) if hasattr(params, "_fields") else tuple(items)
    return convert(params) if isinstance(params, np.ndarray) else params


def narrowed(params: Any) -> Any:
    """`params` in float32, but for any named tuple in it whose `keeps_precision` is true."""
    return map_arrays(single_precision, params, "keeps_precision")


def arrays_in(params: Any) -> list[np.ndarray]:
    """In the order in which `map_arrays` meets them."""
    found: list[np.ndarray] = []
    map_arrays(found.append, params)
    return found


class CopyCache(Generic[_Copy]):
    """Makes one copy of each read-only array, and keeps it for as long as that array lives.

    Any thread may ask for one.
    """

    def __init__(self, make: Callable[[np.ndarray], _Copy]) -> None:
        self._make = make
        self._copies: dict[int, tuple[Any, _Copy]] = {}

    def __call__(self, array: np.ndarray) -> _Copy:
        key, cache = id(array), weakref.ref(self)

        def drop(_: Any) -> None:
            if (alive := cache()) is not None:
                alive._copies.pop(key, None)

        if key not in self._copies:
            self._copies.setdefault(key, (weakref.ref(array, drop), self._make(array)))
        return self._copies[key][1]


def single_precision(array: np.ndarray) -> np.ndarray:
    """`array` with its float64 items or fields as float32; itself if it has none."""
    if _narrow_type(array.dtype) is None:
        return array
    return _narrowed(array) if array.flags.writeable else _narrowed_once(array)


def _narrowed(array: np.ndarray) -> np.ndarray:
    copy = array.astype(_narrow_type(array.dtype))
    copy.flags.writeable = array.flags.writeable
    return copy


_narrowed_once = CopyCache(_narrowed)


@functools.cache
def _narrow_type(kind: np.dtype) -> np.dtype | None:
    if kind.names is None:
        return np.dtype(np.float32) if kind == np.float64 else None
    parts = {name: kind[name] for name in kind.names}
    fields = [
        (name, _narrow_type(part.base) or part.base, part.shape) for name, part in parts.items()
    ]
    narrow = np.dtype((np.record, np.dtype(fields, align=True)))
    return None if (narrow, narrow.type) == (kind, kind.type) else narrow
