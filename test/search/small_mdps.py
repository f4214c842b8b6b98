"""Small MDPs for the search's tests."""

import numpy as np

from array_mcts_ros import Problem


def table_step(state, action, noise, tables):
    """Three successors for each state and action, with chances 0.6, 0.3 and 0.1."""
    branch = 0 if noise[0] < 0.6 else 1 if noise[0] < 0.9 else 2
    return (tables[0][int(state[0]), action, branch],)


def table_reward(state, tables):
    return tables[1][int(state[0])]


def table_problem(n_actions, seed, states=6, **options):
    random = np.random.default_rng(seed)
    tables = random.integers(0, states, (states, n_actions, 3)), random.integers(0, 10, states) / 10
    return Problem(table_step, table_reward, n_actions, 1, 1, tables, **options)


def table_legal(state, action, tables):
    """State 5 allows nothing, state 4 only action 0, and each other state bars a third of them."""
    place = int(state[0])
    return place != 5 and (action == 0 if place == 4 else (place + action) % 3 != 1)


def table_prior(state, action, tables):
    return (state[0] + 2 * action) % 4 + 0.7 * (action == 0)


def table_player(state, tables):
    return int(state[0]) % 2


def best_values(problem, depth):
    """Each root action's value from state 0, by dynamic programming."""
    successors, rewards = problem.params
    values = np.zeros(len(rewards))
    allowed = problem.legal or (lambda *_: True)
    legal = np.vectorize(lambda state, action: allowed((state,), action, problem.params))(
        *np.indices(successors.shape[:2])
    )
    mover = problem.player or (lambda *_: 0)
    signs = np.array([1 - 2 * mover((state,), problem.params) for state in range(len(rewards))])
    for _ in range(depth):
        by_action = (rewards + problem.discount * values)[successors] @ [0.6, 0.3, 0.1]
        by_action = np.where(legal, signs[:, None] * by_action, -np.inf)
        values = np.where(legal.any(axis=1), signs * by_action.max(axis=1), 0.0)
    return by_action[0]


def cliff_step(state, action, noise, params):
    gust = (noise[0] < 0.2) - (noise[2] < 0.1) * 1.0
    return state[0] + action - 1 + gust, state[1] + 1


def cliff_legal(state, action, params):
    return state[0] > -3 and (action != 1 or state[1] % 2 == 0)


def cliff_problem(discount, **options):
    """A walk beside a cliff, which uses every optional part of a `Problem`."""
    return Problem(
        cliff_step,
        lambda state, params: -3.0 if state[0] > params[0] else 0.1 * state[0],
        n_actions=3,
        state_dim=2,
        n_noise=3,
        params=np.array([2.0]),
        terminal=lambda state, params: state[0] > params[0],
        action_cost=lambda state, action, params: 0.05 * abs(action - 1),
        rollout=lambda state, draw, params: 0 if state[0] > 1 else 1 + int(draw < 0.5),
        leaf_value=lambda state, params: 0.3 * state[0],
        discount=discount,
        **options,
    )
