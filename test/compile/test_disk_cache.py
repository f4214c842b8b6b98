"""A damaged cache of compiled code heals itself."""

import os
import subprocess
import sys

import numba
import pytest

from array_mcts_ros.compile import disk_cache


def cubed(x):
    return x**3


def start():
    """As a new process would. Says whether the code came from the disk."""
    dispatcher = numba.njit(cubed)
    disk_cache.enable(dispatcher)
    awaited = disk_cache.awaits_caching(dispatcher)
    assert repr(dispatcher(3)) == "27" and awaited != bool(dispatcher.stats.cache_hits)
    return not awaited


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


def holed(content):
    middle = len(content) // 2
    return content[:middle] + bytes(32) + content[middle + 32 :]


@pytest.mark.parametrize("files", ["*.nbc", "*.nbi"])
@pytest.mark.parametrize("damage", [lambda _: b"", lambda content: content[:-40], holed])
def test_a_damaged_file_is_written_again(tmp_path, files, damage):
    assert (start(), start()) == (False, True)
    (file,) = tmp_path.rglob(files)
    file.write_bytes(damage(file.read_bytes()))
    assert (start(), start()) == (False, True)


def test_a_full_disk_only_loses_the_cache(monkeypatch):
    def no_space(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "replace", no_space)
    assert (start(), start()) == (False, False)


def test_the_packages_own_kernels_heal_too(tmp_path):
    program = "from array_mcts_ros.compile.jit import compiled;"
    program += "from array_mcts_ros.compile.arithmetic import length"
    command = [sys.executable, "-c", f"{program}; assert compiled(length)(3.0, 4.0) == 5"]
    for _ in range(2):
        subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, check=True)
        (file,) = tmp_path.rglob("*.nbc")
        assert file.stat().st_size
        file.write_bytes(b"")


def test_two_processes_that_save_at_once_do_not_swap_their_code(monkeypatch):
    late = numba.njit(cubed)
    disk_cache.enable(late)
    assert not start()
    files = late._cache._cache_file
    with monkeypatch.context() as patch:  # it read the index before the other wrote that
        patch.setattr(files, "_load_index", dict)
        patch.setattr(files, "_save_index", lambda _: None)
        assert late(1.5) == 3.375
    start()


SUMS = """
import sys
from array_mcts_ros.compile import jit, records
import numpy as np

@jit.outlined
def total(record):
    return np.sort(record.items).sum()

def summed(given):
    return total(given[0])

for count in map(int, sys.argv[1:]):
    given = np.zeros(1, records.of_shapes(items=count))
    given["items"] = np.arange(count)
    print(jit.compiled(summed)(given))
"""


def test_code_for_records_of_two_shapes_from_two_processes_loads_side_by_side(tmp_path):
    (script := tmp_path / "sums.py").write_text(SUMS)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = [
        subprocess.check_output([sys.executable, script, *counts], env=environment).split()
        for counts in (["3"], ["9"], ["3", "9"])
    ]
    assert printed[-1] == [b"3.0", b"36.0"]
