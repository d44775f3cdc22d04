from decimal import Decimal, localcontext

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tailfast._kernels.spacings import cumulative_sums, log_excess, log_spacings
from tests.kernels import twins
from tests.support import pareto


def exact_spacings(top):
    with localcontext(prec=50):
        logs = [Decimal(value).ln() for value in top]
        return np.array([float(i * (logs[i - 1] - logs[i])) for i in range(1, len(logs))])


@pytest.mark.parametrize("n", [0, 1, 2, 513, 2000])
@pytest.mark.parametrize("name", [name for name in twins.PATTERNS if name != "specials"])
def test_log_spacings_are_right_to_the_last_digits(name, n):
    top = twins.top_values(twins.pattern(name, n), n).copy()
    expected = exact_spacings(top)
    out = np.full_like(expected, np.nan)
    log_spacings(top, out)
    assert_allclose(out, expected, rtol=1e-15)


def test_a_ratio_past_the_largest_float_has_a_finite_logarithm():
    top, out = np.array([1e308, 5e-324]), np.empty(1)
    log_spacings(top, out)
    assert_allclose(out, exact_spacings(top), rtol=1e-15)


@pytest.mark.parametrize("n", [0, 1, 1000])
def test_cumulative_sums(n):
    terms, out = pareto(n), np.full(n, np.nan)
    cumulative_sums(terms, out)
    assert_array_equal(out, np.cumsum(terms))


@pytest.mark.parametrize("n", [1, 512, 513, 3000])
def test_log_excess_with_and_without_repeats(n):
    top = np.sort(pareto(n))[::-1].copy()
    counts = np.random.default_rng(1).integers(1, 9, n)
    assert log_excess(top, None, 0.5) == pytest.approx(np.log(top / 0.5).sum(), rel=1e-13)
    assert log_excess(top, counts.cumsum(), 0.5) == pytest.approx(
        counts @ np.log(top / 0.5), rel=1e-13
    )
