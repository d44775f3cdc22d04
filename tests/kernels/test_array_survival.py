import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tailfast._kernels.array_survival import array_survival
from tailfast._kernels.exceedances import clustering
from tailfast._kernels.passes import spread_positions
from tests.kernels import twins
from tests.support import pareto

DEPTH = 1025
SOUND = [name for name in twins.PATTERNS if name not in ("constant", "specials")]


def slow_large_values(x, highs, ranks):
    """The top 5%, or 1,023 values, by whole bins; and one more bin if that leaves too few."""
    wanted = min(0.05 * x.size, DEPTH - 2)
    index = np.count_nonzero(ranks[:-1] <= wanted)
    if index == 0 or ranks[index - 1] < wanted / 4:
        index = min(index + 1, ranks.size - 1)
    positions, size = np.flatnonzero(x > highs[index]), x.size
    if positions.size >= 2**16:
        size = min(positions[2**16 - 1] // 2**16 * 2**16 + 2**16, size)
    return positions[positions < size], x[positions[positions < size]], size


def assert_matches_twin(x):
    found, doubles = array_survival(x, DEPTH), x.astype(np.float64)
    bins = twins.survival_bins(doubles, DEPTH)
    for ours, theirs in zip(found, (*bins, *slow_large_values(doubles, *bins[1:])), strict=True):
        assert_array_equal(ours, theirs)


@pytest.mark.parametrize("name", SOUND)
def test_an_array_matches_its_twin(name, instruction_set):
    for n in (9, 1000, 1025, 1026, 2051, 4099, 10_002, 40_003):
        assert_matches_twin(twins.pattern(name, n))


@pytest.mark.parametrize("dtype", ["f4", "i8"])
def test_other_types_are_read_as_they_lie(dtype):
    for n in (700, 9001, 50_002):
        assert_matches_twin(twins.as_type(twins.pattern("signed", n), dtype))


@pytest.mark.parametrize("share", [0.0002, 0.002, 0.02, 0.3, 0.9])
def test_the_ties_of_a_timeout_are_located(share):
    x = pareto(400_003)
    assert_matches_twin(np.minimum(x, np.quantile(x, 1 - share)))


def test_a_probe_that_aims_too_high_is_survived():
    x = pareto(50_000)
    probed = np.empty(int(1.5 * np.cbrt(DEPTH * x.size)), np.int64)
    spread_positions(x.size, probed)
    x[probed] *= 1e6
    assert_matches_twin(x)
    x[probed] = 1e12  # Now it lets through just one value too few.
    others = np.setdiff1d(np.arange(x.size), probed)[: DEPTH - probed.size]
    x[others[1:]] *= 1e13
    x[others[0]] = 1e12 - 1
    assert_matches_twin(x)


@pytest.mark.parametrize("n", [0, 5, 3000, 50_001])
def test_what_needs_care_is_handed_back(n):
    for x in (np.full(n, 3.0), -pareto(n), pareto(n) * 1e-320):
        assert array_survival(x, DEPTH) is None
    for odd in (np.nan, np.inf, -np.inf):
        for place in (0, n // 2, n):
            assert array_survival(np.insert(pareto(n), place, odd), DEPTH) is None


@pytest.mark.parametrize("size", [0, 1, 2, 500])
def test_clustering_matches_its_twin(size):
    positions = np.random.default_rng(size).integers(1, 9, size).cumsum()
    length = int(positions.max(initial=0)) + 1
    close, chi_squared = clustering(positions, 4, length, 8)
    assert close == np.count_nonzero(np.diff(positions) <= 4)
    counts = np.bincount(positions * 8 // length, minlength=8)
    assert chi_squared == pytest.approx(((counts - size / 8) ** 2).sum() * 8 / max(size, 1))
