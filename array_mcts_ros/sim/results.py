"""The results file: CSV, one row for each run, appended as runs finish."""

import csv
import io
import os
from dataclasses import astuple, fields
from pathlib import Path
from typing import Any

from array_mcts_ros.errors import InputError
from array_mcts_ros.files.text import read_text
from array_mcts_ros.sim.flight import Score

_COLUMNS = [field.name for field in fields(Score)]
_MAX_BYTES = 256 << 20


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
        header, *rows = csv.reader(io.StringIO(text))
        if header != _COLUMNS or b"\0" in path.read_bytes()[:4]:
            raise InputError(f"{path}: is not a results file as it was written; move it away")
        for row in rows:
            if (score := _parse(row)) is not None:
                self.scores[score.key] = score
        if not text.endswith("\n"):
            self._append([])  # ends a row that was cut short

    def add(self, score: Score) -> None:
        cells = [f"{item:.6g}" if isinstance(item, float) else item for item in astuple(score)]
        self._append(
            [" ".join(str(cell).replace('"', "'").replace(",", ";").split()) for cell in cells]
        )
        self.scores[score.key] = score

    def _append(self, row: list[str]) -> None:
        with self._path.open("a", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerow(row)
            file.flush()
            os.fsync(file.fileno())


def _parse(row: list[str]) -> Score | None:
    """None for a damaged row, whose run is then flown again."""
    kinds: list[Any] = [_flag if field.type is bool else field.type for field in fields(Score)]
    try:
        return Score(*(kind(cell) for kind, cell in zip(kinds, row, strict=True)))
    except ValueError:
        return None


def _flag(cell: str) -> bool:
    return bool(["false", "true"].index(cell.strip().lower()))
