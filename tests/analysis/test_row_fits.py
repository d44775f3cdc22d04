"""A sample gives the same bits and words as a row of a table as it does alone."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import tailfast as tf
from tailfast._analysis import row_fits
from tailfast._fit import notes
from tailfast._results.table import Row
from tests.shapes import shapes
from tests.support import pareto

SAMPLES = [x for n in (8, 15, 40, 300, 12_000) for x in shapes(n).values()]
SAMPLES += [np.ones(50), np.zeros(50), -pareto(50), np.full(30, 1e-320) * pareto(30)]
X, KEYS = np.concatenate(SAMPLES), np.repeat(range(len(SAMPLES)), [x.size for x in SAMPLES])
SHARES = {0.3: "p30", 0.99: "p99", 0.99999: "p99.999"}


def alone(x, weights=None, **tail):
    """Return the row that a sketch of `x` should have, and its result."""
    sketch, levels = tf.Sketch(**tail), {}
    sketch.update(x, sample_weight=weights)
    try:
        result = tf.fit(sketch)
    except ValueError as error:
        return Row(x.size, error=str(error))._asdict(), None
    row = Row.of(result)
    for q, name in SHARES.items():
        try:
            found = result.quantile(q), *result.quantile_interval(q)
            levels |= dict(zip([name, name + "_low", name + "_high"], found, strict=True))
        except ValueError as error:
            row = row._replace(error=str(error))
    return row._asdict() | levels, result


def assert_as_alone(table, expected):
    for name in list(table)[1:]:
        assert_array_equal(table[name], [row.get(name, np.nan) for row, _ in expected], name)
    assert list(table.results) == [result for _, result in expected]


@pytest.mark.parametrize(
    "tail",
    [{}, {"tail": "negative"}, {"tail": "endpoint", "endpoint": 2.0**31}],
    ids=["upper", "negative", "endpoint"],
)
def test_each_row_is_its_sample_alone(tail):
    table = tf.fit_groups(X, KEYS, quantiles=list(SHARES), workers=2, **tail)
    assert_as_alone(table, [alone(x, **tail) for x in SAMPLES])


def test_each_weighted_row_is_its_sample_alone():
    weights = np.random.default_rng(0).lognormal(0, np.where(KEYS % 3, 0.5, 6))
    table = tf.fit_groups(X, KEYS, quantiles=list(SHARES), sample_weight=weights)
    assert sum("outweigh" in error for error in set(table["error"])) > 1
    assert_as_alone(table, [alone(x, weights[key == KEYS]) for key, x in enumerate(SAMPLES)])


def test_rows_that_need_a_result_keep_their_places_in_a_batch_of_slabs(monkeypatch):
    monkeypatch.setattr(row_fits, "_SLAB", 64)
    batches, join = [], row_fits._batches
    monkeypatch.setattr(row_fits, "_batches", lambda *both: batches.extend(join(*both)) or batches)
    table = tf.fit_groups(X, KEYS, quantiles=list(SHARES))
    assert max(map(len, batches)) > 2
    assert_as_alone(table, [alone(x) for x in SAMPLES])


def test_an_array_answers_as_its_group_does():
    table = tf.fit_groups(X, KEYS, quantiles=[0.999])
    for row in np.flatnonzero(table["error"] == ""):
        result = tf.fit(SAMPLES[row])
        assert (result.alpha, result.quantile(0.999)) == (table["alpha"][row], table["p99.9"][row])
        assert result.quantile([0.999]) == result.quantile(0.999)
        assert_array_equal(
            np.ravel(result.quantile_interval([0.999])), result.quantile_interval(0.999)
        )


def test_results_are_made_on_request_and_never_fitted_again(monkeypatch):
    made, result_of = [], row_fits.result_of
    monkeypatch.setattr(row_fits, "result_of", lambda *both: made.append(1) or result_of(*both))
    table = tf.fit_groups(pareto(200_000), np.arange(200_000) % 400, quantiles=[0.999])
    assert not made
    monkeypatch.setattr(row_fits, "estimate_rows", None)
    monkeypatch.setattr("tailfast._fit.assembly.estimate", None)
    for own in table, pickle.loads(pickle.dumps(table)):
        assert_array_equal([result.alpha for result in own.results], table["alpha"])


def test_a_new_note_serves_a_table_and_a_sample_alike(monkeypatch):
    monkeypatch.setattr(notes, "RULES", list(notes.RULES))
    notes.note("toy", lambda e: (e.alpha > 2) & (e.n > 100))(lambda e, _: f"{e.alpha:.0f} > 2.")
    x = np.r_[pareto(5000, 1), pareto(5000, 3)]
    table = tf.fit_groups(x, np.arange(x.size) // 5000)
    assert table["notes"].tolist() == ["", "toy"]
    assert table.results[1].notes == tf.fit(x[5000:]).notes == (tf.Note("toy", "3 > 2."),)


def test_those_rows_meet_every_rule_of_a_note():
    tails = {}, {"tail": "endpoint", "endpoint": 2.0**31}
    results = [each for tail in tails for each in tf.fit_groups(X, KEYS, **tail).results if each]
    estimates = [result._unworded[0] for result in results]
    assert [rule.message for rule in notes.RULES if not any(map(rule.applies, estimates))] == []
