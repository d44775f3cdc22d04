"""`Sketch.from_bytes` refuses bytes, or gives a sketch that is safe to use."""

import contextlib
import itertools
import struct
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tailfast as tf
from tailfast._summaries.sketch import failure_counts, failure_shares
from tests.seeded import EFFORT, seeded
from tests.support import pareto

# From docs/sketch-format.md: the magic, version, tail, k, endpoint, n, tops, bins and length.
HEADER = struct.Struct("<8sHHIdQIIQ")
WEIGHTED = struct.Struct(HEADER.format + "ddII")  # Then the range of weights, and two sizes.
PARTED = struct.Struct("<8sHHIQQQ")  # The magic, version, a flag and four lengths.
EXTREMES = [0, 1, 2, 127, 2**31, 2**32 - 2, 2**46, 2**52, 2**53 + 1, 2**62, 2**63 - 1]


def stored(x, k, counts=None, weights=None, **keywords):
    sketch = tf.Sketch(k, **keywords)
    sketch.update(x, counts=counts, sample_weight=weights)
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
VALID_WEIGHTED = [
    stored([0, 2, 3], 1, weights=[500, 1.5, 1]),
    stored(pareto(30), 50, weights=pareto(30, seed=1), tail="near-zero"),
    stored(pareto(300), 5, weights=np.full(300, 20)),
    stored(pareto(3000).round(), 40, weights=np.resize([1, 100, 1e4], 3000)),
    stored(pareto(100) - 2, 30, weights=np.geomspace(5e-324, 1e308, 100)),
    stored(pareto(40), 3, counts=np.full(40, 2**50), weights=pareto(40, 0.3, seed=1)),
    stored([5e-324, 1e-320, 1e-310, 3e-308, 1, 1.7e308] * 5, 27, weights=range(1, 31)),
]
BOTH = VALID + VALID_WEIGHTED


def with_failures(x, k, unit=None, tail=None, **keywords):
    sketch = tf.Sketch(k, unit=unit, tail=tail)
    sketch.update(x, failed=np.arange(len(x)) % 3 == 1, **keywords)
    return sketch.to_bytes()


VALID_PARTED = [
    with_failures([], 1, "ms"),
    with_failures([0, 2, 3, 3], 1, n_failed=2),
    with_failures(pareto(300), 5, "bytes", "near-zero"),
    with_failures(pareto(40), 3, "s", counts=np.full(40, 2**50), n_failed=2**60),
    with_failures(pareto(300).round(), 40, sample_weight=np.resize([1, 100], 300), n_failed=1),
    with_failures(pareto(90), 30, sample_weight=np.geomspace(5e-324, 1e308, 90), failures="slow"),
]
ALL = BOTH + VALID_PARTED


def with_checksum(part):
    return part + struct.pack("<I", zlib.crc32(part))


def assembled(fields, body):
    header = (HEADER if fields[1] == 1 else WEIGHTED).pack(*fields[:8], len(body), *fields[9:])
    return with_checksum(header) + with_checksum(body)


def taken_apart(data):
    """Return the header's fields and the body's numbers."""
    numbers, number, shift = [], 0, 0
    header = HEADER if data[8] == 1 else WEIGHTED
    for byte in data[header.size + 4 : -4]:
        number, shift = number | (byte & 127) << shift, shift + 7
        if byte < 128:
            numbers.append(number)
            number = shift = 0
    return list(header.unpack_from(data)), numbers


def varint(number):
    return bytes([number]) if number < 128 else bytes([number % 128 + 128]) + varint(number >> 7)


def mutated(data, rng):
    """Change a few numbers, and repair the length and the checksums."""

    def other(number, limit):
        near = number + int(rng.integers(-2, 3))
        flipped = number ^ 1 << int(rng.integers(63))
        return [near, flipped, EXTREMES[rng.integers(len(EXTREMES))]][rng.integers(3)] % limit

    fields, numbers = taken_apart(data)
    if fields[1] == 2 and rng.random() < 0.2:
        place = rng.integers(9, 13)
        fields[place] = (
            other(fields[place], 2**32)
            if place > 10
            else float(rng.choice([0, -1, 0.5, 2, np.inf, np.nan])) * fields[place]
        )
    if rng.random() < (0.5 if fields[1] == 1 else 0.1):
        fields[5] = [2**63 - 1, 2**62, 2 * fields[5] % 2**63][rng.integers(3)]  # Room in n.
    for _ in range(rng.integers(1, 4 if fields[1] == 1 else 3)):  # Weights leave less room.
        if numbers and rng.random() < 0.8:
            place = rng.integers(len(numbers))
            numbers[place] = other(numbers[place], 2**63)
        else:
            place, limit = [(2, 6), (3, 2**32), (5, 2**64), (6, 2**32), (7, 2**32)][rng.integers(5)]
            fields[place] = other(fields[place], limit)
    return assembled(fields, b"".join(map(varint, numbers)))


def mutated_parts(data, rng):
    """Change, drop or swap a part of version 3, or change its unit or its flag."""
    magic, version, is_known, *lengths = PARTED.unpack_from(data)
    unit = data[PARTED.size + 4 :][: lengths[0]]
    ends = PARTED.size + 8 + np.cumsum(lengths)
    parts = [data[start:stop] for start, stop in itertools.pairwise(ends)]
    at, choice = rng.integers(3), rng.random()
    if choice < 0.6 and parts[at]:
        parts[at] = mutated(parts[at], rng)
    elif choice < 0.8:
        parts[at] = [b"", parts[at - 1], ALL[rng.integers(len(ALL))]][rng.integers(3)]
    else:
        is_known, unit = rng.choice([0, 1, 1, 2]), rng.bytes(rng.integers(3))
    header = PARTED.pack(magic, version, is_known, len(unit), *map(len, parts))
    return with_checksum(header) + with_checksum(unit) + b"".join(parts)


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
    assert all(0 <= share <= 1 for share in failure_shares(sketch))
    if sketch.n + failure_counts(sketch)[1] < 2**62 - 1:
        double = sketch + sketch
        double.update([0.25, 3] if sketch.tail != "endpoint" else [-1e300, -1e299])
        assert tf.Sketch.from_bytes(double.to_bytes()).n == 2 * sketch.n + 2


@given(st.binary(max_size=80), st.sampled_from(ALL), st.integers(0, 60))
@seeded(400)
def test_random_bytes_are_refused(noise, valid, kept):
    data = valid[:kept] + noise
    assert is_accepted(data) == (data in ALL)


@given(st.sampled_from(BOTH), st.integers(0, 3), st.integers(0, 2), st.binary(max_size=40))
@seeded(400)
def test_random_bodies_under_a_true_checksum(valid, tops, bins, body):
    fields, _ = taken_apart(valid)
    fields[6:8] = tops, bins
    is_accepted(assembled(fields, body))


@pytest.mark.parametrize(
    ("valid", "mutate"),
    [(VALID, mutated), (VALID_WEIGHTED, mutated), (VALID_PARTED, mutated_parts)],
    ids=["version 1", "version 2", "version 3"],
)
def test_mutations_under_a_true_checksum(valid, mutate):
    rng = np.random.default_rng(0)
    verdicts = [is_accepted(mutate(data, rng)) for data in valid * 100 * EFFORT]
    assert 0.1 < np.mean(verdicts) < 0.9  # Both the checks and what follows them were reached.
