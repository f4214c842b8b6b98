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
    assert dispatcher(3) == 27 and awaited != bool(dispatcher.stats.cache_hits)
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
