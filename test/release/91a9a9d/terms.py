def lean(state, t, params):
    return params[0] * abs(state[1])


def slow(state, t, params):
    return params[1] - abs(state[3])
