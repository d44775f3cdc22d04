"""A row of a table with time order is the fit of that series alone."""

import numpy as np
import pytest

import tailfast as tf
from tailfast._diagnostics.extremal_index import intervals_estimate
from tests.decisions.simulated import run

SHARES = [0.9, 0.999]


@pytest.mark.parametrize("workers", [1, 2])
def test_even_uneven_sorted_and_failing_rows_are_their_own_fits(workers):
    rng = np.random.default_rng(0)
    series = [run(rng, n, drift=drift) for n in (200, 9000) for drift in (0, 0, 0.2, 0.45)] * 2
    series += [np.sort(series[0]), series[1][:5], np.ones(50), series[0]]
    failed = [rng.random(x.size) < 0.01 * (row >= 8) for row, x in enumerate(series)]
    failed[-1][:] = True
    series = [np.where(own, np.nan, x) for x, own in zip(series, failed, strict=True)]
    keys = np.arange(len(series)).repeat([x.size for x in series])
    records = tf.Records(np.concatenate(series), failed=np.concatenate(failed))
    table = tf.fit_groups(records, keys, dependent=True, quantiles=SHARES, workers=workers)

    widened = 0
    for row, (x, own) in enumerate(zip(series, failed, strict=True)):
        if row >= len(series) - 3:
            with pytest.raises(ValueError) as refusal:  # noqa: PT011
                tf.fit(x, dependent=True, failed=own)
            assert (table["error"][row], table.results[row]) == (str(refusal.value), None)
            continue
        alone = tf.fit(x, dependent=True, failed=own)
        assert table.results[row] == alone
        assert (table["low"][row], table["high"][row]) == alone.confidence_interval()
        assert table["notes"][row].split() == [note.code for note in alone.notes]
        interval = table["p99.9_low"][row], table["p99.9_high"][row]
        assert interval == alone.quantile_interval(0.999)
        widened += interval != tf.fit(x, failed=own).quantile_interval(0.999)
    assert 0 < widened < 16


def test_one_burst_between_times_has_no_negative_extremal_index():
    """A timeline places timed rows only roughly, so gaps of 1 to 2 rows need not be whole."""
    assert intervals_estimate(np.r_[np.arange(20) * 1.5, 31]) == 1
