"""UCT on the yardstick MDP in mctx, with the command line and output of harness.hpp.

mctx's own policies are MuZero's, so this gives `mctx.search` the UCT rule and random rollouts. A
move in mctx has one child, so a step takes two levels: an action, then one of the nine outcomes
of the noise, drawn with its true probability. What still differs from strong_uct.cpp: the one new
node of a simulation is half a step, and the arithmetic is float32.

mctx is made for large batches of small trees on an accelerator. This is one tree on a CPU.
"""

import sys
import time
from functools import partial

import jax
import jax.numpy as jnp
import mctx

MOVES = 9  # actions, and also outcomes
EXPLORATION = 8.0
SLIP = 0.5 - 0.0625 / 0.14  # the chance that the noise snaps a speed one eighth up; or down


def directions(move):
    return jnp.stack([move % 3 - 1, move // 3 - 1], axis=-1)


def random_outcomes(key, shape=()):
    noise = jax.random.uniform(key, (*shape, 2))
    slips = (noise >= SLIP).astype(int) + (noise >= 1 - SLIP)
    return slips[..., 0] + 3 * slips[..., 1]


def reward(position):
    x, y = position[..., 0], jnp.abs(position[..., 1])
    hit = (x < 2) & (y < 2) & ((x > 1) | ((x > -1) & (y > 1)))
    return 1 - 0.1 * jnp.sqrt((x - 5) ** 2 + y**2) - 5 * hit


def rollout(key, position, velocity, level, depth):
    """The return of random actions from this level on, with all the steps worked out at once."""
    action_key, noise_key = jax.random.split(key)
    thrust = 0.25 * directions(jax.random.randint(action_key, (depth,), 0, MOVES))
    thrust = thrust.at[0].multiply(1 - level % 2)  # at an odd level it is already in the velocity
    noise = 0.125 * directions(random_outcomes(noise_key, (depth,)))
    positions = position + jnp.cumsum(velocity + jnp.cumsum(thrust + noise, axis=0), axis=0)
    return jnp.sum(reward(positions), where=jnp.arange(depth) < depth - level // 2)


def expand(depth, key, move, node):
    position, velocity, level = node
    is_outcome = level % 2
    velocity += jnp.where(is_outcome, 0.125, 0.25) * directions(move)
    position += is_outcome * velocity
    output = mctx.RecurrentFnOutput(
        reward=is_outcome * reward(position),
        discount=jnp.ones(()),
        prior_logits=jnp.zeros(MOVES),
        value=rollout(key, position, velocity, level + 1, depth),
    )
    return output, (position, velocity, level + 1)


def select(key, tree, node, level):
    visits = tree.children_visits[node]
    bounds = tree.qvalues(node) + EXPLORATION * jnp.sqrt(jnp.log(visits.sum()) / visits)
    untried = jnp.argmax((1 + jax.random.uniform(key, (MOVES,))) * (visits == 0))
    action = jnp.where(visits.all(), jnp.argmax(bounds), untried)
    return jnp.where(level % 2 == 0, action, random_outcomes(key))


@partial(jax.jit, static_argnums=(0, 1))
def search(simulations, depth, key):
    start = (jnp.zeros((1, 2)), jnp.zeros((1, 2)), jnp.zeros(1, int))
    tree = mctx.search(
        (),
        key,
        root=mctx.RootFnOutput(
            prior_logits=jnp.zeros((1, MOVES)), value=jnp.zeros(1), embedding=start
        ),
        recurrent_fn=lambda _, key, *batch: jax.vmap(partial(expand, depth, key))(*batch),
        root_action_selection_fn=partial(select, level=0),
        interior_action_selection_fn=select,
        num_simulations=simulations,
        max_depth=2 * depth,
    )
    root = tree.summary()
    return root.visit_counts[0], root.qvalues[0]


def main():
    simulations, depth, seed = map(int, sys.argv[1:])
    jax.config.update("jax_platforms", "cpu")
    key = jax.random.key(seed)
    compiled = search.lower(simulations, depth, key).compile()
    jax.block_until_ready(compiled(key))  # the first call still loads code
    start = time.perf_counter()
    visits, values = jax.block_until_ready(compiled(key))
    print(time.perf_counter() - start)
    for count, value in zip(visits.tolist(), values.tolist(), strict=True):
        print(int(count), value)


if __name__ == "__main__":
    main()
