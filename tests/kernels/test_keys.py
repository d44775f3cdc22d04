"""The tables that number keys. Their twin is a dict."""

from itertools import pairwise

import numpy as np
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from tailfast._kernels.keys import IntegerKeys, join_codes, recode, split_pairs
from tailfast._kernels.panes import find_panes
from tailfast._kernels.text_keys import TextKeys
from tailfast._kernels.texts import ArrowTexts, FixedTexts


def twin(keys):
    numbers = {}
    codes = [numbers.setdefault(key, len(numbers)) for key in keys]
    return codes, np.unique(codes, return_index=True)[1].tolist()


def numbered(table, rows):
    """Number a third of the rows at a time, so that both steps meet old and new keys."""
    size, firsts = len(rows), []
    codes = np.full(size, 77, np.int32)
    for start, stop in [(size * i // 3, size * (i + 1) // 3) for i in range(3)]:
        assert table.find(rows, codes, start, stop) == (codes[start:stop] == -1).any()
        firsts += table.enter(rows, codes, start, stop).tolist()
    again = np.empty_like(codes)
    assert not table.find(rows, again, 0, size)
    assert_array_equal(again, codes)
    assert len(table) == len(firsts)
    return codes.tolist(), firsts


@pytest.mark.parametrize("spread", [1, 2**32, -(2**48)])
@pytest.mark.parametrize("size", [0, 1, 40_000])
def test_integers_are_numbered_as_they_appear(size, spread):
    keys, table = np.random.default_rng(0).integers(-9000, 9000, size) * spread, IntegerKeys()
    codes, firsts = numbered(table, keys)
    assert (codes, firsts) == twin(keys.tolist())
    assert_array_equal(table.keys(), keys[firsts])


@pytest.mark.parametrize("most", [100, 2047, 2048, 2049, 40_000])
def test_small_keys_are_numbered_alike_as_the_table_grows_past_them(most):
    rng = np.random.default_rng(most)
    keys = np.r_[most, rng.integers(0, most + 1, 30_000), [most, 0] * 100]
    assert numbered(IntegerKeys(), keys) == twin(keys.tolist())


def test_one_other_key_is_seen_anywhere_in_a_run():
    keys = np.where(np.eye(192, dtype=bool), -1, 5).ravel()
    assert numbered(IntegerKeys(), keys) == twin(keys.tolist())


def near_misses():
    """Texts that differ from others in one byte, or only in their length."""
    texts = ["a" * n for n in range(70)] + ["\0" * n for n in range(20)] + ["é", "日本語", None]
    texts += ["a" * i + c + "a" * (n - i - 1) for n in range(70) for i in range(n) for c in "bc"]
    return [texts[i] for i in np.random.default_rng(0).integers(0, len(texts), 20_000)]


TEXTS = near_misses()


@pytest.mark.parametrize("kind", [pa.string(), pa.large_string(), pa.string_view(), "Polars"])
@pytest.mark.parametrize("cuts", [[0, 20_000], [3, 3, 1001, 1002, 9000, 19_995], [5, 5]])
def test_arrow_strings_are_numbered_as_they_appear(kind, cuts):
    whole = pl.Series(TEXTS) if kind == "Polars" else pa.array(TEXTS, kind)
    chunks = [whole[start:stop] for start, stop in pairwise(cuts)]
    column = pl.concat(chunks, rechunk=False) if kind == "Polars" else pa.chunked_array(chunks)
    rows = ArrowTexts(column)
    del whole, chunks, column
    assert numbered(TextKeys(), rows) == twin(TEXTS[cuts[0] : cuts[-1]])


@pytest.mark.parametrize("dtype", ["U1", "U3", ">U70", "S1", "S3", "S17", "S70"])
@pytest.mark.parametrize("step", [1, -3])
def test_numpy_strings_are_numbered_as_they_appear(dtype, step):
    keys = np.array([text for text in TEXTS if text and text.isascii()], dtype)[::step]
    assert numbered(TextKeys(), FixedTexts(keys)) == twin(keys.tolist())


def test_a_table_gives_its_texts_back():
    texts = ["".join(chr(40 + (7 * i + n) % 80) for i in range(n)) for n in range(40)] + TEXTS
    table = TextKeys()
    assert table.code_of_missing() == -1
    codes, firsts = numbered(table, ArrowTexts(pa.chunked_array([texts])))
    assert table.keys() == [None if texts[i] is None else texts[i].encode() for i in firsts]
    assert table.code_of_missing() == codes[texts.index(None)]


def test_pairs_of_codes_are_joined_and_split_again():
    edges = np.r_[0:30, 2**30 - 30 : 2**30 + 1, 94_906_260:94_906_270].astype(np.int32)
    codes = np.array(np.meshgrid(edges, edges)).reshape(2, -1)
    pairs = join_codes(*codes)
    assert_array_equal(split_pairs(pairs), codes)
    assert sorted(pairs[codes.max(axis=0) < 30]) == list(range(900))
    with pytest.raises(IndexError):
        join_codes(edges, edges[1:])


def test_objects_get_the_codes_of_their_utf8():
    keys = np.array([*TEXTS, None, float("nan")], object)[::-1]
    table, codes = TextKeys(), np.empty(keys.size, np.int32)
    firsts = table.enter_objects(keys, codes)
    texts = [None, None, *TEXTS[::-1]]
    assert (codes.tolist(), firsts.tolist()) == twin(texts)
    assert not table.find(ArrowTexts(pa.chunked_array([texts])), codes, 0, keys.size)
    assert codes.tolist() == twin(texts)[0]


@pytest.mark.parametrize("other", [1, 1.5, b"a", "\ud800", np.str_("a")], ids=ascii)
def test_other_objects_are_left_to_python(other):
    keys = np.array(["a", other], object)
    assert TextKeys().enter_objects(keys, np.empty(2, np.int32)) is None


@pytest.mark.parametrize(
    ("kind", "numbers"),
    [
        (pa.string(), [0, 99, 2]),
        (pa.string(), [0, -1, 2]),
        (pa.string_view(), [0, 0, 0, 0, 13, 0, 0, 4]),
        (pa.string_view(), [0, 0, 0, 0, 13, 0, 1, 0]),
    ],
)
def test_a_damaged_arrow_column_is_refused(kind, numbers):
    places, text = np.zeros(len(numbers), np.int32), pa.py_buffer(b"x" * 16)
    column = pa.chunked_array([pa.Array.from_buffers(kind, 2, [None, pa.py_buffer(places), text])])
    places[:] = numbers
    with pytest.raises(ValueError, match="damaged"):
        TextKeys().find(ArrowTexts(column), np.empty(2, np.int32), 0, 2)


def test_rows_and_codes_that_do_not_exist_are_refused():
    codes = np.array([0, 2], np.int32)
    for table, rows in [
        (IntegerKeys(), np.arange(3)),
        (TextKeys(), FixedTexts(np.array([*"abc"]))),
    ]:
        for step in (table.find, table.enter):
            with pytest.raises(IndexError):
                step(rows, codes, 0, 3)
    with pytest.raises(IndexError):
        recode(codes, np.zeros(2, np.int32))
    with pytest.raises(TypeError, match="strings"):
        ArrowTexts(pa.chunked_array([[1]]))
    with pytest.raises(ValueError, match="objects"):
        TextKeys().enter_objects(np.arange(2), codes)


@pytest.mark.parametrize(("step", "remainder"), [(1, 0), (7, 0), (7, 1), (7, 6), (2**61, 5)])
@pytest.mark.parametrize("order", [np.sort, np.flip, np.random.default_rng(0).permutation])
def test_panes_match_floor_division(step, remainder, order):
    times = order(np.r_[-(2**60), np.arange(-50, 50).repeat(2), 2**60]).copy()
    panes = np.empty_like(times)
    assert find_panes(times, step, remainder, panes) == (-(2**60), 2**60)
    assert_array_equal(panes, 2 * (times // step) + (times % step >= remainder))
