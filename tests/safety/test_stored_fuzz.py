"""`Sketch.from_bytes` refuses bytes, or gives a sketch that is safe to use."""

import contextlib
import struct
import zlib

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import tailfast as tf
from tests.seeded import EFFORT, seeded
from tests.support import pareto

# From docs/sketch-format.md: the magic, version, tail, k, endpoint, n, tops, bins and length.
HEADER = struct.Struct("<8sHHIdQIIQ")
EXTREMES = [0, 1, 2, 127, 2**31, 2**32 - 2, 2**46, 2**52, 2**53 + 1, 2**62, 2**63 - 1]


def stored(x, k, counts=None, **keywords):
    sketch = tf.Sketch(k, **keywords)
    sketch.update(x, counts=counts)
    return sketch.to_bytes()


VALID = [
    stored([], 1),
    stored([0, 2, 3, 3], 1),
    stored(pareto(30), 50, tail="near-zero"),
    stored(pareto(300), 5),
    stored(pareto(3000).round(), 40),
    stored(-pareto(100), 30, tail="endpoint", endpoint=0.5),
    stored(pareto(40), 3, counts=np.full(40, 2**50)),
    stored([5e-324, 1e-320, 1e-310, 3e-308, 1, 1.7e308] * 5, 27),
]


def with_checksum(part):
    return part + struct.pack("<I", zlib.crc32(part))


def assembled(fields, body):
    return with_checksum(HEADER.pack(*fields[:-1], len(body))) + with_checksum(body)


def taken_apart(data):
    """Return the header's fields and the body's numbers."""
    numbers, number, shift = [], 0, 0
    for byte in data[HEADER.size + 4 : -4]:
        number, shift = number | (byte & 127) << shift, shift + 7
        if byte < 128:
            numbers.append(number)
            number = shift = 0
    return list(HEADER.unpack_from(data)), numbers


def varint(number):
    return bytes([number]) if number < 128 else bytes([number % 128 + 128]) + varint(number >> 7)


def mutated(data, rng):
    """Change a few numbers, and repair the length and the checksums."""

    def other(number, limit):
        near = number + int(rng.integers(-2, 3))
        flipped = number ^ 1 << int(rng.integers(63))
        return [near, flipped, EXTREMES[rng.integers(len(EXTREMES))]][rng.integers(3)] % limit

    fields, numbers = taken_apart(data)
    if rng.random() < 0.5:
        fields[5] = [2**63 - 1, 2**62, 2 * fields[5] % 2**63][rng.integers(3)]  # Room in n.
    for _ in range(rng.integers(1, 4)):
        if numbers and rng.random() < 0.8:
            place = rng.integers(len(numbers))
            numbers[place] = other(numbers[place], 2**63)
        else:
            place, limit = [(2, 6), (3, 2**32), (5, 2**64), (6, 2**32), (7, 2**32)][rng.integers(5)]
            fields[place] = other(fields[place], limit)
    return assembled(fields, b"".join(map(varint, numbers)))


def is_accepted(data):
    """Check whatever is accepted. Only a ValueError may come of it."""
    try:
        sketch = tf.Sketch.from_bytes(data)
    except ValueError as error:
        message = str(error)
    else:
        use(sketch, data)
        return True
    assert "stored sketch" in message
    return False


def use(sketch, data):
    assert sketch.to_bytes() == data
    for method in tf.fit, lambda s: tf.hill(s, 1), lambda s: tf.moment(s, 20):
        with contextlib.suppress(ValueError):
            result = method(sketch)
            assert result.alpha > 0
            assert 0 < result.k <= result.n == sketch.n
            assert str(result)
            assert not np.isnan(result.quantile_interval(1 - 1e-16)).any()
    if sketch.n < 2**62 - 1:
        double = sketch + sketch
        double.update([0.25, 3] if sketch.tail != "endpoint" else [-1e300, -1e299])
        assert tf.Sketch.from_bytes(double.to_bytes()).n == 2 * sketch.n + 2


@given(st.binary(max_size=80), st.sampled_from(VALID), st.integers(0, 60))
@seeded(200)
def test_random_bytes_are_refused(noise, valid, kept):
    data = valid[:kept] + noise
    assert is_accepted(data) == (data in VALID)


@given(st.sampled_from(VALID), st.integers(0, 3), st.integers(0, 2), st.binary(max_size=40))
@seeded(200)
def test_random_bodies_under_a_true_checksum(valid, tops, bins, body):
    fields, _ = taken_apart(valid)
    fields[6:8] = tops, bins
    is_accepted(assembled(fields, body))


def test_mutations_under_a_true_checksum():
    rng = np.random.default_rng(0)
    verdicts = [is_accepted(mutated(data, rng)) for data in VALID * 100 * EFFORT]
    assert 0.1 < np.mean(verdicts) < 0.9  # Both the checks and what follows them were reached.
