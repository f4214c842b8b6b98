"""Typed access to a mapping from a file. Every error names the file and the key."""

import difflib
import math
import re
import reprlib
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from array_mcts_ros.errors import InputError
from array_mcts_ros.files.text import UNREADABLE, expand

T = TypeVar("T")

_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_UNUSABLE = re.compile(rf"[\x00-\x1f\ud800-\udfff{UNREADABLE}]")
_FLAGS = dict.fromkeys(("true", "yes", "y", "on", "1", "1.0"), True) | dict.fromkeys(
    ("false", "no", "n", "off", "0", "0.0"), False
)


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of an error message: the known word that was probably meant, or else all of them."""
    known = list(known)
    match = _closest(word, known)
    return f"did you mean {match!r}?" if match else f"expected one of: {', '.join(known)}"


class Section:
    """A mapping in a file. A key is required unless the getter is given a default."""

    def __init__(self, values: dict[str, Any], file: Path, prefix: str = "") -> None:
        self.file = file
        self._values = values
        self._prefix = prefix  # the keys that lead here, as in "thrusters[2]."

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def error(self, key: str, problem: str) -> InputError:
        """An error to raise about one key, or about the whole section if the key is empty."""
        where = (self._prefix + key).rstrip(".")
        where = where if where.isprintable() else repr(where)
        return InputError(": ".join(filter(None, (str(self.file), where, problem))))

    def only(self, known: Collection[str], *, warn: bool = False) -> None:
        """Refuse any other key, or just warn of it. Call this first, to catch misspellings."""
        for key in self:
            if key not in known:
                error = self.error(key, f"unknown key; {suggest(key, known)}")
                if not warn:
                    raise error
                warnings.warn(str(error), stacklevel=2)

    def number(self, key: str, default: float | None = None) -> float:
        """A finite number."""
        return self._get(key, default, _number)

    def integer(self, key: str, default: int | None = None) -> int:
        return self._get(key, default, _integer)

    def flag(self, key: str, default: bool | None = None) -> bool:
        return self._get(key, default, _flag)

    def text(self, key: str, default: str | None = None) -> str:
        return self._get(key, default, _text)

    def choice(self, key: str, options: Collection[str], default: str | None = None) -> str:
        """One of the lower-case options, written in any letter case."""
        word = self.text(key, default)
        if word.lower() not in options:
            raise self.error(key, f"{reprlib.repr(word)} is not known; {suggest(word, options)}")
        return word.lower()

    def path(self, key: str) -> Path:
        """A path, which may start with ~ or be relative to this file's folder."""
        return self.file.parent / expand(self.text(key).replace("\\", "/"))

    def numbers(
        self, key: str, length: int | None = None, default: tuple[float, ...] | None = None
    ) -> tuple[float, ...]:
        """A list of finite numbers, of the given length if there is one."""
        values = self._get(key, default, lambda value: tuple(map(_number, _list(value))))
        if length is not None and len(values) != length:
            raise self.error(key, f"expected {length} numbers, found {len(values)}")
        return values

    def span(self, key: str, default: tuple[float, float] | None = None) -> tuple[float, ...]:
        """[least, most], or one number for as far each way."""
        if isinstance(self._values.get(key), str):
            return -abs(self.number(key)), abs(self.number(key))
        return self.numbers(key, 2, default)

    def texts(self, key: str) -> tuple[str, ...]:
        """A list of texts, less any that are blank. A lone one needs no brackets."""

        def convert(value: Any) -> tuple[str, ...]:
            items = [value] if isinstance(value, str) else _list(value)
            return tuple(_text(item) for item in items if item != "")

        return self._get(key, None, convert)

    def text_or_rows(self, key: str) -> str | list[list[float]]:
        """Text, which may be empty or run over lines, or a list of pairs of numbers."""

        def convert(value: Any) -> str | list[list[float]]:
            if isinstance(value, str):
                return " ".join(value.split())
            if not (isinstance(value, list) and all(isinstance(row, list) for row in value)):
                raise _expected("a list of pairs, each in [brackets]", value)
            return [[_number(item) for item in row] for row in value]

        return self._get(key, None, convert)

    def section(self, key: str, *, optional: bool = False) -> "Section":
        """A nested mapping. One that is optional and absent is empty."""
        values = {} if optional and key not in self else self._get(key, None, _mapping)
        return Section(values, self.file, f"{self._prefix}{key}.")

    def sections(self, key: str, spans: Collection[str] = ()) -> list["Section"]:
        """A list of mappings.

        ROS parameter files cannot hold one, so it may also be written as a mapping of equally long
        lists, where a single value counts for every row. So does a [least, most] under one of
        the keys `spans`, if the least is negative.
        """
        rows = self._get(key, None, lambda value: _rows(value, spans))
        return [Section(row, self.file, f"{self._prefix}{key}[{i}].") for i, row in enumerate(rows)]

    def is_section(self, key: str) -> bool:
        return isinstance(self._values.get(key), dict)

    def _get(self, key: str, default: T | None, convert: Callable[[Any], T]) -> T:
        if key not in self:
            if default is not None:
                return default
            near = _closest(key, self, cutoff=0.8)
            raise self.error(key, f"missing; is {near!r} a misspelling?" if near else "missing")
        try:
            return convert(self._values[key])
        except ValueError as error:
            raise self.error(key, str(error)) from None


