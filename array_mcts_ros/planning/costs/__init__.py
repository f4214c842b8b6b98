"""The terms of the MDP's reward, one in each file. They run in vector lanes.

A cost is `cost(state, t, params)`: the seconds of travel that one second in that state is worth.
The `params` of a built-in one are a `Step`. `terms` has a user's own.
"""
