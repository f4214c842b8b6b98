"""All of the CUDA backend that can be shown with no device."""

import os
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from array_mcts_ros import BackendError, GridMap, Obstacle, Planner, Search, Vehicle
from array_mcts_ros.search import device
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


@pytest.mark.parametrize("number", [0, 2, 3, 4])  # benchmarks.cubin reports the rest
def test_kernels_compile_to_cubin_and_hardly_spill(number):
    from benchmarks import cubin

    name, _, real = kernel = cubin.KERNELS[number]
    ptx = cubin.compile_ptx(*kernel)
    for report in (cubin.assemble(ptx, sm) for sm in cubin.ARCHITECTURES):
        assert report["spills"] <= 64 and report["registers"] <= 128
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


@pytest.fixture
def launches(monkeypatch):
    """[(the code, its arguments)]. numba-cuda types and packs them; only the driver is absent."""
    from numba import cuda

    from array_mcts_ros.search import cuda as backend
    from benchmarks import cubin

    class HostMemory(device.SimulatedDevice):
        _cuda = SimpleNamespace(
            from_cuda_array_interface=cuda.from_cuda_array_interface.__wrapped__
        )

        def for_kernel(self, buffer, like):
            owner = SimpleNamespace(data=SimpleNamespace(ptr=buffer.ctypes.data), buffer=buffer)
            return device.CupyDevice.for_kernel(self, owner, like)

    made = []
    with cubin.oldest_device() as oldest:
        for name, stand_in in {
            "api.current_context": lambda: None,
            "cudadrv.devices.get_context": lambda: SimpleNamespace(device=oldest),
            "cudadrv.driver._to_core_stream": lambda stream: stream,
            "codegen.CUDACodeLibrary.get_cufunc": lambda code: SimpleNamespace(kernel=code),
            "dispatcher._Kernel.bind": lambda kernel: None,
            "dispatcher.LaunchConfig": SimpleNamespace,
            "dispatcher.launch": lambda stream, config, code, *rest: made.append((code, rest)),
        }.items():
            monkeypatch.setattr(f"numba.cuda.{name}", stand_in)
        for module in (backend, device):
            monkeypatch.setattr(module, "open_device", HostMemory)
        yield made


def test_every_plan_launches_one_kernel_with_the_arguments_that_it_declares(launches):
    planner, state = Planner(Vehicle.load("atmos"), backend="cuda"), (1.0, 1.0, 0.0, 0.1, 0.0, 0.0)
    planner.set_map(GridMap(np.zeros((40, 80), bool), 0.1))
    for change in (
        lambda: planner.set_goal(6.0, 3.0),
        lambda: planner.set_obstacles([Obstacle(2.0, 1.2, -0.2, 0.0)]),
        lambda: planner.set_path([(1.0, 1.0), (6.0, 1.0)]),
        lambda: planner.set_target((3.0, 3.0, 0.0)),
    ):
        change()
        before = len(launches)
        planner.plan(state, simulations=64)
        assert len(launches) == before + 1
    (code,) = {code for code, _ in launches}
    entry = code.get_asm_str(cc=(7, 5)).partition(".entry")[2].partition(")")[0]
    kinds = {"int": "u64", "c_long": "u64", "c_double": "f64", "bool": "u8"}
    for _, arguments in launches:
        sent = [kinds[type(each).__name__] for each in arguments]
        assert sent == re.findall(r"\.param \.(\w+) ", entry)
