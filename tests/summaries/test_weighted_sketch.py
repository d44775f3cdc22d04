import copy
import pickle
import re
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import tailfast as tf
from tailfast._analysis.registry import ESTIMATORS
from tailfast._rules.registry import RULES
from tests.kernels.twins import slow_weight_sums
from tests.seeded import seeded
from tests.summaries.test_stored import VERSION_1, bits, steps, varint
from tests.support import ROOT, pareto

VERSION_2 = (Path(__file__).parent / "data" / "version-2.sketch").read_bytes()
X = pareto(20_000)
W = np.random.default_rng(1).lognormal(0, 1, X.size)

VALUES = st.floats(allow_nan=False, allow_infinity=False) | st.floats(1, 1.05) | st.integers(0, 3)
WEIGHTS = st.floats(0, allow_infinity=False) | st.sampled_from([0, 1, 1, 1, 0.1, 500])
ROWS = st.lists(st.tuples(VALUES, WEIGHTS), max_size=40)


def sketch_of(x, weights, k=1024, counts=None):
    sketch = tf.Sketch(k)
    sketch.update(x, sample_weight=weights, counts=counts)
    return sketch


def columns(rows):
    return np.array(rows, np.float64).reshape(-1, 2).T


def written(x, w, k, change=lambda parts: None):
    """Follow version 2 of docs/sketch-format.md."""
    rows = sorted(((v, u) for v, u in zip(x, w, strict=True) if u > 0), reverse=True)
    positive, members = [v for v, _ in rows if v > 0], {}
    for value in positive:
        members.setdefault(bits(value) >> 46, []).append(value)
    bins = [held for index, held in members.items() if index]
    floor = positive[k] if len(positive) > k else 0
    sums = sorted(slow_weight_sums(x, w).items(), reverse=True)
    parts = {
        "range": [min(u for _, u in rows), max(u for _, u in rows)],
        "weights": [u for v, u in rows if v > floor],
        "keys": [512 * index + band for (index, band), _ in sums],
        "limbs": [limb for _, pair in sums for total in pair for limb in divmod(total, 2**40)],
    }
    change(parts)
    numbers = steps(positive[: k + 1]) + steps([end for b in bins for end in (b[0], b[-1])])
    numbers += [*map(len, bins), *map(bits, parts["weights"])]
    numbers += (-np.diff([2**26, *parts["keys"]])).tolist() + parts["limbs"]
    body = b"".join(map(varint, numbers))
    sizes = len(rows), len(positive[: k + 1]), len(bins), len(body)
    more = *parts["range"], len(parts["weights"]), len(parts["keys"])
    header = b"\x89TFS\r\n\x1a\n" + struct.pack("<HHIdQIIQddII", 2, 0, k, 0, *sizes, *more)
    return b"".join(part + struct.pack("<I", zlib.crc32(part)) for part in (header, body))


@given(ROWS, st.integers(1, 9))
@seeded(200)
def test_the_bytes_follow_the_specification(rows, k):
    x, w = columns(rows)
    if set(w) <= {0, 1}:
        expected = sketch_of(x[w > 0], None, k).to_bytes()
    else:
        expected = written(x.tolist(), w.tolist(), k)
    assert sketch_of(x, w, k).to_bytes() == expected
    assert tf.Sketch.from_bytes(expected).to_bytes() == expected


@given(st.lists(ROWS, min_size=1, max_size=5), st.integers(1, 9), st.randoms(use_true_random=False))
@seeded(150)
def test_any_order_and_any_split_give_the_same_bytes(parts, k, random):
    whole = sketch_of(*columns([row for part in parts for row in part]), k).to_bytes()
    random.shuffle(parts)
    running, sketches = tf.Sketch(k), []
    for part in parts:
        x, w = columns(part)
        running.update(x[w == 1])
        running.update(x[w != 1], sample_weight=w[w != 1])
        sketches += [sketch_of(x[w == 1], None, k), sketch_of(x[w != 1], w[w != 1], k)]
    while len(sketches) > 1:
        random.shuffle(sketches)
        sketches.append(tf.Sketch.from_bytes((sketches.pop() + sketches.pop()).to_bytes()))
    assert running.to_bytes() == sketches[0].to_bytes() == whole


@pytest.mark.parametrize("x", [X, np.floor(X), np.minimum(X, 5), np.sort(X)])
@pytest.mark.parametrize("k", [1024, 3000])
def test_a_merged_sketch_fits_as_its_values_do(x, k):
    w = np.r_[np.ones(5000), W[5000:]]
    total = sketch_of(x[12_000:], w[12_000:], k) + sketch_of(x[5000:12_000], w[5000:12_000], k)
    total.update(x[:4990])  # The short route of a full sketch must not lose the weights.
    for value in x[4990:5000].tolist():
        total.add(value)
    assert total.to_bytes() == sketch_of(x, w, k).to_bytes()
    assert tf.fit(total) == tf.fit(x, sample_weight=w)
    if x.max() > 5:
        assert tf.hill(total, 700) == tf.hill(x, 700, sample_weight=w)
        assert tf.hill(total, threshold=12) == tf.hill(x, threshold=12, sample_weight=w)


