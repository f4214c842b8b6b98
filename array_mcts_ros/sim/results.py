"""The results file: CSV, one row for each run, appended as runs finish."""

import csv
import os
import re
from dataclasses import astuple, fields
from pathlib import Path
from typing import Any

from array_mcts_ros.errors import InputError
from array_mcts_ros.files.text import read_text
from array_mcts_ros.sim.flight import Score

_COLUMNS = [field.name for field in fields(Score)]
_KINDS: list[Any] = [field.type for field in fields(Score)]
_MAX_BYTES = 256 << 20
# A spreadsheet would run this as a formula, unless an apostrophe is put before it.
_FORMULA = re.compile(r"'*\s*[=+\-@]")


class ResultsFile:
    """Opens the file, or starts it. Rows are only ever added."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.scores: dict[str, Score] = {}  # by key
        path.parent.mkdir(parents=True, exist_ok=True)
        text = read_text(path, _MAX_BYTES) if path.exists() else ""
        if not text:
            self._append(_COLUMNS)
            return
        # Line by line, so that a row which was cut short inside quotes takes no others with it.
        header, *rows = (next(csv.reader([line]), []) for line in text.split("\n"))
        if header != _COLUMNS or b"\0" in path.read_bytes()[:4]:
            raise InputError(f"{path}: is not a results file as it was written; move it away")
        for row in rows:
            if (score := _parse(row)) is not None:
                self.scores[score.key] = score
        if not text.endswith("\n"):
            self._append([])  # ends a row that was cut short

    def add(self, score: Score) -> None:
        self._append(row := [_cell(item) for item in astuple(score)])
        self.scores[score.key] = _parse(row) or score  # rounded, as when the file is read again

    def _append(self, row: list[str]) -> None:
        with self._path.open("a", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerow(row)
            file.flush()
            os.fsync(file.fileno())


def _cell(item: object) -> str:
    if isinstance(item, str):
        text = " ".join(item.splitlines())
        return f"'{text}" if _FORMULA.match(text) else text
    return f"{item:.6g}" if isinstance(item, float) else str(item)


def _text(cell: str) -> str:
    return cell.removeprefix("'") if _FORMULA.match(cell) else cell


def _parse(row: list[str]) -> Score | None:
    """None for a damaged row, whose run is then flown again."""
    kinds: list[Any] = [{bool: _flag, str: _text}.get(kind, kind) for kind in _KINDS]
    try:
        return Score(*(kind(cell) for kind, cell in zip(kinds, row, strict=True)))
    except ValueError:
        return None


def _flag(cell: str) -> bool:
    return bool(["false", "true"].index(cell.strip().lower()))
