"""What must not change an answer: order, units, splitting, counts, and the type of the array."""

import inspect
import math
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import tailfast as tf
from tailfast._analysis.registry import ESTIMATORS
from tailfast._rules.registry import RULES
from tests.seeded import seeded

K = 30
LARGEST = np.finfo(float).max
EDGES = [0.0, -0.0, 5e-324, 1e-310, 2.3e-308, 1.0, 2.0**53, 1e308, LARGEST, -LARGEST]
DTYPES = [np.dtype(code) for code in "bBhHiIqQefdg"] + [np.dtype(t) for t in (">f8", ">f4", ">i8")]
SIDES = {"upper": np.positive, "negative": np.negative, "abs": np.abs}


def at_k(estimate):
    return partial(estimate, k=K) if "k" in inspect.signature(estimate).parameters else estimate


METHODS = {name: at_k(estimate) for name, estimate in ESTIMATORS.items()}
METHODS |= {f"k={rule}": partial(tf.hill, k=rule) for rule in RULES if rule != "double-bootstrap"}
METHODS["k=double-bootstrap"] = lambda x, **keywords: tf.hill(
    x, tf.select_k(x, "double-bootstrap", n_resamples=8, **keywords), **keywords
)
every_method = pytest.mark.parametrize("name", METHODS)

generators = st.integers(0, 2**32).map(np.random.default_rng)
floats = st.floats(allow_nan=False, allow_infinity=False) | st.sampled_from(EDGES)


@st.composite
def heavy(draw, sizes=(60, 200, 1500), is_plain=False):
    """A heavy tail, which unless it `is_plain` may be tied, capped, signed or in order."""
    rng, n = draw(generators), draw(st.sampled_from(sizes)) + draw(st.integers(0, 70))
    x = rng.pareto(draw(st.floats(0.5, 4)), n) + draw(st.sampled_from([0, 1, 5]))
    if is_plain:
        return x
    spoil = [
        np.positive,
        np.sort,
        np.ceil,
        lambda x: np.round(100 * x),
        lambda x: np.minimum(x, np.quantile(x, 0.98)),
        lambda x: x * rng.choice([-1, 0, 1, 1], n),
    ]
    return draw(st.sampled_from(spoil))(x)


@st.composite
def hostile(draw, sizes=(1, 60, 200)):
    """Any floats at all, scattered over a heavy tail of any scale."""
    x = draw(heavy(sizes)) if draw(st.booleans()) else np.empty(0)
    with np.errstate(over="ignore"):
        x = np.ldexp(x, draw(st.sampled_from([0, -1074, -1040, 53, 1010]))).clip(-LARGEST, LARGEST)
    extra = np.repeat(draw(st.lists(floats, max_size=40)), draw(st.sampled_from([1, 1, 3, 50])))
    return draw(generators).permutation(np.r_[x, extra])


# The larger sizes reach the probe, several blocks, and the deeper levels of the sort.
large_too = hostile(sizes=(1, 200, 9000, 70_000))


def outcome(method, x, **keywords):
    """Return a result's figures, or None if the data are refused."""
    try:
        result = method(x, **keywords)
    except ValueError:
        return None
    return result.xi, *result.confidence_interval(), result.k, result.n, result.threshold


def assert_same(found, expected, rel=1e-6):
    # A search for a maximum keeps only half the digits.
    assert found == (expected and pytest.approx(expected, rel=rel, abs=1e-6))


def assert_sound_or_refused(method, x, counts=None):
    try:
        result = method(x, counts=counts)
    except ValueError as error:
        message = str(error)
    else:
        low, high = result.confidence_interval()
        assert 0 <= low <= high
        assert result.alpha > 0
        assert result.n == (x.size if counts is None else counts.sum())
        assert "nan" not in str(result).split()
        q = 1 - max(0.1 / result.n, 1e-16)
        if result.k > result.n * 1e-15:  # Else no float under 1 lies within the tail.
            low, high = result.quantile_interval(q)
            assert low <= result.quantile(q) <= high
        return
    assert len(message.split()) > 5, message  # Ours explain; "math domain error" does not.


def sketch_of(*parts, k=1024, tail=None, counts=None):
    sketch = tf.Sketch(k, tail=tail)
    for part in parts:
        sketch.update(part, counts=counts)
    return sketch


def assert_matches_numpy(x, k, tail):
    oriented = SIDES[tail](x.astype(float))
    top = np.sort(oriented[oriented > 0])[::-1][: k + 1]
    if top.size < 2 or oriented.min() == oriented.max():
        with pytest.raises(ValueError, match=r"empty|equal|too small|none of"):
            tf.Tail(x, k, tail=tail)
        return
    k = top.size - 1
    found = tf.Tail(x, k, tail=tail)
    assert_array_equal(np.abs(found.values), top)
    assert found.n == x.size
    # Mantissas and exponents apart, so that no ratio overflows.
    mantissas, exponents = np.frexp(top)
    gaps = np.log(mantissas[:-1] / mantissas[1:]) - math.log(2) * np.diff(exponents)
    sums = np.cumsum(np.arange(1, k + 1) * gaps)
    rounding = {"rtol": 1e-10, "atol": 1e-15 * k * k}
    assert_allclose(tf.path(x, k, tail=tail).sums, sums, **rounding)
    if top[0] > top[-1]:
        assert_allclose(k / tf.hill(x, k, tail=tail).alpha, sums[-1], **rounding)


@given(large_too, st.sampled_from([1, 7, 300, 10**5]), st.sampled_from(list(SIDES)))
@seeded(80)
def test_any_floats_give_numpys_top(x, k, tail):
    assert_matches_numpy(x, k, tail)


