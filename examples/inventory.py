"""Stock control under random demand: how many units to order today?"""

import numpy as np

from array_mcts_ros import Problem, Search

PRICE, UNIT_COST, DELIVERY, HOLDING, SHELF = range(5)


def step(state, action, noise, params):
    """The state is (units in stock, units sold today). The action is the number ordered."""
    stock = min(state[0] + action, params[SHELF])
    sold = min(stock, int(4 * noise[0]))  # demand is 0 to 3, equally likely
    return stock - sold, sold


def reward(state, params):
    return params[PRICE] * state[1] - params[HOLDING] * state[0]


def order_cost(state, action, params):
    return params[UNIT_COST] * action + (params[DELIVERY] if action else 0.0)


problem = Problem(
    step=step,
    reward=reward,
    action_cost=order_cost,
    n_actions=6,
    state_dim=2,
    n_noise=1,
    params=np.array([5.0, 1.0, 3.0, 0.2, 8.0]),
)
search = Search(problem, depth=3, exploration=25.0, state_branching=4, max_simulations=500_000)

for stock in (0, 6):
    result = search.run((stock, 0), simulations=500_000)
    print(f"With {stock} in stock, order {result.action}: worth {result.values.max():.1f}")
