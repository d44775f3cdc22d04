"""Convert Arrow's arrays to and from NumPy, without the pandas that Arrow's own ways import."""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tailfast._base.types import Floats
from tailfast._kernels.text_keys import TextKeys
from tailfast._kernels.texts import ArrowTexts

Cells: TypeAlias = Any  # An Arrow array, or a list of strings, numbers and None.
Mask: TypeAlias = NDArray[np.bool_]
Place: TypeAlias = Callable[[int], str]  # Says where a row is, as "line 12".

_HEAD = 256
_SMALL = 1000  # As statuses are.


def is_numeric(kind: Any) -> bool:
    """Whether an Arrow type holds numbers or durations."""
    tests = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal, pa.types.is_duration)
    return any(test(kind) for test in tests)


def is_text(kind: Any) -> bool:
    """Whether an Arrow type holds strings."""
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def is_filled(cells: Any) -> Mask:
    """Tell which cells of an Arrow array are neither null, NaN nor the empty text."""
    import pyarrow.compute as pc

    if is_text(cells.type):
        return np.asarray(as_floats(pc.binary_length(cells)) > 0)
    return ~as_mask(cells.is_null(nan_is_null=True))


def as_floats(cells: Any) -> Floats:
    """Return an Arrow array of numbers as float64, with NaN for null."""
    if cells.type not in (pa.float64(), pa.int64()):
        # Arrow rounds a decimal correctly only by way of its text.
        exact = cells.cast(pa.string()) if pa.types.is_decimal(cells.type) else cells
        cells = exact.cast(pa.float64(), safe=False)
    if not len(cells):
        return np.empty(0)
    kind = np.float64 if cells.type == pa.float64() else np.int64
    values = _values(cells, kind).astype(np.float64, copy=False)
    return np.where(_bits(cells, 0), values, np.nan) if cells.null_count else values


def as_integers(cells: Any) -> NDArray[np.integer]:
    """Return an Arrow array of integers that has no nulls, in their own width."""
    return _values(cells, np.dtype(str(cells.type)))


def as_dates(cells: Any) -> NDArray[np.datetime64]:
    """Return an Arrow array of timestamps in nanoseconds, with NaT for null."""
    dates = _values(cells, "M8[ns]")
    return (
        np.where(_bits(cells, 0), dates, np.datetime64("NaT", "ns")) if cells.null_count else dates
    )


def as_mask(flags: Any) -> Mask:
    """Return an Arrow array of booleans, with False for null."""
    if not len(flags):
        return np.empty(0, bool)
    return _bits(flags, 0) & _bits(flags, 1) if flags.null_count else _bits(flags, 1)


def as_arrow(cells: Cells) -> Any:
    """Return `cells` as an Arrow array that every function of Arrow takes. A list becomes text."""
    if isinstance(cells, list):
        return texts(cells)
    if cells.type == pa.string_view() and pa.cpp_version_info.major < 19:
        return texts(cells.to_pylist())
    return cells.cast(pa.string()) if is_text(cells.type) and cells.type != pa.string() else cells


def as_texts(cells: Cells) -> Any:
    """Return `cells`, of any type, as an Arrow array of strings."""
    try:
        return as_arrow(cells).cast(pa.string())
    except pa.ArrowException:
        return texts(cells.to_pylist())


def as_list(cells: Cells) -> list[Any]:
    """Return `cells` as Python's objects."""
    return cells if isinstance(cells, list) else list(cells.to_pylist())


def texts(cells: Sequence[object]) -> Any:
    """Return an Arrow array of strings, in which None is null."""
    data = [b"" if cell is None else str(cell).encode(errors="replace") for cell in cells]
    ends = np.cumsum([0, *map(len, data)], dtype=np.int32)
    is_valid = packed_bits(np.array([cell is not None for cell in cells], bool))
    buffers = [is_valid, pa.py_buffer(ends), pa.py_buffer(b"".join(data))]
    return pa.Array.from_buffers(pa.string(), len(cells), buffers)


def floats(values: Floats) -> Any:
    """Return an Arrow array of numbers, in which NaN is null."""
    buffers = [packed_bits(~np.isnan(values)), pa.py_buffer(values)]
    return pa.Array.from_buffers(pa.float64(), values.size, buffers)


