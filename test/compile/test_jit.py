"""Kernels share compiled helpers, but only those that would compile to the same code."""

import os
import subprocess
import sys

import numpy as np
import pytest

from array_mcts_ros.compile import arithmetic
from array_mcts_ros.compile.jit import Linker, compile_for_cpu

TABLE = np.array([1.0])


def look_up():
    return TABLE[0]


def doubled():
    return 2 * look_up()


def quadrupled():
    return 2 * doubled()


def count_down(steps):
    if steps == 0:
        return 0.0
    return bounce(steps - 1) + TABLE[0]


def bounce(steps):
    return count_down(steps)


def copies(entry, pool, **options):
    linker = Linker(lambda copy: copy, pool=pool, **options)
    linker.link(entry)
    return linker.functions


def test_a_helper_is_compiled_once_for_all_kernels_of_one_precision():
    pool = {}
    assert copies(doubled, pool)[look_up] is copies(quadrupled, pool)[look_up]
    assert copies(doubled, pool)[look_up] is not copies(doubled, pool, real=np.float32)[look_up]


def test_a_helper_is_not_shared_across_a_change_below_it(monkeypatch):
    before = compile_for_cpu(quadrupled)
    assert before() == 4
    assert compile_for_cpu(quadrupled, {look_up: lambda: 3.0})() == 12
    monkeypatch.setitem(globals(), "TABLE", np.array([5.0]))
    assert compile_for_cpu(quadrupled)() == 20


def test_a_shared_helper_keeps_the_data_that_was_hashed(monkeypatch):
    pool, table = {}, np.array([7.0])
    monkeypatch.setitem(globals(), "TABLE", table)
    copies(quadrupled, pool)
    table[0] = 8.0
    monkeypatch.setitem(globals(), "TABLE", np.array([7.0]))
    assert copies(quadrupled, pool)[quadrupled]() == 28


def test_a_helper_in_a_recursion_is_not_shared(monkeypatch):
    pool = {}
    assert copies(count_down, pool)[count_down](3) == 3
    monkeypatch.setitem(globals(), "TABLE", np.array([2.0]))
    assert copies(count_down, pool)[count_down](3) == 6


def test_a_cached_kernel_loads_when_a_users_module_has_been_renamed(tmp_path):
    code = "import {0}, numpy; from array_mcts_ros import Problem, Search\n"
    code += "Search(Problem({0}.step, {0}.reward, 2, 1), max_simulations=9).run((0.0,))"
    source = "def step(state, action, noise, params): return state\n"
    source += "def reward(state, params): return params[0]"
    for name in ("first_name", "second_name"):
        (tmp_path / name).mkdir()
        (tmp_path / name / f"{name}.py").write_text(source)
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-c", code.format(name)]
        subprocess.run(command, cwd=tmp_path / name, env=environment, check=True)


def test_a_shared_helper_is_compiled_again_for_other_types():
    single = compile_for_cpu(lambda value: arithmetic.clamp(value, value, value))
    double = compile_for_cpu(lambda value: arithmetic.clamp(value, value, value))
    assert single(np.float32(0.1)) == np.float32(0.1)
    assert double(0.1) == 0.1


def chosen(a, b):
    return min(a, b), max(a, b), arithmetic.where(a < b, a, b)


@pytest.mark.parametrize("pair", [(1.5, -2.0), (3, 2.5), (-1, 4), (np.nan, 1.0), (1.0, np.nan)])
def test_choices_are_pythons_for_mixed_types_and_nan(pair, monkeypatch):
    monkeypatch.setattr(chosen, "__module__", "array_mcts_ros.compile.jit")
    np.testing.assert_array_equal(compile_for_cpu(chosen)(*pair), chosen(*pair))
