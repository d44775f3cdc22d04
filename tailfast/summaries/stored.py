"""A sketch as bytes. docs/sketch-format.md is the specification, and version 1 never changes."""

import math
import struct
import zlib
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from tailfast._kernels.passes import BinCounts
from tailfast._orientation import Orientation
from tailfast._types import TailName
from tailfast.summaries.contents import Contents
from tailfast.summaries.sample import MAX_COUNT

Words = NDArray[np.uint64]

MAGIC = b"\x89TFS\r\n\x1a\n"
MAX_K = 2**32 - 2

_VERSION = 1
_TAILS: tuple[TailName, ...] = ("upper", "negative", "abs", "near-zero", "endpoint")
_PREFIX = struct.Struct("<8sH")  # All that a later version must keep.
# The prefix, then the tail, k, the endpoint, n, the numbers of top values and bins, and the body's
# length.
_HEADER = struct.Struct("<8sHHIdQIIQ")
_CHECKSUM = struct.Struct("<I")
_BODY_START = _HEADER.size + _CHECKSUM.size

_INFINITY = np.uint64(0x7FF0 << 48)
_BIN_SHIFT = np.uint64(46)
_SHIFTS = np.arange(0, 63, 7, dtype=np.uint64)  # Nine bytes of seven bits hold any stored number.


def encode(contents: Contents, orientation: Orientation) -> bytes:
    """Return the one byte string that stands for these contents."""
    k, n, top, lows, highs, counts = contents
    extremes = np.column_stack([highs, lows]).ravel()
    steps = [-np.diff(values.view(np.uint64), prepend=_INFINITY) for values in (top, extremes)]
    body = _to_varints(np.concatenate([*steps, counts.view(np.uint64)]))
    tail, endpoint = _TAILS.index(orientation.tail), orientation.endpoint or 0.0
    header = _HEADER.pack(MAGIC, _VERSION, tail, k, endpoint, n, top.size, counts.size, len(body))
    return b"".join(part + _CHECKSUM.pack(zlib.crc32(part)) for part in (header, body))


def decode(data: memoryview) -> tuple[Contents, Orientation]:
    """Read stored bytes, or say what is wrong with them."""
    _check_prefix(data)
    header = _checked(data, 0, _HEADER.size, "header")
    _, _, tail, k, endpoint, n, top_size, bin_count, length = _HEADER.unpack(header)
    body = _checked(data, _BODY_START, length, "body")
    if extra := len(data) - (_BODY_START + length + _CHECKSUM.size):
        _refuse(f"{extra:,} more byte{'s follow' if extra > 1 else ' follows'} its end")
    if tail >= len(_TAILS) or not (math.isfinite(endpoint) and 1 <= k <= MAX_K and n <= MAX_COUNT):
        _refuse("its settings are impossible")
    numbers = _from_varints(body, top_size + 3 * bin_count)
    top, extremes, counts = np.split(numbers, [top_size, top_size + 2 * bin_count])
    highs, lows = _descend(extremes).view(np.float64).reshape(-1, 2).T.copy()
    contents = Contents(k, n, _descend(top).view(np.float64), lows, highs, counts.astype(np.int64))
    orientation = Orientation(_TAILS[tail], endpoint if _TAILS[tail] == "endpoint" else None)
    if not _is_consistent(contents):
        _refuse("its top values, bins and size contradict each other")
    if encode(contents, orientation) != data:
        _refuse("it is not in its shortest form")
    return contents, orientation


def _check_prefix(data: memoryview) -> None:
    if not data:
        raise ValueError("the data are empty, not a stored sketch")
    if not MAGIC.startswith(data[: len(MAGIC)]):
        raise ValueError(f"the data are not a stored sketch: they start with {bytes(data[:8])!r}")
    _need(data, _PREFIX.size)
    if (version := _PREFIX.unpack_from(data)[1]) > _VERSION:
        raise ValueError(
            f"the stored sketch has format version {version}, which is newer than the version "
            f"{_VERSION} that this tailfast reads; upgrade tailfast"
        )
    if version == 0:
        _refuse("its format version is 0")


def _need(data: memoryview, size: int) -> None:
    if len(data) < size:
        raise ValueError(
            f"the stored sketch is cut off: it has {len(data):,} bytes and needs at least {size:,}"
        )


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
    k, n, top, lows, highs, counts = contents
    bins = lows.view(np.uint64) >> _BIN_SHIFT
    is_binned = (
        np.array_equal(bins, highs.view(np.uint64) >> _BIN_SHIFT)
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