def repeated(text: str | None, size: int) -> Any:
    """Return an Arrow array of one string, `size` times."""
    return pa.repeat(texts([text])[0], size)


def filtered(cells: Cells, mask: Mask) -> Cells:
    """Return the cells at which `mask` is true."""
    if isinstance(cells, list):
        return [cells[row] for row in np.flatnonzero(mask).tolist()]
    flags = pa.Array.from_buffers(pa.bool_(), mask.size, [None, packed_bits(mask)])
    return as_arrow(cells).filter(flags)


def filtered_place(place: Place, mask: Mask) -> Place:
    """Say where the rows are that `filtered` returns."""
    return lambda row: place(int(np.flatnonzero(mask)[row]))


def distinct(cells: Cells) -> tuple[list[Any], NDArray[np.int32]]:
    """Return the different cells, and for each row the position of its own among them."""
    cells = as_arrow(cells)
    if not len(cells):
        return [], np.empty(0, np.int32)
    if pa.types.is_dictionary(cells.type):  # As `from_codes` makes them.
        return cells.dictionary.to_pylist(), _values(cells.indices, np.int32)
    if cells.type == pa.string() and not cells.null_count and (few := _few_texts(cells)):
        return few
    if cells.type == pa.int64() and not cells.null_count and (few := _small_integers(cells)):
        return few
    found, codes = encoded(cells)
    return found.to_pylist(), codes


def _small_integers(cells: Any) -> tuple[list[Any], NDArray[np.int32]] | None:
    numbers = as_integers(cells)
    if numbers.min() < 0 or numbers.max() >= _SMALL:
        return None
    is_found = np.bincount(numbers) > 0
    return np.flatnonzero(is_found).tolist(), (np.cumsum(is_found, dtype=np.int32) - 1).take(
        numbers
    )


def _few_texts(cells: Any) -> tuple[list[Any], NDArray[np.int32]] | None:
    """Do so several times faster than Arrow does, unless the first rows mostly differ."""
    table, rows, size = TextKeys(), ArrowTexts(pa.chunked_array([cells])), len(cells)
    codes, firsts = np.empty(size, np.int32), []
    for start, stop in (0, min(size, _HEAD)), (min(size, _HEAD), size):
        if table.find(rows, codes, start, stop):
            firsts += table.enter(rows, codes, start, stop).tolist()
        if len(firsts) > _HEAD // 2:
            return None
    return [cells[row].as_py() for row in firsts], codes


def from_codes(found: list[Any], codes: NDArray[np.int32]) -> Any:
    """Return what `distinct` found as an Arrow array, on which it then costs nothing."""
    indices = pa.Array.from_buffers(pa.int32(), codes.size, [None, pa.py_buffer(codes)])
    return pa.DictionaryArray.from_arrays(indices, texts(found), safe=False)


def dictionary_encoded(cells: Cells) -> Any:
    """Return `cells` in the form that `from_codes` gives."""
    is_coded = not isinstance(cells, list) and pa.types.is_dictionary(cells.type)
    return cells if is_coded else from_codes(*distinct(cells))


def encoded(cells: Cells) -> tuple[Any, NDArray[np.int32]]:
    """Return what `distinct` does, with the different cells as an Arrow array."""
    both = as_arrow(cells).dictionary_encode(null_encoding="encode")
    return both.dictionary, _values(both.indices, np.int32) if len(both) else np.empty(0, np.int32)


def _values(cells: Any, kind: Any) -> NDArray[Any]:
    return np.frombuffer(cells.buffers()[1], kind, cells.offset + len(cells))[cells.offset :]


def _bits(cells: Any, buffer: int) -> Mask:
    packed = np.frombuffer(cells.buffers()[buffer], np.uint8)
    bits = np.unpackbits(packed, count=cells.offset + len(cells), bitorder="little")
    return bits[cells.offset :].view(bool)


def packed_bits(mask: Mask) -> Any:
    """Return a mask as an Arrow buffer of bits."""
    return pa.py_buffer(np.packbits(mask, bitorder="little"))