def test_counts_are_repeated_rows():
    counts = np.random.default_rng(2).integers(0, 4, X.size)
    repeated = sketch_of(X.repeat(counts), W.repeat(counts), 50)
    assert sketch_of(X, W, 50, counts).to_bytes() == repeated.to_bytes()


def test_a_version_2_file_is_read_for_good():
    x, w = np.r_[0, -1, 1000 / np.arange(1, 501)], np.r_[7, 1e-9, np.ones(20), np.full(480, 300.5)]
    assert VERSION_2 == written(x.tolist(), w.tolist(), 50) == sketch_of(x, w, 50).to_bytes()
    sketch = tf.Sketch.from_bytes(VERSION_2)
    excess = np.log(51 / np.arange(1, 51))
    assert tf.hill(sketch, 50).alpha == pytest.approx(1 / np.average(excess, weights=w[2:52]))
    old = tf.Sketch.from_bytes(VERSION_1)
    assert (old + sketch).to_bytes() == (sketch + old).to_bytes()
    assert (old + sketch).n == 2**40 + 507 + 502


def test_the_documented_example():
    page = (ROOT / "docs" / "sketch-format.md").read_text().split("## Version")[1]
    listed = "".join(re.findall(r"(?m)^(?:[0-9a-f]{2} )+", page))
    assert bytes.fromhex(listed) == sketch_of([0, 2, 3], [500, 1.5, 1], 1).to_bytes()


@pytest.mark.parametrize(
    ("part", "place", "number"),
    [
        ("range", 0, 0.0),
        ("range", 0, 1e-9),
        ("range", 1, np.inf),
        ("range", 1, np.nan),
        ("weights", 0, 0.5),
        ("weights", 0, 300.0),  # No sum is in its band.
        ("weights", 1, 3.0),  # Ties are out of order.
        ("weights", slice(1, None), []),
        ("keys", 0, 512 * 70_000 + 135),
        ("keys", -1, -5),
        ("limbs", 0, 9),
        ("limbs", 1, 2**40),
        ("limbs", -3, 0),
    ],
)
def test_impossible_weights_are_refused(part, place, number):
    rows = [5.0, 5.0, 2.0, 0.0], [2.0, 1.0, 1.0, 500.0], 2
    assert tf.Sketch.from_bytes(written(*rows)).n == 4
    with pytest.raises(ValueError, match="damaged: its weights contradict"):
        tf.Sketch.from_bytes(written(*rows, lambda parts: parts[part].__setitem__(place, number)))


def test_every_cut_and_flipped_bit_is_refused():
    data = sketch_of([0, 2, 3], [500, 1.5, 1], 1).to_bytes()
    for size in range(1, len(data)):
        with pytest.raises(ValueError, match="cut off"):
            tf.Sketch.from_bytes(data[:size])
    for bit in range(8 * len(data)):
        changed = bytearray(data)
        changed[bit // 8] ^= 1 << bit % 8
        with pytest.raises(ValueError, match=r"not a stored|newer|damaged"):
            tf.Sketch.from_bytes(changed)


def test_a_refused_update_changes_nothing():
    sketch = sketch_of(X, W)
    before = sketch.to_bytes()
    for x, w in (X, np.r_[W[1:], -1]), (np.r_[X[1:], np.nan], W), (np.r_[X[1:], -np.inf], W):
        with pytest.raises(ValueError, match=r"negative|NaN|infinite"):
            sketch.update(x, sample_weight=w)
    assert sketch.to_bytes() == before == pickle.loads(pickle.dumps(copy.copy(sketch))).to_bytes()


def test_equal_weights_are_kept_for_merges_and_suit_every_method():
    sketch = sketch_of(X, np.full(X.size, 20))
    assert tf.moment(sketch, 500) == tf.moment(X, 500)
    sketch.update(7.0, sample_weight=1)
    assert tf.fit(sketch) == tf.fit(np.r_[X, 7], sample_weight=np.r_[np.full(X.size, 20), 1])


def drawn(name):
    return lambda s: getattr(tf.plot, name)(s, ax=Figure().add_subplot())


REFUSING = {
    **{
        name: lambda s, method=method: method(s, k=100)
        for name, method in ESTIMATORS.items()
        if name not in ("fit", "hill") and not name.startswith("ks")
    },
    **{f"k={rule}": lambda s, rule=rule: tf.hill(s, rule) for rule in RULES},
    **{f"plot.{name}": drawn(name) for name in ("survival", "zipf", "hill")},
    "Tail": tf.Tail,
    "path": tf.path,
    "survey": tf.survey,
    "ks_fit": tf.ks_fit,
    "select_k": lambda s: tf.select_k(s, "ks"),
}


@pytest.mark.parametrize("method", REFUSING.values(), ids=REFUSING)
def test_methods_that_cannot_use_weights_refuse_them(method):
    with pytest.raises(ValueError, match="have sample weights, which this method cannot use"):
        method(sketch_of(X[:500], W[:500]))
