"""The planner's rivals are fair ones."""

import numpy as np
import pytest

from array_mcts_ros import Settings, Vehicle
from array_mcts_ros.compile.vector import is_vectorised
from array_mcts_ros.sim import flight, worlds
from array_mcts_ros.sim.scenario import Run
from benchmarks.closed_loop import mppi
from benchmarks.closed_loop.rivals import FLAT_SAMPLING, Mppi

ATMOS = Vehicle.load("atmos")
RUN = Run("test", 0, ATMOS, worlds.pillars(ATMOS, 1), simulations=512, settings=Settings(0.4))


@pytest.mark.parametrize("rival", [Mppi(0.2, 0.003), FLAT_SAMPLING], ids=["mppi", "flat"])
def test_a_rival_arrives_within_the_speed_limit(monkeypatch, rival):
    flights, fly = [], flight.fly
    monkeypatch.setattr(flight, "fly", lambda *a: flights.append((fly(*a), a[1])) or flights[0][0])
    assert rival(RUN).succeeded
    (flown, planner), *_ = flights
    assert 0.38 < np.hypot(*flown.states[:, 3:5].T).max() < 0.41
    if isinstance(rival, Mppi):
        assert is_vectorised(mppi.kernel())
    else:
        assert planner._optimiser.search.root().outcomes(0) == []


def test_mppis_noise_has_unit_variance():
    draws = [mppi.normal(bits) for bits in np.random.default_rng(0).integers(2**32, size=4000)]
    assert (np.mean(draws), np.std(draws)) == pytest.approx((0, 1), abs=0.04)
