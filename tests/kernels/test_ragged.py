"""The kernels that take many rows at once, against their twins on each row."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tailfast._kernels.curvature import minimise
from tailfast._kernels.matrix_tops import row_tops
from tailfast._kernels.moments import moment_estimates, rank_size_lines
from tailfast._kernels.searches import Plot, linearity_search
from tailfast._kernels.spacings import count_ties, row_spacings, row_sums
from tailfast._summaries.ragged import Ragged, spacings_of
from tests.kernels import paper_twins, twins
from tests.support import pareto

ROWS = [np.sort(pareto(n, seed=n).round(2))[::-1] for n in (7, 513, 40, 1100)]
SIZES = np.array([row.size for row in ROWS])
# With a gap after each row, and the rows in another order than they lie in.
TOPS = Ragged(
    np.concatenate([np.r_[row, np.nan] for row in ROWS[::-1]]),
    (SIZES[::-1] + 1).cumsum()[::-1] - SIZES - 1,
    SIZES,
)


@pytest.mark.parametrize("dtype", ["f8", "f4", "i8"])
@pytest.mark.parametrize("n", [0, 1, 31, 32, 33, 500, 1025, 4096, 4097])
def test_row_tops(instruction_set, n, dtype):
    rows = [twins.pattern(name, n) for name in twins.PATTERNS if name != "specials"]
    rows = [np.clip(np.random.default_rng(0).permutation(row), -1e18, 1e18) for row in rows] + rows
    matrix = np.clip(np.array([*rows, np.zeros(n)]), -1e18, 1e18).astype(dtype)
    if dtype != "i8":
        matrix[1, ::3], matrix[2, :1], matrix[3, -1:] = np.nan, np.inf, -np.inf
    for depth in 1, 33, 101, 129, 300, 2**63 - 1:
        tops, sizes, nan_counts = row_tops(matrix, depth)
        assert_array_equal(nan_counts, np.isnan(matrix).sum(axis=1))
        for row, top, size in zip(matrix.astype("f8"), tops, sizes, strict=True):
            expected = [] if np.isinf(row).any() else twins.top_values(row, depth)
            assert_array_equal(top[:size], expected)


def test_spacings_sums_and_ties():
    spacings, sums, ties = spacings_of(TOPS), row_sums(TOPS), count_ties(TOPS)
    for number, top in enumerate(ROWS):
        assert_allclose(spacings.row(number), paper_twins.spacings_of(top), atol=1e-11)
        assert sums[number] == pytest.approx(np.log(top / top[-1]).sum(), rel=1e-13)
        assert ties[:, number].tolist() == [np.unique(top).size, (top > top[-1]).sum()]


def test_moment_estimates():
    assert_allclose(moment_estimates(TOPS), list(map(paper_twins.moment_xi, ROWS)), rtol=1e-11)


@pytest.mark.parametrize("dual", [False, True])
def test_rank_size_lines(dual):
    log_ranks = np.log(np.arange(SIZES.max()) + 0.5)
    expected = [paper_twins.rank_size_line(top, log_ranks[: top.size], dual) for top in ROWS]
    assert_allclose(rank_size_lines(spacings_of(TOPS), log_ranks, dual).T, expected, atol=1e-11)


KERNELS = [
    row_spacings,
    row_sums,
    count_ties,
    moment_estimates,
    lambda rows: rank_size_lines(rows, np.ones(99), False),
    lambda rows: minimise(rows, False, False, np.zeros(1)),
    lambda rows: linearity_search(rows, np.array([3]), Plot.SUM, float, np.empty(9)),
]


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(
    ("starts", "sizes"), [([-1], [5]), ([5], [5]), ([0], [-1]), ([2**63 - 1], [5]), ([0], [5, 4])]
)
def test_rows_outside_the_values_are_refused(kernel, starts, sizes):
    with pytest.raises(ValueError, match=r"within the values|differ in length"):
        kernel(Ragged(np.arange(9.0, 0, -1), np.array(starts), np.array(sizes)))
