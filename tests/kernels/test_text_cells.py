"""The kernels that cut text, against Python's own ways."""

import csv
import re

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tailfast._io.arrow.cells import texts
from tailfast._io.arrow.strings import as_numbers, columns_of, unusual_after
from tailfast._io.formats.logs.patterns import lines_of
from tailfast._io.streams.text import Chunk
from tailfast._kernels import text_cells
from tests.seeded import seeded


def chunk_of(lines):
    return Chunk("".join(line + "\n" for line in lines).encode(), 1, len(lines), is_last=False)


def joined(pieces, most):
    return st.lists(st.sampled_from(pieces), max_size=most).map("".join)


@seeded(50)
@given(lines=st.lists(joined(["a", "é", " ", "x" * 70], 4), max_size=9))
def test_lines(lines):
    assert lines_of(chunk_of(lines)).to_pylist() == lines


@pytest.mark.parametrize("has_quotes", [False, True])
@seeded(100)
@given(data=st.data(), width=st.integers(1, 4))
def test_regular_rows_are_cut_as_the_csv_module_does(data, width, has_quotes):
    cell = joined(["1", "é", " ", "x" * 15], 3)
    if has_quotes:
        cell |= joined(["a", ","], 3).map('"{}"'.format)
    rows = st.lists(st.lists(cell, min_size=width, max_size=width), min_size=1, max_size=12)
    lines = list(map(",".join, data.draw(rows)))
    columns = columns_of(chunk_of(lines), ",", width, range(width), has_quotes=True)
    expected = [row or [""] for row in csv.reader(lines)]
    assert [columns[i].to_pylist() for i in range(width)] == list(
        map(list, zip(*expected, strict=True))
    )


@seeded(300)
@given(lines=st.lists(joined([*'",,a', '"a"'], 5), min_size=1, max_size=2))
def test_other_rows_are_cut_so_too_or_refused(lines):
    if columns := columns_of(chunk_of(lines), ",", 2, [1], has_quotes=True):
        rows = list(csv.reader(line + "\n" for line in lines))
        assert [len(row) for row in rows] == [2] * len(lines)
        assert columns[1].to_pylist() == [row[1] for row in rows]


@pytest.mark.parametrize(
    "lines", [["a,b,c", "d"], ["a,b", ""], ['a,"b""c"'], ["," * 999]], ids=range(4)
)
def test_what_is_not_simple_is_refused(lines):
    assert columns_of(chunk_of(lines), ",", 2, [1], has_quotes=True) is None


@pytest.mark.parametrize("before", ["status=", '" '])
@seeded(100)
@given(data=st.data())
def test_unusual_statuses(data, before):
    pieces = [before, before, "200", "503", "499", "404", "101", "0", "0.1", "-1", "s=", "x" * 30]
    lines = [f"{line} ms" for line in data.draw(st.lists(joined(pieces, 6), max_size=12))]
    unusual = r"5|49|101|0[^.]|-1" + "|[\"']" * before.endswith("=")
    expected = [bool(re.search(f"{before}(?:{unusual})", line)) for line in lines[:-1]]
    # The last line is always looked at.
    assert unusual_after(texts(lines), before).tolist() == expected + [True] * bool(lines)


@seeded(300)
@given(cells=st.lists(joined([*"0179.", "123456", "-", "e"], 5), min_size=1, max_size=3))
def test_decimals_are_pythons_floats(cells):
    try:
        expected = [float(cell) if cell else None for cell in cells]
    except ValueError:
        with pytest.raises(pa.ArrowInvalid):
            as_numbers(texts(cells), pa.float64())
    else:
        assert as_numbers(texts(cells), pa.float64()).to_pylist() == expected


def test_decimals_are_rounded_correctly_and_are_no_whole_numbers():
    rng = np.random.default_rng(0)
    cells = [f"{x:.{12 - i % 13}f}" for i, x in enumerate(rng.uniform(0, 99, 20_000))]
    assert as_numbers(texts(cells), pa.float64()).to_pylist() == list(map(float, cells))
    with pytest.raises(pa.ArrowInvalid):
        as_numbers(texts(["1.234"]), pa.int64())


def test_ends_that_lie_outside_the_text_are_refused():
    offsets, out = np.empty(3, np.int32), np.empty(4, np.uint8)
    for ends in [1, 99], [3, 1], [-5, 1]:
        assert not text_cells.copy_column(b"a\nb\n", np.int32(ends), 0, 1, True, offsets, out)
    with pytest.raises(ValueError, match="long enough"):
        text_cells.copy_column(b"a\nb\n", np.int32([1]), 0, 1, True, offsets, out)
