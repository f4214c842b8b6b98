"""The CUDA backend: one thread for each tree, a warp's trees interleaved in memory."""

import contextlib
import math
import warnings
from collections.abc import Iterator
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import config, cuda

from array_mcts_ros.errors import BackendError
from array_mcts_ros.jit import Linker, is_compile_error
from array_mcts_ros.search import kernel
from array_mcts_ros.search.device import Mirror, one_line, open_device
from array_mcts_ros.search.intrinsics import now_ns
from array_mcts_ros.search.layout import ROOT, Forest, open_tree
from array_mcts_ros.search.problem import map_arrays
from array_mcts_ros.search.result import BOOK_FIELDS, ROOT_FIELDS, RootTotals, merge_roots

WARP = 32
_LAUNCH_NS = 1_000_000  # the longest that a launch is meant to take


def grow_trees(forest: Forest, params: Any, fresh: int, count: int) -> None:
    """A block is a group, and a thread is a lane."""
    number = cuda.blockIdx.x * cuda.blockDim.x + cuda.threadIdx.x
    if number < forest.setup[0].trees:
        tree = open_tree(forest, cuda.blockIdx.x, cuda.threadIdx.x)
        if fresh:
            kernel.plant(tree, number)
        kernel.grow(tree, count, params)


def link_kernel(substitutes: dict[Any, Any], real: type) -> Any:
    """`grow_trees` as a kernel, and all that it calls as inlined device functions."""

    def decorate(copy: FunctionType) -> Any:
        if (copy.__module__, copy.__name__) == (__name__, grow_trees.__name__):
            return cuda.jit(copy)
        if config.ENABLE_CUDASIM:
            return copy
        return cuda.jit(
            copy, device=True, forceinline=True, inline=vars(copy).get("inline", "never")
        )

    if not config.ENABLE_CUDASIM:
        substitutes = {np: _device_numpy(), **substitutes}
    return Linker(decorate, substitutes, real).link(grow_trees)


def _device_numpy() -> ModuleType:
    """numpy, with the scalar functions that numba-cuda has only under `math`."""
    module = ModuleType(np.__name__)
    vars(module).update(vars(np), abs=abs, absolute=abs, power=math.pow)
    for name in ("ceil", "copysign", "exp", "fabs", "floor", "isfinite", "isnan", "sqrt", "trunc"):
        setattr(module, name, getattr(math, name))
    return module


class CudaBackend:
    lanes = WARP

    def __init__(self, forest: Forest, substitutes: dict[Any, Any], real: type) -> None:
        self.device = open_device()
        self._host = forest
        self._params: list[Mirror] = []
        groups, lanes = forest.books["key"].shape
        with self._guarded():
            mirrors: Any = [Mirror(self.device, array) for array in forest]
            self._mirrors: Any = Forest(*mirrors)
            self._forest = Forest(*(mirror.for_kernel for mirror in mirrors))
            stream = self.device.kernel_stream
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*Grid size")  # the shape is the user's choice
                self._grow = link_kernel(substitutes, real)[groups, lanes, stream]

    def run(self, deadline: int, params: Any) -> RootTotals:
        setup = self._host.setup[0]
        with self._guarded():
            self._mirrors.setup.upload(self._host.setup)
            params = self._send(params)
            left = -(-int(setup.simulations) // int(setup.trees))
            count, fresh = min(left, 1), 1
            while fresh or count > 0:
                started = now_ns()
                self._grow(self._forest, params, fresh, count)
                self.device.wait()
                now, left, fresh = now_ns(), left - count, 0
                room = min(deadline - now, max(_LAUNCH_NS, now - started))
                count = min(left, 4 * count, count * room // max(now - started, 1))
            return self._merge()

    def nodes(self, group: int) -> np.ndarray:
        with self._guarded():
            return self._mirrors.nodes.download(group)

    def _merge(self) -> RootTotals:
        roots = {name: self._mirrors.nodes.field(name, slice(None), ROOT) for name in ROOT_FIELDS}
        books = {name: self._mirrors.books.field(name) for name in BOOK_FIELDS}
        totals = merge_roots(roots, books, self._mirrors.layers.field("line"), self.device.xp)
        return RootTotals(*map(self.device.download, totals))

    def _send(self, params: Any) -> Any:
        """`params` on the device. A read-only array goes once; one that can change, every run."""
        old, self._params = iter(self._params), []

        def send(array: np.ndarray) -> Any:
            mirror = next(old, None)
            if mirror is None or not mirror.fits(array):
                mirror = Mirror(self.device, array)
            elif array.flags.writeable or array is not mirror.host:
                mirror.upload(array)
            self._params.append(mirror)
            return mirror.for_kernel

        return map_arrays(send, params)

    @contextlib.contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            with self.device.working():
                yield
        except Exception as error:  # CuPy's, numba's and the driver's share no base class
            if is_compile_error(error):
                raise
            raise BackendError(f"the CUDA device failed: {one_line(error)}") from error
