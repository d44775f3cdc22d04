"""A sketch as bytes. docs/sketch-format.md is the specification, and no version ever changes."""

import itertools
import math
import struct
import zlib
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from tailfast._base.orientation import Orientation
from tailfast._base.types import TailName
from tailfast._data.columns import Array
from tailfast._data.sample import MAX_COUNT
from tailfast._kernels.bins import BinCounts
from tailfast._summaries.contents import Contents
from tailfast._summaries.outcomes import Outcomes
from tailfast._summaries.units import is_unit_name
from tailfast._summaries.weighing import Weighing, bins_at
from tailfast._summaries.weighing_check import is_weighed_consistently

Words = NDArray[np.uint64]

MAGIC = b"\x89TFS\r\n\x1a\n"
MAX_K = 2**32 - 2

_PLAIN, _WEIGHTED, _PARTED = 1, 2, 3  # The versions.
_TAILS: tuple[TailName, ...] = ("upper", "negative", "abs", "near-zero", "endpoint")
_PREFIX = struct.Struct("<8sH")  # All that a later version must keep.
# The prefix, then the tail, k, the endpoint, n, the numbers of top values and bins, and the body's
# length.
_HEADER = struct.Struct("<8sHHIdQIIQ")
# Version 2 adds the lightest and the heaviest weight, and the numbers of top weights and of keys.
_WEIGHTS_HEADER = struct.Struct("<ddII")
# Version 3 has the prefix, whether failures are known, and the lengths of the unit and three parts.
_PARTED_HEADER = struct.Struct("<8sHHIQQQ")
_CHECKSUM = struct.Struct("<I")

_INFINITY = np.uint64(0x7FF0 << 48)
_PAST_KEYS = 1 << 26
_SHIFTS = np.arange(0, 63, 7, dtype=np.uint64)  # Nine bytes of seven bits hold any stored number.


def encode(outcomes: Outcomes, orientation: Orientation) -> bytes:
    """Return the one byte string that stands for these outcomes, in the oldest version that can."""
    successes, failed, lost, knows_failures, unit = outcomes
    parts = [_encode_part(successes, orientation)]
    if not (failed.n or lost.n or unit):
        return parts[0]
    parts += [_encode_part(part, orientation) if part.n else b"" for part in (failed, lost)]
    name = (unit or "").encode()
    header = _PARTED_HEADER.pack(MAGIC, _PARTED, knows_failures, len(name), *map(len, parts))
    return b"".join([_with_checksum(header), _with_checksum(name), *parts])


def decode(data: memoryview) -> tuple[Outcomes, Orientation]:
    """Read stored bytes, or say what is wrong with them."""
    if _version(data) == _PARTED:
        outcomes, orientation = _decode_parted(data)
    else:
        contents, orientation = _decode_part(data)
        outcomes = Outcomes.of(contents)
    if encode(outcomes, orientation) != data:
        _refuse("it is not in its shortest form")
    return outcomes, orientation


def _decode_parted(data: memoryview) -> tuple[Outcomes, Orientation]:
    header = _checked(data, 0, _PARTED_HEADER.size, "header")
    _, _, knows_failures, name_length, *lengths = _PARTED_HEADER.unpack(header)
    start = len(header) + _CHECKSUM.size
    unit = str(_checked(data, start, name_length, "unit"), "utf-8", "surrogateescape")
    borders = list(itertools.accumulate(lengths, initial=start + name_length + _CHECKSUM.size))
    _need(data, borders[-1])
    _check_end(data, borders[-1])
    if knows_failures > 1 or (unit and not is_unit_name(unit)):
        _refuse("its settings are impossible")
    first, *others = (data[a:b] for a, b in itertools.pairwise(borders))
    successes, orientation = _decode_inner(first)
    nothing = Contents(successes.k), orientation
    found = [_decode_inner(part) if part else nothing for part in others]
    (failed, _), (lost, _) = found
    outcomes = Outcomes(successes, failed, lost, bool(knows_failures), unit or None)
    if (
        any((part.k, its_tail) != (successes.k, orientation) for part, its_tail in found)
        or lost.top.size
        or outcomes.size > MAX_COUNT
        or (outcomes.size > successes.n and not knows_failures)
    ):
        _refuse("its successes, failures and losses contradict each other")
    return outcomes, orientation


