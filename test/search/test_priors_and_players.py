"""`Problem(prior=..., player=...)`."""

import functools
import math

import numpy as np
import pytest
from reference_uct import assert_grows_as_the_reference
from small_mdps import (
    best_values,
    cliff_problem,
    table_legal,
    table_player,
    table_prior,
    table_problem,
)

from array_mcts_ros import InputError, Problem, Search
from examples import connect_four

both_ways = pytest.mark.parametrize("mode", [{}, {"wave": 16}], ids=["one by one", "waves"])
GAME = table_problem(3, seed=3, player=table_player, discount=0.9)
GUIDED_GAME = table_problem(3, seed=3, legal=table_legal, prior=table_prior, player=table_player)
GUIDED_CLIFF = cliff_problem(0.9, prior=lambda state, action, params: action * 1.5)


@both_ways
@pytest.mark.parametrize(
    ("problem", "start"),
    [(GAME, (1.0,)), (GUIDED_GAME, (0.0,)), (GUIDED_CLIFF, (0.0, 0.0))],
    ids=["players", "both", "a prior and a rollout"],
)
def test_the_tree_is_the_references(problem, start, mode):
    assert_grows_as_the_reference(problem, start, mode)


@both_ways
def test_a_games_values_converge_to_minimax(mode):
    exact = best_values(GAME, 4)
    result = Search(GAME, 4, 1.0, 3, 400_000, trees=2, **mode).run((0.0,))
    assert result.action == exact.argmax()
    assert result.values[result.action] == pytest.approx(exact.max(), abs=0.015)


@both_ways
def test_player_1_takes_the_least_of_player_0s_values(mode):
    result = Search(GAME, 4, 1.0, 3, 5000, trees=2, **mode).run((1.0,))
    assert result.action == result.values.argmin() and result.values.min() > 0
    assert (result.peaks < result.values).all()


def bandit(mode, weights, later=(1, 1, 1)):
    """Action 2 is the best, by 1, of three whose returns are near -1000."""
    problem = Problem(
        lambda state, action, noise, params: (state[0] + 1, action),
        lambda state, params: -500.0 + (state[1] == 2),
        *(3, 2, 0, np.array([weights, later], float)),
        prior=lambda state, action, params: params[min(int(state[0]), 1), action],
    )
    return Search(problem, 2, 2.0, 1, 20_000, **mode)


@both_ways
def test_a_prior_shares_out_the_first_visits_and_returns_overrule_it(mode):
    search = bandit(mode, (90, 9, 1))
    assert search.run((0.0, 0.0), 16).visits.argmax() == 0
    result = search.run((0.0, 0.0))
    assert result.action == result.visits.argmax() == 2
    assert bandit(mode, (0.9, 0.09, 0.01)).run((0.0, 0.0)).visits.tolist() == result.visits.tolist()


@both_ways
def test_an_action_with_no_weight_is_never_taken(mode):
    result = bandit(mode, (1, 1, 0), (0, 1, 0)).run((0.0, 0.0))
    assert result.visits[2] == 0 and result.peaks.max() == -1000


@both_ways
@pytest.mark.parametrize("bad", [(2, -1, 1), (1, math.nan, 1), (1, math.inf, 1), (0, 0, 0)])
def test_bad_weights_are_refused_at_the_root_and_below_it(mode, bad):
    for weights in ((bad, (1, 1, 1)), ((1, 1, 1), bad)):
        with pytest.raises(InputError, match="prior gave a weight that is negative, NaN"):
            bandit(mode, *weights).run((0.0, 0.0), 1)


def test_the_papers_mode_gives_the_same_values():
    ours, papers = (Search(GUIDED_GAME, 9, 0.7, 2, 1500, deferred_tails=n) for n in (True, False))
    assert ours.run((0.0,)).values == pytest.approx(papers.run((0.0,)).values)


def test_a_third_player_is_refused():
    problem = table_problem(3, 0, player=lambda state, params: state[0])
    with pytest.raises(InputError, match="player returned neither 0 nor 1"):
        Search(problem, 4, max_simulations=500).run((0.0,))


LINES = (0o7, 0o70, 0o700, 0o111, 0o222, 0o444, 0o421, 0o124)


def mark(state, square, noise, params):
    """Tic-tac-toe: (the last mover's marks, the next one's, who that is, the outcome)."""
    marks, won = int(state[1]) | 1 << int(square), False
    for line in LINES:
        won |= marks & line == line
    return marks, state[0], 1 - state[2], won * (1 - 2 * state[2])


def is_free(state, square, params):
    return (int(state[0]) | int(state[1])) >> square & 1 == 0


@both_ways
def test_it_never_blunders_at_tic_tac_toe(mode):
    worths = {}

    @functools.cache
    def worth(state):
        free = [square for square in range(9) if is_free(state, square, None)]
        if state[3] or not free:
            return state[3]
        worths[state] = {square: worth(mark(state, square, (), None)) for square in free}
        return (min if state[2] else max)(worths[state].values())

    problem = Problem(
        *(mark, lambda state, params: state[3], 9, 4),
        terminal=lambda state, params: state[3] != 0,
        legal=is_free,
        player=lambda state, params: state[2],
    )
    search = Search(problem, 9, 1.4, 1, 10_000, **mode)
    assert worth((0, 0, 0, 0)) == 0 and len(worths) == 4520
    assert not [s for s, moves in worths.items() if moves[search.run(s).action] != worth(s)]


@pytest.mark.parametrize(
    ("columns", "best"),
    [("010101", 0), ("01010", 0), ("00112", 3), ("0112232336", 3), ("6554434330", 3)],
    ids=["upwards", "blocks upwards", "blocks a row", "rising", "falling"],
)
def test_at_connect_four_it_wins_or_blocks(columns, best):
    state = connect_four.START
    for column in columns:
        state = connect_four.step(state, int(column), (), None)
    assert connect_four.new_search(5000).run(state).action == best
