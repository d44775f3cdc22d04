"""A sketch keeps its unit, its failed values and its losses, and stores them as version 3."""

import copy
import datetime
import pickle
import re
import struct
import zlib
from pathlib import Path

import dask.array as da
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tailfast as tf
from tailfast._summaries import outcomes
from tailfast._summaries.pooling import pooled_sketch
from tailfast._summaries.sketch import failure_counts, failure_shares, knows_failures, successes_of
from tests.data.test_engines import FRAMES
from tests.seeded import seeded
from tests.summaries.test_stored import VERSION_1
from tests.support import ROOT, pareto

VERSION_3 = (Path(__file__).parent / "data" / "version-3.sketch").read_bytes()
X = pareto(5500)
FAILED = np.arange(X.size) % 11 == 5
VALUES = st.floats(allow_nan=False, allow_infinity=False) | st.floats(1, 1.05) | st.integers(0, 3)
WEIGHTS = st.sampled_from([0, 1, 1, 1, 0.1, 500]) | st.floats(0, allow_infinity=False)
ROWS = st.tuples(VALUES, st.integers(0, 3), WEIGHTS, st.sampled_from(["ok", "failed", "lost"]))


def sketch_of(x, k=1024, unit=None, **keywords):
    sketch = tf.Sketch(k, unit=unit)
    sketch.update(x, **keywords)
    return sketch


def plain(x, k=1024, **keywords):
    return sketch_of(x, k, **keywords).to_bytes()


def written(successes, failed=b"", lost=b"", unit=b"", known=1):
    """Follow version 3 of docs/sketch-format.md."""
    lengths = map(len, (unit, successes, failed, lost))
    header = b"\x89TFS\r\n\x1a\n" + struct.pack("<HHIQQQ", 3, known, *lengths)
    checked = (part + struct.pack("<I", zlib.crc32(part)) for part in (header, unit))
    return b"".join([*checked, successes, failed, lost])


def of_rows(rows, failures="keep"):
    x = [np.nan if end == "lost" else value for value, _, _, end in rows]
    counts, weights, ends = ([row[i] for row in rows] for i in (1, 2, 3))
    failed = [end != "ok" for end in ends]
    keywords = {"counts": counts, "sample_weight": weights, "failed": failed}
    return sketch_of(x, 3, "ms", **keywords, failures=failures)


@given(st.lists(st.lists(ROWS, max_size=12), min_size=1, max_size=3), st.booleans())
@seeded(100)
def test_any_split_gives_the_bytes_of_the_specification(pieces, is_slow):
    rows, policy = [row for piece in pieces for row in piece], "slow" if is_slow else "keep"
    parts = {"ok": [], "failed": [], "lost": []}
    for value, count, weight, end in rows:
        kind = "lost" if is_slow and end == "failed" else end
        parts[kind] += [(0 if kind == "lost" else value, weight)] * count * (weight > 0)
    stored = [
        plain([x for x, _ in part], 3, sample_weight=[w for _, w in part]) if part else b""
        for part in parts.values()
    ]
    expected = written(stored[0] or plain([], 3), *stored[1:], b"ms")
    assert of_rows(rows, policy).to_bytes() == expected
    assert sum(of_rows(piece, policy) for piece in pieces[::-1]).to_bytes() == expected
    assert tf.Sketch.from_bytes(expected).to_bytes() == expected


def test_the_documented_example():
    page = (ROOT / "docs" / "sketch-format.md").read_text().partition("## Version 3")[2]
    listed = bytes.fromhex("".join(re.findall(r"(?m)^(?:[0-9a-f]{2} )+", page)))
    sketch = sketch_of([0, 2, 3, 3], 1, "ms", n_failed=2)
    assert listed + plain([0, 2, 3, 3], 1) + plain([0, 0], 1) == sketch.to_bytes()


