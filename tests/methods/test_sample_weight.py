import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tailfast as tf
from bench.accuracy import sampling
from tailfast._summaries.source import Source
from tailfast._summaries.survival import survival_of
from tests.support import codes, covers, pareto

X = pareto(30_000)
W = np.random.default_rng(1).lognormal(0, 1, X.size)
METHODS = {
    "fit": tf.fit,
    "hill": lambda x, **keywords: tf.hill(x, 500, **keywords),
    "threshold": lambda x, **keywords: tf.hill(x, threshold=10, **keywords),
}
each_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


def answers(result):
    return result.to_dict(), result.quantile_interval(0.9999)


@each_method
@pytest.mark.parametrize("weight", [5e-324, 1e-300, 0.1, 1, 500, 1e300, 1.7e308])
@pytest.mark.parametrize("x", [X, np.floor(X)], ids=["smooth", "whole"])
def test_equal_weights_give_the_unweighted_answer(method, weight, x):
    assert answers(method(x, sample_weight=np.full(x.size, weight))) == answers(method(x))


@each_method
def test_nearly_equal_weights_give_nearly_that_answer(method):
    found, plain = method(X, sample_weight=1 + 1e-6 * W), method(X)
    assert_allclose(found.confidence_interval(), plain.confidence_interval(), rtol=1e-4)


@each_method
@pytest.mark.parametrize("factor", [1e-300, 1 / 3, 1e300])
def test_the_unit_of_weight_does_not_matter(method, factor):
    found, expected = method(X, sample_weight=factor * W), method(X, sample_weight=W)
    assert_allclose(found.confidence_interval(), expected.confidence_interval(), rtol=1e-6)


@each_method
@pytest.mark.parametrize("dependent", [False, True])
def test_a_weight_of_zero_drops_its_row(method, dependent):
    x, w = X.repeat(3), W.repeat(3)  # In bursts, so that the places of the rows matter.
    w[::7], x[::21], x[7::21] = 0, np.nan, np.inf
    found = method(x, sample_weight=w, dependent=dependent)
    assert answers(found) == answers(method(x[w > 0], sample_weight=w[w > 0], dependent=dependent))
    assert found.n == np.count_nonzero(w)


@each_method
def test_bursts_widen_the_interval(method):
    x, w = X.repeat(9), W.repeat(9)
    ratio = method(x, sample_weight=w, dependent=True).stderr / method(x, sample_weight=w).stderr
    # Nine copies say no more than one. fit sees some of that by itself, as dispersion.
    assert (0.8 if method is tf.fit else 2.5) < ratio < 3.8


@each_method
def test_every_form_of_input_gives_one_answer(method):
    da = pytest.importorskip("dask.array")
    x, w = np.round(X, 1), W.astype(np.float32)
    expected = answers(method(x, sample_weight=w.astype(np.float64)))
    forms = [
        (x.tolist(), w.tolist()),
        (x.repeat(2)[::2], w.astype(">f8")),
        (pd.Series(x, dtype="Float64"), pd.Series(w)),
        (iter(np.array_split(x, 7)), iter(np.array_split(w, 7))),
        (da.from_array(x, 2500), w),
    ]
    for values, weights in forms:
        assert answers(method(values, sample_weight=weights)) == expected


@each_method
def test_workers_do_not_change_the_answer(method):
    x, w = np.round(pareto(600_000), 1), np.resize(W, 600_000)
    assert answers(method(x, sample_weight=w, workers=2)) == answers(method(x, sample_weight=w))


@each_method
def test_counts_are_repeated_rows(method):
    counts = np.random.default_rng(2).integers(0, 3, X.size)
    found = method(X, counts=counts, sample_weight=W)
    expected = method(iter([X.repeat(counts)]), sample_weight=iter([W.repeat(counts)]))
    assert (found.n, found.k) == (counts.sum(), expected.k)
    assert_allclose(found.confidence_interval(), expected.confidence_interval(), rtol=1e-12)


@pytest.mark.parametrize("method", [METHODS["fit"], METHODS["hill"]])
@pytest.mark.parametrize(
    ("x", "keywords"),
    [
        (-X, {"tail": "negative"}),
        (X * np.resize([1, -1], X.size), {"tail": "abs"}),
        (1 / X, {"tail": "near-zero"}),
        (-1 / X, {"tail": "endpoint", "endpoint": 0}),
    ],
)
def test_every_tail(method, x, keywords):
    expected = method(X, sample_weight=W).alpha
    assert method(x, sample_weight=W, **keywords).alpha == pytest.approx(expected)


def test_a_top_that_the_probe_misjudges():
    w = np.where(np.median(X) < X, 0, W)  # The probe sees only the values.
    assert tf.hill(X, 500, sample_weight=w) == tf.hill(X[w > 0], 500, sample_weight=w[w > 0])


@each_method
@pytest.mark.parametrize(
    ("weight", "message"), [(-1e-300, "negative"), (np.nan, "NaN"), (np.inf, "infinite")]
)
def test_a_bad_weight_is_named(method, weight, message):
    with pytest.raises(ValueError, match=f"sample_weight is {message}.* position 20,000"):
        method(X, sample_weight=np.r_[W[:20_000], weight, W[20_001:]], nan_policy="omit")


@each_method
def test_other_mistakes_are_named(method):
    for x, w, message in [
        (X, W[1:], "sample_weight has 29,999"),
        (X, 0 * W, "no value has a sample_weight above zero"),
        (np.r_[X[1:], np.nan], W, "1 of the 30,000 values"),
        (np.r_[X[:9000], -np.inf, X[9001:]], W, "1 infinite value"),
        (np.full(X.size, 20), W, "values are equal"),
        (tf.Tail(X), W, "sample_weight cannot apply to a Tail"),
    ]:
        with pytest.raises(ValueError, match=message):
            method(x, sample_weight=w)


