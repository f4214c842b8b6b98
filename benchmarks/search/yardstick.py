"""The MDP on which search speed is measured: a noisy point mass in a bug trap."""

import math

import numpy as np

from array_mcts_ros.search import Problem, Search

START = (0.0, 0.0, 0.0, 0.0)


def snap(speed):
    return np.floor(8.0 * speed + 0.5) * 0.125


def step(state, action, noise, params):
    x, y, vx, vy = state
    vx = snap(vx + 0.25 * (action % 3 - 1) + 0.14 * (noise[0] - 0.5))
    vy = snap(vy + 0.25 * (action // 3 - 1) + 0.14 * (noise[1] - 0.5))
    return x + vx, y + vy, vx, vy


def reward(state, params):
    x, y = state[0], abs(state[1])
    hit = (x < 2.0) & (y < 2.0) & ((x > 1.0) | ((x > -1.0) & (y > 1.0)))
    return 1.0 - 0.1 * math.sqrt((x - 5.0) * (x - 5.0) + y * y) - 5.0 * hit


PROBLEM = Problem(step=step, reward=reward, n_actions=9, state_dim=4, n_noise=2)


def yardstick_search(simulations=50_000, depth=12, **options):
    return Search(PROBLEM, depth, 8.0, 9, simulations, **options)
