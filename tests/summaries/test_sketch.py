import numpy as np
import pytest
from numpy.testing import assert_array_equal

import tailfast as tf
from tests.kernels import twins
from tests.support import pareto


def sketch_of(*chunks, **settings):
    sketch = tf.Sketch(**settings)
    for chunk in chunks:
        sketch.update(chunk)
    return sketch


@pytest.mark.parametrize("name", ["shuffled", "ascending", "tied", "signed"])
def test_any_split_fits_as_the_whole(name):
    x = twins.pattern(name, 40_000)
    chunks = np.split(x, [0, 3, 700, 700, 25_000])
    merged = tf.Sketch()
    for chunk in reversed(chunks):
        merged.merge(sketch_of(chunk))
    for sketch in (sketch_of(*chunks), merged, sketch_of(*chunks, k=9000)):
        assert tf.fit(sketch) == tf.fit(x)
        assert tf.hill(sketch, 1024) == tf.hill(x, 1024)


def test_adding_makes_a_new_sketch():
    a, b = sketch_of([1, 5]), sketch_of([3])
    assert_array_equal(tf.Tail(a + b).values, [5, 3, 1])
    assert (a.n, b.n) == (2, 1)


@pytest.mark.parametrize("bad", [[1e9, np.nan], [1e9, np.inf], [1e9, -np.inf]])
def test_a_refused_update_changes_nothing(bad):
    x = pareto(5000)
    sketch = sketch_of(x)
    with pytest.raises(ValueError, match=r"NaN|infinite"):
        sketch.update(bad)
    assert tf.fit(sketch) == tf.fit(x)


@pytest.mark.parametrize("settings", [{"k": 10}, {"tail": "abs"}])
def test_other_settings_do_not_merge(settings):
    with pytest.raises(ValueError, match="same settings"):
        tf.Sketch().merge(tf.Sketch(**settings))


def test_a_method_that_needs_more_names_the_depth():
    with pytest.raises(ValueError, match="this Sketch holds 1,025; build it with k=2000"):
        tf.hill(sketch_of(pareto(5000)), 2000)
