"""The twin searches afresh from every cut, and takes the likelihoods from SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from tailfast._kernels.peaks import find_peaks


def slow_clusters(levels, ranks, variances, last_rank, certain):
    counts, widths = np.diff(ranks), np.maximum(-np.diff(np.log(levels)), 1e-12)
    stop = min(np.searchsorted(ranks, last_rank), ranks.size - 2)

    def density(run):
        return counts[run].sum() / widths[run].sum()

    peaks, taken = [], stop
    for end in range(stop - 1, 0, -1):
        valley = min((slice(i, i + 2) for i in range(end, stop)), key=density)
        sparse = np.flatnonzero(counts[:end] / widths[:end] <= 3 * density(valley))
        top = sparse[-1] + 1 if sparse.size else 0
        if top == end or end >= taken:
            continue
        taken, runs = top, [slice(top, end), valley]
        shapes = np.array([np.sum(1 / variances[run]) for run in runs])
        means = np.array([1 / density(run) for run in runs])
        apart, pooled = (
            stats.gamma.logpdf(means, shapes, scale=mean / shapes).sum()
            for mean in (means, np.average(means, weights=shapes))
        )
        if apart - pooled > certain:
            peaks.append((apart - pooled, top, end))
    return peaks


@pytest.mark.parametrize("size", [1, 2, 3, 5, 40, 200])
@pytest.mark.parametrize("share", [0, 0.1, 2])
def test_clusters_match_twin(size, share):
    rng, found = np.random.default_rng(size), 0
    for _ in range(10 if size < 200 else 2):
        ranks = np.cumsum(np.ceil(3 * 1.1 ** np.arange(size)))
        levels = np.exp(-np.cumsum(rng.lognormal(-2, 1.2, size) * (rng.random(size) > 0.03)))
        arguments = (
            levels,
            ranks,
            rng.uniform(1, 2, size - 1) / np.diff(ranks),
            share * ranks[-1],
            2,
        )
        expected = slow_clusters(*arguments)
        assert_allclose(find_peaks(*arguments), expected, rtol=1e-7)
        found += len(expected)
    assert found or size < 40 or not share


@pytest.mark.parametrize("sizes", [(0, 0, 0), (5, 4, 4), (5, 5, 5), (201, 201, 200)])
def test_wrong_lengths_are_refused(sizes):
    with pytest.raises(ValueError, match="at most 200 cuts"):
        find_peaks(*map(np.ones, sizes), 1, 1)
