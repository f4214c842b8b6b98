"""Fills the kernel's slots from a `Problem`."""

from types import ModuleType
from typing import Any

import numpy as np

from array_mcts_ros.compile.jit import Function
from array_mcts_ros.search import draws, legality, players, priors, recall, selection, slots
from array_mcts_ros.search.layout import BAD_PRIOR, BAD_ROLLOUT, Layout
from array_mcts_ros.search.problem import Problem


def bind(problem: Problem, layout: Layout) -> dict[Any, Any]:
    """The substitutes with which a `Linker` compiles the kernel for `problem`."""
    single = layout.real is np.float32
    draws_by_prior = problem.prior and not problem.rollout
    indexes = range(problem.state_dim)
    names = [f"s{index}" for index in indexes]
    filled = ModuleType(slots.__name__)
    vars(filled).update(
        n_actions=problem.n_actions,
        state_dim=problem.state_dim,
        wave=layout.wave,
        deferred=layout.deferred,
        real=layout.real,
        tie=1e-6 if single else 1e-11,
        noise_shift=np.uint64(8 if single else 0),
        noise_scale=2.0 ** (-24 if single else -32),
        step=problem.step,
        reward=problem.reward,
        terminal=problem.terminal or _never,
        action_cost=problem.action_cost or _no_cost,
        rollout=problem.rollout or _no_rollout,
        leaf_value=problem.leaf_value or _no_value,
        legal=problem.legal or _always,
        prior=problem.prior,
        player=problem.player,
        outcome=problem.outcome or _only_outcome,
        recalls=layout.recalls,
        has_prior=problem.prior is not None,
        unsound_fault=BAD_ROLLOUT if problem.rollout else BAD_PRIOR,
        has_rollout=problem.rollout is not None,
        has_legal=problem.legal is not None,
        can_end=problem.terminal is not None or problem.legal is not None,
        discounted=problem.discount != 1,
        steep_discount=problem.discount ** len(layout.branching) < 1e-2,
        as_state=_tuple_builder(
            "as_state(values)",
            [f"slots.real({name})" for name in names],
            first=f"{', '.join(names)}, = values",  # refuses a state of the wrong length
        ),
        read_state=_tuple_builder(
            "read_state(array, column)", [f"array[{index}, column]" for index in indexes]
        ),
        write_state=_tuple_builder(
            "write_state(array, column, state)",
            [],
            first="; ".join(f"array[{index}, column] = state[{index}]" for index in indexes),
        ),
        noise_from=_tuple_builder(
            "noise_from(word)", [f"draws.noise(word, {index})" for index in range(problem.n_noise)]
        ),
    )
    return {
        slots: filled,
        **({} if problem.legal else legality.UNRESTRICTED),
        **({} if layout.recalls else recall.NO_RECALL),
        **({} if problem.prior else priors.NO_PRIOR),
        **({} if problem.player else players.ONE_PLAYER),
        **({selection.rollout_action: priors.drawn_action} if draws_by_prior else {}),
    }


def _tuple_builder(signature: str, items: list[str], first: str = "pass") -> Function:
    scope: dict[str, Any] = {"__name__": __name__, "slots": slots, "draws": draws}
    exec(f"def {signature}:\n {first}\n return ({''.join(f'{item}, ' for item in items)})", scope)
    return scope[signature.partition("(")[0]]


def _never(state: slots.State, params: Any) -> bool:
    return False


def _always(state: slots.State, action: int, params: Any) -> bool:
    return True


def _only_outcome(state: slots.State, action: int, noise: slots.State, params: Any) -> int:
    return 0


def _no_cost(state: slots.State, action: int, params: Any) -> float:
    return 0.0


def _no_rollout(state: slots.State, draw: float, params: Any) -> int:
    return 0


def _no_value(state: slots.State, params: Any) -> float:
    return 0.0
