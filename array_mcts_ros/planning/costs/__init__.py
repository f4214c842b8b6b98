"""The objective, with one term in each file. The tree and iLQR both read it.

A term gives the cost of one step, in seconds of travel. For iLQR it also adds its Gauss-Newton
derivatives to a `Quadratic`; the tree passes None, and runs the rest in vector lanes.
"""
