"""Lets a kernel's helpers run in numba's CUDA simulator."""

from types import ModuleType
from typing import Any


class SimulatedCuda(ModuleType):
    """The simulator gives a thread its own `cuda` only in the kernel, not in what that calls."""

    def __getattr__(self, name: str) -> Any:
        from numba.cuda.simulator.kernel import _get_kernel_context

        return getattr(_get_kernel_context(), name)
