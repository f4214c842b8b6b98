"""`Search`: checks a request, sizes the trees and runs a backend."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from array_mcts_ros import checks
from array_mcts_ros.compile.intrinsics import now_ns
from array_mcts_ros.compile.jit import first_cause, is_compile_error
from array_mcts_ros.errors import BackendError, InputError
from array_mcts_ros.search.binding import bind
from array_mcts_ros.search.cpu import CpuBackend
from array_mcts_ros.search.diagnosis import first_mistake
from array_mcts_ros.search.draws import MAX_DEPTH
from array_mcts_ros.search.layout import (
    BAD_PLAYER,
    BAD_PRIOR,
    BAD_ROLLOUT,
    NONE_LEGAL,
    NOT_FINITE,
    TERMINAL,
    Layout,
)
from array_mcts_ros.search.outputs import Node, Result, RootTotals
from array_mcts_ros.search.params import narrowed
from array_mcts_ros.search.problem import Problem

BACKENDS = ("cpu", "cuda", "auto")
MEMORY_LIMIT = 4 << 30  # bytes
MAX_WAVE = 1024  # the most threads in a CUDA block
_MAX_INDEX = 2**31 - 1
_NO_DEADLINE = 2**62  # ns
_LONGEST_WRAP_UP = 1_000_000  # ns; anything longer was the operating system's doing
_FAULTS = {
    NOT_FINITE: "a reward, action cost or leaf value is not finite (NaN or infinity)",
    BAD_ROLLOUT: "rollout returned an action outside 0 to n_actions - 1",
    NONE_LEGAL: "no action is legal there",
    TERMINAL: "that state is terminal, so there is nothing to choose",
    BAD_PRIOR: "in some state, prior gave a weight that is negative, NaN or infinite, or gave zero"
    " for every legal action",
    BAD_PLAYER: "in some state, player returned neither 0 nor 1",
}
_WELL_TRIED = 0.05  # of the most visits: with a prior, a mean over fewer may be one lucky return
_NOT_VECTORISED = (
    "the model was not vectorised, so a wave's lanes run one by one. The usual causes are a loop"
    " that is not short and fixed, a call such as math.atan2, making or writing an array, and a"
    " raise or print"
)


class Backend(Protocol):
    setup: np.ndarray  # [1] read at the start of each run

    @property
    def vectorised(self) -> bool: ...
    def prepare(self, params: Any) -> None: ...
    def run(self, deadline: int, params: Any) -> RootTotals: ...
    def nodes(self, group: int) -> np.ndarray: ...


def resolve_backend(name: str) -> tuple[str, str]:
    """("cpu" or "cuda", why `auto` fell back to the CPU or else "")."""
    if name not in BACKENDS:
        raise InputError(f"backend must be one of {', '.join(BACKENDS)}, not {name!r}")
    if name == "cpu":
        return "cpu", ""
    from array_mcts_ros.search.device import open_device

    try:
        open_device()
    except BackendError as error:
        if name == "cuda":
            raise
        return "cpu", f"using the CPU: {error}"
    return "cuda", ""


class Search:
    """UCT for one `Problem`. All compiling and allocating happens here, none in `run`.

    depth            layers in a simulation
    exploration      the paper's c, on raw returns
    state_branching  outcomes kept for each action: an int, or one for each layer
    max_simulations  the most that one run may ask for; it sizes the arrays
    trees            independent trees, which share the simulations and merge at the root
    wave             simulations in flight in each tree; 1 is plain UCT
    deferred_tails   off stores every state of every simulation, as the paper's Algorithm 4 does
    dtype            "float64" or "float32", for states, values and the model's constants
    max_nodes        caps each tree's arena; once it is full, simulations go on below the tree
    memory_limit     bytes; a larger request is refused
    """

    def __init__(
        self,
        problem: Problem,
        depth: int = 12,
        exploration: float = 1.0,
        state_branching: int | Sequence[int] = 9,
        max_simulations: int = 50_000,
        backend: str = "cpu",
        trees: int = 1,
        seed: int = 0,
        *,
        wave: int = 1,
        deferred_tails: bool = True,
        dtype: str = "float64",
        max_nodes: int | None = None,
        memory_limit: int = MEMORY_LIMIT,
    ) -> None:
        if dtype not in ("float64", "float32"):
            raise InputError(f'dtype must be "float64" or "float32", not {dtype!r}')
        self.problem = problem
        self.seed = checks.whole("seed", seed, 0, 2**64 - 1)
        self.max_simulations = checks.whole("max_simulations", max_simulations, 1, _MAX_INDEX)
        trees = checks.whole("trees", trees)
        wave = checks.whole("wave", wave, 1, MAX_WAVE)
        self.layout = Layout(
            n_actions=problem.n_actions,
            state_dim=problem.state_dim,
            branching=_per_layer(state_branching, checks.whole("depth", depth, 1, MAX_DEPTH)),
            trees=trees,
            columns=1,
            simulations=min(
                -(-self.max_simulations // (trees * wave)) * wave, self.max_simulations
            ),
            deferred=bool(deferred_tails),
            max_nodes=None if max_nodes is None else checks.whole("max_nodes", max_nodes),
            real=np.dtype(dtype).type,
            wave=wave,
            has_legal=problem.legal is not None,
            has_prior=problem.prior is not None,
            has_player=problem.player is not None,
        )
        exploration = checks.number("exploration", exploration, 0)
        self._wrap_up_ns = 0  # how long before its deadline a search must stop, to return on it
        self.backend, self.backend_note = resolve_backend(backend)
        try:
            self._build(exploration, memory_limit)
        except (BackendError, InputError) as error:
            if (backend, self.backend) != ("auto", "cuda"):
                raise
            self.backend, self.backend_note = "cpu", f"using the CPU: {error}"
            self._build(exploration, memory_limit)

    def _build(self, exploration: float, memory_limit: int) -> None:
        make_backend, layout = _backend_class(self.backend), self.layout
        columns = min(make_backend.columns, layout.trees) if layout.wave == 1 else 1
        knows_outcomes = self.problem.n_noise == 0 or self.problem.outcome is not None
        recalls = knows_outcomes and layout.wave > 1 and self.backend == "cpu"
        self.layout = layout = replace(layout, columns=columns, recalls=recalls)
        if self.memory_bytes > memory_limit or self.layout.capacity > _MAX_INDEX:
            raise InputError(
                f"this search needs {self.memory_bytes / 2**20:,.0f} MiB of memory, past the"
                f" limit of {memory_limit / 2**20:,.0f} MiB: lower max_simulations or max_nodes,"
                " or raise memory_limit"
            )
        substitutes = bind(self.problem, layout)
        self._backend: Backend = make_backend(
            layout, exploration, self.problem.discount, substitutes
        )
        self._compile()

    @property
    def memory_bytes(self) -> int:
        """All the memory that the trees will ever use."""
        return self.layout.bytes

    @property
    def vectorised(self) -> bool:
        """Whether a wave's lanes are stepped side by side: in vectors, or on a GPU's threads."""
        return self._backend.vectorised

    @property
    def vector_note(self) -> str:
        """Why it is not `vectorised`; empty if it is."""
        if self.layout.wave == 1:
            return "wave is 1, so simulations run one at a time"
        return "" if self.vectorised else _NOT_VECTORISED

    def prepare(self, params: Any) -> None:
        """Converts and uploads read-only arrays ahead of the run that needs them, on any thread."""
        self._backend.prepare(self._narrowed(params))

    def run(
        self,
        state: Sequence[float],
        simulations: int | None = None,
        budget: float | None = None,
        *,
        params: Any = None,
        seed: int | None = None,
        shares: Sequence[int] = (),
    ) -> Result:
        """Searches until `simulations` are done or `budget` seconds are up, whichever is first.

        `max_simulations` always ends it. `params` and `seed` stand in for the problem's and the
        search's own, for this run. An earlier run's `shares` repeat it, in place of either limit.
        """
        started = now_ns()
        deadline = _NO_DEADLINE
        if budget is not None:
            allowed = int(checks.number("budget", budget, 0) * 1e9)
            deadline = min(started + allowed - min(self._wrap_up_ns, allowed // 4), deadline)
        count = self.max_simulations
        if simulations is not None and (count := checks.whole("simulations", simulations)) > (
            self.max_simulations
        ):
            raise InputError(f"simulations is {count}, past max_simulations={self.max_simulations}")
        setup = self._backend.setup
        setup["state"][0, :, 0] = checks.numbers("state", state, self.problem.state_dim)
        setup["seed"] = self.seed if seed is None else checks.whole("seed", seed, 0, 2**64 - 1)
        setup["simulations"] = count
        params = self._narrowed(self.problem.params if params is None else params)
        if len(shares):
            totals, count = self._repeat(shares, params), 0
        else:
            totals = self._backend.run(deadline, params)
        nodes, overflows, fault, mover = totals.counts.tolist()
        if fault:
            raise InputError(f"searching from {tuple(state)}: {_FAULTS[fault]}")
        visits = totals.visits
        values = np.where(visits > 0, totals.returns / np.maximum(visits, 1), -np.inf)
        action, done, peaks = int(values.argmax()), int(visits.sum()), totals.peaks
        if self.layout.has_prior:
            action = int(np.where(visits >= _WELL_TRIED * visits.max(), values, -np.inf).argmax())
        if mover:
            values, peaks = (np.where(visits > 0, -each, -np.inf) for each in (values, peaks))
        lines = np.where(visits[:, None] > 0, totals.lines, -1).astype(np.int64)
        ended = now_ns()
        if done < count:
            self._wrap_up_ns += (
                min(max(ended - deadline, 0), _LONGEST_WRAP_UP) - self._wrap_up_ns
            ) // 4
        seconds = (ended - started) / 1e9
        return Result(action, values, visits, done, peaks, lines, nodes, overflows, seconds)

    @property
    def shares(self) -> tuple[int, ...]:
        """The simulations of each tree in the last run. Empty on a GPU."""
        return self._backend.shares if isinstance(self._backend, CpuBackend) else ()

    def _repeat(self, shares: Sequence[int], params: Any) -> RootTotals:
        if not isinstance(self._backend, CpuBackend) or len(shares) != self.layout.trees:
            raise InputError("shares needs the CPU backend, and one count for each tree")
        counts = [checks.whole("a share", each, 0, self.layout.simulations) for each in shares]
        checks.whole("the sum of shares", sum(counts))
        return self._backend.run_shares(counts, _NO_DEADLINE, params)

    def root(self, tree: int = 0) -> Node:
        """The root of one of the last run's trees."""
        tree = checks.whole("tree", tree, 0, self.layout.trees - 1)
        group, column = divmod(tree, self.layout.columns)
        return Node(self._backend.nodes(group), column)

    def _narrowed(self, params: Any) -> Any:
        return narrowed(params) if self.layout.real is np.float32 else params

    def _compile(self) -> None:
        """Runs no simulations, which compiles everything."""
        params = self._narrowed(self.problem.params)
        try:
            self._backend.run(_NO_DEADLINE, params)
        except Exception as error:
            if not is_compile_error(error):
                raise
            cause = first_mistake(self.problem, self.layout.real, params) or first_cause(error)
            raise InputError(f"the model does not compile: {cause}") from error


def _backend_class(name: str) -> Any:
    if name == "cpu":
        return CpuBackend
    from array_mcts_ros.search.cuda import CudaBackend

    return CudaBackend


def _per_layer(branching: Any, depth: int) -> tuple[int, ...]:
    limits = list(branching) if np.ndim(branching) else [branching] * depth
    if len(limits) != depth:
        raise InputError(f"state_branching has {len(limits)} entries, but depth is {depth}")
    return tuple(checks.whole("state_branching", limit, 1, _MAX_INDEX) for limit in limits)
