"""Compiles a plain Python function, and all that it calls, for one target.

numba ties a decorated function to one target, and its disk cache does not notice when a function
that was called has changed. So kernels and models stay undecorated. `Linker` copies them with
their globals rebound to compiled copies, and hashes everything it meets to name the cache entry.
"""

import builtins
import contextlib
import dis
import functools
import gc
import hashlib
import inspect
import pickle
import re
from collections.abc import Callable, Iterator, Mapping, MutableMapping
from copy import deepcopy
from enum import Enum
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any, TypeVar
from weakref import WeakMethod, WeakValueDictionary

import numba
import numpy as np
from numba.core.types.misc import unliteral

from array_mcts_ros.compile import choices, disk_cache
from array_mcts_ros.compile.inlining import HelperCompiler

Function = Callable[..., Any]
_F = TypeVar("_F", bound=Function)

_LIBRARIES = {"builtins", "cmath", "heapq", "math", "numba", "numpy", "operator", "random"}
_PLAIN_DATA = (int, float, complex, str, bytes, type(None), np.generic, np.ndarray, np.dtype, Enum)
_CPU_HELPERS: MutableMapping[Any, Any] = WeakValueDictionary()
CPU_KERNELS: dict[str, Any] = {}  # by digest


class Linker:
    """Binds one call graph to one target.

    `decorate` compiles a single function. `substitutes` maps a function or module to what stands
    in for it. With `real=np.float32`, float constants are narrowed, so that they do not widen
    the arithmetic around them. Linkers that are given one `pool` compile a common helper once.
    """

    def __init__(
        self,
        decorate: Function,
        substitutes: Mapping[Any, Any] | None = None,
        real: type = np.float64,
        pool: MutableMapping[Any, Any] | None = None,
    ) -> None:
        self._decorate = decorate
        self._pool = pool
        self._substitutes = {id(old): new for old, new in (substitutes or {}).items()}
        self._real = real
        self.functions: dict[FunctionType, Any] = {}
        self._copies: list[FunctionType] = []
        self._digests: dict[FunctionType, bytes] = {}  # of a function and all that it calls
        self._hashes = [hashlib.sha256()]  # the whole graph's, then each open function's
        self.cacheable = True

    def link(self, function: Function) -> Any:
        """The compiled copy of `function`."""
        linked = self._bind(function, ())
        # Symbols and cache files are named after the function, so the name carries the hash.
        for copy in self._copies:
            copy.__qualname__ = f"{copy.__name__.strip('<>')}_{self.digest}"
        return linked

    @property
    def digest(self) -> str:
        """Of everything that has been linked."""
        return self._hashes[0].hexdigest()[:20]

    def cache(self, dispatcher: Any) -> None:
        """Keeps what `link` gave on disk, if its name is sure to change when its code does."""
        if self.cacheable:
            disk_cache.enable(dispatcher)

    def _bind(self, value: Any, names: tuple[str, ...]) -> Any:
        value = self._substitutes.get(id(value), value)
        value = getattr(value, "py_func", value)  # the user's own @njit helpers
        if self._decorate is _cpu_function and isinstance(value, FunctionType):
            value = vars(value).get("cpu_form", value)
        if type(value).__name__ == "_Intrinsic":  # numba's or numba-cuda's
            self.note(_source_of(inspect.getmodule(value.__wrapped__) or value.__wrapped__))
        elif _is_from_library(value):
            self.note(value.__name__)
        elif isinstance(value, FunctionType):
            return self._bind_function(value)
        elif isinstance(value, ModuleType):
            return self._bind_module(value, names)
        elif isinstance(value, type) and hasattr(value, "_fields"):
            self.note((value.__module__, value.__qualname__, value._fields))
        elif _is_plain_data(value):
            self._hashes[-1].update(pickle.dumps(value))
            return self._narrow(deepcopy(value))  # it may be compiled after its owner has edited it
        else:
            self.cacheable, self._pool = False, None  # there is no telling when it changes
        return value

    def _bind_module(self, module: ModuleType, names: tuple[str, ...]) -> ModuleType:
        copy = ModuleType(module.__name__)
        for name in names:
            if name in vars(module):
                others = tuple(other for other in names if other != name)
                setattr(copy, name, self._bind(vars(module)[name], others))
        return copy

    def _bind_function(self, function: FunctionType) -> Any:
        if function not in self.functions:
            outer, self._real = self._real, vars(function).get("real", self._real)
            self._hashes.append(hashlib.sha256(self._real.__name__.encode()))
            self._copy_function(function)
            self._real = outer
            self._digests[function] = digest = self._hashes.pop().digest()
            if self._pool is not None and len(self._hashes) > 1:
                key = function.__module__, function.__code__, digest
                self.functions[function] = self._pool.setdefault(key, self.functions[function])
        elif function not in self._digests:
            self._pool = None  # in a recursion, a digest leaves out the functions still open
        self.note(self._digests.get(function) or list(self.functions).index(function))
        return self.functions[function]

    def _copy_function(self, function: FunctionType) -> None:
        code = function.__code__
        names = tuple(dict.fromkeys(name for part in _code_parts(code) for name in part.co_names))
        for part in _code_parts(code):
            constants = [item for item in part.co_consts if not isinstance(item, CodeType)]
            self.note((part.co_code, part.co_names, part.co_argcount, constants))
        # numba imports this to load a cached kernel, when a user's module may have another name.
        module = function.__module__ if _is_ours(function) else "__main__"
        self.note(module)
        scope = {"__name__": module, "__builtins__": __builtins__}
        cells = tuple(CellType() for _ in code.co_freevars)
        defaults = tuple(self._bind(item, names) for item in function.__defaults__ or ())
        narrowed = code.replace(co_consts=tuple(map(self._narrow, code.co_consts)))
        copy = FunctionType(narrowed, scope, function.__name__, defaults or None, cells)
        vars(copy).update(vars(function))
        self._copies.append(copy)
        self.functions[function] = self._decorate(copy)
        for name in dict.fromkeys(step.argval for step in _global_loads(code)):
            if name in function.__globals__:
                scope[name] = self._bind(function.__globals__[name], names)
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = self._bind(original.cell_contents, names)
        if self._decorate is _plain and isinstance(vars(copy).get("cpu_form"), FunctionType):
            vars(copy)["cpu_form"] = self._bind(vars(copy)["cpu_form"], names)

    def _narrow(self, value: Any) -> Any:
        if type(value) is tuple:
            return tuple(map(self._narrow, value))
        return self._real(value) if type(value) is float and self._real is np.float32 else value

    def note(self, fact: object) -> None:
        """Makes `fact` a part of the cache entry's name."""
        self._hashes[-1].update(repr(fact).encode())


