"""A map, kept up to date by the patches that follow it."""

from typing import NamedTuple

import numpy as np

from array_mcts_ros.errors import InputError
from array_mcts_ros.maps import GridMap

_OVERTAKING = 1.0  # s by which one message may arrive after another that was sent later


class Patch(NamedTuple):
    sent_at: float  # s; 0 if that is not known
    frame: str  # empty for the map's
    column: int  # of its first cell
    row: int
    cells: np.ndarray  # [row, column]


class PatchedMap:
    """Maps and patches travel apart, so their order is taken from when they were sent."""

    def __init__(self) -> None:
        self.frame = ""
        self.grid: GridMap | None = None
        self._sent_at = 0.0
        self._recent: list[Patch] = []  # oldest first

    def take_map(self, sent_at: float, frame: str, grid: GridMap) -> None:
        self._sent_at, self.frame, self.grid = sent_at, frame, grid
        self._recent = [patch for patch in self._recent if patch.sent_at > sent_at]
        self._apply([patch for patch in self._recent if not self._misfit(patch, grid)])

    def take_patch(self, patch: Patch) -> bool:
        """Whether the map has changed. A patch that does not fit raises InputError."""
        if patch.sent_at:
            known = any(other.sent_at == patch.sent_at for other in self._recent)
            if known or patch.sent_at < self._sent_at:
                return False
            self._remember(patch)
        grid = self.grid
        if grid is None:
            return False
        if reason := self._misfit(patch, grid):
            raise InputError(reason)
        later = [other for other in self._recent if other.sent_at > patch.sent_at > 0]
        self._apply([patch, *(other for other in later if not self._misfit(other, grid))])
        return self.grid is not grid

    def _remember(self, patch: Patch) -> None:
        """In case it has overtaken its map, or another patch."""
        kept = [other for other in self._recent if other.sent_at > patch.sent_at - _OVERTAKING]
        self._recent = sorted([*kept, patch], key=lambda each: each.sent_at)

    def _misfit(self, patch: Patch, grid: GridMap) -> str:
        (height, width), (rows, columns) = patch.cells.shape, grid.cells.shape
        if patch.frame not in ("", self.frame):
            return f"it is in the frame '{patch.frame}', and the map in '{self.frame}'"
        if not (0 <= patch.column <= columns - width and 0 <= patch.row <= rows - height):
            return (
                f"its {width} x {height} cells at ({patch.column}, {patch.row}) lie outside "
                f"the map's {columns} x {rows}"
            )
        return ""

    def _apply(self, patches: list[Patch]) -> None:
        if not (patches and (old := self.grid)):
            return
        cells = old.cells.copy()  # other threads may be reading the old one
        for _, _, column, row, new in patches:
            cells[row : row + new.shape[0], column : column + new.shape[1]] = new
        if not np.array_equal(cells, old.cells):
            self.grid = GridMap(cells, old.resolution, old.origin)
