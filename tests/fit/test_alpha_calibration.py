"""The interval for alpha is neither too narrow nor too wide."""

import numpy as np
import pytest
from scipy import stats

import tailfast as tf
from tests.support import covers
from tools.training import index_laws as laws

EACH = 100  # Laws of each of the 20 kinds.


def standardised_error(result, alpha):
    return np.log(result.alpha / alpha) / (result.stderr / result.alpha)


@pytest.fixture(scope="module")
def fits():
    """Fit one sample of each of 2,000 random laws, and pair the result with the true alpha."""
    found = []
    for index, kind in enumerate(laws.HEAVY_KINDS):
        rng = np.random.default_rng([13, index])
        for _ in range(EACH):
            law = laws.heavy_law(rng, kind)
            found.append((tf.fit(law.draw(rng, round(laws.between(rng, 2000, 30_000)))), law.alpha))
    return found


def test_errors_are_as_large_as_the_standard_errors_say(fits):
    # Clipped at 2, so that the few laws that settle only beyond the data do not decide.
    squares = np.minimum([standardised_error(*fit) ** 2 for fit in fits], 4)
    normal = stats.chi2(3).cdf(4) + 4 * stats.chi2(1).sf(4)
    # Five standard errors. A variance 0.7 times as large adds 0.23, and 1.5 times takes off 0.24.
    assert squares.mean() == pytest.approx(normal, abs=0.125)


@pytest.mark.parametrize(
    ("level", "least", "most"), [(0.5, 0.48, 0.58), (0.8, 0.765, 0.835), (0.95, 0.89, 0.94)]
)
def test_coverage_over_random_laws(fits, level, least, most):
    # Each range is about four standard errors either way. The errors have heavier tails than a
    # normal law's, so 0.5 covers a little more, and 0.95 the 89% to 94% of docs/accuracy.md.
    assert least < np.mean([covers(*fit, level) for fit in fits]) < most


def test_alpha_is_too_high_as_often_as_too_low(fits):
    errors = np.array([standardised_error(*fit) for fit in fits])
    # The median has a standard error of 0.03, and each share one of 0.7%.
    assert np.median(errors) == pytest.approx(0, abs=0.15)
    for side in (-1, 1):
        assert np.mean(side * errors > stats.norm.ppf(0.9)) == pytest.approx(0.1, abs=0.04)


@pytest.mark.parametrize(
    ("alpha", "draw", "spread", "least"),
    [
        (1.5, lambda rng: 1 + rng.pareto(1.5, 20_000), 0.70, 0.95),
        (2.0, lambda rng: rng.f(5, 4, 20_000), 1.07, 0.88),
        (2.0, lambda rng: rng.standard_t(2, 20_000), 0.71, 0.95),
        (1.5, lambda rng: rng.zipf(2.5, 20_000), 0.67, 0.95),
    ],
    ids=["Pareto", "F", "Student", "Zipf"],
)
def test_textbook_laws(alpha, draw, spread, least):
    rng = np.random.default_rng(0)
    results = [tf.fit(draw(rng)) for _ in range(300)]
    # The interval allows for bends that a given law may lack, so no one law has a `spread` of 1.
    # These come from 1,000 other samples, and the difference has a standard error of 5%.
    errors = np.array([standardised_error(result, alpha) for result in results])
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(spread, rel=0.15)
    assert np.mean([covers(result, alpha) for result in results]) >= least
    # The width that Hill has at k = 150.
    assert np.median([result.stderr for result in results]) < alpha / np.sqrt(150)


def test_a_tail_that_is_still_bending_gets_a_wider_interval():
    # Sums of heavy terms settle slowly, and the terms that the models leave out then matter most.
    rng = np.random.default_rng(0)
    results = [tf.fit(laws.pareto(rng, (8, 20_000), 1.2).sum(axis=0)) for _ in range(60)]
    error = np.sqrt(np.mean([np.log(result.alpha / 1.2) ** 2 for result in results]))
    # The error is mostly bias, so 60 samples fix it to 5%. Without those terms the ratio is 0.73.
    stated = np.median([result.stderr / result.alpha for result in results])
    assert stated == pytest.approx(error, rel=0.15)
