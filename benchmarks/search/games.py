"""Connect Four with random rollouts, against OpenSpiel's MCTS in C++. It needs the bench extra."""

import time
from collections import Counter

import numpy as np

from benchmarks.search.timing import one_core
from examples import connect_four

CONSTANTS = (0.5, 1.0, 1.4, 2.0)  # of exploration, that the rival is tuned over
THEIR_SIMULATIONS = 2000  # a move; ours then gets the time that those took
GAMES, TUNING_GAMES = 200, 40


def _rival(exploration, simulations, seed, solves=True):
    """With `solves`, it backs up proven wins and losses, and stops once the root is proven."""
    import pyspiel

    game, rollouts = pyspiel.load_game("connect_four"), pyspiel.RandomRolloutEvaluator(1, seed)
    bot = pyspiel.MCTSBot(game, rollouts, exploration, simulations, 1000, solves, seed, False)
    return bot, game.new_initial_state()


def speeds(search, simulations=20_000):
    """[round, (theirs, ours)] simulations a second, from the empty board."""
    rates = []
    for seed in range(15):
        bot, board = _rival(1.4, simulations, seed, solves=False)
        started, root = time.perf_counter(), bot.mcts_search(board)
        theirs = root.explore_count / (time.perf_counter() - started)
        result = search.run(connect_four.START, simulations, seed=seed)
        rates.append((theirs, result.simulations / result.seconds))
    return np.array(rates)


def play(search, exploration, seed):
    """(1 if ours wins, -1 if it loses; the seconds that [ours, the rival] took)."""
    (bot, board), state, side = (
        _rival(exploration, THEIR_SIMULATIONS, seed),
        connect_four.START,
        seed % 2,
    )
    spent, allowed = [0.0, 0.0], 0.0
    while not board.is_terminal():
        started, is_rival = time.perf_counter(), board.current_player() != side
        if is_rival:
            column = bot.step(board)
        else:  # its first move as player 0 has no time to copy, and gets as many simulations
            effort = {"budget": allowed} if allowed else {"simulations": THEIR_SIMULATIONS}
            column = search.run(state, seed=seed * 64 + board.move_number(), **effort).action
        allowed = time.perf_counter() - started
        spent[is_rival] += allowed
        board.apply_action(column)
        state = connect_four.step(state, column, (), None)
        assert connect_four.is_over(state) == board.is_terminal()
    assert state[connect_four.OUTCOME] == board.returns()[0]
    return board.returns()[side], spent


def match(search, exploration, seeds):
    results, spent = zip(*(play(search, exploration, seed) for seed in seeds), strict=True)
    counts, (ours, theirs) = Counter(results), np.sum(spent, 0)
    print(
        f"Against c = {exploration}: {counts[1]} won, {counts[0]} drawn, {counts[-1]} lost,"
        f" in {ours:.1f} s against {theirs:.1f} s",
        flush=True,
    )
    return sum(results)


def report(out):
    search = connect_four.new_search()
    with one_core():
        rates = speeds(search)
        theirs, ours = np.median(rates, 0)
        ratio = np.median(rates[:, 1] / rates[:, 0])
        print(f"{ours:,.0f} simulations a second against {theirs:,.0f}, which is {ratio:.1f} times")
        tuning = range(GAMES, GAMES + TUNING_GAMES)
        best = min(CONSTANTS, key=lambda exploration: match(search, exploration, tuning))
        print("The match, against the best of those:")
        match(search, best, range(GAMES))
