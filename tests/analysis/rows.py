"""Compare tables with the results of separate calls."""

from numpy.testing import assert_allclose, assert_array_equal

import tailfast as tf
from tests.support import codes


def sketched(x):
    """A group has no time order, so its fit is that of a sketch."""
    sketch = tf.Sketch()
    sketch.update(x)
    return sketch


def assert_rows(table, results):
    assert [result.to_dict() for result in table.results] == [r.to_dict() for r in results]
    for name in ("n", "alpha", "stderr", "k", "threshold"):
        assert_array_equal(table[name], [getattr(result, name) for result in results])
    intervals = [result.confidence_interval() for result in results]
    assert_allclose(list(zip(table["low"], table["high"], strict=True)), intervals, rtol=1e-14)
    assert [notes.split() for notes in table["notes"]] == list(map(codes, results))
    assert not any(table["error"])


def assert_same(table, expected):
    assert table.to_dict() == expected.to_dict()
