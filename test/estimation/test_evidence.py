"""The monitor's kernels against plain linear algebra."""

import numpy as np
import pytest

from array_mcts_ros import Vehicle
from array_mcts_ros.estimation.likelihood import sum_from_onsets, whiten
from array_mcts_ros.estimation.spans import Spans, felt_over
from array_mcts_ros.vehicle.dynamics import body_record, drift

RANDOM = np.random.default_rng(0)
ROOT = RANDOM.normal(size=(9, 9))
COVARIANCE = ROOT @ ROOT.T + np.eye(9)


def test_whitening_inverts_the_cholesky_factor():
    factor, matrix = np.linalg.cholesky(COVARIANCE), np.tril(COVARIANCE)
    assert whiten(matrix) == pytest.approx(np.log(np.diag(factor)).sum())
    assert matrix == pytest.approx(np.linalg.inv(factor))


@pytest.mark.parametrize("kept", [0.0, 0.7])
def test_the_sums_for_every_onset_are_the_direct_ones(kept):
    pull, force, sums = RANDOM.normal(size=9), RANDOM.normal(size=9), np.empty((2, 1, 3, 1, 9))
    pulls = np.tile(pull[:, None], (1, 3, 1, 1))
    sum_from_onsets(np.tile(COVARIANCE, (1, 3, 1, 1)), pulls, np.tile(force, (3, 1, 1)), kept, sums)
    for onset in range(9):
        change = force * np.r_[np.zeros(onset), 1 - kept ** np.arange(1, 10 - onset)]
        assert sums[:, 0, 2, 0, onset] == pytest.approx(
            (pull @ change, change @ COVARIANCE @ change)
        )


@pytest.mark.parametrize("name", ["atmos", "bluerov2", "wamv"])
def test_a_span_recovers_the_wrench_that_acted(name):
    vehicle = Vehicle.load(name)
    body, start = body_record(vehicle), (0.0, 0.0, 1.0, 0.5, -0.2, 0.3)
    body["current"] = 0.2, 0.1
    wrench = tuple(vehicle.limits[1, 0] * np.array([0.5, -0.3, -0.05]))
    end = drift(body[0], start, wrench, 0.1, 0.001)
    felt = felt_over(Spans(np.array([0.0, 0.1]), np.array([start, end])), body)
    assert felt.wrench[:, 0] == pytest.approx(wrench, rel=0.05)