@pytest.mark.parametrize("dtype", DTYPES, ids=str)
@given(data=st.data(), step=st.sampled_from([1, 1, 2, -1]), tail=st.sampled_from(list(SIDES)))
@seeded(15)
def test_every_dtype_is_read_as_float64(dtype, data, step, tail):
    noise = data.draw(generators).bytes(160)
    if dtype.kind == "f":
        limits = np.finfo(float if dtype.itemsize > 8 else dtype)
        edges = [-0.0, limits.smallest_subnormal, limits.max, limits.min]
        others = np.frombuffer(noise, limits.dtype)
        others = others[np.isfinite(others)]
    else:
        limits = np.iinfo(dtype)
        edges = [limits.min, limits.max, limits.max - 1, min(2**53 + 1, limits.max)]
        others = np.frombuffer(noise, dtype)
    # The scale takes int64 past 2**53, where neighbours round to one float.
    scale = data.draw(st.sampled_from([1, 10, min(float(limits.max) / 1000, 2.0**53)]))
    body = (scale * data.draw(heavy((60, 9000, 70_000)))).clip(limits.min / 2, limits.max / 2)
    parts = [body.astype(dtype), others.astype(dtype), np.array(edges, dtype)]
    x = np.concatenate(parts[: data.draw(st.integers(1, 3))], dtype=dtype)
    x = np.roll(x, data.draw(st.integers(0, 100)))[::step]
    assert_matches_numpy(x, data.draw(st.sampled_from([3, 300, 10**5])), tail)
    assert sketch_of(x, tail=tail).to_bytes() == sketch_of(x.astype(float), tail=tail).to_bytes()
    assert outcome(tf.fit, x, tail=tail) == outcome(tf.fit, x.astype(float), tail=tail)


@given(large_too, generators, st.sampled_from([1, 50, 1024]))
@seeded(60)
def test_a_sketch_ignores_order_splitting_and_counts(x, rng, k):
    expected = sketch_of(x, k=k).to_bytes()
    parts = np.split(rng.permutation(x), np.sort(rng.integers(0, x.size + 1, 3)))
    values, counts = np.unique(x, return_counts=True)
    assert sketch_of(*parts, k=k).to_bytes() == expected
    assert sum(sketch_of(part, k=k) for part in parts).to_bytes() == expected
    assert sketch_of(values, k=k, counts=counts).to_bytes() == expected
    assert tf.Sketch.from_bytes(expected).to_bytes() == expected


@given(large_too, generators)
@seeded(80)
def test_fit_ignores_order_splitting_and_counts(x, rng):
    expected = outcome(tf.fit, x)
    parts = np.split(x, np.sort(rng.integers(0, x.size + 1, 3)))
    values, counts = np.unique(x, return_counts=True)
    for same in np.sort(x), np.sort(x)[::-1].copy(), iter(parts), sketch_of(*parts):
        assert outcome(tf.fit, same) == expected
    assert outcome(tf.fit, values, counts=counts) == expected


@every_method
@given(x=heavy(), rng=generators)
@seeded(6)
def test_order_splitting_counts_and_sign(name, x, rng):
    method = METHODS[name]
    expected = outcome(method, x)
    assert outcome(method, rng.permutation(x)) == expected
    if name != "k=double-bootstrap":  # It reads x twice here.
        assert outcome(method, iter(np.array_split(x, 3))) == expected
    values, counts = np.unique(x, return_counts=True)
    # Rows that never occurred do not count, and one value may have several rows.
    table = np.r_[values, values, 1e9], np.r_[counts // 2, counts - counts // 2, 0]
    assert_same(outcome(method, table[0], counts=table[1]), expected)
    assert outcome(method, -x, tail="negative") == (expected and (*expected[:-1], -expected[-1]))


@pytest.mark.parametrize("name", [name for name in METHODS if name != "ks-discrete"])
@given(x=heavy(is_plain=True), bits=st.sampled_from([-960, -40, 1, 53, 960]))
@seeded(5)
def test_units(name, x, bits):
    # A power of two changes no digit, and moves whole bins.
    found, expected = outcome(METHODS[name], np.ldexp(x, bits)), outcome(METHODS[name], x)
    assert_same(found and (*found[:-1], math.ldexp(found[-1], -bits)), expected, rel=1e-5)


@given(heavy((1500, 9000), is_plain=True), st.floats(1e-200, 1e200), st.floats(0.3, 3))
@seeded(30)
def test_a_power_divides_alpha_in_any_units(x, unit, power):
    y = unit * x**power
    assert_allclose(tf.path(y).sums, power * tf.path(x).sums, rtol=1e-8, atol=1e-12)
    for name in "hill", "hill-weighted", "hill-trimmed", "rank-size", "feuerverger-hall":
        assert power * METHODS[name](y).alpha == pytest.approx(METHODS[name](x).alpha, rel=1e-5)
    # fit's priors depend on alpha, so it takes only the units. They move the edges of its bins.
    expected = tf.fit(x)
    assert tf.fit(unit * x).alpha == pytest.approx(expected.alpha, abs=expected.stderr / 2)


@given(generators, st.sampled_from([0, 20, 45]), st.sampled_from([1, 100]))
@seeded(100)
def test_any_counts_give_a_sound_fit_or_a_clear_error(rng, bits, power):
    x, counts = (1 + rng.pareto(1.5, 300)).clip(max=1000) ** power, np.full(300, 2**bits)
    counts[rng.integers(300, size=2)] = 2 ** rng.integers(10, 61, 2)
    assert_sound_or_refused(tf.fit, x, counts=counts)


@every_method
@given(x=hostile())
@seeded(15)
def test_any_floats_give_a_sound_result_or_a_clear_error(name, x):
    assert_sound_or_refused(METHODS[name], x)
