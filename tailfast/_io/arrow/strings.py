"""Fast operations on Arrow's arrays of strings, done on their bytes and offsets."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tailfast._io.arrow.cells import Mask, as_mask, floats, packed_bits
from tailfast._io.streams.text import Chunk
from tailfast._kernels import text_cells


def first_bytes(cells: Any) -> NDArray[np.uint8]:
    """Return the first byte of each string, or 0 where it is empty."""
    return _bytes_at(cells, _offsets(cells)[:-1])


def last_bytes(cells: Any) -> NDArray[np.uint8]:
    """Return the last byte of each string, or 0 where it is empty."""
    return _bytes_at(cells, _offsets(cells)[1:] - 1)


def is_trimmed_ascii(cells: Any) -> Mask:
    """Tell which strings are ASCII, and begin and end with a visible character. A null does not."""
    is_plain = (first_bytes(cells) > ord(" ")) & (last_bytes(cells) > ord(" "))
    if cells.null_count:
        is_plain &= as_mask(cells.is_valid())
    ends = _offsets(cells)
    if (is_high := _data(cells)[ends[0] : ends[-1]] > 127).any():
        is_plain &= np.diff(np.searchsorted(np.flatnonzero(is_high), ends - ends[0])) == 0
    return is_plain


def occurrences(cells: Any, character: str) -> NDArray[np.intp]:
    """Count an ASCII character in each string."""
    if not (is_it := _data(cells) == ord(character)).any():
        return np.zeros(len(cells), np.intp)
    places = np.flatnonzero(is_it)
    return np.diff(np.searchsorted(places, _offsets(cells)))


def unusual_after(lines: Any, text: str) -> Mask:
    """Tell in which lines `text` precedes 5xx, 499, 101, 0 or -1, and in a few more.

    After a key's =, a quote may hide any of them.
    """
    ends, mask = _offsets(lines)[1:], np.zeros(len(lines), bool)
    if not len(lines):
        return mask
    data = _data(lines)[: ends[-1]]
    places = np.empty(data.size // 2 + 1, np.int32)
    count = text_cells.find_unusual(data, text.encode(), text.endswith("="), places)
    mask[np.searchsorted(ends, places[:count])] = True
    mask[np.searchsorted(ends, data.size - 2) :] = True  # The search stops short of the end.
    return mask


def columns_of(
    chunk: Chunk, delimiter: str, width: int, positions: Iterable[int], *, has_quotes: bool
) -> dict[int, Any] | None:
    """Return some columns of a table, unless a line is no row of `width` simple cells."""
    data, size = chunk.data, chunk.line_count * width
    has_quotes = has_quotes and b'"' in data
    ends = np.empty(size + text_cells.SPARE, np.int32)
    if text_cells.find_ends(data, ord(delimiter), has_quotes, ends) != size:
        return None
    if (np.frombuffer(data, np.uint8).take(ends[width - 1 : size : width]) != ord("\n")).any():
        return None
    columns = {}
    for position in positions:
        offsets, out = np.empty(chunk.line_count + 1, np.int32), np.empty(len(data), np.uint8)
        if not text_cells.copy_column(data, ends, position, width, has_quotes, offsets, out):
            return None
        columns[position] = from_parts(offsets, out)
    return columns


def as_numbers(cells: Any, kind: Any) -> Any:
    """Convert strings, of which an empty one is null, as Arrow's cast to `kind` would.

    Short whole numbers come as floats, which hold them exactly.
    """
    values = np.empty(len(cells))
    if text_cells.read_decimals(_offsets(cells), _data(cells), kind == pa.int64(), values):
        return floats(values)
    return null_unless(cells, lengths(cells) > 0).cast(kind)


def from_parts(offsets: NDArray[np.int32], data: NDArray[np.uint8]) -> Any:
    """Return the Arrow array of the strings that lie between `offsets`."""
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data[: offsets[-1]])]
    return pa.Array.from_buffers(pa.string(), offsets.size - 1, buffers)


def without_suffix(cells: Any, suffix: str) -> Any:
    """Return the strings less their `suffix`, or None unless all have it and more."""
    import pyarrow.compute as pc

    if not (tail := suffix.encode()):
        return cells
    ends, data = _offsets(cells), _data(cells)
    if np.diff(ends).min() <= len(tail):
        return None
    if any((data.take(ends[1:] - back) != tail[-back]).any() for back in range(1, len(tail) + 1)):
        return None
    return pc.binary_slice(cells.view(pa.binary()), 0, -len(tail)).view(pa.string())


def divided(cells: Any, text: str, *, at_last: bool = False) -> tuple[Mask, Any, Any]:
    """Return which strings hold `text`, and what precedes and follows it."""
    import pyarrow.compute as pc

    parts = pc.split_pattern(cells, text, max_splits=1, reverse=at_last)
    ends = _offsets(parts)
    has_text = np.diff(ends) == 2
    before, after = (_taken(parts.values, rows, has_text) for rows in (ends[:-1], ends[1:] - 1))
    return has_text, before, after


def null_unless(cells: Any, mask: Mask) -> Any:
    """Return an Arrow array in which the cells are null where `mask` is false."""
    return cells if mask.all() else _taken(cells, np.arange(mask.size, dtype=np.int32), mask)


def patched(cells: Any, mask: Mask, others: Any) -> Any:
    """Return an Arrow array with `others` in the places at which `mask` is true."""
    rows = np.arange(mask.size, dtype=np.int32)
    rows[mask] = mask.size + np.arange(len(others))
    return _taken(pa.concat_arrays([cells, others]), rows, np.ones(mask.size, bool))


def lengths(cells: Any) -> NDArray[np.int32]:
    """Return the size in bytes of each string, or the number of items in each list."""
    return np.diff(_offsets(cells))


def _taken(cells: Any, rows: NDArray[np.int32], is_valid: Mask) -> Any:
    buffers = [packed_bits(is_valid), pa.py_buffer(rows)]
    return cells.take(pa.Array.from_buffers(pa.int32(), rows.size, buffers))


def _offsets(cells: Any) -> NDArray[np.int32]:
    return np.frombuffer(cells.buffers()[1], np.int32, cells.offset + len(cells) + 1)[
        cells.offset :
    ]


def _data(cells: Any) -> NDArray[np.uint8]:
    return np.frombuffer(cells.buffers()[2] or b"", np.uint8)


def _bytes_at(cells: Any, places: NDArray[np.int32]) -> NDArray[np.uint8]:
    if not (is_filled := lengths(cells) > 0).any():
        return np.zeros(len(cells), np.uint8)
    return np.asarray(_data(cells).take(places, mode="clip") * is_filled)
