"""The CUDA backend. A run is one upload, one launch and one download.

Each call into the driver lets go of the GIL, and a busy Python thread is slow to give it back.
"""

import contextlib
import math
import warnings
from collections.abc import Iterator
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import config, cuda

from array_mcts_ros.compile.cuda_simulator import SimulatedCuda
from array_mcts_ros.compile.intrinsics import now_ns
from array_mcts_ros.compile.jit import Linker, is_compile_error
from array_mcts_ros.errors import BackendError
from array_mcts_ros.search import cuda_kernels, waves
from array_mcts_ros.search.device import Bundle, as_bytes, one_line, open_device
from array_mcts_ros.search.layout import Forest, Layout
from array_mcts_ros.search.outputs import RootTotals
from array_mcts_ros.search.params import CopyCache, arrays_in, map_arrays

WARP = 32
_REGISTERS, _THREAD_REGISTERS = 65_536, 128  # of a multiprocessor, and for each thread
_LONGEST_RUN = 2**55  # ns, so that adding it to the device's clock cannot overflow

# numpy 2.5 removed this alias, which numba-cuda still looks up when it first compiles.
vars(np).setdefault("row_stack", np.vstack)


def block_size(layout: Layout) -> int:
    return max(layout.wave, layout.columns)


def _blocks_at_once(layout: Layout) -> int:
    """On one multiprocessor. Left to itself, ptxas would spill registers to fit more."""
    if layout.real is np.float64:  # each number takes two registers, so it may need them all
        return 1
    return max(_REGISTERS // (_THREAD_REGISTERS * max(block_size(layout), WARP)), 1)


def link_kernel(layout: Layout, substitutes: dict[Any, Any]) -> Any:
    """The kernel, with all that it calls as inlined device functions. It is cached on disk."""
    entry = cuda_kernels.grow_in_waves if layout.wave > 1 else cuda_kernels.grow_trees
    substitutes = {waves.increment: cuda_kernels.atomic_increment, **substitutes}
    if config.ENABLE_CUDASIM:
        substitutes[cuda] = SimulatedCuda(cuda.__name__)
        linker = Linker(lambda copy: copy, substitutes, layout.real)
        return cuda.jit(linker.link(entry))

    def decorate(copy: FunctionType) -> Any:
        if (copy.__module__, copy.__name__) == (entry.__module__, entry.__name__):
            return cuda.jit(copy, launch_bounds=(block_size(layout), _blocks_at_once(layout)))
        inline = vars(copy).get("inline", "never")
        return cuda.jit(copy, device=True, forceinline=True, inline=inline)

    from array_mcts_ros.compile.cuda_clock import global_timer

    substitutes = {np: _device_numpy(), cuda_kernels.device_ns: global_timer, **substitutes}
    linker = Linker(decorate, substitutes, layout.real)
    kernel = linker.link(entry)
    linker.cache(kernel)
    return kernel


def _device_numpy() -> ModuleType:
    """numpy, with the scalar functions that numba-cuda has only under `math`."""
    module = ModuleType(np.__name__)
    vars(module).update(vars(np), abs=abs, absolute=abs, power=math.pow)
    for name in ("ceil", "copysign", "exp", "fabs", "floor", "isfinite", "isnan", "sqrt", "trunc"):
        setattr(module, name, getattr(math, name))
    return module


def empty_totals(layout: Layout) -> RootTotals:
    actions, depth = layout.n_actions, len(layout.branching)
    return RootTotals(
        visits=np.zeros(actions, np.int64),
        returns=np.zeros(actions),
        peaks=np.zeros(actions, layout.real),
        lines=np.zeros((actions, depth), np.int16),
        counts=np.zeros(4, np.int64),
    )


class CudaBackend:
    columns = WARP

    def __init__(
        self, layout: Layout, exploration: float, discount: float, substitutes: dict[Any, Any]
    ) -> None:
        self.device = device = open_device()
        self.vectorised = layout.wave > 1
        host = layout.allocate(exploration, discount, nodes=False)
        self.setup = host.setup
        self.setup["started"] = np.iinfo(np.int64).max
        self._copy_of = CopyCache(lambda array: _on_device(device, array))
        self._inputs: Bundle | None = None
        shape, self._node_type = layout.arrays[0]
        self._group_bytes = shape[1] * self._node_type.itemsize
        with _guarded():
            self._nodes = device.zeros(shape[0] * self._group_bytes)
            like = np.broadcast_to(np.zeros((), self._node_type), shape)
            nodes = device.for_kernel(self._nodes, like)
            self._forest = Forest(nodes, *(_on_device(device, array) for array in host[1:]))
            self._totals = Bundle(device, empty_totals(layout))
            kernel = link_kernel(layout, substitutes)
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".*Grid size")  # the shape is the user's choice
                self._grow = kernel[shape[0], block_size(layout), device.kernel_stream]

    def prepare(self, params: Any) -> None:
        with _guarded():
            for array in arrays_in(params):
                if not array.flags.writeable:
                    self._copy_of(array)

    def run(self, deadline: int, params: Any) -> RootTotals:
        with _guarded():
            setup, on_device = self._send(params)
            forest, totals = (
                self._forest._replace(setup=setup),
                RootTotals(*self._totals.for_kernel),
            )
            with self.device.launching():
                self._grow(forest, on_device, totals, min(deadline - now_ns(), _LONGEST_RUN))
            return RootTotals(*self._totals.download())

    def nodes(self, group: int) -> np.ndarray:
        with _guarded():
            start = group * self._group_bytes
            arena = self._nodes[start : start + self._group_bytes]
            return self.device.download(arena).view(self._node_type)

    def _send(self, params: Any) -> tuple[Any, Any]:
        """(the setup, `params`) on the device. A read-only array goes once; the rest, every run."""
        changing = [self.setup, *(array for array in arrays_in(params) if array.flags.writeable)]
        if self._inputs is None or not self._inputs.fits(changing):
            self._inputs = Bundle(self.device, changing)
        self._inputs.upload(changing)
        sent = iter(self._inputs.for_kernel)
        return next(sent), map_arrays(
            lambda array: next(sent) if array.flags.writeable else self._copy_of(array), params
        )


def _on_device(device: Any, host: np.ndarray) -> Any:
    return device.for_kernel(device.copy_of(as_bytes(host)), host)


@contextlib.contextmanager
def _guarded() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # CuPy's, numba's and the driver's share no base class
        if is_compile_error(error):
            raise
        raise BackendError(f"the CUDA device failed: {one_line(error)}") from error
