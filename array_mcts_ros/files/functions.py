"""Finds a user's function by name: `module:function`, or `path/to/file.py:function`."""

import hashlib
import importlib
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

from array_mcts_ros.errors import InputError, suggest
from array_mcts_ros.files.text import StrPath, beside, expand


def load_function(name: str) -> Any:
    """It runs the module's code."""
    place, _, attribute = (part.strip() for part in name.rpartition(":"))
    if not (place and attribute):
        raise InputError(f"{name!r} must be module:function, or file.py:function")
    try:
        module = (
            _from_file(expand(place)) if place.endswith(".py") else importlib.import_module(place)
        )
    except (Exception, SystemExit) as error:
        raise InputError(f"{name} cannot be loaded: {_cause(error)}") from error
    functions = [key for key, item in vars(module).items() if callable(item)]
    if attribute not in functions:
        raise InputError(f"{place} has no function {attribute}; {suggest(attribute, functions)}")
    return getattr(module, attribute)


def anchored(name: str, file: StrPath) -> str:
    """`name`, as that file means it: paths and modules are looked for beside it first."""
    place, colon, attribute = (part.strip() for part in name.rpartition(":"))
    path = beside(file, f"{place.removesuffix('.py')}.py")
    is_path = place.endswith(".py") or (colon and path.is_file())
    return f"{path.resolve()}:{attribute}" if is_path else name


def _from_file(path: Path) -> ModuleType:
    source = path.read_bytes()
    name = f"{path.stem}_{hashlib.sha256(bytes(path.resolve()) + source).hexdigest()[:12]}"
    if name not in sys.modules:
        module = ModuleType(name)
        module.__file__, sys.modules[name] = str(path), module  # numba's cache looks for it there
        try:
            exec(compile(source, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _cause(error: BaseException) -> str:
    cause = f"{type(error).__name__}: {getattr(error, 'msg', error)}"
    if isinstance(error, SyntaxError):
        return f"{cause} ({error.filename}, line {error.lineno})"
    frames = [each for each in traceback.extract_tb(error.__traceback__) if each.name == "<module>"]
    if frames:
        return f"{cause} ({frames[0].filename}, line {frames[0].lineno})"
    missing = isinstance(error, ModuleNotFoundError)
    return cause + "; put its folder on PYTHONPATH, or give the file's path" * missing