def _closest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    spellings = {name.lower(): name for name in known}
    matches = difflib.get_close_matches(word.lower(), spellings, n=1, cutoff=cutoff)
    return spellings[matches[0]] if matches else None


def _expected(kind: str, value: Any, advice: str = "") -> ValueError:
    found = "nothing" if value in (None, "") else reprlib.repr(value)
    return ValueError(f"expected {kind}, found {found}{advice}")


def _text(value: Any, kind: str = "text") -> str:
    if not isinstance(value, str) or not value.strip():
        raise _expected(kind, value)
    if _UNUSABLE.search(value.strip()):
        raise _expected(kind, value, "; retype it, and save the file as UTF-8")
    return value.strip()


def _number(value: Any) -> float:
    word = _text(value, "a number").replace("\N{MINUS SIGN}", "-")
    if not _NUMBER.fullmatch(word) or not math.isfinite(float(word)):
        advice = "; write it with a decimal point and no comma" if "," in word else ""
        raise _expected("a finite number", value, advice)
    return float(word)


def _integer(value: Any) -> int:
    number = _number(value)
    if not number.is_integer():
        raise _expected("a whole number", value)
    return int(value) if value.isdecimal() else int(number)  # a float would round a long seed


def _flag(value: Any) -> bool:
    word = _text(value, "true or false").lower()
    if word not in _FLAGS:
        raise _expected("true or false", value)
    return _FLAGS[word]


def _list(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise _expected("a list in [brackets]", value)
    return value


def _mapping(value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise _expected("'key: value' entries", value)
    return value


def _is_span(value: Any) -> bool:
    pair = isinstance(value, list) and len(value) == 2 and isinstance(value[0], str)
    return pair and _number(value[0]) < 0


def _rows(value: Any, spans: Collection[str]) -> list[dict[str, Any]]:
    if isinstance(value, list):
        return [_mapping(row) for row in value]
    table = _mapping(value)
    columns = {
        key: column
        for key, column in table.items()
        if isinstance(column, list) and not (key in spans and _is_span(column))
    }
    if len({len(column) for column in columns.values()}) > 1:
        lengths = ", ".join(f"{key!r} has {len(column)}" for key, column in columns.items())
        raise ValueError(f"the lists must be equally long, but {lengths}")
    rows = zip(*columns.values(), strict=True) if columns else [()]
    return [table | dict(zip(columns, row, strict=True)) for row in rows]
