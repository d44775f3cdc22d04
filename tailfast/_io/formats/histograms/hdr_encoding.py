"""HdrHistogram's compressed encodings V0, V1 and V2. The Python package reads only the last."""

import base64
import struct
import zlib
from typing import NamedTuple

import numpy as np

from tailfast._base.types import Ints

_LARGEST_PAYLOAD = 16 << 20  # Bytes: millions of occupied buckets.
_WORD_BITS = 0xF0  # The part of a cookie that gives the bytes in a count.
_V0, _V1, _V2 = 0x1C849308, 0x1C849301, 0x1C849303  # A compressed form's cookie is one more.
_WRAPPER = struct.Struct(">II")  # Cookie, compressed bytes.
_V0_HEADER = struct.Struct(">IiqqQ")  # Cookie, figures, lowest, highest, total count.
_HEADER = struct.Struct(">IIiiqqd")  # Cookie, bytes, offset, figures, lowest, highest, ratio.
_MOST_FIGURES = 5
_LONGEST_NUMBER = 8  # Bytes, which hold any count under 2**55.


class BucketLayout(NamedTuple):
    """Buckets that are 2**unit_bits wide, and twice as wide after each 2**step_bits of them."""

    unit_bits: int
    step_bits: int

    def values_at(self, index: int) -> tuple[int, int]:
        """Return the first and the last whole number of a bucket."""
        doublings = max((index >> self.step_bits) - 1, 0)  # The first two runs have one width.
        width = 1 << (self.unit_bits + doublings)
        low = (index - (doublings << self.step_bits)) * width
        return low, low + width - 1

    @property
    def size(self) -> int:
        """How many buckets lie below 2**63."""
        return (64 - self.unit_bits - self.step_bits) << self.step_bits


def decode(text: str) -> tuple[BucketLayout, dict[int, int]]:
    """Return the layout of a histogram in Base64, and the count at each occupied index."""
    if text.startswith("DHIST"):
        raise ValueError(
            "a DoubleHistogram, which cannot be read; convert the log to an .hgrm with "
            "HistogramLogProcessor"
        )
    try:
        return _read(_inflated(base64.b64decode(text)))
    except (ValueError, struct.error, zlib.error):
        raise ValueError("a histogram that is damaged or cut short") from None


def _inflated(packed: bytes) -> bytes:
    cookie, _ = _WRAPPER.unpack_from(packed)
    inflater = zlib.decompressobj()
    payload = inflater.decompress(packed[_WRAPPER.size :], _LARGEST_PAYLOAD)
    if not inflater.eof or (cookie & ~_WORD_BITS) - 1 not in (_V0, _V1, _V2):
        raise ValueError
    return payload


def _read(payload: bytes) -> tuple[BucketLayout, dict[int, int]]:
    cookie, figures, lowest, _, _ = _V0_HEADER.unpack_from(payload)
    version, word = cookie & ~_WORD_BITS, (cookie & _WORD_BITS) >> 4
    if version == _V0:
        body = payload[_V0_HEADER.size :]
    else:
        _, size, _, figures, lowest, _, _ = _HEADER.unpack_from(payload)
        if len(body := payload[_HEADER.size : _HEADER.size + size]) < size:
            raise ValueError
    if not (0 <= figures <= _MOST_FIGURES and lowest >= 1):
        raise ValueError
    # The narrowest buckets must reach 2 * 10**figures units.
    layout = BucketLayout(lowest.bit_length() - 1, (2 * 10**figures - 1).bit_length() - 1)
    if version == _V2:
        indices, counts = _runs(body, layout.size)
    elif version in (_V0, _V1) and word in (2, 4, 8):
        words = np.frombuffer(body, f">i{word}")
        counts = words[indices := np.flatnonzero(words)]
    else:
        raise ValueError
    if (counts < 0).any() or (indices >= layout.size).any():
        raise ValueError
    return layout, dict(zip(indices.tolist(), counts.tolist(), strict=True))


def _runs(body: bytes, size: int) -> tuple[Ints, Ints]:
    """Read ZigZag LEB128 numbers: each is a count or, if negative, a run of empty buckets."""
    if not body:
        return np.empty(0, np.int64), np.empty(0, np.int64)
    octets = np.frombuffer(body, np.uint8)
    is_last = octets < 0x80
    if not is_last[-1] or np.count_nonzero(is_last) > size:
        raise ValueError
    ends = np.flatnonzero(is_last)
    lengths = np.diff(ends, prepend=-1)
    if lengths.max() > _LONGEST_NUMBER:
        raise ValueError
    folded = np.zeros(ends.size, np.int64)
    for back in range(lengths.max()):  # The last byte is the most significant.
        reach = lengths > back
        folded[reach] = folded[reach] << 7 | octets[ends[reach] - back] & 0x7F
    numbers = (folded >> 1) ^ -(folded & 1)
    steps = np.clip(-numbers, 1, size + 1)
    return (np.cumsum(steps) - 1)[numbers > 0], numbers[numbers > 0]