def test_a_version_3_file_is_read_for_good():
    x, weights = 1000 / np.arange(1, 501), np.resize([1, 10], 500)
    failed = np.arange(500) % 5 == 0
    sketch = tf.Sketch.from_bytes(VERSION_3)
    assert (sketch.n, sketch.k, sketch.unit, failure_counts(sketch)) == (500, 50, "ms", (100, 7))
    assert failure_shares(sketch) == (550 / 2757, 7 / 2757)
    again = sketch_of(x, 50, "ms", sample_weight=weights, failed=failed, n_failed=7)
    assert again.to_bytes() == VERSION_3


def test_only_a_unit_or_a_failure_needs_version_3():
    none = np.zeros(X.size, bool)
    assert plain(X, failed=none, n_failed=0) == plain(X)
    assert plain(X, failed=none, sample_weight=X) == plain(X, sample_weight=X)
    assert plain(X, failed=FAILED, n_failed=9, failures="drop") == plain(X[~FAILED])
    versions = [plain(X, **one)[8] for one in ({"unit": "s"}, {"n_failed": 1}, {"failed": FAILED})]
    assert versions == [3, 3, 3]


@pytest.mark.parametrize("weights", [None, pareto(X.size, seed=1)], ids=["plain", "weighted"])
def test_methods_see_the_successes_and_the_failed_values_together(weights):
    sketch = sketch_of(X, failed=FAILED, n_failed=40, sample_weight=weights)
    whole = sketch_of(X, sample_weight=weights)
    assert sketch.n == X.size
    assert tf.hill(sketch, 1000).alpha == tf.hill(whole, 1000).alpha
    assert tf.fit(sketch).alpha == tf.fit(whole).alpha
    weights = np.ones(X.size) if weights is None else weights
    expected = np.array([weights[FAILED].sum(), 40]) / (weights.sum() + 40)
    assert failure_shares(sketch) == pytest.approx(expected, rel=1e-9)
    assert successes_of(sketch).to_bytes() == plain(X[~FAILED], sample_weight=weights[~FAILED])


@pytest.mark.parametrize(
    ("failures", "n", "counts"),
    [("keep", 5500, (500, 3)), ("drop", 5000, (0, 0)), ("slow", 5000, (0, 503))],
)
def test_each_policy(failures, n, counts, monkeypatch):
    whole = sketch_of(X, failed=FAILED, n_failed=3, failures=failures)
    assert (whole.n, failure_counts(whole)) == (n, counts)
    monkeypatch.setattr(outcomes, "_BLOCK", 700)
    assert plain(X, failed=FAILED, n_failed=3, failures=failures) == whole.to_bytes()


def test_a_failure_with_no_value_is_a_loss_whatever_the_nan_policy():
    x, failed = [1, np.nan, np.inf, 0], [False, True, True, True]
    for policy in "raise", "omit":
        sketch = sketch_of(x, failed=failed, nan_policy=policy)
        assert (sketch.n, failure_counts(sketch)) == (2, (1, 2))
    with pytest.raises(ValueError, match="NaN or missing"):
        sketch_of(x, failed=[True, False, True, True])


def test_single_values_and_losses_alone():
    sketch = tf.Sketch()
    sketch.add(2.0)
    sketch.update(3.0, failed=True)
    sketch.update([], n_failed=2)
    assert sketch.to_bytes() == written(plain([2]), plain([3]), plain([0, 0]))
    assert failure_shares(tf.Sketch()) == (0, 0)


@pytest.mark.parametrize(
    "twin",
    [
        copy.copy,
        copy.deepcopy,
        lambda sketch: pickle.loads(pickle.dumps(sketch)),
        lambda sketch: tf.Sketch.from_bytes(sketch.to_bytes()),
        lambda sketch: tf.Sketch() + sketch,
        lambda sketch: pooled_sketch([sketch, tf.Sketch(50)]),
    ],
)
def test_all_is_kept_and_nothing_shared(twin):
    sketch = sketch_of(X, unit="ms", failed=FAILED, n_failed=3)
    other = twin(sketch)
    sketch.update(X, failed=FAILED)
    assert other.to_bytes() == plain(X, other.k, unit="ms", failed=FAILED, n_failed=3)
    assert knows_failures(twin(sketch_of(X, unit="ms", n_failed=0)))
    assert not knows_failures(twin(sketch_of(X, unit="ms")))


