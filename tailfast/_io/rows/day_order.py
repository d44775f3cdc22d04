"""Hold rows back until a date shows whether the file writes the day or the month first."""

from collections.abc import Iterable, Iterator

import numpy as np

from tailfast._io.options import Options
from tailfast._io.parsing.times import order_in_doubt
from tailfast._io.rows.batches import Batch, Part

MOST_HELD = 3_000_000  # Rows.


def with_day_order_resolved(
    parts: Iterable[Part], options: Options, is_live: bool = False
) -> Iterator[Part]:
    """Yield `parts`, with one reading of the times where `TimeColumn` has given two."""
    held: list[Batch] = []
    rows = 0
    for part in parts:
        if not isinstance(part, Batch) or part.times is None or part.times.ndim == 1:
            yield part
            continue
        held.append(part)
        if (fails := np.isnat(part.times).any(axis=0)).any():
            yield from (_with_reading(batch, int(fails.argmin())) for batch in held)
            held, rows = [], 0
        elif (rows := rows + part.values.size) > MOST_HELD or is_live:
            break
    if held:
        raise order_in_doubt(rows, options)


def _with_reading(batch: Batch, reading: int) -> Batch:
    assert batch.times is not None
    return batch._replace(times=batch.times[:, reading])
