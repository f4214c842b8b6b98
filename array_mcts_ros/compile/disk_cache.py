"""numba's disk cache, made safe against power cuts and full disks: a bad file is only a miss."""

import contextlib
import pickle
import zlib
from pathlib import Path
from typing import Any

from numba.core import types
from numba.core.caching import IndexDataCacheFile


def _checksum(described: object) -> int:
    return zlib.crc32(repr(described).encode())


# A symbol has its arguments' types in its name. numba would give a record's number in this process,
# and an inner array no shape, so that code cached by two processes could call the other's helpers.
_kind: Any
for _kind in (types.Record, types.NestedArray):
    _kind.mangling_args = property(lambda kind: (type(kind).__name__, (_checksum(kind),)))


def enable(dispatcher: Any) -> None:
    with contextlib.suppress(RuntimeError):  # no folder is writable: compile every time
        dispatcher.enable_caching()
        dispatcher._cache._cache_file = _CheckedFiles(dispatcher._cache._cache_file)


def awaits_caching(dispatcher: Any) -> bool:
    """Whether it has yet to be compiled, and will then be kept on disk."""
    files = getattr(dispatcher._cache, "_cache_file", None)
    if dispatcher.overloads or files is None:
        return False
    return not any(map(files.load, files._load_index()))


class _CheckedFiles(IndexDataCacheFile):
    """Machine code with a hole in it would load, and crash. So zlib gives each file a checksum."""

    def __init__(self, plain: Any) -> None:
        self.__dict__ = dict(vars(plain))

    def save(self, key: Any, data: Any) -> None:
        """numba would count its files, and two processes at once would take the same number."""
        name = self._data_name(_checksum(key))
        with contextlib.suppress(OSError):
            self._save_data(name, data)
            self._save_index(self._load_index() | {key: name})

    def _load_index(self) -> dict[Any, str]:
        try:
            version, stamp, overloads = _read(self._index_path)
        except Exception:  # it may also be sound, and name types that no longer exist
            return {}
        return overloads if (version, stamp) == (self._version, self._source_stamp) else {}

    def _save_index(self, overloads: dict[Any, str]) -> None:
        self._write(self._index_path, (self._version, self._source_stamp, overloads))

    def _load_data(self, name: str) -> Any:
        return _read(self._data_path(name))

    def _save_data(self, name: str, data: Any) -> None:
        self._write(self._data_path(name), data)

    def _write(self, path: str, content: Any) -> None:
        with self._open_for_write(path) as file:
            file.write(zlib.compress(self._dump(content), level=0))


def _read(path: str) -> Any:
    try:
        return pickle.loads(zlib.decompress(Path(path).read_bytes()))
    except zlib.error as error:  # numba takes an OSError for a miss, and writes the file again
        raise OSError(f"{path} is damaged") from error
