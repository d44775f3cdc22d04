"""Join the batches of some files into one `Records`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from tailfast._data.records import Records, keep_all_rows, rows_at
from tailfast._io.arrow.cells import (
    as_floats,
    as_integers,
    as_mask,
    as_texts,
    distinct,
    encoded,
    filtered,
    floats,
    is_text,
    repeated,
)
from tailfast._io.findings import Findings
from tailfast._io.options import Options
from tailfast._io.parsing import notation
from tailfast._io.parsing.implicit_times import LenientTimes
from tailfast._io.parsing.times import as_times
from tailfast._io.rows.batches import Batch

# Leading zeros and a run of 16 digits are those of an identifier, which a number would spoil.
_NUMBER = r"^-?(?:0|[1-9]\d{0,14})(?:\.\d+)?(?:[eE][-+]?\d{1,2})?$"


def records_of(batches: Sequence[Batch], options: Options, findings: Findings) -> Records:
    """Join batches. A column of only some files is missing in the others."""
    with_values = [batch for batch in batches if batch.values.size] or [Batch(np.empty(0))]
    records = _joined(with_values, options, findings, findings.all_lost)
    if all(batch.valueless is None for batch in batches):
        return records
    # Failures that were moved to the end of their batch would look like a burst.
    parts, places, start = [], [], 0
    for batch in batches:
        size, valueless = batch.values.size, batch.valueless
        if size:
            parts.append(batch)
            places.append(start + np.arange(size) + 0.5)
        if valueless is not None and valueless.places is not None:
            parts.append(valueless)
            places.append(start + valueless.places.astype(float))
        start += size
    order = np.concatenate(places).argsort(kind="stable")
    return keep_all_rows(records, rows_at(_joined(parts, options, findings, findings.lost), order))


def _joined(batches: Sequence[Batch], options: Options, findings: Findings, lost: int) -> Records:
    def joined(field: str, absent: Any = None) -> Any:
        parts = [getattr(batch, field) for batch in batches]
        if all(part is None for part in parts) or (
            absent is None and any(p is None for p in parts)
        ):
            return None
        pairs = zip(parts, batches, strict=True)
        return np.concatenate(
            [np.full(b.values.size, absent) if p is None else p for p, b in pairs]
        )

    def column(parts: list[Any]) -> list[Any]:
        pairs = zip(parts, batches, strict=True)
        return [repeated(None, batch.values.size) if own is None else own for own, batch in pairs]

    are_alike = len({batch.times is None or batch.times.dtype for batch in batches}) == 1
    times = joined("times") if are_alike else None
    if options.time is not None and times is not None and times.dtype.kind == "f":
        dates = LenientTimes(options).read(floats(times))  # Those since 1970, as with no `time`.
        times = times if dates is None or not np.isfinite(dates).all() else dates
    has_runs = any(batch.runs is not None for batch in batches)
    names = dict.fromkeys(name for batch in batches for name in batch.attributes)
    columns = {name: _as_array(column([b.attributes.get(name) for b in batches])) for name in names}
    return Records(
        joined("values"),
        failed=joined("failed", False),
        n_failed=lost,
        times=times,
        unit=findings.unit,
        attributes={name: array for name, array in columns.items() if array is not None},
        runs=_as_objects(pa.concat_arrays(column([b.runs for b in batches]))) if has_runs else None,
        counts=joined("counts", 1),
        sample_weight=joined("weights"),
        notes=findings.notes,
    )


def _as_array(parts: list[Any]) -> NDArray[Any] | None:
    """Return a column as numbers, flags or dates if all its cells are such; None if it is empty."""
    if len({part.type for part in parts}) > 1:
        parts = list(map(as_texts, parts))
    cells = pa.concat_arrays(parts)
    if cells.null_count == len(cells):
        return None
    if pa.types.is_integer(cells.type) and not cells.null_count:
        return as_integers(cells)
    if pa.types.is_integer(cells.type) or pa.types.is_floating(cells.type):
        if not pa.types.is_integer(cells.type) or np.nanmax(np.abs(as_floats(cells))) < 2**53:
            return np.array(as_floats(cells))
    elif pa.types.is_boolean(cells.type) and not cells.null_count:
        return as_mask(cells)
    elif pa.types.is_temporal(cells.type) and (times := as_times(cells)) is not None:
        return np.array(times)
    return _from_texts(cells if is_text(cells.type) else as_texts(cells))


def _from_texts(cells: Any) -> NDArray[Any] | None:
    import pyarrow.compute as pc

    found, rows = encoded(pc.utf8_trim_whitespace(cells))
    is_number = as_mask(pc.match_substring_regex(found, _NUMBER))
    others = filter(None, filtered(found, ~is_number).to_pylist())
    if not all(map(notation.is_missing, others)):
        return np.array([text or "" for text in found.to_pylist()], object)[rows]
    if not is_number.any():
        return None
    numbers = np.full(len(found), np.nan)
    numbers[is_number] = as_floats(filtered(found, is_number))
    is_whole = is_number.all() and as_mask(pc.match_substring_regex(found, r"^-?\d+$")).all()
    return np.asarray((numbers.astype(np.int64) if is_whole else numbers)[rows])


def _as_objects(cells: Any) -> NDArray[Any]:
    found, rows = distinct(cells)
    return np.array([text or "" for text in found], object)[rows]
