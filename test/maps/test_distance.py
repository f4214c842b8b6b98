import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from array_mcts_ros.maps.distance import distances


@given(
    rows=st.integers(2, 60),
    columns=st.integers(1, 60),
    share=st.sampled_from((0.0, 0.002, 0.05, 0.5, 1.0)),
    seed=st.integers(0, 1000),
)
def test_distances_are_exactly_those_of_scipy(rows, columns, share, seed):
    marked = np.random.default_rng(seed).random((rows, columns)) < share
    marked[[0, -1]] = True
    expected = ndimage.distance_transform_edt(~marked).astype(np.float32)
    np.testing.assert_array_equal(distances(marked), expected)
