import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bci_node.dsp.ring import RingBuffer


@given(st.integers(1, 20), st.lists(st.integers(0, 50), min_size=1), st.integers(1, 30))
def test_it_gives_the_newest_samples_in_order(capacity, sizes, wanted):
    everything = np.arange(2.0 * sum(sizes)).reshape(2, -1)
    ring = RingBuffer(2, capacity)
    for chunk in np.split(everything, np.cumsum(sizes)[:-1], axis=1):
        ring.push(chunk)
    np.testing.assert_array_equal(ring.latest(wanted), everything[:, -min(wanted, capacity) :])
