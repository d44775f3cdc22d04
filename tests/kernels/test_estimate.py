import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest

import tailfast as tf
from tailfast._fit.assembly import estimate_of
from tailfast._fit.estimate import ESTIMATE
from tailfast._fit.priors import PRIORS
from tailfast._kernels.estimate import Diagnosis, estimate_rows
from tailfast._summaries.grouped import SurvivalCurves
from tailfast._summaries.source import Source
from tailfast._summaries.survival import survival_of
from tests.kernels.fit_twin.estimate import slow_estimate
from tests.safety.isolation import run_alone
from tests.shapes import shapes
from tests.support import pareto

SIZES = 15, 40, 300, 3000, 30_000


def sampled(x):
    chances = np.minimum(0.05 + abs(x) / np.quantile(abs(x), 0.99), 1)
    return Source(x, sample_weight=np.random.default_rng(0).uniform(0.5, 1, x.size) / chances)


WAYS = {
    "plain": (Source, 1, 1),
    "near zero": (lambda x: Source(np.maximum(x, 0), "near-zero"), 1, 1),
    "weighted": (sampled, 1, 1),
    "lumpy": (Source, 2.5, 1),
    "bursty": (Source, 7, 0.4),
}


@cache
def curves(way):
    read, dispersion, _ = WAYS[way]
    return {
        (name, n): survival_of(read(x), takes_weights=True)._replace(dispersion=dispersion)
        for n in SIZES
        for name, x in shapes(n).items()
        if np.ptp(x)
    }


def assert_matches_twin(survival, share=1, label=None):
    found, expected = estimate_of(survival, share), slow_estimate(survival, share)
    assert found.is_refusal == (expected is None), label
    if expected is not None:
        # Only rounding differs, though the twin never gives up the search for truncated values.
        numbers = {name: float(value) for name, value in expected._asdict().items()}
        assert found._asdict() == pytest.approx(numbers, rel=1e-6, nan_ok=True), label


@pytest.mark.parametrize("way", WAYS)
def test_the_estimate_matches_its_twin(way):
    for label, survival in curves(way).items():
        assert_matches_twin(survival, WAYS[way][2], label)


@pytest.mark.parametrize("count", [5, 6])
def test_only_several_values_at_a_limit_count_as_truncated(count):
    x = np.sort(1 / pareto(1000))
    x[:count] = 0
    assert_matches_twin(survival_of(Source(x, "near-zero")))


def test_a_sample_that_is_too_lumpy_to_cut_counts_as_less_lumpy():
    x = np.repeat(pareto(20, 1.5, 1), np.random.default_rng(1).integers(1, 60, 20))
    assert estimate_of(survival_of(Source(x))).is_overdispersed
    assert_matches_twin(survival_of(Source(x)))


def test_many_whole_numbers_match_the_twin():
    values, counts = np.unique(np.floor(pareto(600_000)), return_counts=True)
    assert_matches_twin(survival_of(Source(values, counts=counts)))


@pytest.mark.parametrize("last", [8, 30, 1000, np.inf])
def test_buckets_match_the_twin(last):
    edges = np.r_[np.geomspace(1, 7, 25), last]
    counts = np.histogram(np.minimum(pareto(50_000), last), edges)[0]
    assert_matches_twin(survival_of(Source(tf.Histogram(edges, counts))))


def test_those_samples_reach_every_finding_and_note():
    found = [estimate_of(s, WAYS[way][2]) for way in WAYS for s in curves(way).values()]
    assert set(Diagnosis) - {e.diagnosis for e in found} <= {
        Diagnosis.TOO_UNEVEN,
        Diagnosis.TOO_WILD,
    }
    for field in "sentinel_bins", "outlier_bins", "is_filled", "truncated", "is_overdispersed":
        assert sum(bool(getattr(e, field)) for e in found) >= 3, field


@cache
def first_answers():
    return answers()


def answers():
    results = [tf.fit(x) for x in shapes(3000).values() if np.unique(x).size > 9]
    return [(r.alpha, r.stderr, r.quantile(0.9999), r.quantile_interval(0.9999)) for r in results]


def test_every_instruction_set_gives_the_same_bits(instruction_set):
    assert answers() == first_answers()


def answer_on_a_small_stack():
    threading.stack_size(1 << 20)  # Room for the sanitizers and for builds without optimisation.
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(answers).result() == answers()


def test_a_fit_runs_in_a_megabyte_of_stack():
    run_alone(answer_on_a_small_stack)


@pytest.mark.parametrize(
    ("starts", "rows", "message"),
    [([0, 4], 1, "starts must rise"), ([2, 1], 1, "starts must rise"), ([0, 3], 2, "a place for")],
)
def test_rows_that_do_not_fit_their_bins_are_refused(starts, rows, message):
    lows, survival = np.array([3.0, 2, 1]), curves("plain")["Pareto", 15]
    bins = SurvivalCurves(lows, lows, np.arange(1, 4), np.array(starts), np.array([3]), None)
    with pytest.raises(ValueError, match=message):
        estimate_rows(PRIORS, bins, survival.orientation, np.empty(rows, ESTIMATE))
