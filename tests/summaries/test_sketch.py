import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import tailfast as tf
from tests.kernels import twins
from tests.support import pareto


def sketch_of(*chunks, **keywords):
    sketch = tf.Sketch(**keywords)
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
        sketch.update(np.array(bad))
    assert sketch.to_bytes() == sketch_of(x).to_bytes()


@pytest.mark.parametrize("keywords", [{"k": 10}, {"tail": "abs"}])
def test_other_settings_do_not_merge(keywords):
    with pytest.raises(ValueError, match="same settings"):
        tf.Sketch().merge(tf.Sketch(**keywords))


def test_a_method_that_needs_more_names_the_depth():
    with pytest.raises(ValueError, match="this Sketch holds 1,025; build it with k=2000"):
        tf.hill(sketch_of(pareto(5000)), 2000)


@given(
    st.data(), st.lists(st.floats(-1e300, 1e300) | st.sampled_from([1.0, 1.001, 2.0]), max_size=60)
)
@settings(deadline=None, derandomize=True)
def test_any_tree_of_merges_gives_the_same_bytes(data, x):
    def build(values):
        if len(values) < 2 or data.draw(st.integers(0, 3)) == 0:
            return sketch_of(values, k=3)
        cut = data.draw(st.integers(1, len(values) - 1))
        return build(values[:cut]) + build(values[cut:])

    assert build(data.draw(st.permutations(x))).to_bytes() == sketch_of(x, k=3).to_bytes()


def test_sum_and_merging_with_itself():
    x = pareto(3000)
    sketch = sketch_of(x)
    total = sum([sketch, tf.Sketch(), sketch])
    sketch.merge(sketch)
    assert total.to_bytes() == sketch.to_bytes() == sketch_of(x, x).to_bytes()


def test_counts_have_64_bits():
    sketch = tf.Sketch()
    sketch.update([1, 5], counts=[2**62, 2**62 - 2])
    sketch.add(9)
    for overflow in (lambda: sketch.add(9), lambda: sketch.merge(sketch)):
        with pytest.raises(ValueError, match=r"2\*\*63 - 1"):
            overflow()
    assert tf.Sketch.from_bytes(sketch.to_bytes()).n == 2**63 - 1


@pytest.mark.parametrize(
    "keywords", [{}, {"tail": "abs"}, {"tail": "near-zero"}, {"tail": "endpoint", "endpoint": 1e6}]
)
def test_single_values_give_the_same_bytes(keywords):
    x = [*pareto(5000), 0, -3, 1e6, np.float32(2.5), np.int8(7), timedelta(seconds=2), None, np.nan]
    sketch = tf.Sketch(nan_policy="omit", **keywords)
    for value in x[1:]:
        sketch.add(value)
    sketch.update(x[0])
    assert sketch.to_bytes() == sketch_of(x, nan_policy="omit", **keywords).to_bytes()


@pytest.mark.parametrize(
    ("keywords", "value", "error"),
    [
        ({}, np.nan, ValueError),
        ({}, -np.inf, ValueError),
        ({}, 10**400, ValueError),
        ({}, "3", TypeError),
        ({}, True, TypeError),
        ({}, [3], TypeError),
        ({"tail": "near-zero"}, 5e-324, ValueError),
        ({"tail": "endpoint", "endpoint": 2}, 2.5, ValueError),
        ({"tail": "endpoint", "endpoint": 1e308}, -1e308, ValueError),
    ],
)
def test_a_bad_single_value_is_refused_at_once(keywords, value, error):
    sketch = tf.Sketch(**keywords)
    sketch.add(1.0)
    with pytest.raises(error):
        sketch.add(value)
    assert sketch.to_bytes() == sketch_of([1.0], **keywords).to_bytes()


def test_an_iterator_that_fails_changes_nothing():
    def chunks():
        yield pareto(5000)
        raise ConnectionError

    sketch = sketch_of([1, 2])
    with pytest.raises(ConnectionError):
        sketch.update(chunks())
    assert sketch.to_bytes() == sketch_of([1, 2]).to_bytes()


def test_threads_lose_nothing():
    x, sketch = pareto(120_000), tf.Sketch()
    ways = [
        lambda part: [sketch.add(value) for value in part.tolist()],
        sketch.update,
        lambda part: sketch.merge(sketch_of(part)),
        lambda part: (sketch.update(iter([part])), sketch.to_bytes()),
    ]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(8) as pool:
            list(pool.map(lambda way, part: way(part), ways * 50, np.split(x, 200)))
    finally:
        sys.setswitchinterval(interval)
    assert sketch.to_bytes() == sketch_of(x).to_bytes()
