"""What `compile/` takes from numba that numba does not promise. Run this first on a new numba."""

import ast
from operator import attrgetter
from pathlib import Path
from pkgutil import resolve_name

import numba
import numpy as np
import pytest

from array_mcts_ros.compile import disk_cache, jit, vector

SOURCE = Path(jit.__file__).parents[1]
CHANGED = f"numba {numba.__version__} has changed what compile/{{}}.py relies on: {{}}"
CLASSES = {
    ("inlining", "numba.core.codegen:JITCodeLibrary"): (
        "codegen get_pointer_to_function _ensure_finalized _optimize_final_module"
        " _finalize_final_module"
    ),
    ("inlining", "numba.core.compiler:Compiler"): "define_pipelines",
    ("inlining", "numba.core.compiler:Flags"): "no_cpython_wrapper nrt",
    ("jit", "numba.core.cpu:CPUTargetOptions"): "_nrt no_cpython_wrapper no_cfunc_wrapper",
    ("jit", "numba.core.dispatcher:Dispatcher"): "get_call_template",
    ("disk_cache", "numba.core.caching:IndexDataCacheFile"): (
        "load save _load_index _save_index _load_data _save_data _data_path _dump _open_for_write"
        " _data_name"
    ),
    ("disk_cache", "numba.core.types:Record"): "mangling_args",
    ("vector", "numba.core.codegen:JITCodeLibrary"): "_get_module_for_linking",
    ("intrinsics", "numba.core.cgutils"): "alloca_once get_or_insert_function",
    ("vector", "numba.core.cgutils"): "unpack_tuple voidptr_t",
}


def first(values):
    return values[0]


def twice_the_first(values):
    return 2 * first(values)


@pytest.mark.parametrize(("module", "owner"), CLASSES)
def test_the_members_that_are_used_or_overridden_are_there(module, owner):
    gone = [
        name for name in CLASSES[module, owner].split() if not hasattr(resolve_name(owner), name)
    ]
    assert not gone, CHANGED.format(module, f"{owner} has no {gone}")


@pytest.mark.parametrize("name", ["_index_path", "_version", "_source_stamp"])
def test_a_dispatchers_cache_is_laid_out_as_expected(name):
    (kernel := numba.njit(first)).enable_caching()
    try:
        attrgetter(f"_cache._cache_file.{name}")(kernel)
    except AttributeError as error:
        pytest.fail(CHANGED.format("disk_cache", error))


def test_a_helper_is_inlined_with_no_reference_counts_and_the_kernel_is_kept(monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    for function in (first, twice_the_first):
        monkeypatch.setattr(function, "__module__", "array_mcts_ros.compile.jit")
    kernel = jit.compile_for_cpu(twice_the_first)
    assert disk_cache.awaits_caching(kernel), CHANGED.format("disk_cache", "the index")
    assert kernel(np.ones(1)) == 2
    body = vector.optimised_ir(kernel).partition("\n}")[0]
    assert "fmul" in body or "fadd" in body, CHANGED.format("vector", "the optimised module")
    assert "call " not in body, CHANGED.format("inlining", "the helper was not inlined")
    assert list(tmp_path.rglob("*.nbc")), CHANGED.format("disk_cache", "nothing was saved")


def test_no_other_package_reaches_inside():
    public = {"numba", "numba.cuda", "numba.config", "numba.types"}
    members = {"_cache", "overloads", "targetoptions", "library", "get_call_template"}
    found = []
    for path in set(SOURCE.rglob("*.py")) - set(SOURCE.glob("compile/*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            names = [each.name for each in node.names] if isinstance(node, ast.Import) else []
            if isinstance(node, ast.ImportFrom):
                names = [f"{node.module}.{each.name}" for each in node.names]
            found += [
                (path.name, n) for n in set(names) - public if n.startswith(("numba", "llvm"))
            ]
            if isinstance(node, ast.Attribute) and node.attr in members:
                found.append((path.name, node.attr))
    assert found == []
