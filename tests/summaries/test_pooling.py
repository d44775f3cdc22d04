import numpy as np
import pytest

import tailfast as tf
from tailfast._summaries.histogram import Histogram, pooled_histogram
from tailfast._summaries.pooling import pooled_sketch
from tests.support import pareto


def test_histograms_keep_the_edges_that_cut_no_occupied_bucket():
    total = pooled_histogram(
        [Histogram([0, 1, 2, 4], [1, 2, 3]), Histogram([0, 2, 8, 9], [5, 0, 7])]
    )
    assert (total.edges.tolist(), total.counts.tolist()) == ([0, 2, 4, 8, 9], [8, 3, 0, 7])


def test_histograms_that_share_no_edges_are_refused():
    with pytest.raises(ValueError, match="do not line up"):
        pooled_histogram([Histogram(np.arange(10) + shift, [1] * 9) for shift in (0, 0.5)])


def test_sketches_of_different_depths_merge_to_the_shallowest():
    x = pareto(5000)
    deep, shallow, whole = tf.Sketch(2000), tf.Sketch(100), tf.Sketch(100)
    deep.update(x[:3000])
    shallow.update(x[3000:])
    whole.update(x)
    assert pooled_sketch([deep, shallow]).to_bytes() == whole.to_bytes()
