"""Connect Four: the search with 20 ms a move, against itself with 100 simulations."""

import numpy as np

from array_mcts_ros import Problem, Search

COLUMNS, ROWS = 7, 6
STRIDE = ROWS + 1  # bits for a column: the spare one keeps a line from wrapping round
# A board's 49 bits fit in a float64 exactly.
LAST_STONES, ALL_STONES, MOVER, OUTCOME = range(4)
START = (0.0, 0.0, 0.0, 0.0)


def has_line(stones, shift):
    pairs = stones & (stones >> shift)
    return pairs & (pairs >> 2 * shift)


def step(state, column, noise, params):
    """The outcome is 1 if player 0 has won, and -1 if player 1 has."""
    before = np.int64(state[ALL_STONES])
    after = before | (before + (1 << STRIDE * np.int64(column)))
    own = after ^ np.int64(state[LAST_STONES])
    lines = has_line(own, 1) | has_line(own, STRIDE)
    lines |= has_line(own, STRIDE - 1) | has_line(own, STRIDE + 1)
    return own, after, 1 - state[MOVER], (lines != 0) * (1 - 2 * state[MOVER])


def has_room(state, column, params):
    return (np.int64(state[ALL_STONES]) >> (STRIDE * column + ROWS - 1)) & 1 == 0


PROBLEM = Problem(
    step=step,
    reward=lambda state, params: state[OUTCOME],
    terminal=lambda state, params: state[OUTCOME] != 0,
    legal=has_room,
    player=lambda state, params: state[MOVER],
    n_actions=COLUMNS,
    state_dim=4,
)


def new_search(simulations=200_000, exploration=1.0, **options):
    """A move has one outcome. A simulation adds about one node, so the arena is capped at that."""
    return Search(
        PROBLEM, COLUMNS * ROWS, exploration, 1, simulations, max_nodes=simulations, **options
    )


def is_over(state):
    return state[OUTCOME] != 0 or not any(has_room(state, n, None) for n in range(COLUMNS))


if __name__ == "__main__":
    search, state, moves = new_search(), START, []
    while not is_over(state):
        effort = {"simulations": 100} if state[MOVER] else {"budget": 0.02}
        moves.append(search.run(state, seed=len(moves), **effort).action)
        state = step(state, moves[-1], (), None)
    print("Columns:", *moves)
    print({1: "Player 0 wins.", 0: "It is a draw.", -1: "Player 1 wins."}[state[OUTCOME]])
