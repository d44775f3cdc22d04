import datetime
import decimal
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import tailfast as tf
from tests.support import pareto, slow_hill

# Small whole numbers, which every type holds exactly, and more than one block of them.
X = np.minimum(np.floor(pareto(70_000, 2.5)), 127)
GAPS = np.arange(X.size) % 7 == 0
MS = X.astype("timedelta64[ms]") * 1000


def unaligned(x):
    return np.frombuffer(b"\0" + x.tobytes(), offset=1)


FORMS = {
    **{np.dtype(code).name: lambda code=code: X.astype(code) for code in "efdgbBhHiIlLqQ"},
    "strided": lambda: np.repeat(X, 3)[::3],
    "backwards": lambda: X[::-1],
    "byte-swapped": lambda: X.astype(">f8"),
    "byte-swapped integers": lambda: X.astype(">i4"),
    "read-only": lambda: np.frombuffer(X.tobytes()),
    "unaligned": lambda: unaligned(X),
    "list": X.tolist,
    "decimals": lambda: [decimal.Decimal(value) for value in X],
    "timedelta64": lambda: MS,
    "timedeltas": lambda: [datetime.timedelta(seconds=value) for value in X],
    "pandas": lambda: pd.Series(X, index=np.arange(X.size)[::-1]),
    "pandas index": lambda: pd.Index(X),
    "pandas nullable": lambda: pd.Series(X, dtype="Int32"),
    "pandas categorical": lambda: pd.Series(X, dtype="category"),
    "pandas timedelta": lambda: pd.Series(MS),
    "pandas on arrow": lambda: pd.Series(MS, dtype="duration[ms][pyarrow]"),
    "polars": lambda: pl.Series(X),
    "polars duration": lambda: pl.Series(MS),
    "polars chunks": lambda: pl.concat([pl.Series(X[:9]), pl.Series(X[9:])], rechunk=False),
    "arrow": lambda: pa.array(X),
    "arrow duration": lambda: pa.array(MS),
    "arrow chunks": lambda: pa.chunked_array(np.array_split(X, 5)),
}
WITH_GAPS = {
    "nan": lambda: np.where(GAPS, np.nan, X),
    "masked": lambda: np.ma.array(X.astype(int), mask=GAPS),
    "none": lambda: [None if gap else value for value, gap in zip(X, GAPS, strict=True)],
    "nat": lambda: np.where(GAPS, np.timedelta64("NaT", "ms"), MS),
    "pandas": lambda: pd.Series(X, dtype="Int64").mask(GAPS),
    "polars": lambda: pl.Series(pa.array(X.astype(int), mask=GAPS)),
    "arrow": lambda: pa.array(X.astype(int), mask=GAPS),
    "arrow duration": lambda: pa.chunked_array([pa.array(MS, mask=GAPS), []]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_results(form):
    x = FORMS[form]()
    assert tf.hill(x, 500).alpha == pytest.approx(slow_hill(X, 500), rel=1e-12)
    assert tf.hill(x, 500) == tf.hill(X, 500)
    assert tf.fit(x) == tf.fit(X)


@pytest.mark.parametrize("form", WITH_GAPS)
def test_missing_values_are_refused_or_omitted(form):
    x = WITH_GAPS[form]()
    with pytest.raises(ValueError, match=r"10,000 of the 70,000 values .* nan_policy='omit'"):
        tf.fit(x)
    assert tf.fit(x, nan_policy="omit") == tf.fit(X[~GAPS])
    assert tf.hill(x, 500, nan_policy="omit") == tf.hill(X[~GAPS], 500)


def test_memory_map(tmp_path):
    np.save(tmp_path / "x.npy", X)
    assert tf.fit(np.load(tmp_path / "x.npy", mmap_mode="r")) == tf.fit(X)


@pytest.mark.parametrize(
    "form", [lambda x: x[::2], lambda x: x.astype(">f4"), lambda x: x.astype("m8[s]"), pd.Series]
)
@pytest.mark.parametrize("tail", ["upper", "abs"])
def test_input_is_neither_copied_whole_nor_changed(form, tail):
    x = form(pareto(4_000_000))
    before = x.copy()
    tracemalloc.start()
    tf.fit(x, tail=tail)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < len(x)  # Less than one byte for each value.
    assert np.array_equal(x, before)


@pytest.mark.parametrize(
    ("x", "found"),
    [
        ("1 2 3", "text"),
        (["1", "2", "3"], "text"),
        ([1.0, None, "3"], "text: '3'"),
        (pd.Series(["1", "2"]), "text"),
        (pl.Series(["1", "2"]), "text"),
        (pa.array(["1", "2"]), "text"),
        ([True, False], "booleans"),
        ([1j, 2j], "complex"),
        (np.arange(3).astype("datetime64[s]"), "dates"),
        (np.arange(3).astype("timedelta64[M]"), "no length in seconds"),
        ({1: 5, 2: 3}, "counts="),
        (None, "not NoneType"),
        (3.5, "not float"),
    ],
)
def test_what_is_not_numbers_is_named(x, found):
    with pytest.raises(TypeError, match=found):
        tf.fit(x)


@pytest.mark.parametrize(
    "x",
    [np.ones((9, 2)), [[1, 2], [3, 4]], [[1, 2], [3]], np.ones((9, 1)), pa.table({"a": X, "b": X})],
)
def test_two_dimensions_are_refused(x):
    with pytest.raises(ValueError, match="one dimension"):
        tf.fit(x)
