"""Fits random boats from wrong guesses, and measures what recording costs."""

import argparse
import multiprocessing

import numpy as np

from benchmarks.fitting.boats import fitted_trial
from benchmarks.fitting.long_flight import hour, lateness

SEEDS = range(2000, 2020)  # the fit was tuned on seeds below these
NEAR = 0.15


def boats():
    print("Errors of the masses, then of the drags, each in surge, sway and yaw:")
    with multiprocessing.get_context("spawn").Pool() as pool:
        misses, stated, took, room = map(
            np.array, zip(*pool.map(fitted_trial, SEEDS, 1), strict=True)
        )
    print(
        f"{(misses.max(1) < NEAR).sum()} of {len(SEEDS)} have all six within {NEAR:.0%}. The median"
        f" error is {np.median(misses):.1%}, and the largest {misses.max():.1%};"
        f" {(misses < 2 * stated).mean():.0%} are within twice the stated uncertainty. The slowest"
        f" fit took {took.max():.0f} s. {(room < 0).sum()} flights came too near the box's edge."
    )


if __name__ == "__main__":
    named = {part.__name__: part for part in (boats, hour, lateness)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=named)
    named[parser.parse_args().part]()
