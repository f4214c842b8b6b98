"""Reads a table of t, x, y, yaw, thrust_0, thrust_1, ... and, for steering, angle_0, ..."""

import csv
import math
import re
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from array_mcts_ros.errors import InputError
from array_mcts_ros.files.text import StrPath, read_text
from array_mcts_ros.fitting.motion_log import MotionLog
from array_mcts_ros.vehicle import Vehicle

MAX_BYTES = 256 * 2**20
_SEPARATORS = ",;\t| "
_TITLE_LINES = 100  # that may stand above the header
_NEEDED = ("t", "x", "y", "yaw")
_ALIASES = {"time": "t", "timestamp": "t", "stamp": "t", "theta": "yaw", "psi": "yaw"}
_LENGTHS = {"": 1.0, "m": 1.0, "cm": 0.01, "mm": 0.001}
_ANGLES = {"": 1.0, "rad": 1.0, "radians": 1.0} | dict.fromkeys(
    ("deg", "degrees", "°"), math.pi / 180
)
_UNITS = {
    "t": {"": 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9},
    **{"x": _LENGTHS, "y": _LENGTHS, "yaw": _ANGLES, "angle": _ANGLES},
    "thrust": {"": 1.0, "n": 1.0, "kn": 1000.0},
}
_NAME = re.compile(r"([a-z]+)(?:[ _-]?(\d+))?(?:[ _]*[(\[](.*)[)\]]|[ _/]+(\S+))?")
_BLANKS = {"", "-", "na", "n/a", "#n/a", "nan", "none", "null"}


class _Column(NamedTuple):
    place: int
    title: str
    unit: str


def read_csv(path: StrPath, vehicle: Vehicle) -> MotionLog:
    """A row may leave its pose or its command blank. Other columns are ignored."""
    lines = read_text(path, MAX_BYTES).split("\n")
    try:
        return _read(lines, vehicle)
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None


def _read(lines: list[str], vehicle: Vehicle) -> MotionLog:
    top, separator, titles = _find_header(lines)
    columns, rows = _columns_in(titles), []
    body = (line.strip() if separator == " " else line for line in lines[top + 1 :])
    reader = csv.reader(body, delimiter=separator, skipinitialspace=True)
    for cells in reader:
        if any(map(str.strip, cells)) and not cells[0].startswith("#") and cells != titles:
            rows.append((top + 1 + reader.line_num, cells))
    while rows and len(rows[-1][1]) <= max(each.place for each in columns.values()):
        rows.pop()  # the logger was stopped in the middle of it, or it is a footnote
    for line, cells in rows:
        if any(map(str.strip, cells[len(titles) :])):
            raise InputError(
                f"line {line} has {len(cells)} cells, but the header has {len(titles)}"
            )

    def values(name: str) -> np.ndarray:
        column, units = columns[name], _UNITS[name.partition("_")[0]]
        if column.unit not in units:
            raise InputError(
                f"the unit of {column.title!r} must be one of {', '.join(filter(None, units))}"
            )
        numbers = [_number(line, cells, column, name == "t", separator) for line, cells in rows]
        if rows and np.isnan(numbers).all():
            raise InputError(f"the column {column.title!r} is empty")
        return units[column.unit] * np.array(numbers)

    def numbered(kind: str, needed: np.ndarray) -> np.ndarray:
        names = [f"{kind}_{number}" for number in range(len(needed))]
        if missing := [
            n for n, is_needed in zip(names, needed, strict=True) if is_needed and n not in columns
        ]:
            raise InputError(f"has no column {missing[0]}; the vehicle's are numbered from 0")
        return np.column_stack([values(n) if n in columns else np.zeros(len(rows)) for n in names])

    count = len(vehicle.thrusters)
    thrusts, times = numbered("thrust", np.ones(count)), values("t")
    if f"thrust_{count}" in columns:
        raise InputError(f"has a column thrust_{count}, but the vehicle has {count} thrusters")
    poses = np.column_stack([values(name) for name in _NEEDED[1:]])
    return MotionLog(times, poses, times, thrusts, numbered("angle", vehicle.movable))


def _find_header(lines: list[str]) -> tuple[int, str, list[str]]:
    """(its line, the separator, its cells)."""
    found: set[str] = set()
    for number, line in enumerate(lines[:_TITLE_LINES]):
        for separator in _SEPARATORS:
            text = line.lstrip("#% ").rstrip(" ")
            titles = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
            names = {parsed[0] for parsed in map(_parsed, titles) if parsed} & set(_NEEDED)
            if len(names) == len(_NEEDED):
                return number, separator, titles
            found = max(found, names, key=len)
    missing = ", ".join(name for name in _NEEDED if name not in found)
    raise InputError(f"needs a header with t, x, y, yaw, thrust_0, ...; found none with {missing}")


def _parsed(title: str) -> tuple[str, str] | None:
    """(the column's name, its unit), if it is one that is read."""
    if not (match := _NAME.fullmatch(" ".join(title.lower().split()))):
        return None
    word, number, bracketed, suffix = match.groups()
    kind = _ALIASES.get(word, word)
    if kind not in _UNITS or (number is None) != (kind in _NEEDED):
        return None
    if suffix and suffix not in _UNITS[kind]:  # yaw_rate is another column, not a unit of yaw
        return None
    return kind if number is None else f"{kind}_{int(number)}", (bracketed or suffix or "").strip()


def _columns_in(titles: list[str]) -> dict[str, _Column]:
    columns: dict[str, _Column] = {}
    for place, title in enumerate(titles):
        if parsed := _parsed(title):
            name, unit = parsed
            if name in columns:
                raise InputError(f"both {columns[name].title!r} and {title!r} could be {name}")
            columns[name] = _Column(place, title, unit)
    return columns


def _number(line: int, cells: list[str], column: _Column, is_time: bool, separator: str) -> float:
    text = cells[column.place].strip() if column.place < len(cells) else ""
    if text.lower() in _BLANKS:
        return math.nan
    plain = text.replace("\N{MINUS SIGN}", "-")
    try:
        # Between commas, a quoted 1,234 could as well be over a thousand.
        is_decimal_comma = separator != "," or not re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", plain)
        return float(plain.replace(",", ".") if is_decimal_comma else plain)
    except ValueError:
        pass
    try:
        if is_time:
            moment = datetime.fromisoformat(text)
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except ValueError:
        pass
    expected = "seconds, or a date such as 2026-03-01T12:00:00.25" if is_time else "a plain number"
    raise InputError(f"line {line}: {column.title} is {text[:40]!r}; expected {expected}")