def _decode_inner(part: memoryview) -> tuple[Contents, Orientation]:
    if part[: _PREFIX.size] not in (_PREFIX.pack(MAGIC, _PLAIN), _PREFIX.pack(MAGIC, _WEIGHTED)):
        _refuse("one of its parts is no sketch of version 1 or 2")
    return _decode_part(part)


def _encode_part(contents: Contents, orientation: Orientation) -> bytes:
    k, n, top, lows, highs, counts, weighing = contents
    extremes = np.column_stack([highs, lows]).ravel()
    steps = [-np.diff(values.view(np.uint64), prepend=_INFINITY) for values in (top, extremes)]
    numbers: list[Array] = [*steps, counts]
    version, more = _PLAIN, b""
    if weighing is not None:
        lightest, heaviest, keys, limbs, _, weights, _ = weighing
        numbers += [weights, -np.diff(keys, prepend=_PAST_KEYS), limbs.ravel()]
        version, more = _WEIGHTED, _WEIGHTS_HEADER.pack(lightest, heaviest, weights.size, keys.size)
    body = _to_varints(np.concatenate([part.view(np.uint64) for part in numbers]))
    tail, endpoint = _TAILS.index(orientation.tail), orientation.endpoint or 0.0
    header = _HEADER.pack(MAGIC, version, tail, k, endpoint, n, top.size, counts.size, len(body))
    return _with_checksum(header + more) + _with_checksum(body)


def _decode_part(data: memoryview) -> tuple[Contents, Orientation]:
    is_weighted = _version(data) == _WEIGHTED
    header = _checked(data, 0, _HEADER.size + is_weighted * _WEIGHTS_HEADER.size, "header")
    _, _, tail, k, endpoint, n, top_size, bin_count, length = _HEADER.unpack_from(header)
    lightest, heaviest, weight_count, key_count = (
        _WEIGHTS_HEADER.unpack_from(header, _HEADER.size) if is_weighted else (1.0, 1.0, 0, 0)
    )
    start = len(header) + _CHECKSUM.size
    body = _checked(data, start, length, "body")
    _check_end(data, start + length + _CHECKSUM.size)
    if tail >= len(_TAILS) or not (math.isfinite(endpoint) and 1 <= k <= MAX_K and n <= MAX_COUNT):
        _refuse("its settings are impossible")
    sizes = [top_size, 2 * bin_count, bin_count, weight_count, key_count, 4 * key_count]
    numbers = _from_varints(body, sum(sizes))
    top, extremes, counts, weights, key_steps, limbs = np.split(numbers, np.cumsum(sizes[:-1]))
    highs, lows = _descend(extremes).view(np.float64).reshape(-1, 2).T.copy()
    contents = Contents(k, n, _descend(top).view(np.float64), lows, highs, counts.astype(np.int64))
    orientation = Orientation(_TAILS[tail], endpoint if _TAILS[tail] == "endpoint" else None)
    if not _is_consistent(contents):
        _refuse("its top values, bins and size contradict each other")
    if is_weighted:
        weighing = Weighing(
            lightest,
            heaviest,
            _PAST_KEYS - np.cumsum(np.minimum(key_steps, _PAST_KEYS + 1), dtype=np.int64),
            limbs.astype(np.int64).reshape(-1, 4),
            contents.top[:weight_count],
            weights.view(np.float64).copy(),
            np.ones(weight_count, np.int64),
        )
        if not is_weighed_consistently(contents, weighing):
            _refuse("its weights contradict each other or its values")
        contents = contents._replace(weighing=weighing)
    return contents, orientation


