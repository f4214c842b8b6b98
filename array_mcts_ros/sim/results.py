"""The results file: CSV, one row for each run, appended as runs finish."""

import csv
import os
import re
from contextlib import suppress
from dataclasses import astuple, fields
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from array_mcts_ros.errors import InputError
from array_mcts_ros.files.names import set_aside
from array_mcts_ros.files.text import read_text
from array_mcts_ros.sim.flight import Score

_COLUMNS = {field.name: field.type for field in fields(Score)}
_SCORES = TypeAdapter(Score)
_MAX_BYTES = 256 << 20
# A spreadsheet would run this as a formula, unless an apostrophe is put before it.
_FORMULA = re.compile(r"'*\s*[=+\-@]")


class ResultsFile:
    """Opens the file, or starts it. One that a spreadsheet has saved is kept, and copied."""

    def __init__(self, path: Path) -> None:
        self._path, ours = path, ",".join(_COLUMNS)
        path.parent.mkdir(parents=True, exist_ok=True)
        text = read_text(path, _MAX_BYTES) if path.exists() else ""
        lines = (text or ours).split("\n")
        dialect: Any = {"delimiter": max(",;\t", key=lines[0].count), "skipinitialspace": True}
        # Line by line, so that a row which was cut short inside quotes takes no others with it.
        header, *rows = (next(csv.reader([line], **dialect), []) for line in lines)
        if missing := _COLUMNS.keys() - (header := [name.strip().lower() for name in header]):
            raise InputError(f"{path}: is not a results file, with no {min(missing)}; move it away")
        self.scores = {score.key: score for row in rows if (score := _parse(header, row))}
        if text and (lines[0] != ours or path.read_bytes() != text.encode()):
            set_aside(path)
        if not (text and path.exists()):
            self._append(_COLUMNS, *map(astuple, self.scores.values()))
        elif lines[-1]:
            self._append([])  # ends a row that was cut short

    def add(self, score: Score) -> None:
        self._append(row := astuple(score))
        self.scores[score.key] = _parse(_COLUMNS, map(_cell, row)) or score  # rounded, as when read

    def _append(self, *rows: Any) -> None:
        with self._path.open("a", encoding="utf-8", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(map(_cell, row) for row in rows)
            file.flush()
            os.fsync(file.fileno())


def _cell(item: object) -> str:
    if isinstance(item, str):
        text = " ".join(item.splitlines())
        return f"'{text}" if _FORMULA.match(text) else text
    return f"{item:.6g}" if isinstance(item, float) else str(item)


def _parse(header: Any, row: Any) -> Score | None:
    """None for a damaged row, whose run is then flown again."""
    cells = {}
    for name, cell in zip(header, row, strict=False):
        text = cell.removeprefix("'") if _FORMULA.match(cell) else cell
        cells[name] = (text if _COLUMNS.get(name) is str else cell.replace(",", ".")).strip()
    with suppress(ValueError):
        return _SCORES.validate_python(cells)
    return None