def test_that_none_failed_outlives_a_pickle_but_not_version_1():
    sketch = sketch_of(X, n_failed=0)
    assert knows_failures(pickle.loads(pickle.dumps(sketch)))
    assert not knows_failures(tf.Sketch.from_bytes(sketch.to_bytes()))


@pytest.mark.parametrize("engine", FRAMES)
def test_a_column_of_any_frame_names_the_failures(engine):
    x = np.resize(X, 80_000)
    failed = np.resize(FAILED, x.size)
    frame = FRAMES[engine](pa.table({"ms": x, "bad": failed}))
    assert plain(frame, column="ms", failed="bad") == written(plain(x[~failed]), plain(x[failed]))


def test_the_parts_travel_between_processes(monkeypatch):
    merge = outcomes.OutcomeReducer.merge  # Spark and a Dask cluster send them as pickles.
    monkeypatch.setattr(
        outcomes.OutcomeReducer, "merge", lambda a, b: merge(a, pickle.loads(pickle.dumps(b)))
    )
    keywords = {"failed": FAILED, "sample_weight": X, "unit": "ms"}
    assert plain(da.from_array(X, 500), **keywords) == plain(X, **keywords)


def test_masks_of_every_kind():
    expected = written(plain(X[~FAILED]), plain(X[FAILED]))
    masks = [FAILED.tolist(), FAILED * 1, FAILED * 1.0, FAILED.astype(object), pl.Series(FAILED)]
    masks += [pd.Series(FAILED, dtype="boolean"), pa.array(FAILED).dictionary_encode()]
    assert all(plain(X, failed=mask) == expected for mask in masks)
    assert plain(pd.Series(X), failed=pd.Series(FAILED)[::-1]) == expected  # Paired by label.
    assert plain(iter(np.split(X, 5)), failed=iter(np.split(FAILED, 5))) == expected
    assert plain(iter(X.tolist()), failed=iter(FAILED.tolist())) == expected
    assert plain(da.from_array(X, 500), failed=FAILED) == expected


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"failed": [200, 503, 200]}, "has 200 at position 0"),
        ({"failed": ["no", "yes", "no"]}, "has 'no' at position 0"),
        ({"failed": pl.Series([True, None, False])}, "has None at position 1"),
        ({"failed": pd.array([True, False, None])}, "at position 2"),
        ({"failed": np.ma.array([1, 0, 0], mask=[0, 1, 0])}, "has None at position 1"),
        ({"failed": [True]}, "x has 3 values but failed has 1"),
        ({"failed": 2}, "True or False for each value, not int"),
        ({"failed": "bad"}, "x is no frame"),
        ({"failed": [1, 0, 0], "sample_weight": [1, 1, -1]}, "negative at position 2"),
        ({"n_failed": -1}, "n_failed must be at least 0"),
        ({"n_failed": 0.5}, "n_failed must be an integer"),
        ({"n_failed": 2**63 - 4}, "cannot count more"),
        ({"failures": "omit"}, "not one of 'keep', 'drop', 'slow'"),
    ],
)
def test_a_refusal_changes_nothing(keywords, message):
    sketch = sketch_of([5.0])
    with pytest.raises((TypeError, ValueError), match=message):
        sketch.update([1, 2, 3], **keywords)
    assert (sketch.to_bytes(), knows_failures(sketch)) == (plain([5.0]), False)