def _version(data: memoryview) -> int:
    if not data:
        raise ValueError("the data are empty, not a stored sketch")
    if not MAGIC.startswith(data[: len(MAGIC)]):
        raise ValueError(f"the data are not a stored sketch: they start with {bytes(data[:8])!r}")
    _need(data, _PREFIX.size)
    if (version := _PREFIX.unpack_from(data)[1]) > _PARTED:
        raise ValueError(
            f"the stored sketch has format version {version}, which is newer than the version "
            f"{_PARTED} that this tailfast reads; upgrade tailfast"
        )
    if version == 0:
        _refuse("its format version is 0")
    return int(version)


def _need(data: memoryview, size: int) -> None:
    if len(data) < size:
        raise ValueError(
            f"the stored sketch is cut off: it has {len(data):,} bytes and needs at least {size:,}"
        )


def _check_end(data: memoryview, end: int) -> None:
    if extra := len(data) - end:
        _refuse(f"{extra:,} more byte{'s follow' if extra > 1 else ' follows'} its end")


def _with_checksum(part: bytes) -> bytes:
    return part + _CHECKSUM.pack(zlib.crc32(part))


def _checked(data: memoryview, start: int, length: int, name: str) -> memoryview:
    """Return a part of `data`, if the checksum that follows it agrees."""
    _need(data, start + length + _CHECKSUM.size)
    part = data[start : start + length]
    if (zlib.crc32(part),) != _CHECKSUM.unpack_from(data, start + length):
        _refuse(f"the checksum of its {name} does not match")
    return part


def _refuse(reason: str) -> NoReturn:
    raise ValueError(f"the stored sketch is damaged: {reason}")


def _to_varints(numbers: Words) -> bytes:
    rest = numbers[:, None] >> _SHIFTS
    digits = rest.astype(np.uint8) & 0x7F | (rest > 0x7F).view(np.uint8) << 7
    return bytes(digits[(rest > 0) | (_SHIFTS == 0)].tobytes())


def _from_varints(body: memoryview, count: int) -> Words:
    digits = np.frombuffer(body, np.uint8)
    bounds = np.concatenate([[0], np.flatnonzero(digits < 0x80) + 1])
    starts, lengths = bounds[:-1], np.diff(bounds)
    if starts.size != count or bounds[-1] != digits.size or np.any(lengths > _SHIFTS.size):
        _refuse("its body does not hold the numbers that its header announces")
    places = np.arange(digits.size) - np.repeat(starts, lengths)
    return np.add.reduceat((digits & 0x7F).astype(np.uint64) << _SHIFTS[places], starts)


def _descend(steps: Words) -> Words:
    """Return the bits of the values that lie these `steps` down from infinity."""
    # A step is under 2**63, so the first that goes too far cannot wrap around into range.
    bits = _INFINITY - np.cumsum(steps, dtype=np.uint64)
    if np.any((bits == 0) | (bits >= _INFINITY)):
        _refuse("it holds a value that is not positive and finite")
    return bits


def _is_consistent(contents: Contents) -> bool:
    """Whether these contents can have come from a sample."""
    k, n, top, lows, highs, counts, _ = contents
    bins = bins_at(lows)
    is_binned = (
        np.array_equal(bins, bins_at(highs))
        and np.all(bins[:-1] > bins[1:])
        and np.all(bins > 0)
        and np.all(counts > (lows < highs))
    )
    table = BinCounts()
    table.add(top, top, np.ones(top.size, np.int64))
    top_lows, top_highs, top_counts = table.occupied()
    size, binned, held = top_counts.size, sum(counts.tolist()), int(top_counts.sum())
    if not is_binned or top.size > k + 1 or binned + top.size - held > n:
        return False
    # Only a full top may leave values out, and only from its last bin down.
    whole = size - 1 if held == k + 1 and binned > held else max(size, counts.size)
    return bool(
        np.array_equal(top_highs, highs[:size])
        and np.array_equal(top_lows[:whole], lows[:whole])
        and np.array_equal(top_counts[:whole], counts[:whole])
        and np.all(top_lows >= lows[:size])
        and np.all(top_counts <= counts[:size])
    )
