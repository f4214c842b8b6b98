"""All of the CUDA backend that can be shown with no device."""

import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from array_mcts_ros import BackendError, Search
from array_mcts_ros.search.search import resolve_backend
from benchmarks.search.yardstick import PROBLEM, START

pytest.importorskip("numba_cuda", reason="needs the cuda extra")

no_device = pytest.mark.skipif(resolve_backend("auto")[0] == "cuda", reason="there is a device")


def test_under_the_simulator():
    tests = Path(__file__).with_name("simulated_cuda.py")
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", tests]
    environment = {**os.environ, "NUMBA_ENABLE_CUDASIM": "1"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-4000:]


@pytest.mark.parametrize("number", [0, 3, 5, 9])  # benchmarks.cubin reports the rest
def test_kernels_compile_to_cubin_without_spills(number):
    from benchmarks import cubin

    name, _, real = kernel = cubin.KERNELS[number]
    ptx = cubin.compile_ptx(*kernel)
    for report in (cubin.assemble(ptx, sm) for sm in cubin.ARCHITECTURES):
        assert report["spills"] == 0 and report["registers"] <= 128
    assert "%globaltimer" in ptx
    # The few in float32 sum the trees' returns. A user's terms are in float64.
    assert (cubin.double_arithmetic(ptx) < 30) == (real is np.float32 and "rule" not in name)


def test_a_kernel_compiles_on_a_numpy_without_row_stack():
    """As from numpy 2.5, whichever is installed. Only a new process loads numba-cuda afresh."""
    code = (
        "import numpy as np, numba.np.arrayobj, array_mcts_ros.planning;"  # these may need it
        "vars(np).pop('row_stack', None);"
        "from benchmarks import cubin; print(cubin.compile_ptx(*cubin.KERNELS[0]))"
    )
    root = Path(__file__).parents[2]
    done = subprocess.run([sys.executable, "-c", code], cwd=root, capture_output=True, text=True)
    assert "%globaltimer" in done.stdout, done.stderr[-4000:]


def test_a_kernel_is_compiled_once_and_then_comes_from_the_disk(monkeypatch, tmp_path):
    """numba-cuda's real compiler and cache. Only loading onto a device is left out."""
    from benchmarks import cubin

    monkeypatch.setattr("numba.cuda.core.config.CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("numba.cuda.dispatcher._Kernel.bind", lambda kernel: None)
    with cubin.oldest_device() as device:
        context = SimpleNamespace(device=device)
        monkeypatch.setattr("numba.cuda.cudadrv.devices.get_context", lambda: context)
        for hits in (0, 1):
            kernel, signature = cubin.linked("yardstick", 2, np.float32)
            kernel.compile(signature)
            assert sum(kernel.stats.cache_hits.values()) == hits
    assert list(tmp_path.rglob("*.nbc"))


@no_device
def test_cuda_names_what_is_missing_and_auto_falls_back():
    with pytest.raises(BackendError, match="no usable CUDA device: .*[Dd](river|evice)"):
        Search(PROBLEM, backend="cuda")
    search = Search(PROBLEM, backend="auto")
    assert search.backend == "cpu"
    assert "no usable CUDA device" in search.backend_note
    assert search.run(START, 10).simulations == 10


def test_a_missing_package_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(BackendError, match="cannot import cupy"):
        Search(PROBLEM, backend="cuda")


def test_a_package_that_fails_as_it_loads_is_explained_and_auto_falls_back(monkeypatch, tmp_path):
    (tmp_path / "cupy.py").write_text("raise AttributeError('no attribute NPDatetime')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "cupy", raising=False)
    backend, note = resolve_backend("auto")
    assert backend == "cpu" and "NPDatetime" in note and "extra" in note


def test_the_cpu_backend_does_not_import_cupy():
    code = (
        "import sys; from array_mcts_ros import Planner, Vehicle; Planner(Vehicle.load('atmos'));"
        "sys.exit('cupy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_numba_reads_cupys_bytes_as_records(monkeypatch):
    """The real numba-cuda builds the view. Only its context, which needs a driver, is absent."""
    from numba import cuda
    from numba.cuda.typing.typeof import typeof

    from array_mcts_ros.search.device import CupyDevice

    device = object.__new__(CupyDevice)
    device._cuda = SimpleNamespace(
        from_cuda_array_interface=cuda.from_cuda_array_interface.__wrapped__
    )
    monkeypatch.setattr("numba.cuda.api.current_context", lambda: None)
    for host in Search(PROBLEM, max_simulations=64, trees=2).layout.allocate(1.0, 1.0):
        view = device.for_kernel(SimpleNamespace(data=SimpleNamespace(ptr=4096)), host)
        assert typeof(view) == typeof(host)
        assert (view.shape, view.strides) == (host.shape, host.strides)
        assert view.__cuda_array_interface__["data"][0] == 4096