def test_what_hill_cannot_do_with_weights():
    with pytest.raises(TypeError, match="the rule 'ks' cannot use sample_weight"):
        tf.hill(X, "ks", sample_weight=W)
    with pytest.raises(TypeError, match="form='gls' cannot use sample_weight"):
        tf.hill(X, 100, form="gls", sample_weight=W)
    with pytest.raises(ValueError, match="none of the 30,000 values reaches"):
        tf.hill(X, threshold=1e9, sample_weight=W)
    with pytest.raises(ValueError, match="k can be at most 29,999"):
        tf.hill(X, 30_000, sample_weight=W)


def test_hill_is_the_weighted_mean_excess():
    order = np.argsort(-X)
    top, w = X[order[:500]], W[order[:500]]
    alpha = 1 / np.average(np.log(top / X[order[500]]), weights=w)
    result = tf.hill(X, 500, sample_weight=W)
    assert (result.k, result.n, result.alpha) == (500, X.size, pytest.approx(alpha))
    assert result.c == pytest.approx(w.sum() / W.sum() * X[order[500]] ** alpha)
    whole = np.floor(X)  # Every tie with a given threshold counts at its own weight.
    result = tf.hill(whole, threshold=10, sample_weight=W)
    assert result.xi == pytest.approx(np.average(np.log(whole / 10)[X >= 10], weights=W[X >= 10]))
    assert result.sf(10) == pytest.approx(W[X >= 10].sum() / W.sum())


@pytest.mark.parametrize("x", [X - 1.2, np.floor(X) - 1, X[:300]])
def test_the_curve_holds_the_sums_of_the_weights(x):
    w = W[: x.size]
    survival = survival_of(Source(x, sample_weight=w))
    ranks, squares, total = survival.weights
    above, unit = x >= survival.lows[:, None], w.sum() / total
    assert_array_equal(survival.ranks, above.sum(axis=1))
    assert_allclose(ranks * unit, above @ w, rtol=1e-9)
    assert_allclose(squares * unit**2, above @ w**2, rtol=1e-7)


@pytest.mark.parametrize("keywords", [{}, {"method": "hill", "k": 200}])
def test_groups_windows_and_axes_are_fitted_as_if_alone(keywords):
    da = pytest.importorskip("dask.array")
    key, w = np.arange(X.size) // 10_000, np.where(np.arange(X.size) % 9, W, 0)
    w[:10_000] = 3
    method = (lambda x, **more: tf.hill(x, 200, **more)) if keywords else tf.fit
    alone = [method(X[key == i], sample_weight=w[key == i]) for i in range(3)]
    hidden = np.where(w > 0, key, 7)  # A key that only dropped rows have.
    tables = [
        tf.fit_groups(X, hidden, sample_weight=w, **keywords),
        tf.fit_groups(da.from_array(X, 4000), hidden, sample_weight=w, **keywords),
        tf.fit_groups(X.reshape(3, -1), axis=1, sample_weight=w.reshape(3, -1), **keywords),
        tf.fit_windows(X, key, 1, sample_weight=w, **keywords),
    ]
    for table in tables:
        assert table["low"].tolist() == [result.confidence_interval().low for result in alone]
        assert list(pickle.loads(pickle.dumps(table)).results) == alone
    overlapping = tf.fit_windows(X, key, 2, 1, sample_weight=w, **keywords)
    assert overlapping.results[1] == method(X[10_000:], sample_weight=w[10_000:])


def test_a_bad_weight_stops_every_group():
    w = np.r_[W[1:], -1]
    with pytest.raises(ValueError, match="negative at position 29,999"):
        tf.fit_groups(X, np.arange(X.size) % 3, sample_weight=w)
    with pytest.raises(ValueError, match="negative"):
        tf.fit(X.reshape(3, -1), axis=1, sample_weight=w.reshape(3, -1))
    with pytest.raises(TypeError, match="method='moment' cannot use sample_weight"):
        tf.fit_groups(X, np.arange(X.size) % 3, sample_weight=W, method="moment", k=50)


@pytest.mark.parametrize("rule", ["by size", "slow ones"])
def test_a_timeout_in_sampled_data(rule):
    rng = np.random.default_rng(0)
    x, w = sampling.sampled(pareto(300_000), rule, rng)
    result = tf.fit(np.minimum(x, 200), sample_weight=w)
    assert (result.cap, codes(result)) == (200, ["capped"])
    assert covers(result, 1.5)
    assert result.stderr < 0.08


def test_fit_covers_alpha_under_every_rule():
    # The unweighted fit covers about 93% of these laws. 400 of them give a sd of 1.3%.
    for rule, score in sampling.fit_scores(sampling.random_laws(400), 100_000).items():
        assert 0.9 <= score.coverage <= 0.99, rule


def test_hill_covers_alpha_and_quantiles_under_every_rule():
    # 95% of 500 has a sd of 1%. An interval 20% too narrow covers 88%, and one 40% too wide 99.4%.
    for rule, scores in sampling.hill_scores(500, 50_000, 300).items():
        assert all(0.915 <= score.coverage <= 0.985 for score in scores), (rule, scores)


def test_one_weight_that_outweighs_the_rest_gives_no_confidence():
    w = np.where(np.arange(X.size) == X.argmax(), 1e9, 1)
    low, high = tf.hill(X, 300, sample_weight=w).confidence_interval()
    assert high / low == pytest.approx(np.log(0.025) / np.log(0.975), rel=0.01)  # One exponential.
    with pytest.raises(ValueError, match="30,000 values are worth only 1 of equal weight"):
        tf.fit(X, sample_weight=w)