def test_a_unit_has_one_spelling_and_is_fixed():
    names = ["seconds", "\N{MICRO SIGN}s", " ms ", "m", "W", "bytes", None]
    assert [tf.Sketch(unit=n).unit for n in names] == ["s", "us", "ms", "m", "W", "bytes", None]
    for unit in "", "a\nb", "x" * 65, "\udc80", 1000:
        with pytest.raises((TypeError, ValueError), match="unit must be"):
            tf.Sketch(unit=unit)
    with pytest.raises(AttributeError):
        tf.Sketch().unit = "ms"


def test_different_units_do_not_merge():
    total = sketch_of(X, unit="ms")
    with pytest.raises(ValueError, match=r"in s cannot merge into one in ms.*unit='ms'"):
        total.merge(sketch_of(X / 1000, unit="s"))
    assert total.to_bytes() == plain(X, unit="ms")


def test_a_sketch_with_no_unit_takes_the_others():
    old, new = tf.Sketch.from_bytes(VERSION_1), sketch_of(X, 50, "ms", failed=FAILED)
    assert (old + new).to_bytes() == (new + old).to_bytes()
    assert ((old + new).unit, (old + new).n, old.unit) == ("ms", old.n + X.size, None)


def test_durations_are_converted_to_the_unit():
    ms = np.arange(1, 2000)
    spans = ms.astype("m8[ms]")
    objects = [datetime.timedelta(milliseconds=one) for one in ms.tolist()]
    forms = [spans, objects, pd.Series(spans), pl.Series(spans), pa.array(spans), iter(objects)]
    forms += [iter([pd.DataFrame({"took": spans})]), duckdb.from_arrow(pa.table({"took": spans}))]
    for x in forms:
        assert plain(x, unit="ms") == written(plain(ms), unit=b"ms", known=0)
    single = tf.Sketch(unit="us")
    single.add(objects[28])
    single.add(5)
    assert single.to_bytes() == plain([29_000, 5], unit="us")
    assert plain([None, *objects], unit="ms", nan_policy="omit") == plain(ms, unit="ms")
    assert plain(spans, unit="s") == plain(ms / 1000, unit="s")
    with pytest.raises(TypeError, match="durations, but the sketch is in bytes"):
        sketch_of(spans, unit="bytes")


def test_every_cut_and_every_flipped_bit_is_named():
    data = plain([0, 2, 3], 1, unit="ms", failed=[1, 1, 0], n_failed=2)
    for size in range(1, len(data)):
        with pytest.raises(ValueError, match="cut off"):
            tf.Sketch.from_bytes(data[:size])
    for bit in range(80, 8 * len(data)):
        changed = bytearray(data)
        changed[bit // 8] ^= 1 << bit % 8
        with pytest.raises(ValueError, match="damaged"):
            tf.Sketch.from_bytes(changed)


ONE = plain([2], 1)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (written(ONE), "shortest form"),
        (written(ONE, plain([], 1), unit=b"s"), "shortest form"),
        (written(ONE, ONE) + b"\n", "1 more byte follows"),
        (written(b"", ONE), "no sketch of version 1 or 2"),
        (written(ONE, written(ONE, ONE)), "no sketch of version 1 or 2"),
        (written(ONE, ONE, known=2), "settings"),
        (written(ONE, unit=b"\x1b[2J"), "settings"),
        (written(ONE, unit=b"\xb5s"), "settings"),
        (written(ONE, unit=b"s" * 65), "settings"),
        (written(ONE, ONE, known=0), "contradict"),
        (written(ONE, plain([2], 2)), "contradict"),
        (written(ONE, tf.Sketch(1, tail="abs").to_bytes()), "contradict"),
        (written(ONE, lost=ONE), "contradict"),
        (written(ONE, *[plain([0], 1, counts=[2**62])] * 2), "contradict"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_impossible_parts_are_refused(data, message):
    with pytest.raises(ValueError, match=message):
        tf.Sketch.from_bytes(data)
