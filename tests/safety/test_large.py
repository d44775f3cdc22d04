"""Samples too long for a 32-bit index."""

import sys

import numpy as np
import pytest

import tailfast as tf
from tests.support import pareto, slow_hill

N = 2**31 + 2**20 + 5


@pytest.mark.unsanitized
@pytest.mark.skipif(sys.platform != "linux", reason="untouched pages must take no memory")
def test_more_values_than_32_bits_count():
    x, values = np.zeros(N, np.int8), (4 * pareto(3000, 3)).clip(max=127).astype(np.int8)
    x[:1000], x[2**31 - 500 : 2**31 + 500], x[-1000:] = values.reshape(3, -1)
    result = tf.hill(x, 500)
    assert (result.n, result.alpha) == (N, pytest.approx(slow_hill(values, 500)))
    table = tf.fit(np.r_[values, 0], counts=np.r_[np.ones(3000), N - 3000])
    assert tf.fit(x).quantile(1 - 1e-9) == table.quantile(1 - 1e-9)
