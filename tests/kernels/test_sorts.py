"""The sorts of float32 and of whole numbers. Their twin is NumPy's sort."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from tailfast._base.orientation import Orientation
from tailfast._data.sample import Sample
from tailfast._kernels.float_sort import FloatSorter
from tailfast._kernels.passes import TopValues, scan
from tailfast._kernels.whole_sort import count_whole, write_whole
from tailfast._summaries.reduction import reduce_sample
from tests.kernels import twins

ONE = 0x3F800000


def float_bits(name):
    rng = np.random.default_rng(0)
    edges = [0, 1, 2**16, 2**16 + 1, 2**31, 0x7F800000, 0x7F800001, 0x7FC00000, 2**32 - 1]
    return {
        "none": lambda: np.array([0]),
        "any": lambda: np.r_[rng.integers(0, 2**32, 20_000), edges],
        "sparse": lambda: ONE + rng.integers(0, 3 * 2**16, 3 * 2**15 - 5),
        "dense": lambda: ONE + rng.integers(0, 2**16 + 2, 200_003),
        "tied": lambda: ONE + rng.zipf(1.2, 70_001) % 2**16,
        "eights": lambda: ONE + 1 + 8 * np.arange(8192).repeat(np.arange(8192) % 4 + 6),
    }[name]().astype(np.uint32)


@pytest.mark.parametrize("name", ["none", "any", "sparse", "dense", "tied", "eights"])
@pytest.mark.parametrize("parts", [1, 3])
def test_floats_come_out_as_numpy_sorts_them(name, parts):
    x, sorter = float_bits(name).view(np.float32), FloatSorter(parts)
    shares = list(enumerate(np.array_split(x, parts)))
    for part, values in shares:
        sorter.count(part, values)
    out = sorter.allocate()
    for part, values in shares:
        sorter.scatter(part, values)
    for part in range(parts):
        sorter.finish(part, x.size)
    assert_array_equal(out, np.sort(x[x > 0])[::-1])


@pytest.mark.parametrize("later", [[1, 2], [1, 2, 3] * 99, [1, 2, -3], [1, 2, 1e30]])
def test_floats_that_change_between_the_reads_are_refused(later):
    sorter = FloatSorter(1)
    sorter.count(0, np.array([1, 2, 3], np.float32))
    sorter.allocate()
    sorter.scatter(0, np.array(later, np.float32))
    with pytest.raises(ValueError, match="changed"):
        sorter.finish(0, 3)


@pytest.mark.parametrize("limit", [1, 9, 40_000])
def test_whole_numbers_are_counted_and_written(limit):
    x = np.r_[np.random.default_rng(0).integers(-2, limit + 3, 2051), -(2**63), 2**63 - 1]
    counts = np.zeros(limit + 2, np.int64)
    count_whole(x, counts)
    assert_array_equal(counts, np.bincount(x.clip(0, limit + 1)))
    expected = np.sort(x[(x > 0) & (x <= limit)])[::-1]
    for start, stop in [(0, expected.size), (7, 300), (5, 5)]:
        write_whole(counts[1:-1], start, out := np.zeros(stop - start))
        assert_array_equal(out, expected[start:stop])


@pytest.mark.parametrize(
    ("dtype", "tail"), [("f4", "upper"), ("i8", "upper"), ("i4", "abs"), ("i8", "near-zero")]
)
@pytest.mark.parametrize(("share", "threads"), [(1, 1), (0.3, 2)])
def test_each_type_finds_its_sort(dtype, tail, share, threads):
    x = (30 * np.random.default_rng(0).pareto(0.9, 540_000)).clip(max=1e9).astype(dtype)
    x += 1 if tail == "near-zero" else -3
    orientation, depth = Orientation.of(tail, None), int(share * x.size)
    oriented = x.astype(np.float64)
    orientation.apply(oriented)
    found = reduce_sample(Sample(x, orientation, None, "raise", threads=threads), depth)
    assert (found.n, found.lowest) == (x.size, oriented.min())
    assert_array_equal(found.top.values, twins.top_values(oriented, depth))


@pytest.mark.parametrize("depth", [100_000, 300_000])
@pytest.mark.parametrize("first", [1.5, np.nan])
def test_floats_tell_their_size_and_lowest_value(first, depth):
    x = np.r_[first, 1 + np.random.default_rng(0).random(270_000)].astype(np.float32)
    found = reduce_sample(Sample(x, Orientation.of("upper", None), None, "omit"), depth)
    assert (found.n, found.lowest) == (x.size - np.isnan(first), np.nanmin(x))


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("is_tied", [False, True])
def test_every_length_around_the_sorting_network(is_tied):
    rng = np.random.default_rng(0)
    for n in [*range(90, 300), *(size + step for size in (512, 1024, 2048) for step in (-1, 0, 1))]:
        x = np.r_[np.inf, 5e-324, rng.lognormal(0, 100, n - 2)]
        x = rng.choice(x[:9], n) if is_tied else rng.permutation(x)
        scan(x, top := TopValues(n))
        assert_array_equal(top.take(), np.sort(x)[::-1])
