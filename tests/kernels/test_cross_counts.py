"""Contingency tables. Their twin is `np.add.at`."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tailfast._kernels.cross_counts import cross_count


@pytest.mark.parametrize("size", [0, 1, 1000])
@pytest.mark.parametrize("width", [1, 7])
@pytest.mark.parametrize("first_type", [np.uint8, np.int32])
@pytest.mark.parametrize("second_type", [np.uint8, np.int32])
def test_rows_are_added_to_their_cells(size, width, first_type, second_type):
    rng = np.random.default_rng(0)
    firsts, seconds = rng.integers(0, 12, size, first_type), rng.integers(0, 7, size, second_type)
    classes, expected = rng.integers(0, 3, size, np.uint8), np.ones((12, width, 3), np.int64)
    cross_count(firsts, seconds, classes, table := np.ones((10, width, 3), np.int64))
    np.add.at(expected, (firsts, seconds % width, classes), 1)
    assert_array_equal(table, expected[:10])


def test_nothing_is_written_outside_the_table():
    codes, memory = (
        np.array([-1, -(2**31), 2**31 - 1, 99], np.int32),
        np.zeros((99, 2, 2), np.int64),
    )
    zeros = np.zeros(4, np.uint8)
    for columns in (codes, zeros, zeros), (zeros, codes, zeros), (zeros, zeros, zeros + 99):
        cross_count(*columns, memory[1:3])
    assert not memory.any()


def test_shapes_that_do_not_fit_are_refused():
    zeros = np.zeros(4, np.uint8)
    with pytest.raises(ValueError, match="differ in length"):
        cross_count(zeros, zeros[1:], zeros, np.zeros((1, 1, 1), np.int64))
    with pytest.raises(ValueError, match="no cells"):
        cross_count(zeros, zeros, zeros, np.zeros((1, 0, 1), np.int64))
