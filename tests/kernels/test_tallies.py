"""The totals of groups. Their twins are `bincount` and `math.fsum`."""

import math

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tailfast._kernels.tallies import add_values, count_rows


@pytest.mark.parametrize("groups", [1, 7, 40_000])
@pytest.mark.parametrize("size", [0, 1, 256, 1000])
def test_rows_are_counted(size, groups):
    codes = np.random.default_rng(0).integers(0, groups, size, np.int32)
    counts = np.ones(groups, np.int64)
    count_rows(codes, counts)
    assert_array_equal(counts, 1 + np.bincount(codes, minlength=groups))


@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.int64])
def test_sums_are_rounded_once(dtype, instruction_set):
    rng = np.random.default_rng(0)
    codes, sums = rng.integers(0, 5, 3001, np.int32), np.zeros((5, 2))
    values = (rng.standard_cauchy(3001) * 10.0 ** rng.integers(0, 9, 3001)).astype(dtype)
    assert add_values(codes, values, sums) == 0
    assert sums.sum(axis=1).tolist() == [math.fsum(values[codes == i].tolist()) for i in range(5)]


def test_only_a_sum_that_took_no_value_keeps_its_negative_zero():
    sums = np.full((3, 2), -0.0)
    assert add_values(np.arange(3, dtype=np.int32), np.array([np.nan, -0.0, 0.0]), sums) == 1
    assert np.signbit(sums[:, 0]).tolist() == [True, False, False]


@pytest.mark.parametrize("code", [-1, 2])
def test_groups_that_do_not_exist_are_refused(code):
    codes = np.array([0, code], np.int32)
    with pytest.raises(IndexError):
        count_rows(codes, np.zeros(2, np.int64))
    with pytest.raises(IndexError):
        add_values(codes, np.ones(2), np.zeros((2, 2)))
    with pytest.raises(IndexError):
        add_values(codes[:1], np.ones(2), np.zeros((2, 2)))
