"""Memory and the stream: CuPy's on a GPU, and the host's under numba's CUDA simulator.

The optional CUDA packages are imported here first, and only when the backend is asked for.
"""

import contextlib
import importlib.util
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from array_mcts_ros.errors import BackendError

_INSTALL = "install this package's `cuda` or `cuda13` extra"
_SIMULATOR_SWITCH = 1e-5  # s: it polls for each barrier, and holds the GIL for this long each time
_ALIGNMENT = 128  # bytes: a line of a GPU's cache


class SimulatedDevice:
    """With NUMBA_ENABLE_CUDASIM=1, kernels run as Python threads on host arrays."""

    name = "numba's CUDA simulator"
    kernel_stream: Any = 0

    @contextlib.contextmanager
    def launching(self) -> Iterator[None]:
        interval = sys.getswitchinterval()
        sys.setswitchinterval(_SIMULATOR_SWITCH)
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "overflow encountered")  # the draws wrap round
                yield
        finally:
            sys.setswitchinterval(interval)

    def zeros(self, size: int) -> Any:
        return np.zeros(size, np.uint8)

    def copy_of(self, host: np.ndarray) -> Any:
        return host.copy()

    def upload(self, buffer: Any, host: np.ndarray) -> None:
        buffer[:] = host

    def download(self, buffer: Any) -> np.ndarray:
        return buffer.copy()

    def for_kernel(self, buffer: Any, like: np.ndarray) -> Any:
        return buffer.view(like.dtype).reshape(like.shape)


class CupyDevice:
    """CuPy owns the memory, as bytes, and the streams; numba borrows them for its launches."""

    def __init__(self, cupy: Any, cuda: Any) -> None:
        self._cupy, self._cuda = cupy, cuda
        self._stream = cupy.cuda.Stream(non_blocking=True)
        self._side_stream = cupy.cuda.Stream(non_blocking=True)  # no launch waits behind this one
        self.kernel_stream = cuda.external_stream(self._stream.ptr)
        self.name = cupy.cuda.runtime.getDeviceProperties(self._stream.device_id)["name"].decode()

    def launching(self) -> Any:
        return contextlib.nullcontext()

    def zeros(self, size: int) -> Any:
        buffer = self._empty(size)
        buffer.data.memset_async(0, size, self._side_stream)
        self._side_stream.synchronize()
        return buffer

    def copy_of(self, host: np.ndarray) -> Any:
        """It is complete on return, so any thread may make one while a kernel runs."""
        buffer = self._empty(host.size)
        buffer.set(host, self._side_stream)
        self._side_stream.synchronize()
        return buffer

    def _empty(self, size: int) -> Any:
        # Not from CuPy's pool, which would keep a block of every size that a growing map has had.
        with self._cupy.cuda.using_allocator(None):
            return self._cupy.empty(size, np.uint8)

    def upload(self, buffer: Any, host: np.ndarray) -> None:
        """In order with the launches."""
        buffer.set(host, self._stream)

    def download(self, buffer: Any) -> np.ndarray:
        """It waits for the last launch."""
        return buffer.get(self._stream)

    def for_kernel(self, buffer: Any, like: np.ndarray) -> Any:
        # CuPy holds bytes. numba passes `typestr` to np.dtype, so it may be a record type.
        interface = {
            "version": 3,
            "shape": like.shape,
            "typestr": like.dtype,
            "data": (buffer.data.ptr, False),
        }
        return self._cuda.from_cuda_array_interface(interface, owner=buffer)


Device = SimulatedDevice | CupyDevice


def open_device() -> Device:
    """Raises `BackendError`, naming what is missing."""
    if importlib.util.find_spec("numba_cuda") is None:
        raise BackendError(f"backend cuda needs numba-cuda, which is not installed: {_INSTALL}")
    try:
        from numba import config, cuda

        if config.ENABLE_CUDASIM:
            return SimulatedDevice()
        import cupy
    except ImportError as error:
        raise BackendError(f"backend cuda cannot import {error.name}: {_INSTALL}") from error
    except Exception as error:  # as from a numba-cuda that is older than numba
        raise BackendError(
            f"backend cuda cannot load its packages ({one_line(error)}): {_INSTALL}"
        ) from error
    try:
        cupy.cuda.runtime.getDeviceCount()
        if not cuda.is_available():
            raise RuntimeError("numba-cuda cannot load the driver or libNVVM")
        return CupyDevice(cupy, cuda)
    except Exception as error:  # the two libraries' errors share no base class
        raise BackendError(
            f"backend cuda found no usable CUDA device: {one_line(error)}"
        ) from error


def one_line(error: Exception) -> str:
    return " ".join(str(error).split())[:200] or type(error).__name__


def as_bytes(host: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(host).reshape(-1).view(np.uint8)


class Bundle:
    """Several small arrays in one buffer, so that one copy moves them all."""

    def __init__(self, device: Device, arrays: Sequence[np.ndarray]) -> None:
        self._device = device
        self._kinds = [(array.shape, array.dtype) for array in arrays]
        self._spans, size = [], 0
        for array in arrays:
            self._spans.append(slice(size, size + array.nbytes))
            size += array.nbytes // _ALIGNMENT * _ALIGNMENT + _ALIGNMENT
        self._staged, self._buffer = np.zeros(size, np.uint8), device.zeros(size)
        self.for_kernel = [
            device.for_kernel(self._buffer[span], array)
            for span, array in zip(self._spans, arrays, strict=True)
        ]

    def fits(self, arrays: Sequence[np.ndarray]) -> bool:
        return [(array.shape, array.dtype) for array in arrays] == self._kinds

    def upload(self, arrays: Sequence[np.ndarray]) -> None:
        staged = memoryview(self._staged)  # type: ignore[arg-type]
        for span, array in zip(self._spans, arrays, strict=True):
            staged[span] = as_bytes(array).data  # numpy's own copy would let go of the GIL
        self._device.upload(self._buffer, self._staged)

    def download(self) -> list[np.ndarray]:
        host = self._device.download(self._buffer)
        return [
            host[span].view(kind).reshape(shape)
            for span, (shape, kind) in zip(self._spans, self._kinds, strict=True)
        ]
