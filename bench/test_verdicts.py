"""What time order and verdicts cost: against a plain percentile, and against the plain fits."""

from functools import partial

import numpy as np
import pytest

import tailfast as tf
from bench.conftest import in_new_process, peak_bytes
from bench.samples import even_keys, label, pareto, ticks
from tests.decisions.simulated import run

ROWS, Q = 10**7, 0.999
BUDGETS = {Q: 1000}
SERIES = {"independent": pareto, "drifting": lambda n: run(np.random.default_rng(0), n, drift=0.3)}
ORDERS = {"time order": None, "independent": False}
fit_groups = partial(tf.fit_groups, quantiles=[Q], workers=2)
fit_minutes = partial(tf.fit_windows, window="1min", quantiles=[Q], workers=2)
check = partial(tf.check, budgets=BUDGETS, workers=2)
compare = partial(tf.compare, q=Q, workers=2)


def whole_answer(x):
    result = tf.fit(x, dependent=True)
    return result.quantile(Q), result.quantile_interval(Q)


@pytest.mark.parametrize("kind", SERIES)
@pytest.mark.parametrize(("n", "most"), [(10**4, 2.5), (10**6, 0.3)])
def test_one_series(race, n, most, kind):
    x = SERIES[kind](n)
    race(
        f"whole answer with dependent=True, {kind}, n = {label(n)}, against np.quantile",
        partial(whole_answer, x),
        partial(np.quantile, x, Q),
        at_most=most,
        rounds=min(5 * 10**7 // n, 1000),
        sorts=True,
    )


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("count", [100, 10_000, 100_000])
def test_check_of_groups(race, count, order):
    x, keys, dependent = pareto(ROWS), even_keys(ROWS, count), ORDERS[order]
    race(
        f"check, {count:,} groups, {order}, against their fits",
        partial(check, x, by=keys, dependent=dependent),
        partial(fit_groups, x, keys, dependent=dependent),
        at_most=1.5,
        rounds=5 if count == 100 else 1,
    )


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("count", [100, 10_000, 100_000])
def test_comparison_of_groups(race, count, order):
    sides, keys, dependent = np.split(pareto(2 * ROWS), 2), even_keys(ROWS, count), ORDERS[order]
    race(
        f"compare, {count:,} groups, {order}, against their fits",
        partial(compare, *sides, by=(keys, keys), dependent=dependent),
        lambda: [fit_groups(x, keys, dependent=dependent)["n"] for x in sides],
        at_most=1.5,
        rounds=5 if count == 100 else 1,
    )


@pytest.mark.parametrize("order", ORDERS)
def test_check_of_windows(race, order):
    x, times, dependent = pareto(ROWS), ticks(ROWS), ORDERS[order]
    race(
        f"check, one-minute windows of 1,000 rows, {order}, against their fits",
        partial(check, x, times=times, window="1min", dependent=dependent),
        partial(fit_minutes, x, times, dependent=dependent),
        at_most=1.5,
        rounds=1,
    )


@pytest.mark.parametrize("count", [100, 10_000, 100_000])
def test_time_order_in_groups(race, count):
    """A timeline gathers and counts every row a second time."""
    x, keys = pareto(ROWS), even_keys(ROWS, count)
    race(
        f"check, {count:,} groups, time order, against fits of independent values",
        partial(check, x, by=keys),
        partial(fit_groups, x, keys),
        at_most=1.5,
        rounds=5 if count == 100 else 1,
    )


def extra_and_input_bytes(order):
    x, keys = pareto(ROWS), even_keys(ROWS, 10_000)
    check(x[:5000], by=keys[:5000])  # Imports are not the job's memory.
    before = peak_bytes()
    check(x, by=keys, dependent=ORDERS[order])
    return peak_bytes() - before, x.nbytes + keys.nbytes


@pytest.mark.parametrize(("order", "most"), [("time order", 1.5), ("independent", 1)])
def test_extra_memory(record, order, most):
    """A short group is held as it is, and again in its timeline."""
    extra, given = in_new_process(extra_and_input_bytes, order)
    record(
        f"check, 10,000 groups, {order}, rise in peak memory against the input",
        f"{extra / 1e6:.1f} MB",
        f"{given / 1e6:.0f} MB",
        f"{extra / given:.0%}",
        f"under {most:.0%}",
        extra < most * given,
    )
