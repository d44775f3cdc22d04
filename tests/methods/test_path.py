import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

import tailfast as tf
from tailfast._summaries.summary import ranked_of
from tests.support import pareto


def test_path_matches_sort_log_and_cumsum():
    x = pareto(5000)
    logs = np.log(np.sort(x)[::-1])
    k = np.arange(1, 5000)
    found = tf.path(np.r_[x, 0, -4])
    assert_array_equal(found.k, k)
    assert_allclose(found.spacings, -k * np.diff(logs), atol=1e-11)
    assert_allclose(found.sums, np.cumsum(logs)[:-1] - k * logs[1:])
    assert found.alpha[299] == tf.hill(x, 300).alpha
    assert_array_equal(tf.path(x, max_k=40).alpha, found.alpha[:40])


def test_a_tied_top_is_infinitely_light():
    assert_allclose(tf.path([1, 4, 4]).alpha, [np.inf, 1 / np.log(4)])


def test_neither_the_data_nor_a_summary_is_changed():
    x = np.sort(pareto(100_000))[::-1].copy()
    kept, top, sketch = x.copy(), tf.Tail(x), tf.Sketch()
    sketch.update(x)
    for source in [x, top, sketch, iter([x]), x, top, sketch]:
        assert_array_equal(tf.path(source, 1024).sums, ranked_of(top).sums[:1024])
    assert_array_equal(tf.path(x).spacings, ranked_of(top).spacings)
    assert_array_equal(x, kept)
