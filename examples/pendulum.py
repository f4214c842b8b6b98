"""Swings up a pendulum whose motor is too weak to lift it directly."""

import math

from array_mcts_ros import Problem, Search


def step(state, action, noise, params):
    """The state is (angle from upright, rate). The actions are torque left, none and right."""
    angle, rate = state
    for _ in range(4):
        rate += 0.05 * (10.0 * math.sin(angle) + 3.0 * (action - 1))
        angle += 0.05 * rate
    return angle, rate


def reward(state, params):
    return math.cos(state[0]) - 0.02 * state[1] ** 2


problem = Problem(step=step, reward=reward, n_actions=3, state_dim=2)
search = Search(problem, depth=16, exploration=8.0, state_branching=1)

state = (math.pi, 0.0)
for count in range(1, 101):
    state = step(state, search.run(state, budget=0.02).action, (), None)
    if math.cos(state[0]) > 0.98:
        print(f"Upright after {0.2 * count:.1f} s")
        break
else:
    raise SystemExit("It did not get up")
