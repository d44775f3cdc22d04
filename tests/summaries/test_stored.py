import pickle
import re
import struct
import tracemalloc
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import tailfast as tf
from tests.support import ROOT, pareto

VERSION_1 = (Path(__file__).parent / "data" / "version-1.sketch").read_bytes()
INFINITY = 0x7FF0 << 48


def bits(value):
    return struct.unpack("<Q", struct.pack("<d", value))[0]


def varint(number):
    return bytes([number]) if number < 128 else bytes([number % 128 + 128]) + varint(number >> 7)


def steps(values):
    chain = [INFINITY, *map(bits, values)]
    return [(chain[i] - chain[i + 1]) % 2**63 for i in range(len(values))]


def written(k, n, top, bins, tail=0, endpoint=0.0, version=1, body=None, length=None):
    """Follow docs/sketch-format.md. A bin is (largest, smallest, count)."""
    numbers = steps(top) + steps([end for b in bins for end in b[:2]]) + [b[2] for b in bins]
    body = b"".join(map(varint, numbers)) if body is None else body
    header = b"\x89TFS\r\n\x1a\n" + struct.pack(
        "<HHIdQIIQ", version, tail, k, endpoint, n, len(top), len(bins), length or len(body)
    )
    return (
        header + struct.pack("<I", zlib.crc32(header)) + body + struct.pack("<I", zlib.crc32(body))
    )


def sketch_of(x, *args, **keywords):
    sketch = tf.Sketch(*args, **keywords)
    sketch.update(x)
    return sketch


@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False) | st.floats(1, 1.05)),
    st.integers(1, 9),
)
@settings(deadline=None, derandomize=True)
def test_the_bytes_follow_the_specification(x, k):
    positive = sorted((value for value in x if value > 0), reverse=True)
    members = {}
    for value in positive:
        members.setdefault(bits(value) >> 46, []).append(value)
    bins = [(held[0], held[-1], len(held)) for index, held in members.items() if index]
    expected = written(k, len(x), positive[: k + 1], bins)
    assert sketch_of(x, k).to_bytes() == expected
    assert tf.Sketch.from_bytes(expected).to_bytes() == expected


def test_the_documented_example():
    page = (ROOT / "docs" / "sketch-format.md").read_text().partition("## Version 2")[0]
    listed = "".join(re.findall(r"(?m)^(?:[0-9a-f]{2} )+", page))
    assert bytes.fromhex(listed) == sketch_of([0, 2, 3, 3], 1).to_bytes()


def test_a_version_1_file_is_read_for_good():
    sketch = tf.Sketch.from_bytes(VERSION_1)
    assert (sketch.n, sketch.k, sketch.tail) == (2**40 + 507, 50, "upper")
    assert_array_equal(tf.Tail(sketch).values, 1000 / np.arange(1, 52))
    again = tf.Sketch(50)
    again.update(np.r_[0, -1, 1000 / np.arange(1, 501)], counts=np.r_[7, 2**40, np.ones(500)])
    assert again.to_bytes() == sketch.to_bytes()


@pytest.mark.parametrize(
    ("code", "keywords"),
    list(enumerate([{"tail": tail} for tail in ("upper", "negative", "abs", "near-zero")]))
    + [(4, {"tail": "endpoint", "endpoint": endpoint}) for endpoint in (1e6, -0.0)],
)
def test_every_tail_survives(code, keywords):
    x = pareto(5000) * np.resize([-1, -1 if code == 4 else 1], 5000)
    sketch = sketch_of(x, nan_policy="omit", **keywords)
    assert sketch.to_bytes()[10] == code
    pickled = pickle.loads(pickle.dumps(sketch))
    pickled.add(np.nan)
    for copy in (tf.Sketch.from_bytes(bytearray(sketch.to_bytes())), pickled):
        assert tf.hill(copy, 100) == tf.hill(x, 100, **keywords)
        assert (copy + sketch).n == 10_000


def test_every_cut_is_named():
    for size in range(1, len(VERSION_1), 7):
        with pytest.raises(ValueError, match="cut off"):
            tf.Sketch.from_bytes(VERSION_1[:size])


def test_every_flipped_bit_is_named():
    data = sketch_of([0, 2, 3, 3], 1).to_bytes()
    for bit in range(8 * len(data)):
        changed = bytearray(data)
        changed[bit // 8] ^= 1 << bit % 8
        expected = "not a stored" if bit < 64 else "newer" if 65 < bit < 80 else "damaged"
        with pytest.raises(ValueError, match=expected):
            tf.Sketch.from_bytes(changed)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b"rtt\n0.25\n", "not a stored sketch"),
        (VERSION_1 + b"\n", "1 more byte follows"),
        (written(1, 0, [], [], version=4), "version 4, which is newer"),
        (written(1, 0, [], [], length=2**60), "cut off"),
        (written(0, 0, [], []), "settings"),
        (written(1, 2**63, [], []), "settings"),
        (written(1, 0, [], [], tail=5), "settings"),
        (written(1, 0, [], [], tail=4, endpoint=np.nan), "settings"),
        (written(1, 0, [], [], endpoint=3.0), "shortest form"),
        (written(1, 1, [2.0], [(2.0, 2.0, 1)], body=b"\1\1"), "announces"),
        (written(1, 1, [2.0], [], body=b"\x81" * 9 + b"\1"), "announces"),
        (written(1, 1, [np.inf], []), "positive and finite"),
        (written(1, 2, [2.0, 3.0], []), "positive and finite"),
        (written(1, 1, [2.0], []), "contradict"),
        (written(1, 1, [], [(2.0, 2.0, 1)]), "contradict"),
        (written(1, 0, [2.0], [(2.0, 2.0, 1)]), "contradict"),
        (written(1, 9, [2.0], [(2.0, 2.0, 2)]), "contradict"),
        (written(1, 9, [3.0, 2.0], [(3.0, 2.0, 2)]), "contradict"),
        (written(1, 9, [3.0, 2.0], [(3.0, 3.0, 2), (2.0, 2.0, 1)]), "contradict"),
        (written(1, 9, [3.0, 3.0], [(3.0, 3.0, 2), (2.0, 2.0, 0)]), "contradict"),
        (written(1, 9, [3.0, 3.0], [(3.0, 3.0, 2**63 - 1), (2.0, 2.0, 2**63 - 1)]), "contradict"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_impossible_contents_are_refused_in_little_memory(data, message):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            tf.Sketch.from_bytes(data)
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()


def test_text_is_not_bytes():
    with pytest.raises(TypeError, match="takes bytes, not str"):
        tf.Sketch.from_bytes("monday.sketch")