def _is_ours(function: FunctionType) -> bool:
    return (function.__module__ or "").startswith("array_mcts_ros.")


def _is_from_library(value: Any) -> bool:
    if isinstance(value, np.ufunc):
        return True
    if isinstance(value, ModuleType):
        return value.__name__.partition(".")[0] in _LIBRARIES
    is_named = inspect.isroutine(value) or isinstance(value, type)
    return is_named and (getattr(value, "__module__", "") or "").partition(".")[0] in _LIBRARIES


def _is_plain_data(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(map(_is_plain_data, value))
    return isinstance(value, _PLAIN_DATA)


def _code_parts(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_parts(constant)


@functools.cache
def _global_loads(code: CodeType) -> list[dis.Instruction]:
    """`co_names` has attributes too, and `model.brake` is no call of `brake`."""
    steps = (step for part in _code_parts(code) for step in dis.get_instructions(part))
    return [step for step in steps if step.opname == "LOAD_GLOBAL"]


def undefined_name(function: Function) -> str:
    """The first in `function` or in what it calls, with its place, which numba does not give."""
    (linker := Linker(_plain)).link(function)
    for each in linker.functions:
        known = each.__globals__.keys() | vars(builtins).keys()
        for step in _global_loads(each.__code__):
            if step.argval not in known and step.positions:
                place = f"{each.__code__.co_filename}, line {step.positions.lineno}"
                return f"the name {step.argval!r} is not defined ({place})"
    return ""


def rebound(function: Function, substitutes: Mapping[Any, Any]) -> Any:
    """A plain Python copy of `function`, and of all that it calls, with `substitutes` in place."""
    return Linker(_plain, substitutes).link(function)


def _plain(copy: Function) -> Function:
    return copy


def _marking(**marks: Any) -> Callable[[_F], _F]:
    def mark(function: _F) -> _F:
        vars(function).update(marks)
        return function

    return mark


spliced = _marking(inline="always")  # numba inlines it, before LLVM sees it
outlined = _marking(outlined=True)  # it is called, not inlined
exact = _marking(real=np.float64)  # its constants, and those of all that it calls, stay float64
allocating = _marking(allocates=True)  # it is this package's, and needs numba's memory management


def cpu_form(faster: Function) -> Callable[[_F], _F]:
    """Marks a function that a CPU kernel replaces with `faster`, which must give the same."""
    return _marking(cpu_form=faster)


def _cpu_function(function: FunctionType) -> Any:
    # Reference counting is costly in a kernel. Ours can drop it; a user's model may allocate.
    ours = _is_ours(function)
    options: dict[str, Any] = {"_nrt": vars(function).get("allocates", not ours)}
    options["inline"] = vars(function).get("inline", "never")
    options["forceinline"] = "outlined" not in vars(function)
    options |= {"pipeline_class": HelperCompiler} if ours else {}
    helper = numba.njit(function, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
    if ours and not numba.config.DISABLE_JIT:
        function.__globals__.update(min=choices.lesser, max=choices.greater)
        # numba would compile `damping(body, 0, ...)` and `damping(body, 1, ...)` separately.
        typed: Any = WeakMethod(helper.get_call_template)
        helper.get_call_template = lambda args, named: typed()((*map(unliteral, args),), named)
    return helper


@contextlib.contextmanager
def collector_paused() -> Iterator[None]:
    """A compiler makes many objects and little garbage: collecting is a tenth of a cold start."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@functools.cache
def _source_of(module: Any) -> str:
    return inspect.getsource(module)


def compile_for_cpu(
    function: Function, substitutes: Mapping[Any, Any] | None = None, real: type = np.float64
) -> Any:
    """A numba dispatcher that releases the GIL, with every call inlined, cached on disk."""
    linker = Linker(_cpu_function, substitutes, real, _CPU_HELPERS)
    linker.note(_source_of(choices))
    dispatcher = linker.link(function)
    for helper in linker.functions.values():
        # Only the entry is called from Python; wrappers for the rest would double compile time.
        helper.targetoptions["no_cpython_wrapper"] = helper is not dispatcher
    if not linker.cacheable:
        return dispatcher
    linker.cache(dispatcher)
    # LLVM never frees machine code, so a kernel is loaded once however often it is asked for.
    return CPU_KERNELS.setdefault(linker.digest, dispatcher)


def is_compile_error(error: Exception) -> bool:
    """numba and numba-cuda each have their own family of these."""
    return any(
        kind.__name__ in ("NumbaError", "UnsupportedBytecodeError") for kind in type(error).__mro__
    )


def first_cause(error: Exception) -> str:
    """The line of numba's long report that says what is wrong, and where."""
    text = re.sub(r"\x1b\[\d*m", "", str(error))
    lines = [
        line for line in text.splitlines() if line.strip() and not line.startswith("Failed in")
    ]
    place = re.search(r'File "(.+?)", line (\d+)', text)
    cause = " ".join(" ".join(lines[:2]).split()).partition('File "')[0].strip()
    return f"{cause} ({place[1]}, line {place[2]})" if place else cause


@functools.cache
def compiled(function: Function, real: type = np.float64) -> Any:
    """`compile_for_cpu`, once for each of this package's own fixed functions."""
    return compile_for_cpu(function, real=real)
