"""A planner's two searches, for still worlds and for traffic, and what they run on."""

from typing import Any

from array_mcts_ros.maps.field import Field
from array_mcts_ros.planning.proposer import Searcher, TreeProposer
from array_mcts_ros.planning.traffic.dodger import Dodger
from array_mcts_ros.planning.tuning import Tuning
from array_mcts_ros.planning.world_model import World


class Searches:
    """A rival may take the place of `proposer` or `dodger`. `build` makes the first ones."""

    def __init__(self, backend: str, seed: int) -> None:
        self._choices = backend, seed
        self.proposer: Any = None
        self.dodger: Any = None  # there are no tracks without one

    def build(self, world: World, tuning: Tuning) -> None:
        """For the kind of vehicle in `world`."""
        self.tree = self.proposer = TreeProposer(world, *self._choices)
        if self.dodger is not None:
            self.expect_traffic(world, tuning)

    def expect_traffic(self, world: World, tuning: Tuning) -> None:
        self.dodger = Dodger(world, *self._choices)
        self.dodger.rehearse(world, tuning, float(world.model[0].radius))

    def prepare(self, field: Field, among_traffic: bool) -> None:
        self.tree.prepare(field)
        if among_traffic and isinstance(self.dodger, Searcher):
            self.dodger.prepare(field)

    def forget_plans(self, but: Any = None) -> None:
        for searcher in (self.proposer, self.dodger):
            if searcher is not None and searcher is not but:
                searcher.forget()

    @property
    def backend_note(self) -> str:
        return self.tree.backend_note or getattr(self.dodger, "backend_note", "")

    @property
    def summary(self) -> str:
        search, layout = self.tree.search, self.tree.search.layout
        lanes = "vector lanes" if search.backend == "cpu" else f"each of {layout.trees} trees"
        how = f"waves of {layout.wave} in {lanes}" if search.vectorised else search.vector_note
        size = search.memory_bytes
        size += self.dodger.search.memory_bytes if isinstance(self.dodger, Searcher) else 0
        return f"searching on {search.backend}: {how}, with {size / 1e6:.0f} MB"
