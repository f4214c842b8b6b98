"""Memory and the stream: CuPy's on a GPU, and the host's under numba's CUDA simulator.

The optional CUDA packages are imported here first, and only when the backend is asked for.
"""

import contextlib
import importlib.util
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from array_mcts_ros.errors import BackendError

_INSTALL = "install this package's `cuda` extra"


class SimulatedDevice:
    """With NUMBA_ENABLE_CUDASIM=1, kernels run as Python threads on host arrays."""

    name = "numba's CUDA simulator"
    xp: Any = np
    kernel_stream: Any = 0

    @contextlib.contextmanager
    def working(self) -> Iterator[None]:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "overflow encountered")  # the generator wraps round
            yield

    def upload(self, buffer: Any, host: np.ndarray) -> None:
        buffer[:] = host

    def download(self, array: Any) -> np.ndarray:
        return array.copy()

    def for_kernel(self, buffer: Any, like: np.ndarray) -> Any:
        return buffer.view(like.dtype).reshape(like.shape)

    def wait(self) -> None:
        """Simulated launches return when they are done."""


class CupyDevice:
    """CuPy owns the memory and the stream; numba borrows both for its launches."""

    def __init__(self, cupy: Any, cuda: Any) -> None:
        self.xp, self._cuda = cupy, cuda
        self._stream = cupy.cuda.Stream(non_blocking=True)
        self.kernel_stream = cuda.external_stream(self._stream.ptr)
        self.name = cupy.cuda.runtime.getDeviceProperties(self._stream.device_id)["name"].decode()

    def working(self) -> Any:
        """CuPy's current stream belongs to a thread, so it is set round each use."""
        return self._stream

    def upload(self, buffer: Any, host: np.ndarray) -> None:
        buffer.set(host, self._stream)

    def download(self, array: Any) -> np.ndarray:
        return array.get(self._stream)

    def for_kernel(self, buffer: Any, like: np.ndarray) -> Any:
        # CuPy holds bytes. numba passes `typestr` to np.dtype, so it may be a record type.
        interface = {
            "version": 3,
            "shape": like.shape,
            "typestr": like.dtype,
            "data": (buffer.data.ptr, False),
        }
        return self._cuda.from_cuda_array_interface(interface, owner=buffer)

    def wait(self) -> None:
        self._stream.synchronize()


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


class Mirror:
    """A host array's copy on the device."""

    def __init__(self, device: Device, host: np.ndarray) -> None:
        self._device, self.host = device, host
        self._buffer = device.xp.empty(max(host.nbytes, 1), np.uint8)[: host.nbytes]
        self.for_kernel = device.for_kernel(self._buffer, host)
        self.upload(host)

    def fits(self, host: np.ndarray) -> bool:
        return (host.shape, host.dtype) == (self.host.shape, self.host.dtype)

    def upload(self, host: np.ndarray) -> None:
        self.host = host
        self._device.upload(self._buffer, np.ascontiguousarray(host).reshape(-1).view(np.uint8))

    def download(self, row: int) -> np.ndarray:
        """One index of the first axis."""
        size = self.host[row].nbytes
        return self._device.download(self._buffer[row * size : (row + 1) * size]).view(
            self.host.dtype
        )

    def field(self, name: str, *index: Any) -> Any:
        """A device view of one field of the records at `index`."""
        kind, offset = self.host.dtype.fields[name][:2]  # type: ignore[index]
        words = self._buffer.view(kind.base).reshape(*self.host.shape, -1)[index]
        first = offset // kind.base.itemsize
        part = words[..., first : first + kind.itemsize // kind.base.itemsize]
        return part.reshape(*part.shape[:-1], *kind.shape)
