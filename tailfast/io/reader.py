"""Several files as one sample: a stream of batches, a sketch, or all the values."""

import os
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from tailfast._types import Floats, TailName
from tailfast.io.batches import Batch
from tailfast.io.findings import Findings
from tailfast.io.formats import read_source
from tailfast.io.options import Options
from tailfast.io.source import open_source
from tailfast.summaries.sketch import DEFAULT_K, Sketch
from tailfast.summaries.tail import Tail


class Reader:
    """One pass over `paths`, where ``-`` is standard input.

    Iterating yields batches in file order. `findings` then holds the count of skipped cells and the
    notes for the report. `advance` hears of each run of bytes that is read.
    """

    def __init__(
        self,
        paths: Sequence[str],
        options: Options,
        advance: Callable[[int], None] = lambda size: None,
    ) -> None:
        if not paths:
            raise ValueError("there are no files to read")
        self.findings = Findings()
        self._paths, self._options, self._advance = paths, options, advance

    def __iter__(self) -> Iterator[Batch]:
        for path in self._paths:
            if path != "-":
                os.stat(path)  # A misspelt name should not wait for the files before it.
        is_empty = True
        for path in self._paths:
            try:
                with open_source(path, self._advance) as source:
                    for part in read_source(source, self._options, self.findings):
                        if part.values.size:
                            is_empty = False
                            yield part
            except ValueError as error:
                raise ValueError(f"{'standard input' if path == '-' else path}: {error}") from None
        if is_empty:
            skipped = self.findings.skipped
            reason = f"all {skipped:,} cells are empty or missing" if skipped else "it has no rows"
            raise ValueError(f"the sample is empty: {reason}")

    def summary(
        self, k: int | None = None, tail: TailName | None = None, endpoint: float | None = None
    ) -> Sketch:
        """Reduce the sample in bounded memory, keeping the top values that `k` needs."""
        sketch = Sketch(max(k or 0, DEFAULT_K), tail=tail, endpoint=endpoint)
        for part in self:
            sketch.update(part.values, counts=part.counts)
        return sketch

    def sample(self, tail: TailName | None = None, endpoint: float | None = None) -> Floats | Tail:
        """Return all the values, or for a table of counts a complete `Tail` of that `tail`."""
        parts = list(self)
        values = np.concatenate([part.values for part in parts])
        if self._options.counts is None:
            return values
        counts = np.concatenate([part.counts for part in parts])
        return Tail(values, counts=counts, tail=tail, endpoint=endpoint)
